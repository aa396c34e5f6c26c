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
from scenarios.readers.tables.cells import NO_VALUE, Kind, kind_of, may_hold_names
from scenarios.readers.tables.numbers import (
    AMBIGUOUS_NUMBER,
    decimal_mark_votes,
    parse_plain_numbers,
    with_decimal_point,
    without_spacing,
)

# Both numbers are tuning choices.
_SAMPLED_CELLS = 25  # how many cells are looked at to tell what kind a column is
_MISSPELLING_SIMILARITY = 0.9  # the ratio by difflib from which a header counts as misspelt
# An underscore that does not stand between two digits.
_WORD_JOINT = re.compile(r"(?<!\d)_|_(?!\d)")


def _squeezed_name(name: str) -> str:
    """Return a name without spacing: `Supply Deg C` equals `supply_degC`, but `1 1` not `11`."""
    return _WORD_JOINT.sub("", normalised_name(name))


def _sampled_kinds(text: "pd.Series[str]") -> list[Kind]:
    """Return the kinds of a few cells, evenly spread over a column."""
    stride = len(text) // _SAMPLED_CELLS + 1
    return list(map(kind_of, text.iloc[::stride].tolist()))


@dataclass(frozen=True)
class Table:
    """A file's rows of values as text, under their header.

    A method that takes a `column` finds it whatever its letter case and spacing. A faulty cell
    raises `InputError` with the file's name and the cell's line.
    """

    name: str  # of the file
    cells: pd.DataFrame  # stripped text, indexed by line number
    separator: str  # empty unless the file is delimited text
    units: Mapping[str, str] = field(default_factory=dict)  # from the rows below the header
    notes: tuple[tuple[str, ...], ...] = ()  # the rows above and below the table
    repeated_titles: frozenset[str] = frozenset()  # headers that occur twice, normalised
    decimal: str | None = None  # the decimal mark, if it is known beforehand
    decimal_advice: str = ""  # a sentence for messages, on how the user can set the decimal mark

    @property
    def columns(self) -> list[str]:
        """The headers of the columns, as the file spells them."""
        return list(self.cells.columns)

    def place(self, row: int) -> str:
        """Return where the row at a position stands in the file, such as `pipes.csv, line 9`."""
        return f"{self.name}, {'line' if self.separator else 'row'} {self.cells.index[row]}"

    def rows(self, chosen: "np.ndarray") -> "Table":
        """Return the table with only the rows where the mask `chosen` is true."""
        return replace(self, cells=self.cells[chosen])

    @cached_property
    def _header_by_plain_name(self) -> dict[str, str]:
        """A map to each header from its normalised name and, if unambiguous, its squeezed name."""
        by_normalised = {normalised_name(name): name for name in self.columns}
        by_squeezed = {_squeezed_name(name): name for name in self.columns}
        if len(by_squeezed) == len(self.columns):
            return by_squeezed | by_normalised
        return by_normalised

    def find(self, column: str) -> str | None:
        """Return a column's header as the file spells it, or None if there is no such column."""
        headers = self._header_by_plain_name
        return headers.get(normalised_name(column)) or headers.get(_squeezed_name(column))

    def heading(self, column: str) -> str:
        """Return a column's header, followed in brackets by what a row of units says of it."""
        name = self.find(column) or column
        return f"{name} [{self.units[name].strip('[]')}]" if name in self.units else name

    def require(self, *columns: str) -> None:
        """Raise `InputError` unless the table has each of the columns exactly once."""
        mistakes = [
            f'{self.name}: "{column}" heads two columns.'
            for column in columns
            if normalised_name(column) in self.repeated_titles
        ]
        absent = [column for column in columns if self.find(column) is None]
        if absent:
            wanted = {normalised_name(column) for column in columns}
            spare = [name for name in self.columns if normalised_name(name) not in wanted]
            for column in absent:
                hint = suggestion(column, spare)
                mistakes.append(f'{self.name}: has no column "{column}".{hint}')
        raise_first_few(self.name, mistakes)

    def text(self, column: str) -> "pd.Series[str]":
        """Return a column's cells, indexed by line number."""
        self.require(column)
        return self.cells[self.find(column) or ""]

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """The kind of cell that each column mostly holds, apart from cells without a value."""
        kinds: dict[str, Kind] = {}
        for name in self.columns:
            text = self.cells[name]
            sample = _sampled_kinds(text)
            if "" in sample:
                sample = _sampled_kinds(text[~text.str.lower().isin(NO_VALUE)])
            kinds[name] = max(sample, key=sample.count, default="")
        return kinds

    def numbers(self, column: str, *, default: float | None = None) -> Array:
        """Return a column's numbers. A `default` stands in for empty cells or an absent column."""
        if default is not None and self.find(column) is None:
            self._refuse_misspelling_of(column)
            return np.full(len(self.cells), default)
        text = self.text(column)
        takes_default = (text == "").to_numpy() & (default is not None)
        return np.where(takes_default, default or 0.0, self._parse(text, skipped=takes_default))

    def readings(self, column: str) -> Array:
        """Return a column's numbers, with NaN where a cell is empty or says "n/a" or the like."""
        text = self.text(column)
        return self._parse(text, skipped=text.str.lower().isin(NO_VALUE).to_numpy())

    def refuse(self, wrong: "np.ndarray", column: str, cause: str) -> None:
        """Raise `InputError` for any rows where the mask `wrong` is true, quoting their cells.

        `cause` ends a sentence such as "pipes.csv, line 9: length_m is -5, ...".
        """
        if not wrong.any():
            return
        text = self.text(column)

        def mistake(row: int) -> str:
            return f"{self.place(row)}: {column} is {text.iloc[row] or 'empty'}, {cause}"

        raise_rows(self.name, wrong, mistake)

    def _refuse_misspelling_of(self, column: str) -> None:
        """Refuse a header that is nearly `column`, so that no default replaces the user's data."""
        headers = map(normalised_name, self.columns)
        near_misses = difflib.get_close_matches(
            normalised_name(column), headers, n=1, cutoff=_MISSPELLING_SIMILARITY
        )
        if near_misses:
            raise InputError(
                f'{self.name}: "{near_misses[0]}" is not a column. Did you mean "{column}"?'
            )

    def _parse(self, text: "pd.Series[str]", skipped: "np.ndarray") -> Array:
        """Return a column's numbers, with NaN in the `skipped` rows. All others must be finite."""
        given = text.mask(skipped, "") if skipped.any() else text
        values = None if self.decimal else parse_plain_numbers(given)
        if values is None:
            unspaced = without_spacing(given)
            plain = with_decimal_point(unspaced, self._decimal_mark_of(unspaced))
            values = pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)

        def mistake(row: int) -> str:
            cell = text.iloc[row]
            cause = f'is "{cell}", which is not a number.' if cell else "is empty."
            return f"{self.place(row)}: {text.name} {cause}"

        raise_rows(self.name, ~np.isfinite(values) & ~skipped, mistake)
        return values

    def _decimal_mark_of(self, text: "pd.Series[str]") -> str:
        """Return the decimal mark of a column, or refuse the column if nothing settles it.

        Reading 1.860 wrongly is an error by a factor of 1000, so the mark is never guessed. The
        first of these that applies decides:

        1. The mark is known beforehand, from the study or from the file's format.
        2. Cells of the column itself prove a mark. The majority wins, and the cells that do not
           fit it are reported as unreadable.
        3. The table's columns of numbers prove one mark, and not the other.
        4. No column proves any, the file is comma-separated, and this column has only points.
        """
        if self.decimal:
            return self.decimal
        votes = decimal_mark_votes(text)
        if votes:
            return max(votes, key=lambda mark: votes[mark])
        is_ambiguous = text.str.fullmatch(AMBIGUOUS_NUMBER).to_numpy()
        if not is_ambiguous.any():
            return "."

        marks = self._proven_decimal_marks
        if not marks and self.separator == "," and not text.str.contains(",").any():
            return "."
        if len(marks) != 1:
            advice = self.decimal_advice or (
                "Save the file without thousands marks, as comma-separated with decimal points."
            )
            cause = f"which could have decimals or thousands. {advice}"
            self.refuse(is_ambiguous, str(text.name), cause)
        (mark,) = marks
        return mark

    @cached_property
    def _proven_decimal_marks(self) -> set[str]:
        """The marks that any column of numbers proves to be its decimal one.

        Columns of names are left out, since a node named 1.0 says nothing about the decimal mark.
        The first column is left out too, since it usually consists of names.
        """
        marks: set[str] = set()
        for name in self.columns[1:]:
            if self.kinds[name] == "number" and not may_hold_names(name):
                marks.update(decimal_mark_votes(without_spacing(self.cells[name])))
        return marks
