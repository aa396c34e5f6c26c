"""A day with a plant: what a batch of members meets there."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.inputs.ensembles import Ensembles
from robust.problems.flexibility.inputs.memory_estimate import MOST_STEPS
from robust.problems.flexibility.schema import FlexibilityStudy
from robust.problems.flexibility.simulation.costs import Market, plant_cost
from robust.problems.flexibility.simulation.horizon import LONGEST_S, Horizon, find_horizon
from robust.problems.flexibility.simulation.operation import Conditions
from robust.problems.flexibility.simulation.run_in import demand_behind_W
from robust.problems.flexibility.simulation.system import System
from samplers.core.arrays import Array
from samplers.core.series import (
    Series,
    apply_matrix,
    interpolation_matrix,
    step_means_matrix,
    time_grid,
    to_stamps,
)
from samplers.core.units import DAY_S, W_PER_MW
from samplers.ensembles.demand import Demand
from scenarios.core.errors import InputError
from scenarios.core.memory import require_memory
from scenarios.plant.flexibility_keys import AnyPlant, BasePeak, HeatPump
from scenarios.readers.stamps.timeline import gap_warnings

_MEASURED_RUN_IN_S = 4 * DAY_S


def fill_lanes(count: int) -> "np.ndarray":
    """Which of `count` things each lane holds: all of them, and then again from the first."""
    return np.arange(LANES) % count


class Forcing(NamedTuple):
    """What members meet, by [step, column, member]."""

    demand_W: Array  # by circuit
    market: Array  # the price in EUR/MWh and the outdoor temperature, where the plant needs them

    def in_precision(self, dtype: type[np.floating]) -> "Forcing":
        return Forcing(*(np.ascontiguousarray(values, dtype) for values in self))


def expected_demand(ensembles: Ensembles, start_s: float, end_s: float) -> Demand:
    """Of a day alone, at its ends and wherever the demand has a corner."""
    wide = ensembles.demand.certain.between(pd.DataFrame(index=[0]), start_s, end_s, anchor_s=0)
    time_s = np.unique(np.clip(wide.time_s, start_s, end_s))
    return Demand(time_s, apply_matrix(interpolation_matrix(wide.time_s, time_s), wide.power_W))


@dataclass(frozen=True)
class Day:
    study: FlexibilityStudy
    system: System
    ensembles: Ensembles
    plant: AnyPlant
    capacity_W: float  # of the plant's first unit
    start_s: float
    end_s: float

    @classmethod
    def of(
        cls,
        study: FlexibilityStudy,
        system: System,
        ensembles: Ensembles,
        plant: AnyPlant,
        span_s: tuple[float, float],
    ) -> "Day":
        capacity_W = (plant.capacity_MW or np.inf) * W_PER_MW
        if isinstance(plant, BasePeak) and plant.base_ratio:
            # The peak of the intervals' own values, and so of the middles within the day.
            total_W = expected_demand(ensembles, *span_s).power_W.sum(axis=(1, 2))
            capacity_W = plant.base_ratio * (total_W[1:-1] if len(total_W) > 2 else total_W).max()
        return cls(study, system, ensembles, plant, float(capacity_W), *span_s)

    @property
    def has_market(self) -> bool:
        return not isinstance(self.plant, BasePeak) or self.system.network.pumping is not None

    def demand(self, members: pd.DataFrame, start_s: float, end_s: float) -> Demand:
        return self.ensembles.demand.between(members, start_s, end_s, anchor_s=self.start_s)

    def horizon(self, members: pd.DataFrame) -> Horizon:
        return find_horizon(
            self.system.network,
            lambda start_s, end_s: self.demand(members, start_s, end_s),
            day_s=(self.start_s, self.end_s),
            hottest_degC=self.study.hottest_degC,
        )

    def edges_s(self, horizon: Horizon, *, step_s: float, horizon_factor: float = 1.0) -> Array:
        first_s = self.start_s - horizon_factor * horizon.run_in_s
        last_s = self.end_s + horizon_factor * horizon.run_out_s
        if (steps := (last_s - first_s) / step_s) > MOST_STEPS:
            raise InputError(
                f"{(last_s - first_s) / DAY_S:.0f} days with run-in and run-out have {steps:,.0f} "
                f"steps of {step_s:g} s; the limit is {MOST_STEPS:,}. Use longer steps."
            )
        return time_grid(first_s, last_s, step_s=step_s, anchor_s=self.start_s)

    def prices_EUR_per_MWh(self, members: pd.DataFrame, edges_s: Array) -> Array:
        assert self.ensembles.prices is not None
        day_s = (self.start_s, self.end_s)
        return self.ensembles.prices.means_EUR_per_MWh(members, edges_s, day_s=day_s)

    def nominal_degC(self, edges_s: Array) -> Array:
        """By step; before the day, what was measured, if the study has it."""
        supply_degC = self.system.nominal.means_degC(edges_s, anchor_s=self.start_s)
        before_s = (edges_s[1:] + edges_s[:-1])[edges_s[1:] <= self.start_s] / 2
        if (measured := self.system.run_in_degC) and len(before_s):
            # The last reading holds; past it a series would turn towards the day before.
            supply_degC[: len(before_s)] = measured.temperature_at(
                np.minimum(before_s, measured.stamps_s[-1])
            )
        return supply_degC

    @cached_property
    def _measured_demand_W(self) -> Series | None:
        if self.system.run_in_W is None:
            return None
        step_s, first_s = self.study.numerics.search_step_s, self.start_s - _MEASURED_RUN_IN_S
        edges_s = time_grid(first_s, self.start_s, step_s=step_s, anchor_s=self.start_s)
        by_circuit_W = expected_demand(self.ensembles, self.start_s, self.end_s).power_W.mean(
            axis=(0, 2)
        )
        shares = (by_circuit_W + 1e-9) / (by_circuit_W + 1e-9).sum()
        network, supply_degC = self.system.network, self.nominal_degC(edges_s)
        return demand_behind_W(network, self.system.run_in_W, shares, edges_s, supply_degC)

    def forcing(
        self, members: pd.DataFrame, edges_s: Array, demand: Demand | None = None
    ) -> Forcing:
        """`demand` saves drawing it again."""
        require_memory(
            2 * 8 * len(edges_s) * len(self.system.network.circuits.node) * len(members),
            what=f"The demand in {len(edges_s):,} steps, with run-in and run-out,",
            way_out="Use longer steps, or join consumers.",
        )
        demand = demand or self.demand(members, *edges_s[[0, -1]])
        demand_W = apply_matrix(step_means_matrix(demand.time_s, edges_s), demand.power_W)
        if measured := self._measured_demand_W:
            before_s = edges_s[edges_s <= self.start_s]
            demand_W[: len(before_s) - 1] = measured.held_means(before_s)[:, :, None]
        market = np.zeros((len(demand_W), 2 * self.has_market, len(members)))
        if self.has_market:
            market[:, 0] = self.prices_EUR_per_MWh(members, edges_s)
        if isinstance(self.plant, HeatPump) and (weather := self.ensembles.weather):
            middles_s = (edges_s[1:] + edges_s[:-1]) / 2
            market[:, 1] = weather.outdoor_degC(members, middles_s, self.start_s)
        return Forcing(demand_W, market)

    def _fees_EUR_per_MWh(self, time_s: Array) -> Array | float:
        if len(fees := self.plant.grid_fee_EUR_per_MWh) == 1:
            return fees[0]
        return np.array(fees)[to_stamps(time_s, self.study.timezone).hour, None]

    def conditions_of(
        self,
        forcing: Forcing,
        edges_s: Array,
        *,
        now_s: float,
        nominal_degC: Array,
        heat_loss: Array,
    ) -> Conditions:
        """From a forcing by lane, or one for all. What comes before now is the run-in."""
        now, step_s, market = (
            int(np.searchsorted(edges_s, now_s)),
            float(edges_s[1] - edges_s[0]),
            None,
        )
        if self.has_market:
            price, outdoor_degC = np.ascontiguousarray(forcing.market[now:].swapaxes(0, 1))
            market = Market(price, price + self._fees_EUR_per_MWh(edges_s[now:-1]), outdoor_degC)
        design_degC = self.study.network.supply_degC
        return Conditions(
            edges_s=edges_s[now:],
            day_steps=round((self.end_s - now_s) / step_s),
            run_in_steps=now,
            demand_W=forcing.demand_W,
            nominal_degC=nominal_degC,
            heat_loss=heat_loss,
            plant=plant_cost(
                self.plant,
                step_s=step_s,
                capacity_W=self.capacity_W,
                design_degC=design_degC,
                market=market,
            ),
            unmet_EUR_per_MWh=self.study.substations.unmet_price_EUR_per_MWh,
            pump_EUR_per_MWh=market.buying_EUR_per_MWh if market else 0.0,
        )

    def conditions(
        self,
        members: pd.DataFrame,
        horizon: Horizon,
        *,
        step_s: float,
        horizon_factor: float = 1.0,
        dtype: type[np.floating] = np.float64,
    ) -> Conditions:
        edges_s = self.edges_s(horizon, step_s=step_s, horizon_factor=horizon_factor)
        forcing = self.forcing(members, edges_s, horizon.demand if horizon_factor == 1 else None)
        lanes = fill_lanes(len(members))
        if 1 < len(members) < LANES:
            forcing = Forcing(*(values[:, :, lanes] for values in forcing))
        return self.conditions_of(
            forcing.in_precision(dtype),
            edges_s,
            now_s=self.start_s,
            nominal_degC=self.nominal_degC(edges_s)[:, None],
            heat_loss=self.ensembles.heat_losses(members)[lanes],
        )

    def horizon_warnings(self, horizon: Horizon) -> list[str]:
        study, ensembles, warnings = self.study, self.ensembles, []
        first_s, last_s = self.start_s - horizon.run_in_s, self.end_s + horizon.run_out_s
        used = {"hot_water": ensembles.demand.hot_water_W}
        if study.uncertainty.meters is None:
            used = {"demand": ensembles.demand.space_heating_W} | used
        if self.has_market and ensembles.prices:
            used["prices"] = ensembles.prices.given_EUR_per_MWh
        if ensembles.weather and (isinstance(self.plant, HeatPump) or study.control.heating_curve):
            used["weather"] = ensembles.weather.forecast_degC
        for key, series in used.items():
            if series is None:
                continue
            name = getattr(study.series, key).file
            if key in ("demand", "hot_water") and series.edges_s[0] > first_s:
                warnings.append(f"{name} starts within the run-in, so its first day is repeated.")
            if series.edges_s[-1] < last_s:
                warnings.append(f"{name} ends within the run-out, so its last day is repeated.")
            warnings += gap_warnings(name, series, (first_s, last_s), study.timezone)
        if horizon.run_out_s >= LONGEST_S:
            warnings.append(
                f"some water is still on its way after {LONGEST_S // DAY_S} days, "
                "and the heat stored in it counts as lost."
            )
        return warnings
