"""The time column of a table."""

import datetime

import numpy as np
import pandas as pd

from samplers.series import Array, to_seconds
from scenarios.errors import InputError, raise_some
from scenarios.tables import Table

_TIME_COLUMNS = ("time", "timestamp", "datetime", "date")
_HAS_ZONE = r".*\d:\d\d(?:\.\d+)?\s*(?:Z|[-+]\d\d(?::?\d\d)?)"
_DAY_FIRST_WITH_DOTS = r"^(\d\d?)\.(\d\d?)\.(\d{4})"


def time_column(table: Table) -> str:
    in_utc = [name for name in table.columns if "utc" in name.lower()]
    return next(filter(None, [*map(table.find, _TIME_COLUMNS), *in_utc]), table.columns[0])


def read_stamps_s(table: Table, timezone: str) -> Array:
    """Each row's time. A stamp that names no zone is in `timezone`."""
    column = time_column(table)
    text = table.text(column).str.replace(_DAY_FIRST_WITH_DOTS, r"\3-\2-\1", regex=True)
    text = text.str.replace(r"\s*UTC$", "Z", regex=True)
    dated = text.where(text.str.match(r"\d{4}[-/]\d\d?[-/]\d"), "")
    stamps = pd.DatetimeIndex(pd.to_datetime(dated, format="ISO8601", utc=True, errors="coerce"))
    raise_some(
        table.name,
        [
            f'{table.place(row)}: "{table.text(column).iloc[row]}" is not a time. '
            "Write it as 2014-01-31 23:00, with or without an offset such as +01:00."
            for row in map(int, np.flatnonzero(stamps.isna()))
        ],
    )
    zoned = text.str.fullmatch(_HAS_ZONE).to_numpy()
    if zoned.all():
        return to_seconds(stamps)
    table.refuse(zoned, column, "which has a zone, while other rows have none.")
    if "utc" in column.lower():
        return to_seconds(stamps)
    return _localise(table, column, stamps.tz_localize(None), timezone)


def _localise(table: Table, column: str, clock: pd.DatetimeIndex, timezone: str) -> Array:
    # The hour that autumn repeats is in summer time when it first comes.
    summer = ~clock.duplicated(keep="first" if clock[0] <= clock[-1] else "last")
    stamps = clock.tz_localize(timezone, ambiguous=summer, nonexistent="NaT")
    cause = f"which the clocks skip in {timezone}. If the file is in another zone, set timezone."
    table.refuse(np.asarray(stamps.isna()), column, cause)
    return to_seconds(stamps)


def in_order(table: Table, stamps_s: Array) -> "np.ndarray":
    """The rows from oldest to newest. No time may come twice."""
    order = np.argsort(stamps_s, kind="stable")
    repeated = np.zeros(len(order), dtype=bool)
    repeated[order[1:]] = np.diff(stamps_s[order]) == 0
    cause = "which an earlier row has too. If the clocks changed there, set timezone."
    table.refuse(repeated, time_column(table), cause)
    if len(order) < 2:
        raise InputError(f"{table.name}: needs two or more rows.")
    return order


def day_bounds_s(day: datetime.date, timezone: str) -> tuple[float, float]:
    """From midnight to midnight, which may be 23 or 25 hours."""
    midnights = pd.DatetimeIndex([day, day + datetime.timedelta(days=1)])
    local = midnights.tz_localize(timezone, ambiguous=np.ones(2, bool), nonexistent="shift_forward")
    start_s, end_s = to_seconds(local)
    return float(start_s), float(end_s)
