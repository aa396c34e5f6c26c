"""What a plant's load costs, with the slopes that the adjoint starts from.

Arrays are by [step, lane]. A load below zero, when the return is hotter than the supply, earns
nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust.problems.flexibility.simulation.units import Boiler, ChpUnit, HeatPumpUnit, Unit
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, J_PER_MWH
from scenarios.plant.flexibility_keys import AnyPlant, BasePeak, HeatPump

# The second unit runs in an hour in which its mean output passes this share of the first's
# capacity. Counting by the step would make a start of every ripple in the load.
_RUNNING_SHARE = 0.005


class Rate(NamedTuple):
    """A cost per unit of time, in W EUR/MWh, and its slopes."""

    value: Array
    by_load: Array
    by_supply: Array | float


class Market(NamedTuple):
    """The electricity prices and the outdoor temperature, each by [step, lane or 1]."""

    selling_EUR_per_MWh: Array
    buying_EUR_per_MWh: Array
    outdoor_degC: Array


@dataclass(frozen=True)
class PlantCost:
    """A first unit, and perhaps a second for what is beyond it or dearer from it."""

    step_s: float
    first: Unit
    second: Boiler | None = None
    capacity_W: float = np.inf
    start_EUR: float = 0.0

    @property
    def kinked(self) -> bool:
        """Whether the cost has a kink, at the load where the first unit's capacity ends."""
        return self.capacity_W < np.inf

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        """Return the exact cost per unit of time, and its smoothed slopes.

        The slope turns a kink gradually, within the share `smoothing` of the kink's load.
        """
        price, slope = self.first.heat_EUR_per_MWh(supply_degC)
        made_W, makes = np.maximum(load_W, 0), (load_W >= 0).astype(load_W.dtype)
        if self.second is None:
            return Rate(price * made_W, price * makes, slope * made_W)
        peak_price, peak_slope = self.second.heat_EUR_per_MWh(supply_degC)
        if np.any(idle := price > peak_price):
            price, slope = np.where(idle, peak_price, price), np.where(idle, peak_slope, slope)
        peak_W, on_peak = self._beyond_capacity(load_W, smoothing)
        value = price * made_W + (peak_price - price) * peak_W
        by_load = price * makes + (peak_price - price) * on_peak
        by_supply = slope * made_W + (peak_slope - slope) * peak_W if np.ndim(slope) else 0.0
        if self.start_EUR:
            starts, by_peak = self._starts(np.where(idle, made_W, peak_W), smoothing)
            each = self.start_EUR * J_PER_MWH / self.step_s
            value[0] += each * starts
            by_load += each * by_peak * np.where(idle, 0, on_peak)
        return Rate(value, by_load, by_supply)

    def _beyond_capacity(self, load_W: Array, smoothing: float) -> tuple[Array, Array]:
        if not self.kinked:
            return np.zeros_like(load_W), np.zeros_like(load_W)
        excess_W, width_W = load_W - self.capacity_W, max(smoothing * self.capacity_W, 1e-9)
        return np.maximum(excess_W, 0), np.clip(0.5 + excess_W * (0.5 / width_W), 0, 1)

    def _starts(self, second_W: Array, smoothing: float) -> tuple[Array, Array]:
        """Their number, and the slope of a count that goes gradually from off to on."""
        steps, scale_W = round(HOUR_S / self.step_s), self.capacity_W if self.kinked else 1.0
        hourly_W = np.add.reduceat(second_W, np.arange(0, len(second_W), steps)) / steps
        hourly_W = np.vstack([second_W[:1], hourly_W])  # a unit that is running has not to start
        runs = hourly_W > _RUNNING_SHARE * scale_W
        half_W = (_RUNNING_SHARE + smoothing) * scale_W
        rises = np.diff(hourly_W, axis=0, append=0) > 0
        by_hour = (1.0 * rises[:-1] - rises[1:]) * half_W / (hourly_W[1:] + half_W) ** 2
        by_step = np.repeat(by_hour / steps, steps, axis=0)[: len(second_W)]
        return (runs[1:] & ~runs[:-1]).sum(axis=0), by_step

    def totals(self, load_W: Array, supply_degC: Array) -> dict[str, Array]:
        """Return sums by lane, each named for the outcome that its change will be."""
        second_W = self._beyond_capacity(load_W, 0.0)[0]
        made_W, totals, MWh_per_W = np.maximum(load_W, 0), {}, self.step_s / J_PER_MWH
        if self.second:
            first, second = (
                unit.heat_EUR_per_MWh(supply_degC)[0] for unit in (self.first, self.second)
            )
            second_W = np.where(first > second, made_W, second_W)
            totals["avoided_peak_MWh"] = -second_W.sum(axis=0) * MWh_per_W
        if self.start_EUR:
            totals["avoided_starts"] = -1.0 * self._starts(second_W, 0.0)[0]
        if (bought := self.first.electricity_per_heat(supply_degC)) is not None:
            totals["extra_electricity_MWh"] = (bought * (made_W - second_W)).sum(axis=0) * MWh_per_W
        return totals


def plant_cost(
    plant: AnyPlant,
    *,
    step_s: float,
    capacity_W: float,
    design_degC: float,
    market: Market | None,
) -> PlantCost:
    """Return the cost model of one of the study's plants."""
    first: Unit
    if isinstance(plant, BasePeak):
        price, efficiency = plant.base_price_EUR_per_MWh, (plant.efficiency_drop_per_K, design_degC)
        first, peak = (Boiler(price * ratio, *efficiency) for ratio in (1, plant.peak_price_ratio))
        return PlantCost(step_s, first, peak, capacity_W, plant.start_cost_EUR)
    assert market is not None
    if isinstance(plant, HeatPump):
        first = HeatPumpUnit(
            market.buying_EUR_per_MWh, market.outdoor_degC, plant.carnot_efficiency
        )
    else:
        first = ChpUnit(
            market.selling_EUR_per_MWh,
            plant.fuel_price_EUR_per_MWh / plant.thermal_efficiency,
            plant.electrical_efficiency / plant.thermal_efficiency,
            plant.efficiency_drop_per_K,
            design_degC,
        )
    backup = Boiler(plant.backup_price_EUR_per_MWh) if plant.backup_price_EUR_per_MWh else None
    return PlantCost(step_s, first, backup, capacity_W, plant.start_cost_EUR)
