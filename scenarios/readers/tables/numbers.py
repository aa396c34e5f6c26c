"""Numbers as text, with either a point or a comma for their decimal mark.

Whichever mark is not the decimal one may stand between thousands. Most cells show what their
mark is: in 1,5 and 0.860 it must be the decimal mark, and in 1.234.567 it must group thousands.
Only a cell such as 1.860, with one mark and exactly three digits after it, can be read both ways.
`Table` decides such cells from the evidence of the other cells, which this module counts.

The patterns that pandas applies to whole columns are kept as plain strings.
"""

import re

import numpy as np
import pandas as pd

from samplers.core.arrays import Array

_OTHER_MARK = {".": ",", ",": "."}
_SNIFFED_CELLS = 200  # how many cells `parse_plain_numbers` searches for proof of the decimal mark

# What stands before the first thousands mark: one to three digits, of which the first is not 0.
_LEADING_GROUP = r"[-+]?[1-9]\d{0,2}"
# A number such as 1.860 or 12,500, whose mark could be of either kind.
AMBIGUOUS_NUMBER = _LEADING_GROUP + r"(?:[.,]\d{3})"
# A number with a single mark that can only be the decimal one.
_SURELY_DECIMAL = re.compile(rf"(?!{AMBIGUOUS_NUMBER}$)-?\d+[.,]\d+")
# A number such as 1 234,5 or 1'234.5.
_SPACED_NUMBER = r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?"  # noqa: RUF001
# Any character but a sign, a mark or a digit.
_OTHER_CHARACTER = r"[^-+.,\d]"
_TYPOGRAPHIC_MINUS = "^[\N{MINUS SIGN}\N{EN DASH}]"


def _grouped_integer(thousands_mark: str) -> str:
    """Return the pattern of a whole number such as 1,234,567."""
    return _LEADING_GROUP + rf"(?:{re.escape(thousands_mark)}\d{{3}})+"


def parse_plain_numbers(text: "pd.Series[str]") -> Array | None:
    """Return a column's numbers by a fast conversion, or None if the column needs a full parse.

    The fast conversion applies if the column has no points or commas, or if it has only one of the
    two and its first cells prove that to be the decimal mark. An empty cell becomes NaN.
    """
    marks = [mark for mark in _OTHER_MARK if text.str.contains(mark, regex=False).any()]
    if len(marks) > 1:
        return None
    if marks and not any(map(_SURELY_DECIMAL.fullmatch, text.iloc[:_SNIFFED_CELLS].tolist())):
        return None
    with_points = text.str.replace(",", ".") if marks == [","] else text
    try:
        numbers = with_points.mask(text == "").astype("float64[pyarrow]")
    except ValueError:
        return None
    return np.array(numbers.to_numpy(float, na_value=np.nan), dtype=float)


def without_spacing(text: "pd.Series[str]") -> "pd.Series[str]":
    """Return the cells with a plain minus, and no spaces or apostrophes between thousands."""
    if not text.str.contains(_OTHER_CHARACTER).any():
        return text
    text = text.str.replace(_TYPOGRAPHIC_MINUS, "-", regex=True)
    is_spaced = text.str.fullmatch(_SPACED_NUMBER)
    return text.mask(is_spaced, text.str.replace(_OTHER_CHARACTER, "", regex=True))


def decimal_mark_votes(text: "pd.Series[str]") -> dict[str, int]:
    """Count the cells that prove each mark to be the decimal one. A count of 0 is left out."""
    unambiguous = text[text.str.contains("[.,]") & ~text.str.fullmatch(AMBIGUOUS_NUMBER)]
    votes = {}
    for decimal_mark, thousands_mark in _OTHER_MARK.items():
        grouped = _grouped_integer(thousands_mark)
        with_decimals = rf"(?:[-+]?\d*|{grouped}){re.escape(decimal_mark)}\d+(?:[eE][-+]?\d+)?"
        count = int(unambiguous.str.fullmatch(f"(?:{with_decimals}|{grouped})").sum())
        if count:
            votes[decimal_mark] = count
    return votes


def with_decimal_point(text: "pd.Series[str]", decimal_mark: str) -> "pd.Series[str]":
    """Return the cells without thousands marks, and with a point for their decimal mark.

    A thousands mark out of place makes its cell unreadable, so that it is reported.
    """
    thousands_mark = _OTHER_MARK[decimal_mark]
    grouped_number = rf"{_grouped_integer(thousands_mark)}(?:{re.escape(decimal_mark)}\d+)?"
    is_well_grouped = text.str.fullmatch(grouped_number)
    is_misplaced = text.str.contains(thousands_mark, regex=False) & ~is_well_grouped
    plain = text.str.replace(thousands_mark, "").str.replace(decimal_mark, ".")
    return plain.mask(is_misplaced, "?")
