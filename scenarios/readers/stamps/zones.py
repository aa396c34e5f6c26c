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
from scenarios.readers.tables.cells import words

Zone = datetime.tzinfo


class _Region(NamedTuple):
    winter: str
    summer: str
    hours: int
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
_HOURS = {"Z": 0, "UT": 0, "UTC": 0} | {
    name: region.hours + is_summer
    for region in _REGIONS
    for is_summer, name in enumerate((region.winter, region.summer))
}
WINTER_NAMES = frozenset(region.winter for region in _REGIONS) - {"GMT"}
_OFFSET = r"([-+\N{MINUS SIGN}]) ?(\d\d?)(?::?([0-5]\d))?"


def fixed(offset_s: float) -> Zone:
    return datetime.timezone(datetime.timedelta(seconds=offset_s))


def offset_in(text: str) -> float | None:
    """Of `+01:00`, `UTC+1` or `CEST`, in seconds."""
    text = text.strip("()[] ").upper()
    if text in _HOURS:
        return _HOURS[text] * HOUR_S
    match = re.fullmatch(rf"(?:UTC|GMT)? ?{_OFFSET}(?: ?[(\[]?[A-Z][\w/]+)?", text)
    if not match or int(match[2]) > 14:
        return None
    return (1 if match[1] == "+" else -1) * (int(match[2]) * HOUR_S + int(match[3] or 0) * 60)


def zone_of(name: str) -> Zone:
    offset_s = offset_in(name) if re.match("UTC|GMT[-+]", name) else None
    return zoneinfo.ZoneInfo(name) if offset_s is None else fixed(offset_s)


def winter_offset_s(zone: Zone) -> float:
    offsets = (zone.utcoffset(datetime.datetime(2025, month, 1)) for month in (1, 7))
    return min(offset.total_seconds() for offset in offsets if offset is not None)


def standard(zone: Zone) -> Zone:
    """Without summer time."""
    return fixed(winter_offset_s(zone))


class Named(NamedTuple):
    """The readings of a header, the likelier first. `sure` if there is no doubting the first."""

    zones: tuple[Zone, ...] = ()
    sure: bool = False


def named_in(header: str) -> Named:
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][\w/-]+", header):
        if name in zoneinfo.available_timezones():
            return Named((zoneinfo.ZoneInfo(name),), sure=True)
    match = re.search(rf"(?:UTC|GMT) ?{_OFFSET}", header.upper())
    if match and re.match(r" ?/ ?(?:UTC|GMT)? ?[-+]\d", header.upper()[match.end() :]):
        return Named()  # a winter and a summer offset, of no known place
    if match and (offset_s := offset_in(match[0])) is not None:
        return Named((fixed(offset_s),), sure=offset_s == 0)
    tokens = set(re.findall("[A-Z]+", words(header).upper()))
    for region in _REGIONS:
        local, winter = zoneinfo.ZoneInfo(region.zone), fixed(region.hours * HOUR_S)
        if region.summer in tokens:
            return Named((local,), sure=True)
        if region.winter in tokens & WINTER_NAMES:
            # Markets write CET and mean the local clock; weather services write MEZ and mean it.
            return Named(
                (winter, local) if region.winter in ("MEZ", "EST", "PST") else (local, winter)
            )
    if tokens & {"UTC", "GMT", "UT"}:
        return Named((datetime.UTC,), sure=True)
    if re.fullmatch("(hour|time) dk", words(header)):
        return Named((zoneinfo.ZoneInfo("Europe/Copenhagen"),), sure=True)
    return Named()


def as_clock(wall_s: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(wall_s * 1e6).astype("datetime64[us]"))


def localise(wall_s: Array, zone: Zone, summer: "np.ndarray | None" = None) -> Array:
    """NaN for a time that the clocks skip. `summer` settles those that they repeat."""
    summer = np.ones(len(wall_s), bool) if summer is None else summer
    return to_seconds(as_clock(wall_s).tz_localize(zone, ambiguous=summer, nonexistent="NaT"))
