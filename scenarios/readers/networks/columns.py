"""Columns found by any of their usual names, and read in the unit that their header names."""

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
LENGTH = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "in": 0.0254, "ft": 0.3048}
_YES = ("1", "1.0", "true", "yes", "y", "x", "wahr", "ja", "closed")
_NO = ("0", "0.0", "false", "no", "n", "falsch", "nein", "open")


class Column(NamedTuple):
    names: str  # ours first, with commas between
    units: Mapping[str, float] = NO_UNIT  # ours first, each with its worth in SI units

    @property
    def header(self) -> str:
        return f"{self.names.split(',')[0]}_{next(iter(self.units))}".rstrip("_")

    def bare_names(self) -> list[str]:
        return [_bare(name) for name in self.names.split(",")]

    def spellings(self) -> dict[str, float | None]:
        """With the unit's worth, or None where the header names no unit."""
        units: dict[str, float | None] = {"": None, **self.units}
        names = self.names.split(",")
        return {_bare(f"{name} {unit}"): worth for name in names for unit, worth in units.items()}


def _bare(header: str) -> str:
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", header).casefold())
    return "".join(word for word in words if word != "per")


def without_point(name: str) -> str:
    """A number that names a node, which one program saves as 7 and another as 7.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", name)


class Columns:
    """A table, with its columns known by our keys. Other columns are passed over."""

    def __init__(self, table: Table, known: Mapping[str, Column]) -> None:
        self.table, self._known = table, known
        self.headers: dict[str, str] = {}
        self._worth: dict[str, float | None] = {}
        mistakes = []
        for key, column in known.items():
            spellings = column.spellings()
            # A row of units counts where the header has none of its own.
            spelt = {header: _bare(header) for header in table.columns}
            for header, bare in spelt.items():
                if column.units is not NO_UNIT and not re.search(r"[\[(]", header):
                    fuller = _bare(table.heading(header))
                    spelt[header] = fuller if bare in column.bare_names() else bare
            fitting = [header for header, bare in spelt.items() if bare in spellings]
            if len(fitting) > 1 and column.units is not NO_UNIT:
                both = " and ".join(f'"{header}"' for header in fitting)
                mistakes.append(f"{table.name}: {both} both give {column.header}. Keep one.")
            if fitting:
                table.require(*fitting)  # which refuses a header that stands twice
                order = list(spellings)
                header = min(fitting, key=lambda header: order.index(spelt[header]))
                self.headers[key], self._worth[key] = header, spellings[spelt[header]]
        for key in [key for key in known if key not in self.headers]:
            mistakes += self._near_misses(known[key])
        raise_first_few(table.name, mistakes)

    @property
    def unused(self) -> list[str]:
        return [header for header in self.table.columns if header not in self.headers.values()]

    def _near_misses(self, column: Column) -> list[str]:
        """Passing over a misspelt header would put a default in place of the user's values."""
        spellings, mistakes = column.spellings(), []
        for header in self.unused:
            start = f'{self.table.name}: "{header}"'
            if _bare(re.split(r"[\[(]", header)[0]) in spellings and column.units is not NO_UNIT:
                units = ", ".join(filter(None, column.units))
                mistakes.append(f"{start} has a unit that is not known. Use one of {units}.")
            elif len(header) > 5 and difflib.get_close_matches(_bare(header), spellings, 1, 0.86):
                mistakes.append(f'{start} is not a column. Did you mean "{column.header}"?')
        return mistakes

    def __contains__(self, key: str) -> bool:
        return key in self.headers

    def require(self, *keys: str) -> None:
        absent = [self._known[key].header for key in keys if key not in self]
        name = self.table.name
        raise_first_few(
            name,
            [f'{name}: has no column "{key}".{suggestion(key, self.unused)}' for key in absent],
        )

    def text(self, key: str) -> list[str]:
        if key not in self:
            return [""] * len(self.table.cells)
        return list(self.table.text(self.headers[key]))

    def given(self, key: str) -> list[str]:
        """The cells, emptied where they say that there is no value."""
        return ["" if cell.casefold() in NO_VALUE else cell for cell in self.text(key)]

    def numbers(
        self, key: str, *, required: bool = False, within: tuple[float, float] | None = None
    ) -> Array:
        """In SI units, and NaN where nothing is given. `within` is what can be real."""
        if not any(self.given(key)) and not required:
            return np.full(len(self.table.cells), math.nan)
        header, worth = self.headers[key], self._worth[key]
        if worth is None:
            units = ", ".join(self._known[key].units)
            raise InputError(
                f'{self.table.name}: "{header}" names no unit. Add one of {units} to the header, '
                f'as in "{self._known[key].header}".'
            )
        values = (self.table.numbers if required else self.table.readings)(header) * worth
        if within:
            least, most = within
            if least > 0:
                self.table.refuse(values <= 0, header, "but must be above 0.")
            span = f"{least / worth:g} and {most / worth:g}"
            cause = f"but must lie between {span}. Check the value, and the header's unit."
            self.table.refuse((values < least) | (values > most), header, cause)
        return np.asarray(values)

    def flags(self, key: str, *, default: bool) -> list[bool]:
        cells = [cell.casefold() for cell in self.given(key)]
        if key in self:
            unclear = np.array([cell not in ("", *_YES, *_NO) for cell in cells])
            self.table.refuse(unclear, self.headers[key], "but must be yes or no.")
        return [cell in _YES if cell else default for cell in cells]
