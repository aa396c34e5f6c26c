"""From what the clock shows to instants, in the zone that the file, the user or the study names."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import InputError
from scenarios.readers.stamps.clock import Clock
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.stamps.zones import Zone, as_clock, localise, named_in, standard, zone_of
from scenarios.readers.tables import Table

_UNKNOWN_ZONE = re.compile(
    r"(?<=[(\[])[A-Z]{1,4}T(?=[)\]])|(?:UTC|GMT)[^)\]]*"
    r"|(?i:normaltid|normalzeit|winterzeit|(?:standard|winter)[ _]time)"
)


class Instants(NamedTuple):
    time_s: Array  # NaN for an empty row in the hour that the clocks skip
    zone: Zone | None  # None if the stamps carry their own


class _Reading(NamedTuple):
    zone: Zone
    trusted: bool  # even if an hour is missing just where clocks change


def _readings(table: Table, clock: Clock, settings: TimeSettings) -> list[_Reading]:
    """The zones to try, in order."""
    named = named_in(clock.header)
    own = [_Reading(zone, named.sure) for zone in named.zones]
    if settings.source_zone and not own:
        own = [_Reading(settings.source_zone, True)]
    if settings.stated_zone:
        stated = _Reading(zone_of(settings.stated_zone), True)
        settles = len(own) > 1 and standard(stated.zone) == standard(own[0].zone)
        return [stated, *own] if settles else [*own[:1], stated, *own[1:]]
    if not own and (unknown := _UNKNOWN_ZONE.search(clock.header)):
        raise InputError(
            f'{table.name}: the zone "{unknown[0]}" in the header is not known. '
            f"Set {settings.setting('timezone')}."
        )
    return own or [_Reading(zone_of(settings.study_zone), False)]


def _in_summer(wall_s: Array, zone: Zone) -> "np.ndarray":
    """The hour that autumn repeats is in summer time when it first comes."""
    summer = np.ones(len(wall_s), bool)
    twice = np.flatnonzero(localise(wall_s, zone, ~summer) > localise(wall_s, zone))
    twice = twice if wall_s[0] <= wall_s[-1] else twice[::-1]
    for day in np.unique(wall_s[twice] // DAY_S):
        rows = twice[wall_s[twice] // DAY_S == day]
        back = np.flatnonzero(np.diff(wall_s[rows]) < 0)
        if len(back) == 1:
            summer[rows[back[0] + 1 :]] = False
        else:
            summer[rows] = ~pd.Index(wall_s[rows]).duplicated()
    return summer


def _in_zone(clock: Clock, zone: Zone, shift_s: float = 0) -> Array:
    wall_s = clock.wall_s - shift_s
    time_s = localise(wall_s, zone, _in_summer(wall_s, zone)) + shift_s
    if clock.day_s is not None:
        # Hours that are numbered to 23 or 25 count from midnight, whatever the clock shows.
        midnight_s, into_s = localise(clock.day_s, zone), wall_s - clock.day_s
        hours = (localise(clock.day_s + DAY_S, zone) - midnight_s) / HOUR_S
        last = pd.Series(into_s // HOUR_S).groupby(clock.day_s).transform("max").to_numpy()
        time_s = np.where(last + 1 == hours, midnight_s + into_s, time_s)
    return np.where(np.isnan(clock.offset_s), time_s, clock.wall_s - clock.offset_s)


def _fits(time_s: Array, blank: "np.ndarray") -> bool:
    known_s = time_s[~np.isnan(time_s)]
    return not np.isnan(time_s[~blank]).any() and len(np.unique(known_s)) == len(known_s)


def _step_s(time_s: Array) -> float:
    spacings_s = np.diff(np.unique(time_s))
    return float(np.median(spacings_s)) if len(spacings_s) else 0.0


def _sign_of_another_zone(wall_s: Array, time_s: Array) -> int | None:
    """The row after an hour that is missing just where clocks change."""
    order = np.argsort(time_s)
    spacings_s, clock = np.diff(time_s[order]), as_clock(wall_s[order][1:])
    before_s, after_s = np.r_[np.nan, spacings_s][:-1], np.r_[spacings_s, np.nan][1:]
    hole = (spacings_s == before_s + HOUR_S) | (spacings_s == after_s + HOUR_S)
    # The last Sunday of March in Europe, and the second in America.
    spring = (clock.month == 3) & (clock.day_of_week == 6) & (clock.hour >= 2) & (clock.hour <= 4)
    spring &= (clock.day >= 25) | ((clock.day >= 8) & (clock.day <= 14))
    turned_s = np.diff((wall_s - time_s)[order])
    signs = hole & (spacings_s <= 2 * HOUR_S) & ((spring & (turned_s == 0)) | (turned_s < 0))
    return int(order[signs.argmax() + 1]) if signs.any() else None


def instants(
    table: Table,
    clock: Clock,
    settings: TimeSettings,
    *,
    blank: "np.ndarray | None" = None,
    summer_time: bool = True,
) -> Instants:
    """`blank` marks the rows without values, which may stand for an hour that does not exist."""
    zoned = ~np.isnan(clock.offset_s)
    if zoned.all():
        return Instants(clock.wall_s - clock.offset_s, None)
    if not (named_in(clock.header).zones or settings.stated_zone):
        table.refuse(zoned, clock.column, "which has a zone, while other rows have none.")
    blank = np.zeros(len(zoned), bool) if blank is None else blank
    readings, setting = _readings(table, clock, settings), settings.setting("timezone")
    if clock.origin:
        origin_s = np.array([pd.Timestamp(clock.origin).timestamp()])
        start_s = localise(origin_s + HOUR_S * 12, readings[0].zone) - HOUR_S * 12
        return Instants(clock.wall_s - origin_s + start_s, None)
    if not summer_time:
        readings = [_Reading(standard(reading.zone), True) for reading in readings]
    # An end may be written on the clock of its interval's start, as 02:00 on a night without one.
    shifts_s = (0, min(_step_s(clock.wall_s), HOUR_S)) if clock.marks_end else (0,)
    for zone, trusted in readings:
        tries = (_in_zone(clock, zone, shift_s) for shift_s in shifts_s)
        if (time_s := next((t for t in tries if _fits(t, blank)), None)) is None:
            continue
        held = np.flatnonzero(~blank)
        row = _sign_of_another_zone(clock.wall_s[held], time_s[held])
        if trusted or row is None or not settings.regular:
            return Instants(time_s, zone)
        if not settings.stated_zone:
            raise InputError(
                f"{table.place(held[row])}: read in {zone}, an hour is missing before "
                f"{table.text(clock.column).iloc[held[row]]}, just where clocks change. Set "
                f'{setting} to the file\'s zone, such as "Europe/Berlin", "UTC+1" or "UTC".'
            )
    zone = readings[0].zone
    time_s = _in_zone(clock, zone)
    cause = f"which the clocks skip in {zone}. If the file is in another zone, set {setting}"
    table.refuse(np.isnan(time_s) & ~blank, clock.column, f'{cause}, such as "UTC" or "UTC+1".')
    return Instants(time_s, zone)


def ordered(table: Table, column: str, time_s: Array, setting: str) -> "np.ndarray":
    """The rows that have a time, from oldest to newest."""
    order = np.argsort(time_s, kind="stable")[: (~np.isnan(time_s)).sum()]
    repeated = np.zeros(len(time_s), dtype=bool)
    repeated[order[1:]] = np.diff(time_s[order]) == 0
    cause = f"which an earlier row has too. If the clocks changed there, set {setting}"
    table.refuse(repeated, column, f'{cause}, such as "Europe/Berlin".')
    if len(order) < 2:
        raise InputError(f"{table.name}: needs two or more rows.")
    return order
