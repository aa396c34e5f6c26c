"""The price of heat from a boiler, a heat pump or a combined heat and power unit.

Each unit also gives the price's *slope*: its derivative with respect to the supply temperature,
which the search for a schedule needs. Arrays are indexed by [step, lane], where a lane holds one of
the simulations that run side by side.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import ZERO_DEGC_K

# Both floors are assumed. The first keeps a heat pump's coefficient of performance (COP) finite
# when the air is as warm as the supply. The second keeps a boiler's price finite.
_MIN_LIFT_K = 5.0
_MIN_EFFICIENCY_SHARE = 0.1


class Unit(Protocol):
    """A source of heat whose cost depends on the supply temperature."""

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array | float, Array | float]:
        """Return the price of the heat, and its slope in EUR/MWh per K of supply."""

    def electricity_per_heat(self, supply_degC: Array) -> Array | None:
        """Return the electricity that is bought for each unit of heat; below zero, it is sold."""


@dataclass(frozen=True)
class Boiler:
    """A unit with a price for its heat, whose efficiency may drop above the design supply."""

    EUR_per_MWh: float
    efficiency_drop_per_K: float = 0.0
    design_degC: float = 0.0

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array | float, Array | float]:
        """Return the price of the heat, and its slope in EUR/MWh per K of supply."""
        if not self.efficiency_drop_per_K:
            return self.EUR_per_MWh, 0.0
        efficiency_share = 1 - self.efficiency_drop_per_K * (supply_degC - self.design_degC)
        price = self.EUR_per_MWh / np.maximum(efficiency_share, _MIN_EFFICIENCY_SHARE)
        # With price = p / (1 - drop * (supply - design)), the slope is price² * drop / p.
        return price, price**2 * (self.efficiency_drop_per_K / self.EUR_per_MWh)

    def electricity_per_heat(self, supply_degC: Array) -> None:
        """Return None: a boiler buys and sells no electricity."""


@dataclass(frozen=True)
class HeatPumpUnit:
    """An air-source heat pump, whose COP is a fixed share of the Carnot COP."""

    price_EUR_per_MWh: Array  # the price of electricity
    outdoor_degC: Array
    carnot_efficiency: float

    def _inverse_cop(self, supply_degC: Array) -> tuple[Array, Array]:
        """Return 1 / COP, which is lift / (carnot_efficiency * supply in K), and its slope."""
        lift_K = supply_degC - self.outdoor_degC
        supply_K = supply_degC + ZERO_DEGC_K
        per_K = 1 / (self.carnot_efficiency * supply_K)
        inverse = np.maximum(lift_K, _MIN_LIFT_K) * per_K
        return inverse, np.where(lift_K > _MIN_LIFT_K, per_K, 0) - inverse / supply_K

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array, Array]:
        """Return the price of the heat, and its slope in EUR/MWh per K of supply."""
        inverse_cop, slope = self._inverse_cop(supply_degC)
        return self.price_EUR_per_MWh * inverse_cop, self.price_EUR_per_MWh * slope

    def electricity_per_heat(self, supply_degC: Array) -> Array:
        """Return the electricity that is bought for each unit of heat, which is 1 / COP."""
        return self._inverse_cop(supply_degC)[0]


@dataclass(frozen=True)
class ChpUnit:
    """A combined heat and power unit, which makes less power above the design supply."""

    price_EUR_per_MWh: Array  # the price of electricity
    fuel_EUR_per_MWh: float  # the fuel's cost for each MWh of heat
    power_to_heat: float  # the electricity made for each unit of heat, at the design supply
    efficiency_drop_per_K: float
    design_degC: float

    def electricity_per_heat(self, supply_degC: Array) -> Array:
        """Return the electricity for each unit of heat. It is sold, and so is below zero."""
        lost = self.efficiency_drop_per_K * (supply_degC - self.design_degC)
        return self.power_to_heat * (lost - 1)

    def heat_EUR_per_MWh(self, supply_degC: Array) -> tuple[Array, Array]:
        """Return the fuel's cost minus the income from electricity, and the slope of that price."""
        sold_EUR_per_MWh = -self.price_EUR_per_MWh * self.electricity_per_heat(supply_degC)
        slope = self.price_EUR_per_MWh * (self.power_to_heat * self.efficiency_drop_per_K)
        return self.fuel_EUR_per_MWh - sold_EUR_per_MWh, slope
