"""The wall-clock time of each row of a table, before any time zone is applied.

A wall-clock time (`wall_s`) is what a local clock shows, in seconds since 1970 as if it were UTC.

This module also decides whether a time stamp marks the start or the end of its interval. A mistake
in that shifts a whole series by one step. A stamp is a start unless one of these applies:

- The user sets `stamps = "end"`. With `"start"`, the next three rules are ignored.
- The header has a word such as "end" or "bis", and none such as "start".
- The times of day include 24:00 but never 00:00.
- Elapsed hours count from 1.

Hours of the day that are numbered from 1 to 24 are ends too, whatever the user sets. They are
turned into starts at once, and `Clock.midnight_s` is set to show that this was done.
"""

import datetime
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_H, DAY_S, HOUR_S
from scenarios.core.errors import InputError
from scenarios.readers.stamps.columns import TimeColumns, find_time_columns, names_end
from scenarios.readers.stamps.parsing import parse_stamps, parse_time_of_day
from scenarios.readers.stamps.settings import STAND_IN_LEAP_YEAR, STAND_IN_YEAR, TimeSettings
from scenarios.readers.stamps.zones import zones_in_header
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import words

# The numbers that are taken for Unix time, and for a spreadsheet's count of days.
_EARLIEST_UNIX_S = 3e8  # in 1979
_LATEST_UNIX_S = 5e9  # in 2128
_EARLIEST_SPREADSHEET_DAY = 29_000  # in 1979
_LATEST_SPREADSHEET_DAY = 80_000  # in 2119
_SPREADSHEET_DAY_OF_1970 = 25_569  # Excel's number for 1 January 1970
_YEAR_LIMIT = 2200  # a year, month or day from this number up is refused
_LONGEST_DAY_H = 25  # on the day when the clocks go back

# The seconds in a unit of elapsed time, by the words for it in a header.
_ELAPSED_UNITS_S = {
    re.compile(r"\b(?:s|secs?|seconds?)\b"): 1,
    re.compile(r"\b(?:min|minutes?)\b"): 60,
    re.compile(r"\b(?:h|hours?|stunden?)\b"): HOUR_S,
}
# Words that announce a zone, in a header or a note.
_ZONE_WORD = re.compile(r"time ?zone|\btz\b|zeitzone|tidszon|tijdzone|aikavyöhyke|times (?:are|in)")
# The zone in a title such as "Prices in CET" or "Day-ahead - UTC+1".
_ZONE_IN_TITLE = re.compile(r"(?:\bin|-) ((?:UTC|[CEW]ET)\b[^\s,]*)")
# A cell such as 00 - 01 or 00:00-00:15.
_SPAN_OF_DAY = re.compile(r"^(?P<start>\d\d?(?::\d\d)?) ?[-\N{EN DASH}] ?(?P<end>\d\d?(?::\d\d)?)$")
# This stands in for empty text, which would be read as midnight.
_NO_TIME = "?"


@dataclass(frozen=True)
class Clock:
    """The wall-clock time of a table's rows, with an entry in each array for each row.

    Attributes:
        column: The main time column, which messages quote.
        header: All the text that may name the zone: headers, notes and a column of zones.
        wall_s: What the clock shows.
        offset_s: The offset from UTC that a row names, or NaN.
        lengths_s: The length of the interval that a row states, or NaN.
        marks_end: Whether `wall_s` is the end of each interval, and not its start.
        midnight_s: The start of each row's day, if the hours are numbered from 1. `wall_s` is
            then the start of each hour.
        yearless: Whether the file has months and days but no year.
        origin: The day from which the rows count, if they give elapsed time and not dates. Elapsed
            time is not affected by clock changes.
    """

    column: str
    header: str
    wall_s: Array
    offset_s: Array
    lengths_s: Array
    marks_end: bool = False
    midnight_s: Array | None = None
    yearless: bool = False
    origin: datetime.date | None = None

    def rows(self, chosen: "np.ndarray") -> "Clock":
        """Return the clock of some rows, chosen by a mask or by their positions."""
        return replace(
            self,
            wall_s=self.wall_s[chosen],
            offset_s=self.offset_s[chosen],
            lengths_s=self.lengths_s[chosen],
            midnight_s=None if self.midnight_s is None else self.midnight_s[chosen],
        )


def read_clock(table: Table, settings: TimeSettings) -> Clock:
    """Return the wall-clock time of each row, from whichever columns tell it."""
    columns = find_time_columns(table, settings.column)
    if columns is None:
        way_out = "" if settings.key is None else f", or set {settings.setting('time_column')}"
        raise InputError(
            f"{table.name}: no column holds times. Add one with times such as "
            f"2014-01-31 23:00{way_out}."
        )
    clock = _read_columns(table, columns, settings)
    if not (settings.publisher_zone or zones_in_header(clock.header).zones):
        clock = replace(clock, header=f"{clock.header} {_zone_remarks(table, clock.column)}")
    if settings.stamps is None or clock.midnight_s is not None:
        return clock
    return replace(clock, marks_end=settings.stamps == "end")


def _read_columns(table: Table, columns: TimeColumns, settings: TimeSettings) -> Clock:
    """Read the main column, and add the time of day and the ends if other columns hold them."""
    main = columns.main
    if main == columns.parts.get("day"):
        clock = _from_date_parts(table, columns.parts)
        has_time_of_day = False
    elif table.kinds[main] == "number":
        return _from_counter(table, main, settings)
    else:
        stamps = parse_stamps(table, main, settings)
        clock = Clock(
            column=main,
            header=f"{table.heading(main)} {stamps.zone_name}".strip(),
            wall_s=stamps.wall_s,
            offset_s=stamps.offset_s,
            lengths_s=stamps.lengths_s,
            marks_end=names_end(main) or _runs_to_24_00(stamps.time_of_day_s),
        )
        has_time_of_day = bool(stamps.time_of_day_s.any())

    if not has_time_of_day and columns.clock:
        clock = _add_time_of_day(table, clock, columns.clock)
    elif not has_time_of_day and "hour" in columns.parts:
        clock = _add_numbered_hours(table, clock, columns.parts, settings)
    if columns.end:
        clock = _add_ends(table, clock, columns.end, settings)
    return clock


def _runs_to_24_00(time_of_day_s: Array) -> bool:
    """Return whether times include 24:00 and never 00:00. No interval starts at 24:00."""
    return bool(time_of_day_s.max() == DAY_S and time_of_day_s.min() > 0)


def _zone_remarks(table: Table, time_column: str) -> str:
    """Return what a column of zones and the table's notes say of the zone."""
    remarks: list[str] = []
    for name in table.columns:
        if _ZONE_WORD.search(words(name)):
            remarks.extend(table.cells[name].unique()[:2])  # one for winter, and one for summer
    is_local_time = "local" in words(time_column)
    # The zone in a note on when the file was exported need not be the zone of the rows.
    for note in map(" ".join, table.notes):
        is_export_date = note.lower().startswith(("export", "creat"))
        if _ZONE_WORD.search(note.lower()):
            remarks.append(note)
        elif not is_local_time and not is_export_date:
            remarks += _ZONE_IN_TITLE.findall(note)
    return " ".join(remarks)


def _bare_clock(table: Table, column: str, wall_s: Array) -> Clock:
    """Return a clock whose rows state neither an offset nor a length."""
    unknown = np.full(len(wall_s), np.nan)
    return Clock(
        column,
        table.heading(column),
        wall_s,
        offset_s=unknown,
        lengths_s=unknown,
        marks_end=names_end(column),
    )


def _elapsed_unit_s(heading: str) -> int | None:
    """Return the seconds in the unit of time that a heading names, if it names any."""
    for pattern, unit_s in _ELAPSED_UNITS_S.items():
        if pattern.search(words(heading)):
            return unit_s
    return None


def _from_counter(table: Table, column: str, settings: TimeSettings) -> Clock:
    """Read a column of numbers as Unix time, as a spreadsheet's days, or as elapsed time.

    Unix time and spreadsheet days are recognised by the size of their numbers. Elapsed time needs
    a unit in its header.
    """
    values = table.numbers(column)
    clock = _bare_clock(table, column, values)
    for ticks_per_s in (1, 1e3):  # seconds or milliseconds
        unix_s = values / ticks_per_s
        if unix_s.min() > _EARLIEST_UNIX_S and unix_s.max() < _LATEST_UNIX_S:
            return replace(clock, wall_s=unix_s, offset_s=np.zeros(len(values)))

    unit_s = _elapsed_unit_s(table.heading(column))
    like_days = values.min() > _EARLIEST_SPREADSHEET_DAY and values.max() < _LATEST_SPREADSHEET_DAY
    # A header such as `hour_utc` may stand above spreadsheet days. They are not mistaken for
    # elapsed hours, since no series starts to count its hours at 29,000.
    if like_days and unit_s in (None, HOUR_S):
        # Days that were saved with few decimals are inexact, so they are rounded to the minute.
        minutes = np.round((values - _SPREADSHEET_DAY_OF_1970) * DAY_S / 60)
        return replace(clock, wall_s=minutes * 60)

    if unit_s is None:
        raise InputError(
            f'{table.name}: "{column}" holds numbers that are no dates. If they are elapsed time, '
            f'name the unit in the header, as in "{column} [s]" or "{column} [h]".'
        )
    table.refuse(np.abs(values) * unit_s > _LATEST_UNIX_S, column, "which is no time.")
    origin = settings.start or datetime.date(min(settings.years, default=STAND_IN_YEAR), 1, 1)
    wall_s = pd.Timestamp(origin).timestamp() + values * unit_s
    hours_count_from_one = unit_s == HOUR_S and values.min() == 1
    return replace(clock, wall_s=wall_s, origin=origin, marks_end=hours_count_from_one)


def _from_date_parts(table: Table, parts: dict[str, str]) -> Clock:
    """Read the dates from columns for the month, the day and perhaps the year."""
    numbers = {
        part: table.numbers(parts[part]) for part in ("year", "month", "day") if part in parts
    }
    in_range = [
        (values % 1 == 0) & (values > 0) & (values < _YEAR_LIMIT) for values in numbers.values()
    ]
    is_plausible = np.all(in_range, axis=0)
    frame = pd.DataFrame(numbers)[is_plausible].astype(int)
    yearless = "year" not in parts
    if yearless:
        frame = frame.assign(year=STAND_IN_LEAP_YEAR)
    days = pd.to_datetime(frame, errors="coerce").reindex(range(len(is_plausible)))
    table.refuse(days.isna().to_numpy(), parts["day"], "which with its month and year is no date.")
    wall_s = days.to_numpy("datetime64[s]").astype(float)
    return replace(_bare_clock(table, parts["day"], wall_s), yearless=yearless)


class _TimesOfDay(NamedTuple):
    """A column of times of day, in seconds since midnight."""

    start_s: Array
    end_s: Array  # NaN unless the cell is a span, such as 00 - 01
    offset_s: Array  # NaN unless the cell names a zone


def _read_times_of_day(table: Table, column: str) -> _TimesOfDay:
    text = table.text(column)
    spans = text.str.extract(_SPAN_OF_DAY)
    start_cells = spans["start"].fillna(text.replace("", _NO_TIME))
    starts = [parse_time_of_day(cell) for cell in start_cells]
    start_s = np.array([start.seconds for start in starts])
    table.refuse(np.isnan(start_s), column, "which is no time of day such as 23:00.")
    end_s = np.array([parse_time_of_day(cell).seconds for cell in spans["end"].fillna(_NO_TIME)])
    return _TimesOfDay(start_s, end_s, np.array([start.offset_s for start in starts]))


def _add_time_of_day(table: Table, clock: Clock, column: str) -> Clock:
    """Add a column of times such as 23:00 to a clock of dates."""
    times = _read_times_of_day(table, column)
    return replace(
        clock,
        header=f"{clock.header} {table.heading(column)}",
        wall_s=clock.wall_s + times.start_s,
        offset_s=times.offset_s,
        lengths_s=(times.end_s - times.start_s) % DAY_S,
        marks_end=clock.marks_end or names_end(column) or _runs_to_24_00(times.start_s),
    )


def _add_numbered_hours(
    table: Table, clock: Clock, parts: dict[str, str], settings: TimeSettings
) -> Clock:
    """Add a column of hours, from 0 or from 1, and perhaps one of minutes, to a clock of dates."""
    column = parts["hour"]
    hours = table.numbers(column)
    table.refuse((hours < 0) | (hours > _LONGEST_DAY_H), column, "which is no hour of a day.")
    if "minute" in parts:
        minutes = table.numbers(parts["minute"])
        table.refuse((minutes < 0) | (minutes > 60), parts["minute"], "which is no minute.")
    else:
        minutes = np.zeros(len(hours))
    clock = replace(clock, header=f"{clock.header} {table.heading(column)}")

    are_ends = settings.hours_count_from_one or names_end(column) or hours.max() >= DAY_H
    if are_ends and hours.min() >= 1:
        # The minutes may mark ends too (15, 30, 45, 60), so the smallest is moved to minute 0.
        start_s = (hours - 1) * HOUR_S + (minutes - minutes.min()) * 60
        return replace(clock, wall_s=clock.wall_s + start_s, midnight_s=clock.wall_s)
    return replace(clock, wall_s=clock.wall_s + hours * HOUR_S + minutes * 60)


def _add_ends(table: Table, clock: Clock, column: str, settings: TimeSettings) -> Clock:
    """Add the lengths of the intervals from a column of their ends, if it can be read."""
    try:
        if table.kinds[column] == "date":
            end_s = parse_stamps(table, column, settings).wall_s
        else:
            end_s = _read_times_of_day(table, column).start_s
    except InputError:
        return clock  # the starts alone tell the intervals
    return replace(clock, lengths_s=(end_s - clock.wall_s) % DAY_S)
