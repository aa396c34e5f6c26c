"""What a plant's heat costs (A5, A6 and A11 to A13), for numbers and symbols alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robust.problems.flexibility.simulation.day import Day
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import W_PER_MW, ZERO_DEGC_K
from scenarios.plant.flexibility_keys import AnyPlant, BasePeak, HeatPump

_LEAST_LIFT_K = 5.0


@dataclass(frozen=True)
class Prices:
    """By step from the start of the day. The second unit is the peak unit or the back-up."""

    plant: AnyPlant
    capacity_MW: float
    design_degC: float
    electricity_EUR_per_MWh: Array
    outdoor_degC: Array

    @classmethod
    def of(cls, day: Day, market: Array, time_s: Array) -> "Prices":
        """Return the prices of a day's plant, from its market by [step, column] at these times."""
        price, outdoor_degC = market.T if day.has_market else np.zeros((2, len(time_s)))
        if isinstance(day.plant, HeatPump):
            fees = np.resize(day.plant.grid_fee_EUR_per_MWh, 24)
            price = price + fees[to_stamps(time_s, day.study.timezone).hour]
            coldest_degC = day.study.nominal_range_degC[0]
            outdoor_degC = np.minimum(outdoor_degC, coldest_degC - _LEAST_LIFT_K)
        design_degC = day.study.network.supply_degC
        return cls(day.plant, day.capacity_W / W_PER_MW, design_degC, price, outdoor_degC)

    @property
    def has_second(self) -> bool:
        """Whether the plant has a peak unit or a back-up."""
        return isinstance(self.plant, BasePeak) or self.plant.backup_price_EUR_per_MWh is not None

    def heat_EUR_per_MWh(self, step: int, supply_degC: Any) -> tuple[Any, Any]:
        """Return the price of the first unit's heat in a step, and that of the second's."""
        plant, electricity = self.plant, float(self.electricity_EUR_per_MWh[step])
        if isinstance(plant, HeatPump):
            lift_K = supply_degC - float(self.outdoor_degC[step])
            price = electricity / plant.carnot_efficiency * lift_K / (supply_degC + ZERO_DEGC_K)
            return price, plant.backup_price_EUR_per_MWh
        drop = plant.efficiency_drop_per_K
        kept = 1 - drop * (supply_degC - self.design_degC) if drop else 1.0
        if isinstance(plant, BasePeak):
            price = plant.base_price_EUR_per_MWh / kept
            return price, plant.peak_price_ratio * price
        fuel = plant.fuel_price_EUR_per_MWh - electricity * plant.electrical_efficiency * kept
        return fuel / plant.thermal_efficiency, plant.backup_price_EUR_per_MWh

    def dispatch(self, load_MW: Array, supply_degC: Array) -> tuple[Array, Array]:
        """Return each step's second output in MW and cost in EUR/h, with the cheaper unit first."""
        prices = [self.heat_EUR_per_MWh(step, degC) for step, degC in enumerate(supply_degC)]
        first = np.array([price for price, _ in prices])
        if not self.has_second:
            return np.zeros_like(load_MW), first * load_MW
        second = np.array([price for _, price in prices])
        second_MW = np.maximum(load_MW - np.where(first > second, 0, self.capacity_MW), 0)
        return second_MW, first * (load_MW - second_MW) + second * second_MW
