"""From wall-clock times to instants, in the zone that the file, the user or the study names.

A wall-clock time (`wall_s`) is what a local clock shows. An instant (`time_s`) is in seconds since
1970 UTC. The offset is the wall-clock time minus the instant.

A stamp with an offset needs no zone. For the others the zone is often unnamed or misnamed, and a
wrong one shifts the series by an hour or two without any other symptom. The nights on which the
clocks change are the only evidence. A local clock skips an hour in spring and repeats one in
autumn, and a fixed offset does neither. So each candidate zone is put to two tests:

1. Every row with values must exist in the zone, and no two rows may be the same instant. A file in
   UTC fails this on a local clock in spring, and a local file fails it in UTC in autumn.
2. No hour may be missing just where clocks change. A local file has such a hole in UTC in spring,
   and a file in UTC has one on a local clock in autumn. The hole could also be a true gap, so a
   zone that is named beyond doubt is exempt from this test.

The first candidate that passes both tests is taken. A file that spans no clock change is therefore
read in the first candidate. If a candidate fails the second test and the user has stated no zone,
an error asks the user to state one.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import InputError
from scenarios.readers.stamps.clock import Clock
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.stamps.zones import (
    Zone,
    localise,
    to_datetimes,
    without_summer_time,
    zone_of,
    zones_in_header,
)
from scenarios.readers.tables import Table

# Text in a header that speaks of a zone, for when `zones_in_header` has found none.
_UNKNOWN_ZONE = re.compile(
    r"(?<=[(\[])[A-Z]{1,4}T(?=[)\]])"  # an abbreviation in brackets, such as (AEST)
    r"|(?:UTC|GMT)[^)\]]*"  # as in UTC+1/UTC+2
    r"|(?i:normaltid|normalzeit|winterzeit|(?:standard|winter)[ _]time)"  # names no place
)
_NOON_S = 12 * HOUR_S
_MARCH = 3
_SUNDAY = 6  # pandas counts weekdays from Monday as 0


class Instants(NamedTuple):
    """The instant of each row, and the zone in which the rows were read."""

    time_s: Array  # NaN for an empty row in the hour that the clocks skip
    zone: Zone | None  # None if the stamps carry their own offsets, or count elapsed time


class _Candidate(NamedTuple):
    """A zone that the rows may be in."""

    zone: Zone
    is_certain: bool  # if true, the zone is accepted even with an hour missing at a clock change


def to_instants(
    table: Table,
    clock: Clock,
    settings: TimeSettings,
    *,
    blank: "np.ndarray | None" = None,
    summer_time: bool = True,
) -> Instants:
    """Return the instant of each row, in the first candidate zone that fits the rows.

    Args:
        table: The table, for messages.
        clock: The wall-clock time of its rows.
        settings: What is known beforehand.
        blank: A mask of the rows without values, which may stand for an hour that does not exist.
        summer_time: False to read the rows in their zone's winter time all year.
    """
    has_offset = ~np.isnan(clock.offset_s)
    if has_offset.all():
        return Instants(clock.wall_s - clock.offset_s, None)
    if not (zones_in_header(clock.header).zones or settings.stated_zone):
        table.refuse(has_offset, clock.column, "which has a zone, while other rows have none.")
    if blank is None:
        blank = np.zeros(len(has_offset), bool)

    candidates = _candidate_zones(table, clock, settings)
    if clock.origin:
        # Elapsed time takes the offset of its first noon, an hour that no clock change skips.
        origin_s = np.array([pd.Timestamp(clock.origin).timestamp()])
        start_s = localise(origin_s + _NOON_S, candidates[0].zone) - _NOON_S
        return Instants(clock.wall_s - origin_s + start_s, None)
    if not summer_time:
        candidates = [
            _Candidate(without_summer_time(candidate.zone), is_certain=True)
            for candidate in candidates
        ]
    return _try_candidates(table, clock, settings, candidates, blank)


def _candidate_zones(table: Table, clock: Clock, settings: TimeSettings) -> list[_Candidate]:
    """Return the zones to try, in order.

    The zone in the file's header comes first, or else the zone that its publisher uses. A zone that
    the user states comes second. But a header such as CET may mean a fixed offset or a local clock,
    and if the user's zone has the same winter offset, it settles that doubt and comes first.
    The study's zone is tried only if nothing else names one.
    """
    in_header = zones_in_header(clock.header)
    from_file = [_Candidate(zone, in_header.is_certain) for zone in in_header.zones]
    if settings.publisher_zone and not from_file:
        from_file = [_Candidate(settings.publisher_zone, is_certain=True)]

    if settings.stated_zone:
        stated = _Candidate(zone_of(settings.stated_zone), is_certain=True)
        settles_header = len(from_file) > 1 and (
            without_summer_time(stated.zone) == without_summer_time(from_file[0].zone)
        )
        if settles_header:
            return [stated, *from_file]
        return [*from_file[:1], stated, *from_file[1:]]
    if from_file:
        return from_file
    if unknown := _UNKNOWN_ZONE.search(clock.header):
        raise InputError(
            f'{table.name}: the zone "{unknown[0]}" in the header is not known. '
            f"Set {settings.setting('timezone')}."
        )
    return [_Candidate(zone_of(settings.study_zone), is_certain=False)]


def _try_candidates(
    table: Table,
    clock: Clock,
    settings: TimeSettings,
    candidates: list[_Candidate],
    blank: "np.ndarray",
) -> Instants:
    """Return the instants in the first zone that passes the two tests of the module's docstring."""
    setting = settings.setting("timezone")
    filled_rows = np.flatnonzero(~blank)
    for zone, is_certain in candidates:
        time_s = _instants_if_possible(clock, zone, blank)
        if time_s is None:
            continue
        after_hole = _row_after_clock_change_hole(clock.wall_s[filled_rows], time_s[filled_rows])
        if is_certain or after_hole is None or not settings.regular:
            return Instants(time_s, zone)
        if not settings.stated_zone:
            row = filled_rows[after_hole]
            raise InputError(
                f"{table.place(row)}: read in {zone}, an hour is missing before "
                f"{table.text(clock.column).iloc[row]}, just where clocks change. Set "
                f'{setting} to the file\'s zone, such as "Europe/Berlin", "UTC+1" or "UTC".'
            )

    # No zone fits, so the first one's faults are reported: skipped times here, and repeated ones
    # by `chronological_rows`.
    zone = candidates[0].zone
    time_s = _instants_in(clock, zone)
    cause = f"which the clocks skip in {zone}. If the file is in another zone, set {setting}"
    table.refuse(np.isnan(time_s) & ~blank, clock.column, f'{cause}, such as "UTC" or "UTC+1".')
    return Instants(time_s, zone)


def _instants_if_possible(clock: Clock, zone: Zone, blank: "np.ndarray") -> Array | None:
    """Return the instants in a zone, or None if a row with values has none, or two share one."""
    shifts_s: list[float] = [0]
    if clock.marks_end:
        # An interval's end may be written with the offset of its start. It then reads 02:00 on the
        # night when the clocks skip that time. So the offset of one step earlier is tried too.
        shifts_s.append(min(_median_step_s(clock.wall_s), HOUR_S))
    for shift_s in shifts_s:
        time_s = _instants_in(clock, zone, shift_s)
        existing_s = time_s[~np.isnan(time_s)]
        if not np.isnan(time_s[~blank]).any() and len(np.unique(existing_s)) == len(existing_s):
            return time_s
    return None


def _median_step_s(wall_s: Array) -> float:
    spacings_s = np.diff(np.unique(wall_s))
    return float(np.median(spacings_s)) if len(spacings_s) else 0.0


def _instants_in(clock: Clock, zone: Zone, shift_s: float = 0) -> Array:
    """Return the instants in a zone, using the offset in force `shift_s` before each stamp.

    A time that the zone skips is NaN, and a row that names its own offset keeps it.
    """
    wall_s = clock.wall_s - shift_s
    time_s = localise(wall_s, zone, _is_summer_time(wall_s, zone)) + shift_s
    if clock.midnight_s is not None:
        # If a day's hours are numbered up to its true length, such as 23 or 25 at a clock change,
        # they count the time elapsed since midnight, and not what the clock shows.
        day_start_s = localise(clock.midnight_s, zone)
        day_length_h = (localise(clock.midnight_s + DAY_S, zone) - day_start_s) / HOUR_S
        into_day_s = wall_s - clock.midnight_s
        hours_by_day = pd.Series(into_day_s // HOUR_S).groupby(clock.midnight_s)
        last_hour_number = hours_by_day.transform("max").to_numpy() + 1
        time_s = np.where(last_hour_number == day_length_h, day_start_s + into_day_s, time_s)
    return np.where(np.isnan(clock.offset_s), time_s, clock.wall_s - clock.offset_s)


def _is_summer_time(wall_s: Array, zone: Zone) -> "np.ndarray":
    """Return a mask that is false only for rows in the second occurrence of autumn's double hour.

    The second occurrence begins at the row where the stamps step back. In hourly or sorted rows
    they never step back. Unless they do so exactly once, a row counts as being in the second
    occurrence if an earlier row has the same stamp.
    """
    is_summer = np.ones(len(wall_s), bool)
    ambiguous = np.flatnonzero(localise(wall_s, zone, ~is_summer) > localise(wall_s, zone))
    is_oldest_first = wall_s[0] <= wall_s[-1]
    if not is_oldest_first:
        ambiguous = ambiguous[::-1]
    days = wall_s[ambiguous] // DAY_S
    for day in np.unique(days):
        rows = ambiguous[days == day]
        steps_back = np.flatnonzero(np.diff(wall_s[rows]) < 0)
        if len(steps_back) == 1:
            is_summer[rows[steps_back[0] + 1 :]] = False
        else:
            is_summer[rows] = ~pd.Index(wall_s[rows]).duplicated()
    return is_summer


def _row_after_clock_change_hole(wall_s: Array, time_s: Array) -> int | None:
    """Return the first row after an hour that is missing just where clocks change, if any is."""
    order = np.argsort(time_s)
    spacings_s = np.diff(time_s[order])
    previous_s = np.r_[np.nan, spacings_s][:-1]
    following_s = np.r_[spacings_s, np.nan][1:]
    # A hole is a spacing that is one hour longer than a neighbouring one, in hourly or finer rows.
    is_an_hour_longer = (spacings_s == previous_s + HOUR_S) | (spacings_s == following_s + HOUR_S)
    is_hole = is_an_hour_longer & (spacings_s <= 2 * HOUR_S)

    # A hole is suspect if the file's clock jumps forward in spring while the zone's does not, or if
    # the zone's clock goes back in autumn while the file's does not.
    offset_changes_s = np.diff((wall_s - time_s)[order])
    only_file_went_forward = _is_spring_change(wall_s[order][1:]) & (offset_changes_s == 0)
    only_zone_went_back = offset_changes_s < 0
    is_suspect = is_hole & (only_file_went_forward | only_zone_went_back)
    return int(order[is_suspect.argmax() + 1]) if is_suspect.any() else None


def _is_spring_change(wall_s: Array) -> "np.ndarray":
    """Return a mask of the times just after clocks go forward, in Europe or in America."""
    times = to_datetimes(wall_s)
    is_march_sunday = (times.month == _MARCH) & (times.day_of_week == _SUNDAY)
    is_last_week = times.day >= 25  # in Europe
    is_second_week = (times.day >= 8) & (times.day <= 14)  # in America
    is_early_morning = (times.hour >= 2) & (times.hour <= 4)
    return np.asarray(is_march_sunday & (is_last_week | is_second_week) & is_early_morning)


def chronological_rows(table: Table, column: str, time_s: Array, zone_setting: str) -> "np.ndarray":
    """Return the positions of the rows that have an instant, from oldest to newest.

    Repeated instants are refused, with the advice to set `zone_setting`.
    """
    timed_count = (~np.isnan(time_s)).sum()
    order = np.argsort(time_s, kind="stable")[:timed_count]  # NaN sorts last
    is_repeat = np.zeros(len(time_s), dtype=bool)
    is_repeat[order[1:]] = np.diff(time_s[order]) == 0
    cause = f"which an earlier row has too. If the clocks changed there, set {zone_setting}"
    table.refuse(is_repeat, column, f'{cause}, such as "Europe/Berlin".')
    if len(order) < 2:
        raise InputError(f"{table.name}: needs two or more rows.")
    return order
