"""Decimal and thousands marks."""

import re

import pandas as pd

_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{mark}\d{{3}}){times}"
_SPACED = r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?"  # noqa: RUF001
OTHER_MARK = {".": ",", ",": "."}
EITHER = _GROUPED.format(mark="[.,]", times="")


def without_spacing(text: "pd.Series[str]") -> "pd.Series[str]":
    """Less the spaces and apostrophes between thousands, and with a plain minus."""
    if not text.str.contains(r"[^-+.,\d]").any():
        return text
    text = text.str.replace("^[\N{MINUS SIGN}\N{EN DASH}]", "-", regex=True)
    return text.mask(text.str.fullmatch(_SPACED), text.str.replace(r"[^-+.,\d]", "", regex=True))


def sure_marks(text: "pd.Series[str]") -> dict[str, int]:
    """How many cells prove each mark to be the decimal one. 1.860 alone proves nothing."""
    text = text[text.str.contains("[.,]") & ~text.str.fullmatch(EITHER)]
    counts = {}
    for mark, other in OTHER_MARK.items():
        grouped = _GROUPED.format(mark=re.escape(other), times="+")
        decimals = rf"(?:[-+]?\d*|{grouped}){re.escape(mark)}\d+(?:[eE][-+]?\d+)?"
        counts[mark] = int(text.str.fullmatch(f"(?:{decimals}|{grouped})").sum())
    return {mark: count for mark, count in counts.items() if count}


def with_decimal_point(text: "pd.Series[str]", decimal: str) -> "pd.Series[str]":
    thousands = OTHER_MARK[decimal]
    grouped = _GROUPED.format(mark=re.escape(thousands), times="+")
    sound = text.str.fullmatch(rf"{grouped}(?:{re.escape(decimal)}\d+)?")
    # A thousands mark out of place leaves its cell unreadable, and so reported.
    stray = text.str.contains(thousands, regex=False) & ~sound
    return text.str.replace(thousands, "").str.replace(decimal, ".").mask(stray, "?")
