"""The reading of time stamps: the time of each of a table's rows, however it is written.

Time is read in steps, each in a module of its own:

1. `columns` finds the columns that tell the time.
2. `clock` reads what the clock shows in each row, with `parsing` for dates and times in text.
3. `instants` settles the time zone, with `zones`, and so turns wall-clock times into instants.
4. `intervals` gives each row of a series the interval that it stands for.
5. `timeline` lines the intervals up, and fills the gaps between them.

An *instant* (`time_s`) is in seconds since 1970 UTC. A *wall-clock time* (`wall_s`) is what a
local clock shows, counted in the same way as if that clock were in UTC. The *offset* of a zone is
the wall-clock time minus the instant.
"""

import datetime

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import to_seconds
from scenarios.readers.stamps.clock import read_clock
from scenarios.readers.stamps.columns import find_time_columns
from scenarios.readers.stamps.instants import chronological_rows, to_instants
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.tables import Table


def read_stamps_s(table: Table, timezone: str) -> Array:
    """Return each row's instant. A stamp is in `timezone` unless it or its header names a zone."""
    settings = TimeSettings(study_zone=timezone, regular=False)
    return to_instants(table, read_clock(table, settings), settings).time_s


def chronological_order(table: Table, stamps_s: Array) -> "np.ndarray":
    """Return the positions of the rows from oldest to newest. No time may come twice."""
    time_columns = find_time_columns(table, None)
    column = time_columns.main if time_columns else table.columns[0]
    return chronological_rows(table, column, stamps_s, "timezone")


def day_bounds_s(day: datetime.date, timezone: str) -> tuple[float, float]:
    """Return the instants of a day's two midnights, which may be 23 or 25 hours apart."""
    midnights = pd.DatetimeIndex([day, day + datetime.timedelta(days=1)])
    local = midnights.tz_localize(timezone, ambiguous=np.ones(2, bool), nonexistent="shift_forward")
    start_s, end_s = to_seconds(local)
    return float(start_s), float(end_s)
