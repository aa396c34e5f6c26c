"""The tables in a JSON file from pandapipes (a Python package for pipe flow), as plain data.

The file names the Python classes of its objects. None of them is ever loaded, so reading a file
runs no code from it, and pandapipes need not be installed.
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.core.errors import InputError
from scenarios.readers.tables import read_text

_ADVICE = "Save it with pandapipes.to_json."
_LARGEST_NUMBER = 1e300  # rules out infinity, NaN, and integers that are too large for a float


@dataclass(frozen=True)
class Element:
    """A row of one of pandapipes' tables, such as a junction, a pipe or a valve."""

    file: str
    table: str
    index: int
    cells: dict[str, Any]

    @property
    def label(self) -> str:
        """The table and the index, such as "pipe 3", which every element has."""
        return f"{self.table} {self.index}"

    @property
    def place(self) -> str:
        """The file's name and the element's label, for the start of a message."""
        return f"{self.file}, {self.label}"

    @property
    def name(self) -> str:
        """The name that the user gave the element, which may be empty or ambiguous."""
        name = self.cells.get("name")
        return "" if name is None else str(name).strip()

    @property
    def is_active(self) -> bool:
        """Whether the element is in service and, if it is a valve, open."""
        return all(self.cells.get(key, True) for key in ("in_service", "opened"))

    def required_number(self, key: str) -> float:
        """Return the number in a cell, or raise an `InputError` if it holds none."""
        value = self.cells.get(key)
        if isinstance(value, int | float) and abs(value) < _LARGEST_NUMBER:
            return float(value)
        raise InputError(f"{self.place}: {key} is {json.dumps(value)}, which is not a number.")

    def number(self, key: str, default: float = math.nan) -> float:
        """Return the number in a cell, or `default` if the cell is absent, null or NaN."""
        value = self.cells.get(key)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return default
        return self.required_number(key)


def _content(value: Any) -> Any:
    """Return the data of an object that pandapipes serialised, parsing JSON within a string."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return json.loads(value) if isinstance(value, str) else value


class PandapipesFile:
    """A file that `pandapipes.to_json` has written."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        try:
            self._net = _content(json.loads(read_text(path)))
        except json.JSONDecodeError as error:
            cause = f"is not valid JSON ({error.msg})"
            raise InputError(f"{self.name}, line {error.lineno}: {cause}. {_ADVICE}") from None
        except InputError:  # It is a ValueError too, but has its own message.
            raise
        except (RecursionError, ValueError):
            raise InputError(f"{self.name}: is nested too deeply, or damaged. {_ADVICE}") from None
        if not isinstance(self._net, dict) or not {"junction", "pipe"} <= set(self._net):
            raise InputError(f"{self.name}: holds no junctions and pipes of pandapipes. {_ADVICE}")

    def elements(self, *tables: str) -> list[Element]:
        """Return the rows of the named tables. A table that the file lacks has none."""
        elements = []
        for table in tables:
            if table not in self._net:
                continue
            try:
                frame = _content(self._net[table])  # a DataFrame in pandas' "split" layout
                for index, row in zip(frame["index"], frame["data"], strict=True):
                    cells = dict(zip(frame["columns"], row, strict=True))
                    elements.append(Element(self.name, table, int(index), cells))
            except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
                raise InputError(f"{self.name}: the table {table} is damaged. {_ADVICE}") from None
        return elements

    def refuse_gas(self) -> None:
        """Raise an `InputError` if the network's fluid is a gas."""
        try:
            fluid = _content(self._net.get("fluid"))
        except (ValueError, RecursionError):
            return  # The fluid is a bare name, which does not say whether it is a gas.
        if isinstance(fluid, dict) and (fluid.get("is_gas") or fluid.get("fluid_type") == "gas"):
            raise InputError(f"{self.name}: carries a gas ({fluid.get('name')}), and not water.")
