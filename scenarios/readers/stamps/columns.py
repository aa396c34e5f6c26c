"""The search for the columns of a table that give the time, from their headers and cells."""

import re
from dataclasses import dataclass, field

from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import names_time, words

# These patterns apply to the `words` of a header, in several European languages.
# The whole header of a column that holds one part of a date or a time, as a number.
_PART_HEADERS = {
    "year": re.compile("year|yr|yyyy|jahr|jaar|år|vuosi|année"),
    "month": re.compile("month|mon|mo|mm|m|monat|maand|måned|månad|kuukausi|kk|mois"),
    "day": re.compile("day|dy|dd|d|tag|dag|päivä|pv|jour"),
    "hour": re.compile(
        "hours?|hr|hh|h|he|hour ending|hour of day|stunde|uur|time|timme|heure|hora|godzina|hodina"
    ),
    "minute": re.compile("minutes?|min|mi|minuut"),
}
# The whole header of a column whose numbers count time, such as Unix time or the hour of the year.
_COUNTER_HEADER = re.compile(
    r"(?:elapsed |unix ?|local |start |end )?(?:date ?)?(?:time ?(?:stamp)?|date|datum"
    r"|zeit|epoch|unix|ts|stunde|hours?(?: of (?:the )?year)?|seconds|minutes)"
    r"(?: (?:s|sec|min|h|ms))?"
)
# Words for the two edges of an interval.
_END_WORD = re.compile(r"\b(?:end|ending|ends|ende|bis|to|until|till|slut|fin|eind|tot|stop)\b")
_START_WORD = re.compile(r"\b(?:start|begin|beginning|von|from|anfang|beginn|fra)\b")
# A word for the time at which a record was written, which is not the time that it is about.
_BOOKKEEPING_WORD = re.compile(r"creat|updat|modif|publish|export|issue|insert")
_UTC_WORD = re.compile(r"\b(?:utc|gmt)\b")
# The end of a header: all from the first bracket on, or a zone.
_UNIT_OR_ZONE = re.compile(r" ?[(\[].*| (?:utc|cet|mez|local)$")

# These apply to cells. A stamp that ends in its zone, such as 23:00Z or 23:00+01:00.
_STAMP_WITH_ZONE = re.compile(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[-+]\d\d:?\d\d)$")
# A time of day such as 06.00, which looks like a number.
_DOTTED_TIME_OF_DAY = r"\d\d\.\d\d(?:\.\d\d)?"


@dataclass(frozen=True)
class TimeColumns:
    """The headers of the columns that tell the time, by their roles."""

    main: str  # the date, with or without the time of day; the day of the month; or a counter
    clock: str | None = None  # the time of day, as text
    end: str | None = None  # the end of each row's interval
    parts: dict[str, str] = field(default_factory=dict)  # numeric columns, "year" to "minute"
    others: tuple[str, ...] = ()  # further time columns, which must not be read as values

    @property
    def all(self) -> set[str]:
        """The headers of all these columns, whatever their roles."""
        headers = (self.main, self.clock, self.end, *self.parts.values(), *self.others)
        return {header for header in headers if header}


def names_end(header: str) -> bool:
    """Return whether a header has a word for an interval's end, and none for its start."""
    return bool(_END_WORD.search(words(header))) and not _START_WORD.search(words(header))


def _bare_words(header: str) -> str:
    return _UNIT_OR_ZONE.sub("", words(header))


def _find_part_columns(numeric: list[str]) -> dict[str, str]:
    """Return the first of the numeric columns that holds each part, from "year" to "minute"."""
    parts: dict[str, str] = {}
    for name in numeric:
        bare = _bare_words(name)
        for part, pattern in _PART_HEADERS.items():
            if pattern.fullmatch(bare):
                is_minute = bare == "mm" and "hour" in parts  # before the hour, MM is the month
                parts.setdefault("minute" if is_minute else part, name)
    return parts


def _best_time_column(table: Table, candidates: list[str]) -> str:
    """Return the candidate with the mildest drawbacks, or the first of them on a tie."""

    def drawbacks(name: str) -> tuple[bool, ...]:
        """Return whether a column has each drawback, from the worst to the mildest."""
        cells = table.cells[name]
        is_bookkeeping = bool(_BOOKKEEPING_WORD.search(words(name)))
        is_constant = cells.nunique() == 1
        has_zone = _STAMP_WITH_ZONE.search(cells.iloc[0]) or _UTC_WORD.search(words(name))
        return is_bookkeeping, is_constant, names_end(name), not has_zone

    return min(candidates, key=drawbacks)


def find_time_columns(table: Table, named: str | None) -> TimeColumns | None:
    """Return the columns that tell the time, or None if there are none.

    The main column is the `named` one if the user names any. Otherwise it is, in this order, a
    column of dates, a column of days if there is also one of months, a column of numbers that count
    time (such as Unix time), or a column of text whose header has a word for time.
    """
    dates = [name for name in table.columns if table.kinds[name] == "date"]
    clocks = [name for name in table.columns if table.kinds[name] == "clock"]
    numeric = [name for name in table.columns if table.kinds[name] == "number"]
    counters = [name for name in numeric if _COUNTER_HEADER.fullmatch(_bare_words(name))]
    parts = _find_part_columns(numeric)

    if named is not None:
        table.require(named)
        main = table.find(named) or named
    elif dates:
        main = _best_time_column(table, dates)
    elif "month" in parts and "day" in parts:
        main = parts["day"]
    else:
        # If a time column's cells are too faulty to look like dates, its header still shows it.
        candidates = counters or [
            name
            for name in table.columns
            if names_time(name) and table.kinds[name] in ("text", "clock")
        ]
        if not candidates:
            return None
        main = _best_time_column(table, candidates)

    others = (*dates, *clocks, *counters)
    if len(parts) > 2:  # with fewer, headers such as `m` and `d` may belong to columns of values
        others += tuple(parts.values())
    if main in dates:
        parts = {part: name for part, name in parts.items() if part in ("hour", "minute")}
    elif main != parts.get("day"):
        return TimeColumns(main, others=others)

    clocks += [
        name for name in counters if table.cells[name].str.fullmatch(_DOTTED_TIME_OF_DAY).all()
    ]
    clock = min(clocks, key=names_end, default=None)  # a start rather than an end
    ends = [name for name in (*dates, *clocks) if names_end(name) and name not in (main, clock)]
    return TimeColumns(main, clock, ends[-1] if ends else None, parts, others)
