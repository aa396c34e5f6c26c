"""A table of text, with its line numbers so that a mistake can be pointed at."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from scenarios.core.errors import InputError, raise_first_few, raise_rows, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.tables.cells import NO_VALUE, Kind, kind_of, names_things
from scenarios.readers.tables.numbers import (
    EITHER,
    plainly_written,
    sure_marks,
    with_decimal_point,
    without_spacing,
)

_SAMPLED_CELLS = 25


def _squeezed(name: str) -> str:
    """So that `Supply Deg C` is `supply_degC`, while `1 1` is not `11`."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", normalised_name(name))


def _sampled_kinds(text: "pd.Series[str]") -> list[Kind]:
    return list(map(kind_of, text.iloc[:: len(text) // _SAMPLED_CELLS + 1].tolist()))


@dataclass(frozen=True)
class Table:
    name: str
    cells: pd.DataFrame  # stripped text, by line number
    separator: str  # none in a workbook or a Parquet file
    units: Mapping[str, str] = field(default_factory=dict)  # from the rows below the header
    notes: tuple[tuple[str, ...], ...] = ()  # the rows above and below the table
    doubled: frozenset[str] = frozenset()  # titles that head two columns
    decimal: str | None = None  # if it is known beforehand
    decimal_setting: str = ""  # how the user can make it known

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def place(self, row: int) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {self.cells.index[row]}"

    def rows(self, chosen: "np.ndarray") -> "Table":
        return replace(self, cells=self.cells[chosen])

    @cached_property
    def _by_plain_name(self) -> dict[str, str]:
        squeezed = {_squeezed(name): name for name in self.columns}
        unique = squeezed if len(squeezed) == len(self.columns) else {}
        return unique | {normalised_name(name): name for name in self.columns}

    def find(self, column: str) -> str | None:
        """The header as the file spells it."""
        return self._by_plain_name.get(normalised_name(column)) or self._by_plain_name.get(
            _squeezed(column)
        )

    def heading(self, column: str) -> str:
        """The header, with what a row of units adds to it."""
        name = self.find(column) or column
        return f"{name} [{self.units[name].strip('[]')}]" if name in self.units else name

    def require(self, *columns: str) -> None:
        mistakes = [
            f'{self.name}: "{c}" heads two columns.'
            for c in columns
            if normalised_name(c) in self.doubled
        ]
        if absent := [column for column in columns if self.find(column) is None]:
            wanted = {normalised_name(column) for column in columns}
            spare = [name for name in self.columns if normalised_name(name) not in wanted]
            mistakes += [f'{self.name}: has no column "{c}".{suggestion(c, spare)}' for c in absent]
        raise_first_few(self.name, mistakes)

    def text(self, column: str) -> "pd.Series[str]":
        self.require(column)
        return self.cells[self.find(column) or ""]

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """What each column mostly holds, if anything."""
        found: dict[str, Kind] = {}
        for name in self.columns:
            text = self.cells[name]
            kinds = _sampled_kinds(text)
            if "" in kinds:
                kinds = _sampled_kinds(text[~text.str.lower().isin(NO_VALUE)])
            found[name] = max(kinds, key=kinds.count, default="")
        return found

    def numbers(self, column: str, *, default: float | None = None) -> Array:
        """A `default` stands in for empty cells and for an absent column."""
        if default is not None and self.find(column) is None:
            # Passing over a misspelt header would put the default in place of the user's values.
            for near in difflib.get_close_matches(
                normalised_name(column), map(normalised_name, self.columns), 1, 0.9
            ):
                raise InputError(f'{self.name}: "{near}" is not a column. Did you mean "{column}"?')
            return np.full(len(self.cells), default)
        text = self.text(column)
        excused = (text == "").to_numpy() & (default is not None)
        return np.where(excused, default or 0.0, self._parsed(text, excused))

    def readings(self, column: str) -> Array:
        """Numbers, with NaN where a cell is empty or says that there is no value."""
        text = self.text(column)
        return self._parsed(text, text.str.lower().isin(NO_VALUE).to_numpy())

    def refuse(self, wrong: "np.ndarray", column: str, cause: str) -> None:
        """Raise for the rows where `wrong` holds, quoting their cells."""
        if not wrong.any():
            return
        text = self.text(column)
        raise_rows(
            self.name,
            wrong,
            lambda row: f"{self.place(row)}: {column} is {text.iloc[row] or 'empty'}, {cause}",
        )

    def _parsed(self, text: "pd.Series[str]", excused: "np.ndarray") -> Array:
        given = text.mask(excused, "") if excused.any() else text
        if self.decimal or (values := plainly_written(given)) is None:
            pointed = self._with_decimal_point(without_spacing(given))
            values = pd.to_numeric(pointed, errors="coerce").to_numpy(float, na_value=np.nan)

        def mistake(row: int) -> str:
            cell = text.iloc[row]
            cause = f'is "{cell}", which is not a number.' if cell else "is empty."
            return f"{self.place(row)}: {text.name} {cause}"

        raise_rows(self.name, ~np.isfinite(values) & ~excused, mistake)
        return values

    @cached_property
    def _marks_in_use(self) -> set[str]:
        """A node named 1.0 is no number, so names have no say; the first column mostly has them."""
        return {
            mark
            for name in self.columns[1:]
            if self.kinds[name] == "number" and not names_things(name)
            for mark in sure_marks(without_spacing(self.cells[name]))
        }

    def _with_decimal_point(self, text: "pd.Series[str]") -> "pd.Series[str]":
        if self.decimal:
            return with_decimal_point(text, self.decimal)
        own, unsure = sure_marks(text), text.str.fullmatch(EITHER).to_numpy()
        if own or not unsure.any():
            return with_decimal_point(text, max(own, key=own.__getitem__, default="."))
        marks = self._marks_in_use
        if not marks and self.separator == "," and not text.str.contains(",").any():
            marks = {"."}
        if len(marks) != 1:
            way_out = self.decimal_setting or (
                "Save the file without thousands marks, as comma-separated with decimal points."
            )
            self.refuse(
                unsure, str(text.name), f"which could have decimals or thousands. {way_out}"
            )
        return with_decimal_point(text, min(marks))
