"""Decimal and thousands marks."""

import re

import numpy as np
import pandas as pd

from samplers.core.arrays import Array

_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{mark}\d{{3}}){times}"
_SPACED = r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?"  # noqa: RUF001
OTHER_MARK = {".": ",", ",": "."}
EITHER = _GROUPED.format(mark="[.,]", times="")
_SURELY_DECIMAL = re.compile(rf"(?!{EITHER}$)-?\d+[.,]\d+")


def plainly_written(text: "pd.Series[str]") -> Array | None:
    """The quick way, for a column whose first cells prove its only mark to be the decimal one."""
    marks = [mark for mark in OTHER_MARK if text.str.contains(mark, regex=False).any()]
    if len(marks) > 1 or (
        marks and not any(map(_SURELY_DECIMAL.fullmatch, text.iloc[:200].tolist()))
    ):
        return None
    pointed = text.str.replace(",", ".") if marks == [","] else text
    try:
        numbers = pointed.mask(text == "").astype("float64[pyarrow]")
    except ValueError:
        return None
    return np.array(numbers.to_numpy(float, na_value=np.nan), dtype=float)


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
