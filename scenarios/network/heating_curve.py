"""The heating curve, which sets the supply temperature from the outdoor temperature."""

from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from samplers.core.arrays import Array
from scenarios.core.schema import Number, Section
from scenarios.network.description import WaterTemperature


class HeatingCurve(Section):
    """A heating curve that is linear between its points, and flat beyond them."""

    outdoor_degC: list[Number] = Field(
        min_length=2,
        description="The outdoor temperatures of the curve's points, in rising order. The curve "
        "is flat beyond the first and the last.",
    )
    supply_degC: list[WaterTemperature] = Field(
        description="The supply temperature at each of the outdoor temperatures."
    )

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.outdoor_degC) != len(self.supply_degC):
            raise ValueError("needs one supply_degC for each outdoor_degC.")
        if any(later <= earlier for earlier, later in pairwise(self.outdoor_degC)):
            raise ValueError("outdoor_degC must rise from one point to the next.")
        return self

    def supply_at(self, outdoor_degC: Array) -> Array:
        """Return the supply temperature in °C at each outdoor temperature."""
        return np.asarray(np.interp(outdoor_degC, self.outdoor_degC, self.supply_degC))
