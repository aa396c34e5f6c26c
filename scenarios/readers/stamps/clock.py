"""What the clock shows in each row, before any zone is applied."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import InputError
from scenarios.readers.stamps.columns import TimeColumns, find_time_columns, names_end
from scenarios.readers.stamps.settings import STAND_IN_YEAR, TimeSettings
from scenarios.readers.stamps.spelling import read_spelt, time_of_day
from scenarios.readers.stamps.zones import named_in
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import words

_ELAPSED_S = {r"s|secs?|seconds?": 1, r"min|minutes?": 60, r"h|hours?|stunden?": HOUR_S}
_UNIX_RANGE_S = (3e8, 5e9)  # 1979 to 2128
_SPREADSHEET_RANGE_DAYS = (29_000, 80_000)
_SPREADSHEET_1970_DAYS = 25_569
_LEAP_YEAR = 2024
_ZONE_IN_TITLE = re.compile(r"(?:\bin|-) ((?:UTC|[CEW]ET)\b[^\s,]*)")
_ZONE_WORD = re.compile(r"time ?zone|\btz\b|zeitzone|tidszon|tijdzone|aikavyöhyke|times (?:are|in)")
_SPAN = re.compile(r"^(\d\d?(?::\d\d)?) ?[-\N{EN DASH}] ?(\d\d?(?::\d\d)?)$")


@dataclass(frozen=True)
class Clock:
    column: str
    header: str  # all that may name the zone
    wall_s: Array
    offset_s: Array  # NaN where a row names none
    lengths_s: Array  # NaN where a row does not say
    marks_end: bool = False
    day_s: Array | None = None  # if the hours count from 1; `wall_s` is then their start
    yearless: bool = False
    origin: datetime.date | None = None  # of elapsed time, which no clock change touches

    def rows(self, chosen: "np.ndarray") -> "Clock":
        return replace(
            self,
            wall_s=self.wall_s[chosen],
            offset_s=self.offset_s[chosen],
            lengths_s=self.lengths_s[chosen],
            day_s=None if self.day_s is None else self.day_s[chosen],
        )


def _ends_days(clock_s: Array) -> bool:
    """No interval starts at 24:00."""
    return bool(clock_s.max() == DAY_S and clock_s.min() > 0)


def _zone_beside(table: Table, column: str) -> str:
    """What a column or a title says of the zone."""
    columns = [name for name in table.columns if _ZONE_WORD.search(words(name))]
    said = [cell for name in columns for cell in table.cells[name].unique()[:2]]
    for line in map(" ".join, table.notes):
        if _ZONE_WORD.search(line.lower()):
            said.append(line)
        elif "local" not in words(column) and not line.lower().startswith(("export", "creat")):
            said += _ZONE_IN_TITLE.findall(line)
    return " ".join(said)


def _plain_clock(table: Table, column: str, wall_s: Array) -> Clock:
    unknown = np.full(len(wall_s), np.nan)
    return Clock(column, table.heading(column), wall_s, unknown, unknown, names_end(column))


def _from_numbers(table: Table, column: str, settings: TimeSettings) -> Clock:
    values, heading = table.numbers(column), words(table.heading(column))
    clock = _plain_clock(table, column, values)
    for per_s in (1, 1e3):
        if _UNIX_RANGE_S[0] < values.min() / per_s and values.max() / per_s < _UNIX_RANGE_S[1]:
            return replace(clock, wall_s=values / per_s, offset_s=np.zeros(len(values)))
    unit_s = next(
        (s for names, s in _ELAPSED_S.items() if re.search(rf"\b(?:{names})\b", heading)), 0
    )
    low, high = _SPREADSHEET_RANGE_DAYS
    # `hour_utc` holds dates, and no series counts its hours from 29,000.
    if unit_s in (0, HOUR_S) and low < values.min() and values.max() < high:
        # Saved with few decimals, a spreadsheet's days miss the minute.
        minutes = np.round((values - _SPREADSHEET_1970_DAYS) * DAY_S / 60)
        return replace(clock, wall_s=minutes * 60)
    if unit_s:
        table.refuse(np.abs(values) * unit_s > _UNIX_RANGE_S[1], column, "which is no time.")
        origin = settings.start or datetime.date(min(settings.years, default=STAND_IN_YEAR), 1, 1)
        wall_s = pd.Timestamp(origin).timestamp() + values * unit_s
        from_one = unit_s == HOUR_S and values.min() == 1
        return replace(clock, wall_s=wall_s, origin=origin, marks_end=from_one)
    raise InputError(
        f'{table.name}: "{column}" holds numbers that are no dates. If they are elapsed time, '
        f'name the unit in the header, as in "{column} [s]" or "{column} [h]".'
    )


def _from_parts(table: Table, parts: dict[str, str]) -> Clock:
    fields = {
        part: table.numbers(parts[part]) for part in ("year", "month", "day") if part in parts
    }
    sound = np.all([(v % 1 == 0) & (v > 0) & (v < 2200) for v in fields.values()], axis=0)
    frame = pd.DataFrame(fields)[sound].astype(int)
    frame = frame if "year" in parts else frame.assign(year=_LEAP_YEAR)
    days = pd.to_datetime(frame, errors="coerce").reindex(range(len(sound)))
    table.refuse(days.isna().to_numpy(), parts["day"], "which with its month and year is no date.")
    wall_s = days.to_numpy("datetime64[s]").astype(float)
    return replace(_plain_clock(table, parts["day"], wall_s), yearless="year" not in parts)


def _times_of_day(table: Table, column: str) -> tuple[Array, Array, Array]:
    """The start, its offset, and the end if the cells hold one, as in `00 - 01`."""
    text = table.text(column)
    halves = text.str.extract(_SPAN)
    start_s, offset_s, _ = zip(
        *map(time_of_day, halves[0].fillna(text.replace("", "?"))), strict=True
    )
    table.refuse(np.isnan(start_s), column, "which is no time of day such as 23:00.")
    end_s = [time_of_day(cell)[0] for cell in halves[1].fillna("?")]
    return np.array(start_s), np.array(offset_s), np.array(end_s)


def _with_clock(table: Table, clock: Clock, column: str) -> Clock:
    start_s, offset_s, end_s = _times_of_day(table, column)
    return replace(
        clock,
        header=f"{clock.header} {table.heading(column)}",
        wall_s=clock.wall_s + start_s,
        offset_s=offset_s,
        lengths_s=(end_s - start_s) % DAY_S,
        marks_end=clock.marks_end or names_end(column) or _ends_days(start_s),
    )


def _with_hours(table: Table, clock: Clock, parts: dict[str, str], settings: TimeSettings) -> Clock:
    column = parts["hour"]
    hours = table.numbers(column)
    table.refuse((hours < 0) | (hours > 25), column, "which is no hour of a day.")
    minutes = table.numbers(parts["minute"]) if "minute" in parts else np.zeros(len(hours))
    if "minute" in parts:
        table.refuse((minutes < 0) | (minutes > 60), parts["minute"], "which is no minute.")
    clock = replace(clock, header=f"{clock.header} {table.heading(column)}")
    known = settings.counted_hours or names_end(column)
    if hours.min() >= 1 and (known or hours.max() >= 24):
        start_s = (hours - 1) * HOUR_S + (minutes - minutes.min()) * 60
        return replace(clock, wall_s=clock.wall_s + start_s, day_s=clock.wall_s)
    return replace(clock, wall_s=clock.wall_s + hours * HOUR_S + minutes * 60)


def _with_ends(table: Table, clock: Clock, column: str, settings: TimeSettings) -> Clock:
    try:
        if table.kinds[column] == "date":
            end_s = read_spelt(table, column, settings).wall_s
        else:
            end_s = _times_of_day(table, column)[0]
    except InputError:
        return clock  # the starts alone tell the intervals
    return replace(clock, lengths_s=(end_s - clock.wall_s) % DAY_S)


def _read(table: Table, found: TimeColumns, settings: TimeSettings) -> Clock:
    if found.main == found.parts.get("day"):
        clock, has_clock = _from_parts(table, found.parts), False
    elif table.kinds[found.main] == "number":
        return _from_numbers(table, found.main, settings)
    else:
        wall_s, offset_s, lengths_s, zone, clock_s = read_spelt(table, found.main, settings)
        header = f"{table.heading(found.main)} {zone}".strip()
        marks_end, has_clock = names_end(found.main) or _ends_days(clock_s), bool(clock_s.any())
        clock = Clock(found.main, header, wall_s, offset_s, lengths_s, marks_end)
    if not has_clock and found.clock:
        clock = _with_clock(table, clock, found.clock)
    elif not has_clock and "hour" in found.parts:
        clock = _with_hours(table, clock, found.parts, settings)
    return _with_ends(table, clock, found.end, settings) if found.end else clock


def read_clock(table: Table, settings: TimeSettings) -> Clock:
    found = find_time_columns(table, settings.column)
    if found is None:
        way_out = "" if settings.key is None else f", or set {settings.setting('time_column')}"
        raise InputError(
            f"{table.name}: no column holds times. Add one with times such as "
            f"2014-01-31 23:00{way_out}."
        )
    clock = _read(table, found, settings)
    if not (settings.source_zone or named_in(clock.header).zones):
        clock = replace(clock, header=f"{clock.header} {_zone_beside(table, clock.column)}")
    if settings.stamps is None or clock.day_s is not None:
        return clock
    return replace(clock, marks_end=settings.stamps == "end")
