"""CSV in which a name stays text: a spreadsheet would run a cell such as `=1+1` as a formula.

Such a cell gets an apostrophe before it. So does one that starts with an apostrophe of its own, and
reading can therefore always take one away.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

# Where the list separator is a semicolon, a spreadsheet starts a new cell there, quoted or not.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA = re.compile(_CELL_START + r"(?=[\s\"]*[-=+@'\uff0d\uff1d\uff0b\uff20])")
_GUARD = re.compile(_CELL_START + "'")


def _guarded(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def unguarded(text: str) -> str:
    """A cell of one of our files, as it was before it was written."""
    return _GUARD.sub(r"\1", text)


def _with_texts(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    def changed(cell: Any) -> Any:
        return change(cell) if isinstance(cell, str) else cell

    table = table.rename(columns=changed)
    for name in [name for name, dtype in table.dtypes.items() if dtype.kind == "O"]:
        cells = table[name].unique()
        if changes := {c: new for c in cells if isinstance(c, str) and (new := change(c)) != c}:
            table[name] = [changes.get(cell, cell) for cell in table[name]]
    return table


def csv_text(table: pd.DataFrame, *, float_format: str | None = None) -> str:
    guarded = _with_texts(table, _guarded)
    text = guarded.to_csv(index=False, lineterminator="\n", float_format=float_format)
    if "\r" in text:  # in a name, which is quoted only if rows end with one too
        return guarded.to_csv(index=False, lineterminator="\r\n", float_format=float_format)
    return text


def write_csv(table: pd.DataFrame, path: Path, *, float_format: str | None = None) -> None:
    path.write_text(csv_text(table, float_format=float_format), encoding="utf-8", newline="")


def read_csv(path: Path, **options: Any) -> pd.DataFrame:
    """What `write_csv` wrote, with the original names. The options are those of pandas."""
    return _with_texts(pd.read_csv(path, float_precision="round_trip", **options), unguarded)
