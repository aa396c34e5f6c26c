"""The tables in a pandapipes file, as plain data. No class that the file names is ever loaded."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.core.errors import InputError
from scenarios.readers.tables import read_text

_ADVICE = "Save it with pandapipes.to_json."


@dataclass(frozen=True)
class Element:
    """A row of one of the tables."""

    file: str
    table: str
    index: int
    cells: dict[str, Any]

    @property
    def label(self) -> str:
        return f"{self.table} {self.index}"

    @property
    def place(self) -> str:
        return f"{self.file}, {self.label}"

    @property
    def name(self) -> str:
        name = self.cells.get("name")
        return "" if name is None else str(name).strip()

    @property
    def works(self) -> bool:
        return all(self.cells.get(key, True) for key in ("in_service", "opened"))

    def number(self, key: str, default: float | None = math.nan) -> float:
        """With a default of None, it must be there."""
        value = self.cells.get(key)
        if isinstance(value, int | float) and abs(value) < 1e300:
            return float(value)
        if default is not None and (value is None or value != value):
            return default
        raise InputError(f"{self.place}: {key} is {json.dumps(value)}, which is not a number.")


def _content(value: Any) -> Any:
    """What an object holds, which may be JSON within a string."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return json.loads(value) if isinstance(value, str) else value


class PandapipesFile:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        try:
            self._net = _content(json.loads(read_text(path)))
        except json.JSONDecodeError as error:
            cause = f"is not valid JSON ({error.msg})"
            raise InputError(f"{self.name}, line {error.lineno}: {cause}. {_ADVICE}") from None
        except (RecursionError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{self.name}: is nested too deeply, or damaged. {_ADVICE}") from None
        if not isinstance(self._net, dict) or not {"junction", "pipe"} <= set(self._net):
            raise InputError(f"{self.name}: holds no junctions and pipes of pandapipes. {_ADVICE}")

    def elements(self, *tables: str) -> list[Element]:
        found = []
        for table in [table for table in tables if table in self._net]:
            try:
                frame = _content(self._net[table])
                found += [
                    Element(self.name, table, int(i), dict(zip(frame["columns"], row, strict=True)))
                    for i, row in zip(frame["index"], frame["data"], strict=True)
                ]
            except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
                raise InputError(f"{self.name}: the table {table} is damaged. {_ADVICE}") from None
        return found

    def refuse_gas(self) -> None:
        try:
            fluid = _content(self._net.get("fluid"))
        except (ValueError, RecursionError):
            return  # a bare name says nothing
        if isinstance(fluid, dict) and (fluid.get("is_gas") or fluid.get("fluid_type") == "gas"):
            raise InputError(f"{self.name}: carries a gas ({fluid.get('name')}), and not water.")
