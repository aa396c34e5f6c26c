"""The time of a table's rows, however it is written."""

import datetime

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import to_seconds
from scenarios.readers.stamps.clock import read_clock
from scenarios.readers.stamps.columns import find_time_columns
from scenarios.readers.stamps.instants import instants, ordered
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.tables import Table


def time_column(table: Table) -> str:
    found = find_time_columns(table, None)
    return found.main if found else table.columns[0]


def read_stamps_s(table: Table, timezone: str) -> Array:
    """Each row's time. A stamp is in `timezone` unless it, or its header, names a zone."""
    settings = TimeSettings(study_zone=timezone, regular=False)
    return instants(table, read_clock(table, settings), settings).time_s


def in_order(table: Table, stamps_s: Array) -> "np.ndarray":
    """The rows from oldest to newest. No time may come twice."""
    return ordered(table, time_column(table), stamps_s, "timezone")


def day_bounds_s(day: datetime.date, timezone: str) -> tuple[float, float]:
    """From midnight to midnight, which may be 23 or 25 hours."""
    midnights = pd.DatetimeIndex([day, day + datetime.timedelta(days=1)])
    local = midnights.tz_localize(timezone, ambiguous=np.ones(2, bool), nonexistent="shift_forward")
    start_s, end_s = to_seconds(local)
    return float(start_s), float(end_s)
