"""What a unit's heat costs, by [step, lane], and its slope by the supply temperature."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import ZERO_DEGC_K

_LEAST_LIFT_K = 5.0  # keeps the COP finite when the air is as warm as the supply
_LEAST_EFFICIENCY_SHARE = 0.1


class Unit(Protocol):
    """A source of heat whose cost depends on the supply temperature."""

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array | float, Array | float]:
        """Return the price of the heat, and its slope by the supply temperature."""

    def electricity_per_heat(self, supply_degC: Array) -> Array | None:
        """Return the electricity that is bought for each unit of heat; below zero, it is sold."""


@dataclass(frozen=True)
class Boiler:
    """A unit with a price for its heat, whose efficiency may drop above the design supply."""

    EUR_per_MWh: float
    efficiency_drop_per_K: float = 0.0
    design_degC: float = 0.0

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array | float, Array | float]:
        """Return the price of the heat, and its slope by the supply temperature."""
        if not self.efficiency_drop_per_K:
            return self.EUR_per_MWh, 0.0
        kept = 1 - self.efficiency_drop_per_K * (supply_degC - self.design_degC)
        price = self.EUR_per_MWh / np.maximum(kept, _LEAST_EFFICIENCY_SHARE)
        return price, price**2 * (self.efficiency_drop_per_K / self.EUR_per_MWh)

    def electricity_per_heat(self, supply_degC: Array) -> None:
        """Return None: a boiler buys and sells no electricity."""


@dataclass(frozen=True)
class HeatPumpUnit:
    """An air-source heat pump, whose COP is a fixed share of the Carnot COP."""

    price_EUR_per_MWh: Array
    outdoor_degC: Array
    carnot_efficiency: float

    def _inverse_cop(self, supply_degC: Array) -> tuple[Array, Array]:
        lift_K, supply_K = supply_degC - self.outdoor_degC, supply_degC + ZERO_DEGC_K
        per_K = 1 / (self.carnot_efficiency * supply_K)
        inverse = np.maximum(lift_K, _LEAST_LIFT_K) * per_K
        return inverse, np.where(lift_K > _LEAST_LIFT_K, per_K, 0) - inverse / supply_K

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array, Array]:
        """Return the price of the heat, and its slope by the supply temperature."""
        inverse_cop, slope = self._inverse_cop(supply_degC)
        return self.price_EUR_per_MWh * inverse_cop, self.price_EUR_per_MWh * slope

    def electricity_per_heat(self, supply_degC: Array) -> Array:
        """Return the electricity that is bought for each unit of heat, which is 1 / COP."""
        return self._inverse_cop(supply_degC)[0]


@dataclass(frozen=True)
class ChpUnit:
    """A combined heat and power unit, which makes less power above the design supply."""

    price_EUR_per_MWh: Array
    fuel_EUR_per_MWh: float  # of heat
    power_to_heat: float
    efficiency_drop_per_K: float
    design_degC: float

    def electricity_per_heat(self, supply_degC: Array) -> Array:
        """Return the electricity for each unit of heat. It is sold, and so is below zero."""
        lost = self.efficiency_drop_per_K * (supply_degC - self.design_degC)
        return self.power_to_heat * (lost - 1)

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array, Array]:
        """Return the fuel's cost less the power's worth, and its slope by the supply."""
        sold_EUR_per_MWh = -self.price_EUR_per_MWh * self.electricity_per_heat(supply_degC)
        slope = self.price_EUR_per_MWh * (self.power_to_heat * self.efficiency_drop_per_K)
        return self.fuel_EUR_per_MWh - sold_EUR_per_MWh, slope
