"""The interval that each row of a series stands for."""

import calendar
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import to_seconds
from samplers.core.units import DAY_S
from scenarios.readers.stamps.clock import Clock
from scenarios.readers.stamps.instants import instants, ordered
from scenarios.readers.stamps.settings import STAND_IN_YEAR, TimeSettings
from scenarios.readers.stamps.timeline import interval_lengths_s
from scenarios.readers.stamps.zones import Zone, as_clock, localise, winter_offset_s, zone_of
from scenarios.readers.tables import Table

_LEAST_STATED_S = 300  # an end at 00:59 or 00:59:59 states no length
_LEAP_YEAR = 2024


@dataclass(frozen=True)
class Intervals:
    """From oldest to newest."""

    rows: "np.ndarray"
    starts_s: Array
    lengths_s: Array
    zone: Zone | None
    marks_end: bool
    typical: bool = False


def _in_year(wall_s: Array, year: int) -> Array:
    """The same day and time in another year; NaN for a 29 February that it lacks."""
    clock = as_clock(wall_s)
    days = pd.to_datetime(
        pd.DataFrame({"year": year, "month": clock.month, "day": clock.day}), errors="coerce"
    )
    return to_seconds(pd.DatetimeIndex(days).tz_localize("UTC")) + wall_s % DAY_S


def _is_typical(clock: Clock) -> bool:
    """Whether the months follow one another while the years jump."""
    wall_s = clock.wall_s - clock.marks_end
    if (np.abs(np.diff(wall_s)) > 300 * DAY_S).sum() < 2:
        return False
    spacings_s = np.diff(_in_year(wall_s, _LEAP_YEAR))
    return bool(((spacings_s > 0) & (spacings_s <= 2 * DAY_S)).all())


def _neighbours_s(wall_s: Array, sign: int, lengths_s: Array) -> Array:
    """The other edge of each day or month."""
    if (clock := as_clock(wall_s)).is_month_start.all():
        return to_seconds((clock + pd.DateOffset(months=sign)).tz_localize("UTC"))
    return wall_s + sign * lengths_s


def _lengths_s(time_s: Array, clock: Clock, zone: Zone | None) -> Array:
    sign = -1 if clock.marks_end else 1  # from a stamp to its interval's other edge

    def by_spacing_s(stamps_s: Array) -> Array:
        return interval_lengths_s(sign * stamps_s[::sign])[::sign]

    lengths_s = by_spacing_s(time_s)
    if zone is not None and (np.diff(clock.wall_s) >= DAY_S).all():
        # A day is 23 or 25 hours long when the clocks change.
        other_s = localise(_neighbours_s(clock.wall_s, sign, by_spacing_s(clock.wall_s)), zone)
        return np.where(np.isnan(other_s), lengths_s, np.abs(other_s - time_s))
    # Around a clock change an end is often wrong, so one that stands alone is not believed.
    stated_s, room_s = clock.lengths_s, np.r_[np.diff(time_s), np.inf]
    usual = (stated_s == np.roll(stated_s, 1)) | (stated_s == np.roll(stated_s, -1))
    believed = usual & (stated_s > 0) & (stated_s % _LEAST_STATED_S == 0) & (stated_s <= room_s)
    return np.where(believed & (not clock.marks_end), stated_s, lengths_s)


def read_intervals(
    table: Table, clock: Clock, settings: TimeSettings, blank: "np.ndarray"
) -> Intervals:
    jumps = clock.yearless or (settings.typical is not False and _is_typical(clock))
    time_s, zone = instants(table, clock, settings, blank=blank, summer_time=not jumps)
    typical, setting = jumps or bool(settings.typical), settings.setting("timezone")
    offset_s = winter_offset_s(zone) if zone else float(np.nan_to_num(clock.offset_s).min())
    if typical:
        ordered(table, clock.column, time_s, setting)
        held = ~np.isnan(time_s)
        # An end at midnight belongs to the day before.
        wall_s = time_s[held] + offset_s - clock.marks_end
        has_leap_day = np.isnan(_in_year(wall_s, STAND_IN_YEAR)).any()
        year = _LEAP_YEAR if has_leap_day else STAND_IN_YEAR
        time_s[held] = _in_year(wall_s, year) - offset_s + clock.marks_end
        again = pd.Index(time_s).duplicated() & held
        table.refuse(again, clock.column, "but a typical year holds each day of the year once.")
    rows = ordered(table, clock.column, time_s, setting)
    lengths_s = _lengths_s(time_s[rows], clock.rows(rows), None if typical else zone)
    starts_s = time_s[rows] - clock.marks_end * lengths_s
    marks_end = clock.marks_end or clock.day_s is not None
    found = Intervals(rows, starts_s, lengths_s, zone, marks_end, typical)
    return _on_years(found, offset_s, settings) if typical and settings.years else found


def _on_years(found: Intervals, offset_s: float, settings: TimeSettings) -> Intervals:
    """A typical year on each year of the study. A leap day that it lacks repeats the day before."""
    first, last = min(settings.years), max(settings.years)
    wall_s = found.starts_s + offset_s
    clock = as_clock(wall_s)
    eve = np.flatnonzero((clock.month == 2) & (clock.day == 28))
    has_leap_day = ((clock.month == 2) & (clock.day == 29)).any()
    # The study's year may begin some hours before the file's does, or end after it.
    spare = int(np.ptp(wall_s) > 363 * DAY_S)
    picks, starts = [], []
    for year in range(first - spare, last + spare + 1):
        in_year_s = _in_year(wall_s, year) - offset_s
        picks.append(np.arange(len(wall_s)))
        starts.append(in_year_s)
        if calendar.isleap(year) and not has_leap_day:
            picks.append(eve)
            starts.append(in_year_s[eve] + DAY_S)
    pick, starts_s = np.concatenate(picks), np.concatenate(starts)
    new_years_s = np.array([pd.Timestamp(year, 1, 1).timestamp() for year in (first, last + 1)])
    from_s, until_s = localise(new_years_s, zone_of(settings.study_zone))
    inside = (starts_s + found.lengths_s[pick] > from_s) & (starts_s < until_s)
    kept = np.flatnonzero(inside if spare else ~np.isnan(starts_s))
    kept = kept[np.argsort(starts_s[kept])]
    pick = pick[kept]
    return replace(
        found, rows=found.rows[pick], starts_s=starts_s[kept], lengths_s=found.lengths_s[pick]
    )
