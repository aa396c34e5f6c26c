"""The cost of a plant's load, and its derivatives, from which the search's gradient starts.

Arrays are indexed by [step, lane], where a lane holds one of the simulations that run side by side.
A *slope* is a derivative. The load is below zero when the return flow is hotter than the supply,
and such a load earns nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust.problems.flexibility.simulation.units import Boiler, ChpUnit, HeatPumpUnit, Unit
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, J_PER_MWH
from scenarios.plant.flexibility_keys import AnyPlant, BasePeak, HeatPump

# The second unit counts as running in an hour in which its mean output exceeds this share of the
# first unit's capacity; the share is a tuning choice. Counting by time step would turn every ripple
# in the load into a start-up.
_RUNNING_SHARE = 0.005


class Rate(NamedTuple):
    """A cost per unit of time, in W EUR/MWh, and its slopes."""

    value: Array  # power times price; times the step in s and divided by J_PER_MWH, it is in EUR
    by_load: Array  # the derivative with respect to the load
    by_supply: Array | float  # the derivative with respect to the supply temperature


class Market(NamedTuple):
    """The electricity prices and the outdoor temperature, each by [step, lane or 1]."""

    selling_EUR_per_MWh: Array
    buying_EUR_per_MWh: Array
    outdoor_degC: Array


@dataclass(frozen=True)
class PlantCost:
    """The cost model of a plant with a first unit, and perhaps a peak or back-up boiler.

    That second unit makes the load beyond the first unit's capacity. It makes the whole load in
    steps in which it is the cheaper unit.
    """

    step_s: float
    first: Unit
    second: Boiler | None = None
    capacity_W: float = np.inf  # the first unit's capacity
    start_EUR: float = 0.0  # the cost of each start-up of the second unit

    @property
    def kinked(self) -> bool:
        """Whether the cost has a kink, at the load where the first unit's capacity ends."""
        return self.capacity_W < np.inf

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        """Return the exact cost per unit of time, and its smoothed slopes.

        At the first unit's capacity, the slope jumps from one unit's price to the other's. The
        smoothed slope changes linearly instead, between (1 - `smoothing`) and (1 + `smoothing`)
        times the capacity.
        """
        price, slope = self.first.heat_EUR_per_MWh(supply_degC)
        made_W = np.maximum(load_W, 0)
        has_load = (load_W >= 0).astype(load_W.dtype)
        if self.second is None:
            return Rate(price * made_W, price * has_load, slope * made_W)
        peak_price, peak_slope = self.second.heat_EUR_per_MWh(supply_degC)
        first_is_dearer = price > peak_price
        if np.any(first_is_dearer):
            price = np.where(first_is_dearer, peak_price, price)
            slope = np.where(first_is_dearer, peak_slope, slope)
        peak_W, on_peak = self._beyond_capacity(load_W, smoothing)
        value = price * made_W + (peak_price - price) * peak_W
        by_load = price * has_load + (peak_price - price) * on_peak
        by_supply = slope * made_W + (peak_slope - slope) * peak_W if np.ndim(slope) else 0.0
        if self.start_EUR:
            starts, by_peak = self._starts(np.where(first_is_dearer, made_W, peak_W), smoothing)
            rate_per_start = self.start_EUR * J_PER_MWH / self.step_s
            value[0] += rate_per_start * starts  # all start-ups are booked on the first step
            by_load += rate_per_start * by_peak * np.where(first_is_dearer, 0, on_peak)
        return Rate(value, by_load, by_supply)

    def _beyond_capacity(self, load_W: Array, smoothing: float) -> tuple[Array, Array]:
        """Return the load beyond the capacity, and its smoothed slope, which goes from 0 to 1."""
        if not self.kinked:
            return np.zeros_like(load_W), np.zeros_like(load_W)
        excess_W = load_W - self.capacity_W
        width_W = max(smoothing * self.capacity_W, 1e-9)
        return np.maximum(excess_W, 0), np.clip(0.5 + excess_W * (0.5 / width_W), 0, 1)

    def _starts(self, second_W: Array, smoothing: float) -> tuple[Array, Array]:
        """Return the second unit's start-ups by lane, and a slope with respect to its output.

        The exact count has no useful slope. So the slope is that of a smooth count, in which a unit
        with the hourly output P is on to the degree P / (P + half_W). That count adds up each
        increase of the degree from one hour to the next.
        """
        steps_per_hour = round(HOUR_S / self.step_s)
        scale_W = self.capacity_W if self.kinked else 1.0
        hourly_W = (
            np.add.reduceat(second_W, np.arange(0, len(second_W), steps_per_hour)) / steps_per_hour
        )
        # The first step stands for the hour before, so a unit that already runs needs no start-up.
        hourly_W = np.vstack([second_W[:1], hourly_W])
        runs = hourly_W > _RUNNING_SHARE * scale_W
        half_W = (_RUNNING_SHARE + smoothing) * scale_W
        rises = np.diff(hourly_W, axis=0, append=0) > 0
        # An hour's output adds to the count if it rose into that hour, and takes from the count if
        # it rises after that hour. The last factor is the derivative of P / (P + half_W).
        by_hour = (1.0 * rises[:-1] - rises[1:]) * half_W / (hourly_W[1:] + half_W) ** 2
        by_step = np.repeat(by_hour / steps_per_hour, steps_per_hour, axis=0)[: len(second_W)]
        return (runs[1:] & ~runs[:-1]).sum(axis=0), by_step

    def totals(self, load_W: Array, supply_degC: Array) -> dict[str, Array]:
        """Return the plant's totals for each lane, keyed by the name of an outcome.

        The outcome is this total minus the total without any rise in supply temperature. So the
        totals of the `avoided_` outcomes are negative.
        """
        second_W = self._beyond_capacity(load_W, 0.0)[0]
        made_W = np.maximum(load_W, 0)
        totals = {}
        MWh_per_W = self.step_s / J_PER_MWH
        if self.second:
            first_price, second_price = (
                unit.heat_EUR_per_MWh(supply_degC)[0] for unit in (self.first, self.second)
            )
            second_W = np.where(first_price > second_price, made_W, second_W)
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
