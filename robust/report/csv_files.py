"""The writing and reading of CSV files that are safe to open in a spreadsheet.

A spreadsheet would run a text cell such as `=1+1` as a formula. Such a cell is written with a
leading apostrophe, called the guard. A cell that already starts with an apostrophe gets a guard
too, so that reading can always remove one apostrophe.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

# Where the list separator is a semicolon, a spreadsheet starts a new cell there, quoted or not.
_CELL_START = r"(^|[;\t\r\n])"
# A formula starts with -, =, + or @. The escapes are the full-width forms of those four signs.
_FORMULA = re.compile(_CELL_START + r"(?=[\s\"]*[-=+@'\uff0d\uff1d\uff0b\uff20])")
_GUARD = re.compile(_CELL_START + "'")


def _add_formula_guard(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def remove_formula_guard(text: str) -> str:
    """Return a cell's original text, without the apostrophes that `csv_text` added."""
    return _GUARD.sub(r"\1", text)


def _map_texts(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """Return a copy of a table in which `change` is applied to every heading and cell of text."""
    table = table.rename(columns=lambda name: change(name) if isinstance(name, str) else name)
    text_columns = [name for name, dtype in table.dtypes.items() if dtype.kind == "O"]
    for name in text_columns:
        # Texts repeat over many rows and few need a change, so each distinct text is tried once.
        texts = [cell for cell in table[name].unique() if isinstance(cell, str)]
        replacements = {text: change(text) for text in texts}
        if any(new != old for old, new in replacements.items()):
            table[name] = [replacements.get(cell, cell) for cell in table[name]]
    return table


def csv_text(table: pd.DataFrame, *, float_format: str | None = None) -> str:
    """Return a table as CSV without its index, with a guard before every would-be formula."""
    guarded = _map_texts(table, _add_formula_guard)
    text = guarded.to_csv(index=False, lineterminator="\n", float_format=float_format)
    # The CSV writer quotes a cell with a carriage return only if the line ending has one too.
    if "\r" in text:
        return guarded.to_csv(index=False, lineterminator="\r\n", float_format=float_format)
    return text


def write_csv(table: pd.DataFrame, path: Path, *, float_format: str | None = None) -> None:
    """Write a table's `csv_text` to a file, in UTF-8."""
    path.write_text(csv_text(table, float_format=float_format), encoding="utf-8", newline="")


def read_csv(path: Path, **options: Any) -> pd.DataFrame:
    """Read what `write_csv` wrote, with the original names. The options are those of pandas."""
    return _map_texts(
        pd.read_csv(path, float_precision="round_trip", **options), remove_formula_guard
    )
