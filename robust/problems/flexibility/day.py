"""A day with a plant: what a batch of members meets there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from robust.physics.lanes import LANES
from robust.problems.flexibility.costs import BasePeakCost, HeatPumpCost, PlantCost
from robust.problems.flexibility.horizon import LONGEST_S, Horizon, find_horizon
from robust.problems.flexibility.operation import Conditions
from robust.problems.flexibility.schema import FlexibilityStudy
from robust.problems.flexibility.system import System
from samplers.demand import Demand, DemandEnsemble
from samplers.series import Array, apply, grid, interpolation, linear_means
from samplers.units import DAY_S
from scenarios.plants import BasePeak, HeatPump
from scenarios.timeline import gap_warnings


def fill_lanes(count: int) -> "np.ndarray":
    """Which of `count` things each lane holds: all of them, and then again from the first."""
    return np.arange(LANES) % count


@dataclass(frozen=True)
class Day:
    study: FlexibilityStudy
    system: System
    plant: HeatPump | BasePeak
    start_s: float
    end_s: float

    def demand(self, members: pd.DataFrame, start_s: float, end_s: float) -> Demand:
        return self.system.demand.between(members, start_s, end_s, anchor_s=self.start_s)

    def expected_demand(self) -> Demand:
        """Of the day alone, at its ends and wherever the demand has a corner."""
        given = DemandEnsemble(self.system.demand.space_heating_W, self.system.demand.hot_water_W)
        wide = given.between(pd.DataFrame(index=[0]), self.start_s, self.end_s, anchor_s=0)
        time_s = np.unique(np.clip(wide.time_s, self.start_s, self.end_s))
        return Demand(time_s, apply(interpolation(wide.time_s, time_s), wide.power_W))

    @cached_property
    def expected_peak_W(self) -> float:
        """The peak of the intervals' own values, and so of the middles within the day."""
        total_W = self.expected_demand().power_W.sum(axis=(1, 2))
        return float((total_W[1:-1] if len(total_W) > 2 else total_W).max())

    def horizon(self, members: pd.DataFrame) -> Horizon:
        return find_horizon(
            self.system.network,
            lambda start_s, end_s: self.demand(members, start_s, end_s),
            day_s=(self.start_s, self.end_s),
            hottest_degC=self.study.network.supply_degC + self.study.control.max_rise_K,
        )

    def prices_EUR_per_MWh(self, members: pd.DataFrame, edges_s: Array) -> Array:
        assert self.system.prices is not None
        day_s = (self.start_s, self.end_s)
        return self.system.prices.means_EUR_per_MWh(members, edges_s, day_s=day_s)

    def _plant_cost(self, members: pd.DataFrame, edges_s: Array) -> PlantCost:
        plant = self.plant
        if isinstance(plant, BasePeak):
            price, capacity_W = (
                plant.base_price_EUR_per_MWh,
                plant.base_ratio * self.expected_peak_W,
            )
            return BasePeakCost(capacity_W, price, price * plant.peak_price_ratio)
        assert self.system.outdoor_degC is not None
        outdoor_degC = self.system.outdoor_degC.temperature_at((edges_s[1:] + edges_s[:-1]) / 2)
        prices = self.prices_EUR_per_MWh(members, edges_s)[:, fill_lanes(len(members))]
        return HeatPumpCost(prices, outdoor_degC[:, None], plant.carnot_efficiency)

    def conditions(
        self, members: pd.DataFrame, horizon: Horizon, *, step_s: float, horizon_factor: float = 1.0
    ) -> Conditions:
        first_s = self.start_s - horizon_factor * horizon.run_in_s
        last_s = self.end_s + horizon_factor * horizon.run_out_s
        edges_s = grid(first_s, last_s, step_s=step_s, anchor_s=self.start_s)
        run_in_steps = int(np.searchsorted(edges_s, self.start_s))
        demand = horizon.demand if horizon_factor == 1 else self.demand(members, *edges_s[[0, -1]])
        power_W = demand.power_W[:, :, fill_lanes(len(members))]
        return Conditions(
            edges_s=edges_s[run_in_steps:],
            day_steps=round((self.end_s - self.start_s) / step_s),
            run_in_steps=run_in_steps,
            demand_W=apply(linear_means(demand.time_s, edges_s), power_W),
            plant=self._plant_cost(members, edges_s[run_in_steps:]),
            unmet_EUR_per_MWh=self.study.substations.unmet_price_EUR_per_MWh,
        )

    def horizon_warnings(self, horizon: Horizon) -> list[str]:
        system, warnings = self.system, []
        first_s, last_s = self.start_s - horizon.run_in_s, self.end_s + horizon.run_out_s
        used = {"demand": system.demand.space_heating_W, "hot_water": system.demand.hot_water_W}
        if isinstance(self.plant, HeatPump) and system.prices:
            used |= {"prices": system.prices.given_EUR_per_MWh, "weather": system.outdoor_degC}
        for key, series in used.items():
            if series is None:
                continue
            name = getattr(self.study.series, key).file
            if key in ("demand", "hot_water") and series.edges_s[0] > first_s:
                warnings.append(f"{name} starts within the run-in, so its first day is repeated.")
            if series.edges_s[-1] < last_s:
                warnings.append(f"{name} ends within the run-out, so its last day is repeated.")
            warnings += gap_warnings(name, series, (first_s, last_s), self.study.timezone)
        if horizon.run_out_s >= LONGEST_S:
            warnings.append(
                f"some water is still on its way after {LONGEST_S // DAY_S} days, "
                "and the heat stored in it counts as lost."
            )
        return warnings
