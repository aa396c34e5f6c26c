"""How a file writes the numbers of one column: in which unit, and to how many digits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from scenarios.readers.tables.table import Table

_EXPONENT_OR_NO_DIGIT = r"[eE].*|\D"


@dataclass(frozen=True, eq=False)
class Notation:
    """The relation between a column's numbers and the values that are computed from them.

    Attributes:
        table: The table that has the column.
        column: The column's header.
        unit: The column's unit, for messages.
        unit_size: The size of that unit in the unit of the values, such as 1000 for kW and W.
        zero: The column's number for a value of 0, such as 32 for °F and °C.
        is_per_interval: Whether a number is an amount in its interval, and the value is its rate.
        label: The name of the series, if the table has several in this column.
    """

    table: Table
    column: str
    unit: str = ""
    unit_size: float = 1.0
    zero: float = 0.0
    is_per_interval: bool = False
    label: str = ""

    @cached_property
    def _last_digit(self) -> float:
        """The worth of the finest digit in the column, such as 0.01 if it has 40.50."""
        sizes = np.abs(self.table.readings(self.column))
        digits = self.table.text(self.column).str.replace(_EXPONENT_OR_NO_DIGIT, "", regex=True)
        # Dividing 40.50 by 4050 needs no knowledge of the marks for decimals and thousands.
        without_marks = pd.to_numeric(digits, errors="coerce").to_numpy(float, na_value=np.nan)
        is_telling = (sizes > 0) & (without_marks > 0)
        worths = sizes[is_telling] / without_marks[is_telling]
        return float(worths.min()) if len(worths) else 0.0

    def _factor(self, lengths_s: Array | float) -> Array | float:
        return self.unit_size / lengths_s if self.is_per_interval else self.unit_size

    def rounding(self, lengths_s: Array | float = 1.0) -> Array | float:
        """Return the most by which rounding has moved the values of intervals of these lengths."""
        return self._last_digit / 2 * self._factor(lengths_s)

    def quote(self, value: float, length_s: float = 1.0) -> str:
        """Return the value of an interval as the file would give it, with its unit."""
        number = round(float(value / self._factor(length_s)) + self.zero, 9)
        return f"{number:.10g} {self.unit}".strip()
