"""The ways to give a heat pump's COP (coefficient of performance): its heat per electricity."""

from itertools import pairwise
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from samplers.core.arrays import Array
from scenarios.core.schema import Number, Section
from scenarios.network.description import WaterTemperature
from scenarios.plant.varying import VaryingNotNegative

# The range of a plausible COP is assumed. It catches an efficiency in per cent, or its inverse.
MIN_COP = 1.0
MAX_COP = 20.0


class CopTable(Section):
    """A COP by temperature: linear between the table's points, and constant beyond them."""

    outdoor_degC: list[Annotated[Number, Field(ge=-60, le=60)]] = Field(
        [], description="The table's outdoor temperatures, rising."
    )
    supply_degC: list[WaterTemperature] = Field(
        [], description="The table's supply temperatures, rising."
    )
    values: list[Any] = Field(
        description="The COP at each temperature. With both kinds of temperature, it is a list "
        "for each outdoor temperature, with a COP for each supply temperature."
    )

    @property
    def grid(self) -> Array:
        """The COP by [outdoor temperature, supply temperature]. An axis not given has one row."""
        return np.array(self.values, float).reshape(len(self.outdoor_degC) or 1, -1)

    @property
    def defies_the_lift(self) -> bool:
        """Whether the COP mostly rises with the supply, or mostly falls as the air gets warmer."""
        grid = self.grid
        return bool(grid[:, -1].sum() > grid[:, 0].sum() or grid[-1].sum() < grid[0].sum())

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        axes = [axis for axis in (self.outdoor_degC, self.supply_degC) if axis]
        if not axes:
            raise ValueError("needs outdoor_degC, supply_degC or both.")
        if any(later <= earlier for axis in axes for earlier, later in pairwise(axis)):
            raise ValueError("the temperatures must rise from one to the next.")
        cells = np.array(self.values, object)
        shape = tuple(len(axis) for axis in axes)
        if cells.shape != shape or any(type(cell) not in (int, float) for cell in cells.flat):
            needed = " lists of ".join(map(str, shape))
            raise ValueError(f"values needs {needed} numbers, one for each temperature.")
        if not ((self.grid >= MIN_COP) & (self.grid <= MAX_COP)).all():
            raise ValueError(f"values must lie between {MIN_COP:g} and {MAX_COP:g}.")
        return self


def _form(cop: Any) -> str:
    is_table = isinstance(cop, CopTable) or (isinstance(cop, dict) and "file" not in cop)
    return "a table" if is_table else "by time"


Cop: TypeAlias = Annotated[
    Annotated[VaryingNotNegative, Tag("by time")] | Annotated[CopTable, Tag("a table")],
    Discriminator(_form),
]
