"""The cost of a load to a plant of `[plants]`, which has one or two units and no store.

Such a plant needs no dispatch: the cheaper unit runs first. Arrays are indexed by [step, lane],
where a lane holds one of the simulations that run side by side. A *slope* is a derivative.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from robust.plant.converters import Converter
from robust.plant.performance import BoilerFuel, Sloped
from robust.plant.state import PlantState
from robust.problems.flexibility.simulation.costs import DayEnd, PlantTotals, Rate
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, J_PER_MWH, W_PER_MW

# The second unit counts as running in an hour in which its mean output exceeds this share of the
# first unit's capacity; the share is a tuning choice. Counting by time step would turn every ripple
# in the load into a start-up.
_RUNNING_SHARE = 0.005


def _heat_EUR_per_MWh(unit: Converter, supply_degC: Array) -> Sloped:
    """Return the cost of a unit's heat, and its slope.

    A search in single precision magnifies rounding. A boiler whose efficiency drops is therefore
    priced in the order of operations with which stored results were made.
    """
    if unit.fuel and isinstance(unit.fuel.per_heat, BoilerFuel):
        return unit.fuel.per_heat.priced(unit.fuel.carrier.EUR_per_MWh, supply_degC)
    return unit.heat_EUR_per_MWh(supply_degC)


@dataclass(frozen=True)
class PairCost:
    """The cost model of a plant with a first unit, and perhaps a peak or back-up boiler.

    That second unit makes the load beyond the first unit's capacity. It makes the whole load in
    steps in which it is the cheaper unit.
    """

    step_s: float
    first: Converter
    second: Converter | None = None
    capacity_W: float = np.inf  # the first unit's capacity
    start_EUR: float = 0.0  # the cost of each start-up of the second unit
    state: PlantState | None = None  # with the units' mean outputs in the hour before, if known

    @property
    def kinked(self) -> bool:
        """Whether the cost has a kink, at the load where the first unit's capacity ends."""
        return self.capacity_W < np.inf

    @property
    def follows_prices(self) -> bool:
        """Whether the local optima come from the prices, as they do without a capacity limit."""
        return not self.kinked

    def after(self, run_in_W: Array, run_in_degC: Array) -> Self:
        """Return the same cost model: without a store, the run-in leaves nothing behind."""
        return self

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        """Return the exact cost per unit of time, and its smoothed slopes.

        At the first unit's capacity, the slope jumps from one unit's price to the other's. The
        smoothed slope changes linearly instead, between (1 - `smoothing`) and (1 + `smoothing`)
        times the capacity.
        """
        price, slope = _heat_EUR_per_MWh(self.first, supply_degC)
        made_W = np.maximum(load_W, 0)
        has_load = (load_W >= 0).astype(load_W.dtype)
        if self.second is None:
            return Rate(price * made_W, price * has_load, slope * made_W)
        peak_price, peak_slope = _heat_EUR_per_MWh(self.second, supply_degC)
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
        # Without a state the first step stands for the hour before, so a unit that already runs
        # needs no start-up.
        before_W = second_W[:1].copy()
        if self.state:
            before_W[:] = self.state.output_MW[-1] * W_PER_MW
        hourly_W = np.vstack([before_W, hourly_W])
        runs = hourly_W > _RUNNING_SHARE * scale_W
        half_W = (_RUNNING_SHARE + smoothing) * scale_W
        rises = np.diff(hourly_W, axis=0, append=0) > 0
        # An hour's output adds to the count if it rose into that hour, and takes from the count if
        # it rises after that hour. The last factor is the derivative of P / (P + half_W).
        by_hour = (1.0 * rises[:-1] - rises[1:]) * half_W / (hourly_W[1:] + half_W) ** 2
        by_step = np.repeat(by_hour / steps_per_hour, steps_per_hour, axis=0)[: len(second_W)]
        return (runs[1:] & ~runs[:-1]).sum(axis=0), by_step

    def _second_W(self, load_W: Array, supply_degC: Array) -> Array:
        """Return the second unit's output."""
        peak_W, _ = self._beyond_capacity(load_W, 0.0)
        if self.second is None:
            return peak_W
        first_price, second_price = (
            unit.heat_EUR_per_MWh(supply_degC)[0] for unit in (self.first, self.second)
        )
        return np.where(first_price > second_price, np.maximum(load_W, 0), peak_W)

    def totals(self, load_W: Array, supply_degC: Array) -> PlantTotals:
        """Return the cost, the second unit's heat and starts, and the first unit's electricity."""
        second_W = self._second_W(load_W, supply_degC)
        made_W = np.maximum(load_W, 0)
        totals = {}
        MWh_per_W = self.step_s / J_PER_MWH
        if self.second:
            totals["avoided_peak_MWh"] = -second_W.sum(axis=0) * MWh_per_W
        if self.start_EUR:
            totals["avoided_starts"] = -1.0 * self._starts(second_W, 0.0)[0]
        if self.first.electricity:
            bought_W = self.first.electricity_per_heat(supply_degC) * (made_W - second_W)
            totals["extra_electricity_MWh"] = bought_W.sum(axis=0) * MWh_per_W
        return PlantTotals(self.rate(load_W, supply_degC).value, totals)

    def day_end(self, load_W: Array, supply_degC: Array, day_steps: int) -> DayEnd:
        """Return the totals of the day alone, and the units' mean outputs in its last hour."""
        day_W = np.maximum(load_W, 0)
        day_W[day_steps:] = 0
        last_hour = slice(day_steps - round(HOUR_S / self.step_s), day_steps)
        second_W = self._second_W(day_W, supply_degC)
        output_MW = np.array([day_W - second_W, second_W])[:, last_hour].mean(axis=1) / W_PER_MW
        level_MWh = np.empty((0, *day_W[:day_steps].shape))  # there is no store
        state = PlantState(
            level_MWh=level_MWh[:, -1],
            output_MW=output_MW,
            held_h=np.full_like(output_MW, np.inf),
            peak_MW=np.zeros_like(output_MW[0]),
        )
        return DayEnd(self.totals(day_W, supply_degC), state, level_MWh)
