"""The parsing of time stamps: a date, a time of day, a zone, and perhaps an interval's end.

`wall_s` is what a local clock shows, in seconds since 1970 as if it were UTC. `offset_s` is that
clock's offset from UTC.
"""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import raise_rows
from scenarios.readers.stamps.dates import DateStyle, date_style, detect_date_order, parse_date_s
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.stamps.zones import WINTER_ABBREVIATIONS, parse_offset_s
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import DATE

# A date, and all that follows it.
_STAMP = re.compile(DATE + r"(?P<rest>.*)")
# What stands between a date and its time of day.
_BEFORE_TIME_OF_DAY = re.compile(r"^(?:T|[ :_,]+(?:at |kl\.? |- )?)")
# A time of day and its zone. Every part is optional, so a date alone is at midnight.
_TIME_OF_DAY = re.compile(
    r"(?:(?P<hour>\d\d?)"  # 23, 23:00, 23.00, 23h00, 2300, 23:00:00.5
    r"(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?)?"
    r" ?(?:(?P<half_day>[ap])\.?m\.?|uhr|h\b)?"  # AM, p.m., Uhr
    r" ?(?P<zone>[-+(\[a-z].*)?",  # +01:00, Z, (CET)
    re.IGNORECASE,
)
# What stands between the start and the end of an interval in one cell.
_BEFORE_END = re.compile(
    r" (?:[-\N{EN DASH}]|to|bis) "  # 00:00 - 01:00
    r"|(?<=\d)[-\N{EN DASH}](?=\d\d?:\d\d$)"  # 00:00-01:00
    r"|/(?=\d{4}-)"  # 2024-01-31T00:00/2024-01-31T01:00, as in ISO 8601
)


class TimeOfDay(NamedTuple):
    """A time of day, with the zone that it names."""

    seconds: float  # since midnight, up to 24:00; NaN if the text is no time of day
    offset_s: float  # NaN if it names no zone
    zone_name: str


_NO_TIME_OF_DAY = TimeOfDay(np.nan, np.nan, "")


class ParsedStamps(NamedTuple):
    """What the stamps in a column say, with an entry in each array for each row."""

    wall_s: Array
    offset_s: Array  # NaN where a stamp names no zone
    lengths_s: Array  # NaN unless a cell holds the end of its interval too
    time_of_day_s: Array  # since midnight
    # A name of winter time, such as CET, if all stamps have it. It often means the local clock,
    # so it is treated like a zone in the header, and gives no offsets.
    zone_name: str


class _StampText(NamedTuple):
    """The pieces of a cell. All are empty if it does not begin with a date."""

    date: str = ""
    time_of_day: str = ""
    end: str = ""


@lru_cache(maxsize=4096)
def parse_time_of_day(text: str) -> TimeOfDay:
    """Return the time of day in text such as `23:00`, `T23:00:00+01:00` or `11 PM`."""
    match = _TIME_OF_DAY.fullmatch(_BEFORE_TIME_OF_DAY.sub("", text))
    if match is None:
        return _NO_TIME_OF_DAY
    hour = int(match["hour"] or 0)
    if match["half_day"]:
        if not 1 <= hour <= 12:
            return _NO_TIME_OF_DAY
        is_afternoon = match["half_day"].lower() == "p"
        hour = hour % 12 + (12 if is_afternoon else 0)
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    seconds = hour * HOUR_S + minute * 60 + second

    zone = match["zone"] or ""
    offset_s = parse_offset_s(zone) if zone else np.nan
    if offset_s is None or seconds > DAY_S:
        return _NO_TIME_OF_DAY
    return TimeOfDay(seconds, offset_s, zone.strip("()[] ").upper())


def _split_stamp(cell: str) -> _StampText:
    match = _STAMP.fullmatch(cell)
    if match is None:
        return _StampText()
    after_date = match["rest"]
    # The search starts at 2 to skip the dash in "31.01.2024 - 23:00", which introduces no end.
    joint = _BEFORE_END.search(after_date, pos=2)
    if joint is None:
        return _StampText(match["date"], after_date)
    # In 00:00-01:00 the second part is an offset if the stamp is written by ISO's rules.
    is_iso = cell[4] == "-" or after_date[0] == "T"
    if joint[0] == "-" and is_iso:
        return _StampText(match["date"], after_date)
    return _StampText(match["date"], after_date[: joint.start()], after_date[joint.end() :])


def _end_time_of_day_s(end: str) -> float:
    """Return the time of day of an interval's end, which may have a date, or NaN if it is empty."""
    if not end:
        return np.nan
    match = _STAMP.fullmatch(end)
    return parse_time_of_day(match["rest"] if match else end).seconds


def _parse_dates_s(
    table: Table, dates: list[str], settings: TimeSettings
) -> tuple[Array, set[str]]:
    """Return each date's midnight, and the set of dates that are written unlike the majority.

    Such odd dates get NaN, as do dates that do not exist. Odd dates cannot be trusted: they arise
    when a spreadsheet converts only some cells to its own format, swapping their days and months.
    """
    counts = Counter(filter(None, dates))
    style_by_date = {date: date_style(date) for date in counts}
    styles = list(style_by_date.values())
    usual_style: DateStyle = max(dict.fromkeys(styles), key=styles.count, default="named")
    usual = Counter({date: counts[date] for date in counts if style_by_date[date] == usual_style})
    order = detect_date_order(table.name, usual, usual_style, settings)
    midnight_s_by_date = {date: parse_date_s(date, order) for date in usual}
    midnights_s = np.array([midnight_s_by_date.get(date, np.nan) for date in dates])
    return midnights_s, set(counts) - set(usual)


def parse_stamps(table: Table, column: str, settings: TimeSettings) -> ParsedStamps:
    """Return what a column of stamps says, or raise `InputError` for unreadable cells."""
    text = table.text(column)
    # Each different cell is parsed once, and `cell_of_row` spreads the results over the rows.
    cell_of_row, cells = text.factorize()
    stamps = [_split_stamp(str(cell)) for cell in cells.tolist()]
    midnights_s, odd_dates = _parse_dates_s(table, [stamp.date for stamp in stamps], settings)
    times = [parse_time_of_day(stamp.time_of_day) for stamp in stamps]
    time_of_day_s = np.array([time.seconds for time in times])
    wall_s = midnights_s + time_of_day_s

    def mistake(row: int) -> str:
        if stamps[cell_of_row[row]].date in odd_dates:
            return f'{table.place(row)}: "{text.iloc[row]}" is not written like the other times.'
        return (
            f'{table.place(row)}: "{text.iloc[row]}" is not a time. '
            "Write it as 2014-01-31 23:00, with or without an offset such as +01:00."
        )

    raise_rows(table.name, np.isnan(wall_s)[cell_of_row], mistake)

    ends_s = np.array([_end_time_of_day_s(stamp.end) for stamp in stamps])
    lengths_s = (ends_s - time_of_day_s) % DAY_S
    zone_names = {time.zone_name for time in times}
    if len(zone_names) == 1 and zone_names <= WINTER_ABBREVIATIONS:
        zone_name = zone_names.pop()
        offset_s = np.full(len(cells), np.nan)
    else:
        zone_name = ""
        offset_s = np.array([time.offset_s for time in times])
    return ParsedStamps(
        wall_s=wall_s[cell_of_row],
        offset_s=offset_s[cell_of_row],
        lengths_s=lengths_s[cell_of_row],
        time_of_day_s=time_of_day_s[cell_of_row],
        zone_name=zone_name,
    )
