"""The cost of a plant's heat in the finite-volume model, for numbers or Pyomo expressions.

These are equations A5, A6 and A11 to A13 of Vandermeulen et al. (2020). They repeat
`simulation/pair_cost.py` on purpose, so that each model is an independent check on the other.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robust.problems.flexibility.simulation.day import Day
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import W_PER_MW, ZERO_DEGC_K
from scenarios.plant.flexibility_keys import BasePeak, HeatPump, PairKeys

# The smallest temperature lift of a heat pump, from the outdoor air to the supply. It is assumed,
# and keeps the coefficient of performance (COP) finite.
_MIN_LIFT_K = 5.0


@dataclass(frozen=True)
class Prices:
    """The prices of a plant's heat, with arrays indexed by step from the start of the day.

    The *first* unit is the base boiler, the heat pump or the combined heat and power unit (CHP).
    The *second* unit is the peak unit or the back-up.
    """

    plant: PairKeys
    capacity_MW: float  # the first unit's capacity
    design_degC: float  # the supply temperature at which the efficiencies are given
    electricity_EUR_per_MWh: Array
    outdoor_degC: Array

    @classmethod
    def of(cls, day: Day, market: Array, time_s: Array) -> "Prices":
        """Return the prices of a day's plant, for the steps that start at `time_s`.

        `market` has a row for each step: the electricity price and the outdoor temperature.
        """
        price, outdoor_degC = market.T if day.has_market else np.zeros((2, len(time_s)))
        plant = day.plant.pair
        assert plant is not None
        if isinstance(plant, HeatPump):
            fees = np.resize(plant.grid_fee_EUR_per_MWh, 24)  # one for each hour
            price = price + fees[to_stamps(time_s, day.study.timezone).hour]
            coldest_degC = day.study.nominal_range_degC[0]
            outdoor_degC = np.minimum(outdoor_degC, coldest_degC - _MIN_LIFT_K)
        design_degC = day.study.network.supply_degC
        return cls(plant, day.capacity_W / W_PER_MW, design_degC, price, outdoor_degC)

    @property
    def has_second(self) -> bool:
        """Whether the plant has a peak unit or a back-up."""
        return isinstance(self.plant, BasePeak) or self.plant.backup_price_EUR_per_MWh is not None

    def heat_EUR_per_MWh(self, step: int, supply_degC: Any) -> tuple[Any, Any]:
        """Return the price of the first unit's heat in a step, and that of the second's."""
        plant = self.plant
        electricity = float(self.electricity_EUR_per_MWh[step])
        if isinstance(plant, HeatPump):
            lift_K = supply_degC - float(self.outdoor_degC[step])
            # The electricity price divided by the COP, which is a share of the Carnot COP.
            price = electricity / plant.carnot_efficiency * lift_K / (supply_degC + ZERO_DEGC_K)
            return price, plant.backup_price_EUR_per_MWh
        drop = plant.efficiency_drop_per_K
        efficiency_share = 1 - drop * (supply_degC - self.design_degC) if drop else 1.0
        if isinstance(plant, BasePeak):
            price = plant.base_price_EUR_per_MWh / efficiency_share
            return price, plant.peak_price_ratio * price
        # A CHP sells its electricity, which lowers the net price of each MWh of fuel.
        net_fuel_price = (
            plant.fuel_price_EUR_per_MWh
            - electricity * plant.electrical_efficiency * efficiency_share
        )
        return net_fuel_price / plant.thermal_efficiency, plant.backup_price_EUR_per_MWh

    def dispatch(self, load_MW: Array, supply_degC: Array) -> tuple[Array, Array]:
        """Return the second unit's output in MW and the plant's cost in EUR/h, for each step.

        The first unit runs up to its capacity, unless it is dearer than the second unit.
        """
        prices = [self.heat_EUR_per_MWh(step, degC) for step, degC in enumerate(supply_degC)]
        first_price = np.array([price for price, _ in prices])
        if not self.has_second:
            return np.zeros_like(load_MW), first_price * load_MW
        second_price = np.array([price for _, price in prices])
        first_limit_MW = np.where(first_price > second_price, 0, self.capacity_MW)
        second_MW = np.maximum(load_MW - first_limit_MW, 0)
        return second_MW, first_price * (load_MW - second_MW) + second_price * second_MW
