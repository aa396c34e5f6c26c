"""Time zones, as headers and stamps name them."""

import datetime
import re
import zoneinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import to_seconds
from samplers.core.units import HOUR_S
from scenarios.readers.stamps.settings import STAND_IN_YEAR
from scenarios.readers.tables.cells import words

Zone = datetime.tzinfo

WIDEST_OFFSET_H = 14


class _Region(NamedTuple):
    """A region's abbreviations for its winter and summer time, and a zone that keeps them."""

    winter: str
    summer: str
    winter_offset_h: int
    zone: str


_REGIONS = (
    _Region("CET", "CEST", 1, "Europe/Brussels"),
    _Region("MEZ", "MESZ", 1, "Europe/Berlin"),
    _Region("EET", "EEST", 2, "Europe/Helsinki"),
    _Region("WET", "WEST", 0, "Europe/Lisbon"),
    _Region("GMT", "BST", 0, "Europe/London"),
    _Region("EST", "EDT", -5, "America/New_York"),
    _Region("PST", "PDT", -8, "America/Los_Angeles"),
)
_OFFSET_H_BY_ABBREVIATION = (
    {"Z": 0, "UT": 0, "UTC": 0}
    | {region.winter: region.winter_offset_h for region in _REGIONS}
    | {region.summer: region.winter_offset_h + 1 for region in _REGIONS}
)
# Names of winter time that files also use for the local clock all year. GMT only ever means UTC.
WINTER_ABBREVIATIONS = frozenset(region.winter for region in _REGIONS) - {"GMT"}
# Markets write CET and mean the local clock; weather services write MEZ and mean winter time.
_MOSTLY_MEANT_LITERALLY = ("MEZ", "EST", "PST")

# An offset such as +1, +0100 or -03:30.
_OFFSET = r"(?P<sign>[-+\N{MINUS SIGN}]) ?(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
# An offset with UTC before it or a zone's name after it, or neither: UTC+1, +01:00 (CET).
_WRITTEN_OFFSET = re.compile(rf"(?:UTC|GMT)? ?{_OFFSET}(?: ?[(\[]?[A-Z][\w/]+)?")
# In a header an offset needs UTC before it, to tell it from other numbers.
_OFFSET_IN_HEADER = re.compile(rf"(?:UTC|GMT) ?{_OFFSET}")
# What follows the first offset in UTC+1/UTC+2.
_SECOND_OFFSET = re.compile(r" ?/ ?(?:UTC|GMT)? ?[-+]\d")
# A name such as Europe/Berlin, from the IANA time zone database.
_IANA_NAME = re.compile(r"[A-Z][a-z]+/[A-Z][\w/-]+")
# The words of Energinet's headers for Danish time, HourDK and TimeDK.
_DANISH_TIME_HEADERS = ("hour dk", "time dk")


def fixed_zone(offset_s: float) -> Zone:
    """Return the zone that keeps one offset from UTC all year."""
    return datetime.timezone(datetime.timedelta(seconds=offset_s))


def parse_offset_s(text: str) -> float | None:
    """Return the offset from UTC in text such as `+01:00`, `UTC+1` or `CEST`, or else None."""
    text = text.strip("()[] ").upper()
    if text in _OFFSET_H_BY_ABBREVIATION:
        return _OFFSET_H_BY_ABBREVIATION[text] * HOUR_S
    match = _WRITTEN_OFFSET.fullmatch(text)
    if not match or int(match["hours"]) > WIDEST_OFFSET_H:
        return None
    sign = 1 if match["sign"] == "+" else -1
    return sign * (int(match["hours"]) * HOUR_S + int(match["minutes"] or 0) * 60)


def zone_of(name: str) -> Zone:
    """Return the zone that a study names, such as `Europe/Berlin` or `UTC+1`."""
    offset_s = parse_offset_s(name) if name.startswith(("UTC", "GMT-", "GMT+")) else None
    return zoneinfo.ZoneInfo(name) if offset_s is None else fixed_zone(offset_s)


def winter_offset_s(zone: Zone) -> float:
    """Return a zone's offset from UTC outside summer time, in either hemisphere."""
    offsets = (zone.utcoffset(datetime.datetime(STAND_IN_YEAR, month, 1)) for month in (1, 7))
    return min(offset.total_seconds() for offset in offsets if offset is not None)


def without_summer_time(zone: Zone) -> Zone:
    """Return the zone that keeps another zone's winter time all year."""
    return fixed_zone(winter_offset_s(zone))


class HeaderZones(NamedTuple):
    """The zones that a header may mean."""

    zones: tuple[Zone, ...] = ()  # the likelier first
    is_certain: bool = False  # whether there is no doubting the first


def zones_in_header(header: str) -> HeaderZones:
    """Return the zones that a header names, by an IANA name, an offset or an abbreviation.

    An IANA name, UTC and a name of summer time are certain. A name of winter time, such as CET,
    may mean either that offset all year or the local clock, so both are returned. An offset such
    as UTC+1 is uncertain too, as it may be only the winter offset of a local clock.
    """
    for name in _IANA_NAME.findall(header):
        if name in zoneinfo.available_timezones():
            return HeaderZones((zoneinfo.ZoneInfo(name),), is_certain=True)

    upper_case = header.upper()
    if match := _OFFSET_IN_HEADER.search(upper_case):
        if _SECOND_OFFSET.match(upper_case, match.end()):
            return HeaderZones()  # a winter and a summer offset, of no known place
        offset_s = parse_offset_s(match[0])
        if offset_s is not None:
            return HeaderZones((fixed_zone(offset_s),), is_certain=offset_s == 0)

    tokens = set(re.findall("[A-Z]+", words(header).upper()))
    for region in _REGIONS:
        local_clock = zoneinfo.ZoneInfo(region.zone)
        if region.summer in tokens:
            return HeaderZones((local_clock,), is_certain=True)
        if region.winter in tokens & WINTER_ABBREVIATIONS:
            winter_time = fixed_zone(region.winter_offset_h * HOUR_S)
            if region.winter in _MOSTLY_MEANT_LITERALLY:
                return HeaderZones((winter_time, local_clock))
            return HeaderZones((local_clock, winter_time))
    if tokens & {"UTC", "GMT", "UT"}:
        return HeaderZones((datetime.UTC,), is_certain=True)
    if words(header) in _DANISH_TIME_HEADERS:
        return HeaderZones((zoneinfo.ZoneInfo("Europe/Copenhagen"),), is_certain=True)
    return HeaderZones()


def to_datetimes(wall_s: Array) -> pd.DatetimeIndex:
    """Return wall-clock times as dates and times without a zone."""
    return pd.DatetimeIndex(np.round(wall_s * 1e6).astype("datetime64[us]"))


def localise(wall_s: Array, zone: Zone, is_summer: "np.ndarray | None" = None) -> Array:
    """Return the instants of wall-clock times in a zone, with NaN for those that its clocks skip.

    A time that the clocks repeat is taken to be in summer time, unless `is_summer` is false there.
    """
    if is_summer is None:
        is_summer = np.ones(len(wall_s), bool)
    local = to_datetimes(wall_s).tz_localize(zone, ambiguous=is_summer, nonexistent="NaT")
    return to_seconds(local)
