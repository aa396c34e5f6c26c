"""Dates and times of day, from text. Seconds count from 1970 on the clock that the text shows."""

import datetime
import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import InputError, raise_rows
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.stamps.zones import WINTER_NAMES, offset_in
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import DATE

_MONTHS = (
    "jan jän",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr",
    "may mai maj mei",
    "jun juin",
    "jul juil",
    "aug aoû aou",
    "sep",
    "oct okt",
    "nov",
    "dec dez déc des",
)
_STAMP = re.compile(DATE + r"(?P<rest>.*)")
_UNTIL = re.compile(r" (?:[-\N{EN DASH}]|to|bis) |(?<=\d)[-\N{EN DASH}](?=\d\d?:\d\d$)|/(?=\d{4}-)")
_CLOCK = re.compile(
    r"(?:(?P<h>\d\d?)(?:[:.h]?(?P<m>[0-5]\d)(?:[:.]?(?P<s>[0-5]\d(?:[.,]\d+)?))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h\b)? ?(?P<zone>[-+(\[a-z].*)?",
    re.IGNORECASE,
)
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_EPOCH = datetime.date(1970, 1, 1)
_YEARS = range(1900, 2200)
_NO_CLOCK = (np.nan, np.nan, "")


class Spelt(NamedTuple):
    wall_s: Array
    offset_s: Array  # NaN where a stamp names none
    lengths_s: Array  # NaN unless a cell holds the end too
    zone_name: str  # if all stamps say CET, which often means the local clock
    clock_s: Array  # since midnight


@lru_cache(maxsize=4096)
def time_of_day(text: str) -> tuple[float, float, str]:
    """Seconds since midnight, the offset, and the zone as it is written."""
    match = _CLOCK.fullmatch(re.sub(r"^(?:T|[ :_,]+(?:at |kl\.? |- )?)", "", text))
    if match is None:
        return _NO_CLOCK
    hour, zone = int(match["h"] or 0), match["zone"] or ""
    if match["half"]:
        if not 1 <= hour <= 12:
            return _NO_CLOCK
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    seconds = (
        hour * HOUR_S + int(match["m"] or 0) * 60 + float((match["s"] or "0").replace(",", "."))
    )
    offset_s = offset_in(zone) if zone else np.nan
    if offset_s is None or seconds > DAY_S:
        return _NO_CLOCK
    return seconds, offset_s, zone.strip("()[] ").upper()


def _family(date: str) -> str:
    if re.search(r"[^\W\d]", date):
        return "named"
    return "year-first" if re.match(r"\d{4}", date) else "dotted" if "." in date else "open"


def _midnight_s(date: str, order: str) -> float:
    parts = [int(part) for part in re.findall(r"\d+", date)]
    if name := re.search(r"[^\W\d]+", date):
        months = (
            n
            for n, names in enumerate(_MONTHS, 1)
            if name[0].lower().startswith(tuple(names.split()))
        )
        year, month, day = parts[-1], next(months, 0), parts[0]
    elif len(parts) == 1:
        year, month, day = int(date[:4]), int(date[4:6]), int(date[6:])
    else:
        year, month, day = (parts[n] for n in _ORDERS[order])
    if year < 100 and not re.search(r"\d{4}", date):
        year += 2000 if year < 70 else 1900
    try:
        days = (datetime.date(year, month, day) - _EPOCH).days
    except ValueError:
        return np.nan
    return days * DAY_S if year in _YEARS else np.nan


def _order(table: Table, dates: Counter[str], family: str, settings: TimeSettings) -> str:
    """The order in which the dates exist, and failing that, in which day follows day."""
    if family in ("year-first", "named"):
        return "year-first"
    if settings.date_order or family == "dotted":
        return settings.date_order or "day-first"
    short_year = not re.search(r"\d{4}", next(iter(dates)))
    readings = {
        order: np.array([_midnight_s(date, order) for date in dates])
        for order in list(_ORDERS)[: 2 + short_year]
    }
    faults = {order: np.isnan(days_s).sum() for order, days_s in readings.items()}
    in_a_row = {
        order: (np.diff(np.sort(days_s)) == DAY_S).sum() for order, days_s in readings.items()
    }
    best = max(readings, key=lambda order: (in_a_row[order] - faults[order], -faults[order]))
    rivals = [o for o in readings if not faults[o] and (readings[o] != readings[best]).any()]
    # With a row for each date, twelve days of January look like the firsts of twelve months.
    telling = dates.total() > len(dates) or len(dates) > 12
    if faults[best] or all(telling and in_a_row[best] > 2 * in_a_row[o] for o in rivals):
        return best
    date = next(
        d for d, a, b in zip(dates, readings[best], readings[rivals[0]], strict=True) if a != b
    )
    way_out = f'Set {settings.setting("date_order")} to "{best}" or "{rivals[0]}", or write'
    raise InputError(
        f'{table.name}: "{date}" could be {best} or {rivals[0]}, and no other date tells which. '
        f"{'Write' if settings.key is None else way_out} the dates as 2014-01-31."
    )


def _parts(cell: str) -> tuple[str, str, str]:
    """The date, the rest of the start, and the end."""
    match = _STAMP.fullmatch(cell)
    if match is None:
        return "", "", ""
    rest = match["rest"]
    until = _UNTIL.search(rest, 2)
    # In 00:00-01:00 the second part is an offset if the stamp is written by ISO's rules.
    if until is None or (until[0] == "-" and (cell[4] == "-" or rest[0] == "T")):
        return match["date"], rest, ""
    return match["date"], rest[: until.start()], rest[until.end() :]


def _end_of_day_s(end: str) -> float:
    match = _STAMP.fullmatch(end)
    return time_of_day(match["rest"] if match else end)[0] if end else np.nan


def read_spelt(table: Table, column: str, settings: TimeSettings) -> Spelt:
    text = table.text(column)
    codes, cells = text.factorize()
    dates, rests, ends = zip(*map(_parts, map(str, cells.tolist())), strict=True)
    counts = Counter(filter(None, dates))
    families = {date: _family(date) for date in counts}
    family = max(set(families.values()), key=list(families.values()).count, default="named")
    # A spreadsheet that took some dates for its own has swapped their days and months.
    alike = Counter({date: count for date, count in counts.items() if families[date] == family})
    order = _order(table, alike, family, settings)
    midnights_s = {date: _midnight_s(date, order) for date in alike}
    clocks_s, offsets_s, zones = zip(*map(time_of_day, rests), strict=True)
    wall_s = np.array([midnights_s.get(date, np.nan) for date in dates]) + clocks_s

    def mistake(row: int) -> str:
        if families.get(dates[codes[row]], family) != family:
            return f'{table.place(row)}: "{text.iloc[row]}" is not written like the other times.'
        return (
            f'{table.place(row)}: "{text.iloc[row]}" is not a time. '
            "Write it as 2014-01-31 23:00, with or without an offset such as +01:00."
        )

    raise_rows(table.name, np.isnan(wall_s)[codes], mistake)
    lengths_s = (np.array(list(map(_end_of_day_s, ends))) - clocks_s) % DAY_S
    name = zones[0] if len(set(zones)) == 1 and zones[0] in WINTER_NAMES else ""
    offset_s = np.full(len(cells), np.nan) if name else np.array(offsets_s)
    return Spelt(wall_s[codes], offset_s[codes], lengths_s[codes], name, np.array(clocks_s)[codes])
