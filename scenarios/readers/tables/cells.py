"""Patterns that classify a cell (date, time, number or text) or a header from its text alone."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

# A "date" may have a time of day too, and a "clock" is a time of day alone. "" is no value.
Kind = Literal["", "date", "clock", "number", "text"]

# What files write where they have no value, in lower case.
NO_VALUE = frozenset(
    ("", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "n/a", "n.a.", "n/e", "na", "nan", "null")
) | {"none", "#n/a", "#nv", "<na>"}

# A date in any usual form, in the group `date`. `[^\W\d]` is a letter of any alphabet.
DATE = (
    r"(?:[^\W\d]{2,10}\.?,? )??"  # a weekday
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?"  # 2024-01-31
    r"|\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)(?:\d{4}|\d\d)(?![\d:])"  # 31.01.2024, 1/31/24
    r"|\d\d?[-./ ]*[^\W\d]{3,}[-./, ]*(?:\d{4}|\d\d)(?!\d)"  # 31 Jan 2024
    r"|[^\W\d]{3,}\.? \d\d?,? \d{4}"  # Jan 31, 2024
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)"  # 20240131
)
# A date, with a time that is run on (2024013123) or set off from it (2024-01-31 23:00).
_DATE_CELL = re.compile(DATE + r"(?:(?:\d\d){0,3}|[ T:_,][^;\t|]*)")
# 23:00 with anything after it, or a span of hours such as 00 - 01.
_CLOCK_CELL = re.compile(r"\d\d?:\d\d.*|\d\d ?[-\N{EN DASH}] ?\d\d")
# A number with any decimal and thousands marks, which need not be in their right places.
_NUMBER_CELL = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,' \u2019]*(?:[eE][-+]?\d+)?")

# Where a header is split into words: within camelCase, and at spaces and underscores.
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|[\s_]+")
# Where known headers without any spacing or capitals are split, such as `hourutc` and `priceeur`.
_HIDDEN_WORD_BREAK = re.compile(
    r"(?<=hour|time|date)(?=(?:utc|gmt|cet|dk)\b)|(?<=price)(?=(?:eur|[dsn][eko]k|gbp|area)\b)"
)

# The patterns below apply to the `words` of a header, in several European languages.
# A word for time. The short ones count only as whole words.
_TIME_WORD = re.compile(
    r"time|date|datum|zeit|hour|stunde|period|tijd|heure|fecha|aika|czas|stamp|delivery"
    r"|\b(?:mtu|utc|tid|dato|start|von|from|ts)\b"
)
# The whole header of a column of names or row numbers. "column 1" and "unnamed: 0" are
# the names that this reader and pandas give to an untitled first column.
_LABEL_HEADER = re.compile(
    r"(?:.+ )?(?:id|nr|no|number|nummer|code)\.?|index|meter|consumer|customer|station|stn|node"
    r"|name|zähler|kunde|sequence|column 1|unnamed: 0"
)
# A word that hints at a column of names.
_NAME_WORD = re.compile(
    r"\b(?:nodes?|from|to|names?|id|ids|nr|no|number|index|consumer|customer|meter|station|stn"
    r"|source|target|start|end|case|member|knoten|von|nach|zähler|kunde|label|version)\b"
)


@lru_cache(maxsize=2**16)
def words(header: str) -> str:
    """Return a header as lower-case words, so that `HourUTC` and `hour_utc` are the same."""
    # The ordinal sign is often typed for the degree sign, and NFKC would make it an o.
    header = unicodedata.normalize("NFKC", header.replace("º", "°"))
    spaced = _WORD_BREAK.sub(" ", header).strip().casefold()
    return _HIDDEN_WORD_BREAK.sub(" ", spaced)


def kind_of(cell: str) -> Kind:
    """Return what a cell looks like. A cell such as 20240131 is a date, and not a number."""
    if cell.casefold() in NO_VALUE:
        return ""
    if _DATE_CELL.fullmatch(cell):
        return "date"
    if _NUMBER_CELL.fullmatch(cell):
        return "number"
    return "clock" if _CLOCK_CELL.fullmatch(cell) else "text"


def names_time(header: str) -> bool:
    """Return whether a header has a word for a date or a time."""
    return bool(_TIME_WORD.search(words(header)))


def is_label(header: str) -> bool:
    """Return whether a column surely holds names or row numbers, even if they look like values."""
    return bool(_LABEL_HEADER.fullmatch(words(header)))


def may_hold_names(header: str) -> bool:
    """Return whether a column may hold names that look like numbers."""
    has_unit = "(" in header or "[" in header
    return bool(_NAME_WORD.search(words(header))) and not has_unit
