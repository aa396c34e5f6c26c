"""Columns that are found by any of their usual names, and read in the unit of their header.

The readers of pipes and nodes ask for a column by a fixed *key*, such as "length". Headers are
compared in *bare form*: only their letters and digits, in lower case and without the word "per".
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from samplers.core.arrays import Array
from scenarios.core.errors import InputError, raise_first_few, suggestion
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import NO_VALUE

NO_UNIT = {"": 1.0}
LENGTH_UNITS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "in": 0.0254, "ft": 0.3048}
_YES = ("1", "1.0", "true", "yes", "y", "x", "wahr", "ja", "closed")
_NO = ("0", "0.0", "false", "no", "n", "falsch", "nein", "open")
_OPENING_BRACKET = re.compile(r"[\[(]")  # the start of the unit in a header
# An unknown header counts as a misspelling of a known one if it has at least this many characters,
# and at least this similarity by difflib's ratio. Both numbers are tuning choices.
_SHORTEST_MISSPELT_HEADER = 6
_MIN_SIMILARITY = 0.86


def _bare(header: str) -> str:
    """Return a header's letters and digits, so that "U [W/mK]" is the same as "u_W_per_m_K"."""
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", header).casefold())
    return "".join(word for word in words if word != "per")


class Column(NamedTuple):
    """The names and units under which a column is recognised.

    The first name and the first unit are those that the manual uses and that messages recommend.
    """

    names: str  # with commas between them
    units: Mapping[str, float] = NO_UNIT  # each with its factor to SI; "" allows leaving it out

    @property
    def has_unit(self) -> bool:
        """Whether the column holds a quantity with a unit."""
        return self.units is not NO_UNIT

    @property
    def header(self) -> str:
        """The header that messages recommend, such as `length_m`."""
        name = self.names.split(",")[0]
        unit = next(iter(self.units))
        return f"{name}_{unit}" if unit else name

    def bare_names(self) -> list[str]:
        """Return the names without a unit, in the form in which headers are compared."""
        return [_bare(name) for name in self.names.split(",")]

    def spellings(self) -> dict[str, float | None]:
        """Return every accepted header in bare form, with its unit's factor to SI.

        The factor is None for a header that lacks a unit and needs one.
        """
        factors: dict[str, float | None] = {"": None, **self.units}
        return {
            _bare(f"{name} {unit}"): factor
            for name in self.names.split(",")
            for unit, factor in factors.items()
        }


def without_point(name: str) -> str:
    """Return a node's name without a final ".0", as one program saves 7 and another 7.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", name)


class Columns:
    """A table whose columns are read by key, whatever their headers. Unknown columns are ignored.

    Args:
        table: The table as it was read.
        known: The columns to look for, by key.

    Attributes:
        headers: The table's own header for each key that it has.
    """

    def __init__(self, table: Table, known: Mapping[str, Column]) -> None:
        self.table = table
        self.headers: dict[str, str] = {}
        self._known = known
        self._si_factors: dict[str, float | None] = {}

        mistakes = []
        for key, column in known.items():
            mistakes += self._match(key, column)
        for key, column in known.items():
            if key not in self.headers:
                mistakes += self._near_misses(column)
        raise_first_few(table.name, mistakes)

    def _spelling(self, header: str, column: Column) -> str:
        """Return a header in bare form, with the unit from the row below if it names no unit."""
        bare = _bare(header)
        if column.has_unit and not _OPENING_BRACKET.search(header) and bare in column.bare_names():
            return _bare(self.table.heading(header))
        return bare

    def _match(self, key: str, column: Column) -> list[str]:
        """Note the header that fits a column best. Two headers for one quantity are a mistake."""
        factors = column.spellings()
        spellings = {header: self._spelling(header, column) for header in self.table.columns}
        matches = [header for header, spelling in spellings.items() if spelling in factors]
        if not matches:
            return []
        self.table.require(*matches)  # This refuses a header that stands twice.

        preference = list(factors)
        best = min(matches, key=lambda header: preference.index(spellings[header]))
        self.headers[key] = best
        self._si_factors[key] = factors[spellings[best]]
        if len(matches) > 1 and column.has_unit:
            both = " and ".join(f'"{header}"' for header in matches)
            return [f"{self.table.name}: {both} both give {column.header}. Keep one."]
        return []

    @property
    def unused(self) -> list[str]:
        """The headers that fit no key."""
        return [header for header in self.table.columns if header not in self.headers.values()]

    def _near_misses(self, column: Column) -> list[str]:
        """Return a mistake for each unused header that seems meant for an absent column.

        Ignoring a misspelt header would put a default in place of the user's values.
        """
        spellings = column.spellings()
        mistakes = []
        for header in self.unused:
            subject = f'{self.table.name}: "{header}"'
            without_unit = _OPENING_BRACKET.split(header)[0]
            if column.has_unit and _bare(without_unit) in spellings:
                units = ", ".join(unit for unit in column.units if unit)
                mistakes.append(f"{subject} has a unit that is not known. Use one of {units}.")
            elif len(header) >= _SHORTEST_MISSPELT_HEADER and difflib.get_close_matches(
                _bare(header), spellings, n=1, cutoff=_MIN_SIMILARITY
            ):
                mistakes.append(f'{subject} is not a column. Did you mean "{column.header}"?')
        return mistakes

    def __contains__(self, key: str) -> bool:
        return key in self.headers

    def require(self, *keys: str) -> None:
        """Raise an `InputError` unless the table has all of these columns."""
        absent = [self._known[key].header for key in keys if key not in self]
        mistakes = [
            f'{self.table.name}: has no column "{header}".{suggestion(header, self.unused)}'
            for header in absent
        ]
        raise_first_few(self.table.name, mistakes)

    def text(self, key: str) -> list[str]:
        """Return a column's cells, which are all empty if the column is absent."""
        if key not in self:
            return [""] * len(self.table.cells)
        return list(self.table.text(self.headers[key]))

    def given(self, key: str) -> list[str]:
        """Return a column's cells, emptied where they say that there is no value."""
        return ["" if cell.casefold() in NO_VALUE else cell for cell in self.text(key)]

    def numbers(
        self, key: str, *, required: bool = False, within: tuple[float, float] | None = None
    ) -> Array:
        """Return a column in SI units, with NaN where nothing is given.

        Args:
            key: The column.
            required: Whether every row must have a number.
            within: The lowest and the highest plausible value, in SI units. Others are refused.
        """
        if not any(self.given(key)) and not required:
            return np.full(len(self.table.cells), math.nan)
        header = self.headers[key]
        factor = self._si_factors[key]
        if factor is None:
            units = ", ".join(self._known[key].units)
            raise InputError(
                f'{self.table.name}: "{header}" names no unit. Add one of {units} to the header, '
                f'as in "{self._known[key].header}".'
            )
        as_written = self.table.numbers(header) if required else self.table.readings(header)
        values = as_written * factor
        if within:
            minimum, maximum = within
            if minimum > 0:
                self.table.refuse(values <= 0, header, "but must be above 0.")
            span = f"{minimum / factor:g} and {maximum / factor:g}"
            cause = f"but must lie between {span}. Check the value, and the header's unit."
            self.table.refuse((values < minimum) | (values > maximum), header, cause)
        return np.asarray(values)

    def flags(self, key: str, *, default: bool) -> list[bool]:
        """Return a column of yes and no, with `default` where nothing is given."""
        cells = [cell.casefold() for cell in self.given(key)]
        if key in self:
            is_unclear = np.array([cell not in ("", *_YES, *_NO) for cell in cells])
            self.table.refuse(is_unclear, self.headers[key], "but must be yes or no.")
        return [cell in _YES if cell else default for cell in cells]
