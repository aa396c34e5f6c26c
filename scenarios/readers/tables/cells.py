"""What a cell holds, judged by its looks alone."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Kind = Literal["", "date", "clock", "number", "text"]

NO_VALUE = frozenset(
    ("", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "n/a", "n.a.", "n/e", "na", "nan", "null")
) | {"none", "#n/a", "#nv", "<na>"}
DATE = (
    r"(?:[^\W\d]{2,10}\.?,? )??"  # a weekday
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?"
    r"|\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)(?:\d{4}|\d\d)(?![\d:])"
    r"|\d\d?[-./ ]*[^\W\d]{3,}[-./, ]*(?:\d{4}|\d\d)(?!\d)"
    r"|[^\W\d]{3,}\.? \d\d?,? \d{4}"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)"
)
_DATED = re.compile(DATE + r"(?:(?:\d\d){0,3}|[ T:_,][^;\t|]*)")
_CLOCK = re.compile(r"\d\d?:\d\d.*|\d\d ?[-\N{EN DASH}] ?\d\d")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,' \u2019]*(?:[eE][-+]?\d+)?")
_TIME_WORD = re.compile(
    r"time|date|datum|zeit|hour|stunde|period|tijd|heure|fecha|aika|czas|stamp|delivery"
    r"|\b(?:mtu|utc|tid|dato|start|von|from|ts)\b"
)
_RUN_TOGETHER = re.compile(
    r"(?<=hour|time|date)(?=(?:utc|gmt|cet|dk)\b)|(?<=price)(?=(?:eur|[dsn][eko]k|gbp|area)\b)"
)
_LABEL = re.compile(
    r"(?:.+ )?(?:id|nr|no|number|nummer|code)\.?|index|meter|consumer|customer|station|stn|node"
    r"|name|zähler|kunde|sequence|column 1|unnamed: 0"
)
_NAME_WORD = re.compile(
    r"\b(?:nodes?|from|to|names?|id|ids|nr|no|number|index|consumer|customer|meter|station|stn"
    r"|source|target|start|end|case|member|knoten|von|nach|zähler|kunde|label|version)\b"
)


@lru_cache(maxsize=2**16)
def words(header: str) -> str:
    """In lower case and with spaces, so that `HourUTC` and `hour_utc` are the same."""
    header = unicodedata.normalize("NFKC", header.replace("º", "°"))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[\s_]+", " ", header).strip().casefold()
    return _RUN_TOGETHER.sub(" ", spaced)


def kind_of(cell: str) -> Kind:
    if cell.casefold() in NO_VALUE:
        return ""
    if _DATED.fullmatch(cell):
        return "date"
    if _NUMBER.fullmatch(cell):
        return "number"
    return "clock" if _CLOCK.fullmatch(cell) else "text"


def names_time(header: str) -> bool:
    return bool(_TIME_WORD.search(words(header)))


def is_label(header: str) -> bool:
    """Whether a column surely holds names or row numbers, even if they look like values."""
    return bool(_LABEL.fullmatch(words(header)))


def names_things(header: str) -> bool:
    """Whether a column may hold names that look like numbers."""
    return bool(_NAME_WORD.search(words(header))) and not re.search(r"[(\[]", header)
