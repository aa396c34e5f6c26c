"""Which columns of a table tell the time."""

import re
from dataclasses import dataclass, field

from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import names_time, words

_PARTS = {
    "year": "year|yr|yyyy|jahr|jaar|år|vuosi|année",
    "month": "month|mon|mo|mm|m|monat|maand|måned|månad|kuukausi|kk|mois",
    "day": "day|dy|dd|d|tag|dag|päivä|pv|jour",
    "hour": "hours?|hr|hh|h|he|hour ending|hour of day|stunde|uur|time|timme|heure|hora",
    "minute": "minutes?|min|mi|minuut",
}
_END = re.compile(r"\b(?:end|ending|ends|ende|bis|to|until|till|slut|fin|eind|tot|stop)\b")
_START = re.compile(r"\b(?:start|begin|beginning|von|from|anfang|beginn|fra)\b")
_COUNTS_TIME = re.compile(
    r"(?:elapsed |unix ?|local |start |end )?(?:date ?)?(?:time ?(?:stamp)?|date|datum"
    r"|zeit|epoch|unix|ts|stunde|hours?(?: of (?:the )?year)?|seconds|minutes)"
    r"(?: (?:s|sec|min|h|ms))?"
)
_BOOKKEEPING = re.compile(r"creat|updat|modif|publish|export|issue|insert")


@dataclass(frozen=True)
class TimeColumns:
    main: str  # the date, with or without the time of day, or a number
    clock: str | None = None  # the time of day, as text
    end: str | None = None
    parts: dict[str, str] = field(default_factory=dict)  # whole numbers: year to minute
    others: tuple[str, ...] = ()  # which tell the time too, and so hold no values

    @property
    def all(self) -> set[str]:
        return set(
            filter(None, (self.main, self.clock, self.end, *self.parts.values(), *self.others))
        )


def names_end(header: str) -> bool:
    return bool(_END.search(words(header))) and not _START.search(words(header))


def _bare(header: str) -> str:
    return re.sub(r" ?[(\[].*| (?:utc|cet|mez|local)$", "", words(header))


def _parts(table: Table) -> dict[str, str]:
    parts: dict[str, str] = {}
    for name in table.columns:
        for part, names in _PARTS.items():
            if table.kinds[name] == "number" and re.fullmatch(names, _bare(name)):
                parts.setdefault(
                    "minute" if "hour" in parts and _bare(name) == "mm" else part, name
                )
    return parts


def _rank(table: Table, name: str) -> tuple[bool, ...]:
    """Lowest for the column that leaves least doubt."""
    zoned = re.search(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[-+]\d\d:?\d\d)$", table.cells[name].iloc[0])
    in_utc = re.search(r"\b(?:utc|gmt)\b", words(name))
    constant = table.cells[name].nunique() == 1
    return bool(_BOOKKEEPING.search(words(name))), constant, names_end(name), not (zoned or in_utc)


def find_time_columns(table: Table, named: str | None) -> TimeColumns | None:
    dated = [name for name in table.columns if table.kinds[name] == "date"]
    clocks = [name for name in table.columns if table.kinds[name] == "clock"]
    numeric = [name for name in table.columns if table.kinds[name] == "number"]
    counting = [name for name in numeric if _COUNTS_TIME.fullmatch(_bare(name))]
    parts = _parts(table)
    if named is not None:
        table.require(named)
        main = table.find(named) or named
    elif dated:
        main = min(dated, key=lambda name: _rank(table, name))
    elif {"month", "day"} <= set(parts):
        main = parts["day"]
    else:
        # Among these is a time column that is too misspelt to be known by its cells.
        worded = [n for n in table.columns if names_time(n) and table.kinds[n] in ("text", "clock")]
        if not (counting or worded):
            return None
        main = min(counting or worded, key=lambda name: _rank(table, name))
    others = (*dated, *clocks, *counting, *(parts.values() if len(parts) > 2 else ()))
    if main not in dated and main != parts.get("day"):
        return TimeColumns(main, others=others)
    if main in dated:
        parts = {part: name for part, name in parts.items() if part in ("hour", "minute")}
    # Hours such as 06.00 look like numbers.
    clocks += [n for n in counting if table.cells[n].str.fullmatch(r"\d\d\.\d\d(?:\.\d\d)?").all()]
    clock = min(clocks, key=names_end, default=None)
    ends = [n for n in (*dated, *clocks) if names_end(n) and n not in (main, clock)]
    return TimeColumns(main, clock, ends[-1] if ends else None, parts, others)
