"""The interval that each row of a series stands for, also where the file is a typical year.

A typical year is made of months from different years, or has no year at all. Its rows are first
moved into one stand-in year, and then repeated in each year of the study. They keep their date and
time in the zone's winter time, since the clocks change on different dates in each year.

`time_s` and `starts_s` are in seconds since 1970 UTC, and `wall_s` is what a local clock shows.
"""

import calendar
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import to_seconds
from samplers.core.units import DAY_S
from scenarios.readers.stamps.clock import Clock
from scenarios.readers.stamps.instants import chronological_rows, to_instants
from scenarios.readers.stamps.settings import STAND_IN_LEAP_YEAR, STAND_IN_YEAR, TimeSettings
from scenarios.readers.stamps.timeline import interval_lengths_s
from scenarios.readers.stamps.zones import Zone, localise, to_datetimes, winter_offset_s, zone_of
from scenarios.readers.tables import Table

# An interval's stated length is used only if it is a multiple of five minutes. This rules out ends
# that are written as 00:59 or 00:59:59.
_STATED_LENGTH_UNIT_S = 300
# These two thresholds are tuning choices.
_YEAR_JUMP_S = 300 * DAY_S  # a longer step between two rows is a jump to another year
_NEARLY_A_YEAR_S = 363 * DAY_S  # rows that span more than this cover a whole year


@dataclass(frozen=True)
class Intervals:
    """The intervals of a series from oldest to newest, as arrays with one entry per interval."""

    rows: "np.ndarray"  # positions in the table; those of a typical year recur in each year
    starts_s: Array
    lengths_s: Array
    zone: Zone | None  # None if the stamps carry their own offsets, or count elapsed time
    marks_end: bool  # whether the file's stamps are the ends of these intervals
    typical: bool = False  # whether the file is a typical year


def read_intervals(
    table: Table, clock: Clock, settings: TimeSettings, blank: "np.ndarray"
) -> Intervals:
    """Return the interval of each row. The mask `blank` marks the rows without values."""
    lacks_true_years = clock.yearless or (settings.typical is not False and _years_jump(clock))
    time_s, zone = to_instants(
        table, clock, settings, blank=blank, summer_time=not lacks_true_years
    )
    typical = lacks_true_years or bool(settings.typical)
    zone_setting = settings.setting("timezone")
    offset_s = winter_offset_s(zone) if zone else float(np.nan_to_num(clock.offset_s).min())
    if typical:
        # This call only refuses times that repeat in the file, before the years are merged.
        chronological_rows(table, clock.column, time_s, zone_setting)
        time_s = _into_stand_in_year(table, clock, time_s, offset_s)

    rows = chronological_rows(table, clock.column, time_s, zone_setting)
    lengths_s = _lengths_s(time_s[rows], clock.rows(rows), None if typical else zone)
    intervals = Intervals(
        rows=rows,
        starts_s=time_s[rows] - lengths_s if clock.marks_end else time_s[rows],
        lengths_s=lengths_s,
        zone=zone,
        marks_end=clock.marks_end or clock.midnight_s is not None,
        typical=typical,
    )
    if typical and settings.years:
        return _repeat_on_study_years(intervals, offset_s, settings)
    return intervals


def _lengths_s(time_s: Array, clock: Clock, zone: Zone | None) -> Array:
    """Return the length of each row's interval, for rows from oldest to newest.

    Days and months follow the calendar of `zone`. A shorter interval has the length that its row
    states, if that is credible. Otherwise its length follows from the spacing of the stamps.
    """
    lengths_s = _lengths_by_spacing_s(time_s, marks_end=clock.marks_end)
    if zone is not None and (np.diff(clock.wall_s) >= DAY_S).all():
        # A day is 23 or 25 hours long when the clocks change.
        other_edges_s = localise(_other_wall_edges_s(clock), zone)
        return np.where(np.isnan(other_edges_s), lengths_s, np.abs(other_edges_s - time_s))
    if clock.marks_end:
        return lengths_s

    stated_s = clock.lengths_s
    # At a clock change a stated end is often wrong, so a length must equal that of an adjacent row.
    like_a_neighbour = (stated_s == np.roll(stated_s, 1)) | (stated_s == np.roll(stated_s, -1))
    is_round = (stated_s > 0) & (stated_s % _STATED_LENGTH_UNIT_S == 0)
    ends_before_next = stated_s <= np.r_[np.diff(time_s), np.inf]
    return np.where(like_a_neighbour & is_round & ends_before_next, stated_s, lengths_s)


def _lengths_by_spacing_s(stamps_s: Array, *, marks_end: bool) -> Array:
    if marks_end:  # with time reversed, ends are starts
        return interval_lengths_s(-stamps_s[::-1])[::-1]
    return interval_lengths_s(stamps_s)


def _other_wall_edges_s(clock: Clock) -> Array:
    """Return the wall-clock end of each day or month, or its start if the stamps are ends."""
    direction = -1 if clock.marks_end else 1
    stamps = to_datetimes(clock.wall_s)
    if stamps.is_month_start.all():
        return to_seconds((stamps + pd.DateOffset(months=direction)).tz_localize("UTC"))
    return clock.wall_s + direction * _lengths_by_spacing_s(clock.wall_s, marks_end=clock.marks_end)


def _in_year(wall_s: Array, year: int) -> Array:
    """Return the same days and times in another year, with NaN for a 29 February that it lacks."""
    times = to_datetimes(wall_s)
    date_parts = pd.DataFrame({"year": year, "month": times.month, "day": times.day})
    days = pd.DatetimeIndex(pd.to_datetime(date_parts, errors="coerce"))
    return to_seconds(days.tz_localize("UTC")) + wall_s % DAY_S


def _end_margin_s(clock: Clock) -> int:
    """Return 1 s if stamps are ends, or else 0. Taking it off puts 24:00 in the day it ends."""
    return 1 if clock.marks_end else 0


def _years_jump(clock: Clock) -> bool:
    """Return whether the days follow one another while the years jump, as in a typical year."""
    wall_s = clock.wall_s - _end_margin_s(clock)
    if (np.abs(np.diff(wall_s)) > _YEAR_JUMP_S).sum() < 2:
        return False
    spacings_s = np.diff(_in_year(wall_s, STAND_IN_LEAP_YEAR))
    return bool(((spacings_s > 0) & (spacings_s <= 2 * DAY_S)).all())  # 29 February may be absent


def _into_stand_in_year(table: Table, clock: Clock, time_s: Array, offset_s: float) -> Array:
    """Return the instants of a typical year's rows, all moved into one year."""
    has_time = ~np.isnan(time_s)
    margin_s = _end_margin_s(clock)
    wall_s = time_s[has_time] + offset_s - margin_s
    has_leap_day = np.isnan(_in_year(wall_s, STAND_IN_YEAR)).any()
    year = STAND_IN_LEAP_YEAR if has_leap_day else STAND_IN_YEAR
    moved_s = time_s.copy()
    moved_s[has_time] = _in_year(wall_s, year) - offset_s + margin_s
    is_repeat = pd.Index(moved_s).duplicated() & has_time
    table.refuse(is_repeat, clock.column, "but a typical year holds each day of the year once.")
    return moved_s


def _repeat_on_study_years(
    typical: Intervals, offset_s: float, settings: TimeSettings
) -> Intervals:
    """Return the intervals of a typical year, repeated in each of the study's years.

    If the typical year has no 29 February, a leap year gets a copy of 28 February in its place.
    """
    first_year = min(settings.years)
    last_year = max(settings.years)
    wall_s = typical.starts_s + offset_s
    times = to_datetimes(wall_s)
    february_28 = np.flatnonzero((times.month == 2) & (times.day == 28))
    has_leap_day = ((times.month == 2) & (times.day == 29)).any()
    # In another time zone, the study's year may begin some hours before the file's year, or end
    # after it. So a whole typical year is repeated once more at each end, and then cut to size.
    is_whole_year = np.ptp(wall_s) > _NEARLY_A_YEAR_S
    spare_years = 1 if is_whole_year else 0

    source_parts = []  # for each new interval, the typical one that it repeats
    start_parts_s = []
    for year in range(first_year - spare_years, last_year + spare_years + 1):
        in_year_s = _in_year(wall_s, year) - offset_s
        source_parts.append(np.arange(len(wall_s)))
        start_parts_s.append(in_year_s)
        if calendar.isleap(year) and not has_leap_day:
            source_parts.append(february_28)
            start_parts_s.append(in_year_s[february_28] + DAY_S)
    sources = np.concatenate(source_parts)
    starts_s = np.concatenate(start_parts_s)
    lengths_s = typical.lengths_s[sources]

    if is_whole_year:
        new_years_s = [pd.Timestamp(year, 1, 1).timestamp() for year in (first_year, last_year + 1)]
        from_s, until_s = localise(np.array(new_years_s), zone_of(settings.study_zone))
        wanted = np.flatnonzero((starts_s + lengths_s > from_s) & (starts_s < until_s))
    else:
        wanted = np.flatnonzero(~np.isnan(starts_s))
    wanted = wanted[np.argsort(starts_s[wanted])]
    return replace(
        typical,
        rows=typical.rows[sources[wanted]],
        starts_s=starts_s[wanted],
        lengths_s=lengths_s[wanted],
    )
