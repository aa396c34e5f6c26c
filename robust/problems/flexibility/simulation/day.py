"""A day with a plant, and the demand, prices and weather that members meet on it.

A *member* is one draw of the uncertain inputs. The simulator runs `LANES` members at once, one in
each *lane*. A simulation has a *run-in* before the day, in which the network settles, and a
*run-out* after it. The *paid* steps, whose cost counts, are those after the run-in. A *circuit* is
one consumer's space heating or hot water.

A simulation is prepared in three steps. `Day.horizon` finds how long to simulate around the day.
`Day.forcing` draws the members' series for those steps. `Day.conditions_from` adds the plant's
costs, which gives all that an `Operation` needs. `Day.conditions` takes the last two steps at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.physics.simd.lanes import LANES
from robust.plant.converters import Carrier, bought_electricity, converters
from robust.plant.in_steps import PlantInSteps
from robust.plant.state import PlantState
from robust.plant.surroundings import Surroundings
from robust.problems.flexibility.inputs.dispatch_method import SOLVER_STEP_S, needs_solver
from robust.problems.flexibility.inputs.ensembles import Ensembles
from robust.problems.flexibility.inputs.study_inputs import StudiedPlant
from robust.problems.flexibility.schema import KNOT_S, FlexibilityStudy
from robust.problems.flexibility.simulation.costs import PlantCost
from robust.problems.flexibility.simulation.dispatch_cost import CYCLE_RUN_OUT_S, DispatchCost
from robust.problems.flexibility.simulation.horizon import Horizon, find_horizon
from robust.problems.flexibility.simulation.operation import Conditions
from robust.problems.flexibility.simulation.pair_cost import PairCost
from robust.problems.flexibility.simulation.run_in import infer_demand_W
from robust.problems.flexibility.simulation.solved_cycle import SolvedCycle, in_blocks
from robust.problems.flexibility.simulation.system import System
from samplers.core.arrays import Array
from samplers.core.series import (
    Series,
    apply_matrix,
    interpolation_matrix,
    step_means_matrix,
    time_grid,
)
from samplers.core.units import DAY_S, W_PER_MW
from samplers.ensembles.demand import Demand
from scenarios.core.errors import InputError
from scenarios.core.memory import require_memory
from scenarios.plant.flexibility_keys import BasePeak
from scenarios.plant.markets import ELECTRICITY

_MAX_STEPS = 5_000_000  # a guard against a simulation that is far too long; a matter of choice
# How far before the day the demand is inferred from the plant's measured load; a tuning choice.
_MEASURED_RUN_IN_S = 4 * DAY_S
_DEMAND_VALUE_B = 2 * 8  # the bytes for each value of the demand: two copies in float64
_DISPATCH_B_PER_ASSET = 8 * 8 * LANES  # in each step: about eight float64 for each lane
# The number and the positions of the columns of `Forcing.market`.
_MARKET_COLUMNS = 2
_PRICE_COLUMN = 0
_OUTDOOR_COLUMN = 1
_NO_PUMP = Carrier(ELECTRICITY, 0.0)


def fill_lanes(count: int) -> "np.ndarray":
    """Return which of `count` members each lane holds. Spare lanes start again from the first."""
    return np.arange(LANES) % count


class Forcing(NamedTuple):
    """The series that drive a simulation, each as means by [step, column, member]."""

    demand_W: Array  # a column for each circuit
    # The electricity price in EUR/MWh and the outdoor temperature in °C, or no column at all if
    # the plant needs neither.
    market: Array
    factors: Array  # a column for each of `PlantFactors.names`

    def map(self, function: Callable[[Array], Array]) -> "Forcing":
        """Return the forcing with a function applied to each of its arrays."""
        return Forcing(*(function(values) for values in self))

    def before(self, step: int) -> "Forcing":
        """Return the steps that come before this one."""
        return self.map(lambda values: values[:step])

    def of_members(self, positions: "np.ndarray") -> "Forcing":
        """Return the members at these positions, which may repeat."""
        return self.map(lambda values: values.take(positions, axis=2))

    def in_precision(self, dtype: type[np.floating]) -> "Forcing":
        """Return the forcing as contiguous arrays of this type."""
        return self.map(lambda values: np.ascontiguousarray(values, dtype))


def expected_demand(ensembles: Ensembles, start_s: float, end_s: float) -> Demand:
    """Return the demand without uncertainty, from `start_s` to `end_s`.

    It has a value at both ends, and at each time between them at which its slope changes.
    """
    # One member without any draws. The result may reach beyond the span, and is cut below.
    wider = ensembles.demand.without_uncertainty.between(
        pd.DataFrame(index=[0]), start_s, end_s, anchor_s=0
    )
    time_s = np.unique(np.clip(wider.time_s, start_s, end_s))
    return Demand(time_s, apply_matrix(interpolation_matrix(wider.time_s, time_s), wider.power_W))


def total_demand_MW(demand: Demand, time_s: Array) -> Array:
    """Return the demand of all circuits together at these times, by [time, member]."""
    total_W = demand.power_W.sum(axis=1)
    return apply_matrix(interpolation_matrix(demand.time_s, time_s), total_W) / W_PER_MW


@dataclass(frozen=True)
class Day:
    """One day of a study with one of its plants. In a replay it may span several days."""

    study: FlexibilityStudy
    system: System
    ensembles: Ensembles
    plant: StudiedPlant
    capacity_W: float  # of the first unit of a plant of `[plants]`; infinite if it has no limit
    start_s: float
    end_s: float
    state: PlantState | None = None  # at the day's start, in place of the one in the study

    @classmethod
    def build(
        cls,
        study: FlexibilityStudy,
        system: System,
        ensembles: Ensembles,
        plant: StudiedPlant,
        span_s: tuple[float, float],
    ) -> "Day":
        """Build the day, and size a base unit that is given as a share of the expected peak."""
        start_s, end_s = span_s
        pair = plant.pair
        capacity_W = (pair.capacity_MW if pair and pair.capacity_MW else np.inf) * W_PER_MW
        if isinstance(pair, BasePeak) and pair.base_ratio:
            total_W = expected_demand(ensembles, start_s, end_s).power_W.sum(axis=(1, 2))
            # The peak is that of the series' own values, which lie at the middles of its
            # intervals. The values at the day's two ends are interpolated.
            within_day_W = total_W[1:-1] if len(total_W) > 2 else total_W
            capacity_W = pair.base_ratio * within_day_W.max()
        return cls(study, system, ensembles, plant, float(capacity_W), start_s, end_s)

    @cached_property
    def knots_s(self) -> Array:
        """The times of a schedule's knots, from the day's start to its end."""
        return time_grid(self.start_s, self.end_s, step_s=KNOT_S, anchor_s=self.start_s)

    @property
    def needs_prices(self) -> bool:
        """Whether the plant or the network's pump trades electricity at the market's prices."""
        plant = self.plant.description
        trades = plant.trades_electricity or self.system.network.pumping is not None
        return trades and plant.electricity.price_EUR_per_MWh is None

    @property
    def has_market(self) -> bool:
        """Whether a `Forcing` has the columns of the price and the outdoor temperature."""
        return self.needs_prices or self.plant.description.needs_air

    @property
    def min_run_out_s(self) -> float:
        """The run-out that the plant needs, whatever the network does."""
        return 0.0 if self.plant.pair else CYCLE_RUN_OUT_S

    def demand(self, members: pd.DataFrame, start_s: float, end_s: float) -> Demand:
        """Draw the members' demand over at least this span, which may reach beyond the day."""
        return self.ensembles.demand.between(members, start_s, end_s, anchor_s=self.start_s)

    def horizon(self, members: pd.DataFrame) -> Horizon:
        """Return the run-in and the run-out that are long enough for all of these members."""
        horizon = find_horizon(
            self.system.network,
            lambda start_s, end_s: self.demand(members, start_s, end_s),
            day_s=(self.start_s, self.end_s),
            hottest_degC=self.study.hottest_degC,
        )
        return horizon._replace(run_out_s=max(horizon.run_out_s, self.min_run_out_s))

    def edges_s(self, horizon: Horizon, *, step_s: float, horizon_factor: float = 1.0) -> Array:
        """Return the edges of all steps, with run-in and run-out lengthened by `horizon_factor`."""
        first_s = self.start_s - horizon_factor * horizon.run_in_s
        last_s = self.end_s + horizon_factor * horizon.run_out_s
        steps = (last_s - first_s) / step_s
        if steps > _MAX_STEPS:
            raise InputError(
                f"{(last_s - first_s) / DAY_S:.0f} days with run-in and run-out have {steps:,.0f} "
                f"steps of {step_s:g} s; the limit is {_MAX_STEPS:,}. Use longer steps."
            )
        return time_grid(first_s, last_s, step_s=step_s, anchor_s=self.start_s)

    def prices_EUR_per_MWh(self, members: pd.DataFrame, edges_s: Array) -> Array:
        """Draw the mean electricity price, by [step, member]."""
        assert self.ensembles.prices is not None
        day_s = (self.start_s, self.end_s)
        return self.ensembles.prices.means_EUR_per_MWh(members, edges_s, day_s=day_s)

    def nominal_degC(self, edges_s: Array) -> Array:
        """Return each step's supply temperature without any rise.

        It is the nominal supply. In the run-in it is the measured supply, if the study has one.
        """
        supply_degC = self.system.nominal.means_degC(edges_s, anchor_s=self.start_s)
        middles_s = (edges_s[1:] + edges_s[:-1]) / 2
        run_in_s = middles_s[edges_s[1:] <= self.start_s]
        measured_degC = self.system.run_in_degC
        if measured_degC and len(run_in_s):
            # Keep the last reading. Beyond its end, a `Series` would repeat its last day.
            read_at_s = np.minimum(run_in_s, measured_degC.stamps_s[-1])
            supply_degC[: len(run_in_s)] = measured_degC.temperature_at(read_at_s)
        return supply_degC

    @cached_property
    def _run_in_demand_W(self) -> Series | None:
        """Each circuit's demand before the day, if the study has the plant's measured load."""
        if self.system.run_in_W is None:
            return None
        edges_s = time_grid(
            self.start_s - _MEASURED_RUN_IN_S,
            self.start_s,
            step_s=self.study.numerics.search_step_s,
            anchor_s=self.start_s,
        )
        expected = expected_demand(self.ensembles, self.start_s, self.end_s)
        by_circuit_W = expected.power_W.mean(axis=(0, 2)) + 1e-9  # a day may have no demand
        shares = by_circuit_W / by_circuit_W.sum()
        return infer_demand_W(
            self.system.network, self.system.run_in_W, shares, edges_s, self.nominal_degC(edges_s)
        )

    def forcing(
        self, members: pd.DataFrame, edges_s: Array, demand: Demand | None = None
    ) -> Forcing:
        """Draw the members' series for the steps between `edges_s`.

        If the caller has already drawn the members' `demand`, it is used and not drawn again.
        """
        circuit_count = len(self.system.network.circuits.node)
        require_memory(
            _DEMAND_VALUE_B * len(edges_s) * circuit_count * len(members),
            what=f"The demand in {len(edges_s):,} steps, with run-in and run-out,",
            way_out="Use longer steps, or join consumers.",
        )
        demand = demand or self.demand(members, edges_s[0], edges_s[-1])
        demand_W = apply_matrix(step_means_matrix(demand.time_s, edges_s), demand.power_W)
        if run_in_W := self._run_in_demand_W:
            run_in_edges_s = edges_s[edges_s <= self.start_s]
            demand_W[: len(run_in_edges_s) - 1] = run_in_W.held_means(run_in_edges_s)[:, :, None]

        column_count = _MARKET_COLUMNS if self.has_market else 0
        market = np.zeros((len(demand_W), column_count, len(members)))
        if self.needs_prices:
            market[:, _PRICE_COLUMN] = self.prices_EUR_per_MWh(members, edges_s)
        weather = self.ensembles.weather
        if self.plant.description.needs_air and weather:
            middles_s = (edges_s[1:] + edges_s[:-1]) / 2
            market[:, _OUTDOOR_COLUMN] = weather.outdoor_degC(members, middles_s, self.start_s)
        return Forcing(demand_W, market, self.plant.factors.by_step(members, edges_s, self.start_s))

    def _surroundings(self, forcing: Forcing, edges_s: Array, steps: slice) -> Surroundings:
        """Return what the plant meets in some of the steps between `edges_s`."""
        price_EUR_per_MWh = outdoor_degC = None
        if self.has_market:
            by_column = np.ascontiguousarray(forcing.market[steps].swapaxes(0, 1))
            price_EUR_per_MWh = by_column[_PRICE_COLUMN]
            outdoor_degC = by_column[_OUTDOOR_COLUMN]
        factors = forcing.factors[steps].swapaxes(0, 1).astype(float)
        return Surroundings(
            edges_s=edges_s[steps.start : steps.stop + 1],
            timezone=self.study.timezone,
            member_count=LANES,
            nominal_degC=self.study.network.supply_degC,
            return_degC=self.study.network.return_degC,
            market_EUR_per_MWh=price_EUR_per_MWh,
            outdoor_degC=outdoor_degC,
            irradiance_W_per_m2=self.system.irradiance_W_per_m2,
            factors=dict(zip(self.plant.factors.names, factors, strict=True)),
        )

    def _plant_in_steps(self, forcing: Forcing, edges_s: Array, steps: slice) -> PlantInSteps:
        """Return the plant in some steps. If they begin the day, it starts in the day's state."""
        plant = PlantInSteps.build(
            self.plant.description,
            self._surroundings(forcing, edges_s, steps),
            unmet_EUR_per_MWh=self.study.substations.unmet_price_EUR_per_MWh,
        )
        if self.state and edges_s[steps.start] == self.start_s:
            return replace(plant, rated_terms=self.state.applied_to(plant.rated_terms))
        return plant

    def _solved_cycle(self, forcing: Forcing, edges_s: Array, cycle: slice) -> SolvedCycle:
        """Return the plant in the solver's steps, which span the steps of `cycle`."""
        block_steps = round(SOLVER_STEP_S / (edges_s[1] - edges_s[0]))
        means = forcing.map(lambda values: in_blocks(values[cycle], block_steps).mean(axis=1))
        block_edges_s = edges_s[cycle.start : cycle.stop + 1 : block_steps]
        plant = self._plant_in_steps(means, block_edges_s, slice(0, len(block_edges_s) - 1))
        return SolvedCycle(plant, block_steps)

    def _dispatch_cost(self, forcing: Forcing, edges_s: Array, now_s: float) -> DispatchCost:
        """Return the cost model of `[assets]`, which are dispatched from the day's start."""
        times_s = [self.start_s, now_s, self.end_s, self.end_s + CYCLE_RUN_OUT_S]
        start, now, end, cycle_end = map(int, np.searchsorted(edges_s, times_s))
        step_count = len(edges_s) - 1
        require_memory(
            _DISPATCH_B_PER_ASSET * (len(self.plant.description.assets) + 2) * (step_count - start),
            what=f"The dispatch in {step_count - start:,} steps, with the run-out,",
            way_out="Use longer steps.",
        )

        cycle = slice(start, cycle_end)
        tail = slice(cycle_end, step_count)
        is_for_search = forcing.demand_W.dtype == np.float32
        is_solved = needs_solver(self.plant.description) and not is_for_search
        return DispatchCost(
            cycle=self._plant_in_steps(forcing, edges_s, cycle),
            tail=self._plant_in_steps(forcing, edges_s, tail) if cycle_end < step_count else None,
            day_steps=end - start,
            past_steps=now - start,
            is_for_search=is_for_search,
            solved=self._solved_cycle(forcing, edges_s, cycle) if is_solved else None,
        )

    def conditions_from(
        self,
        forcing: Forcing,
        edges_s: Array,
        *,
        now_s: float,
        nominal_degC: Array,
        heat_loss: Array,
    ) -> Conditions:
        """Return the conditions of a simulation whose cost counts from `now_s` on.

        Args:
            forcing: The series for all steps, with a member for each lane or one for all lanes.
            edges_s: The edges of all steps.
            now_s: The end of the run-in. It is the day's start, or a later time in closed loop.
            nominal_degC: The supply without a rise, by [step, lane or 1].
            heat_loss: The factor on the pipes' heat loss, by lane.
        """
        run_in_steps = int(np.searchsorted(edges_s, now_s))
        paid_edges_s = edges_s[run_in_steps:]
        step_s = float(edges_s[1] - edges_s[0])
        around = self._surroundings(forcing, edges_s, slice(run_in_steps, len(edges_s) - 1))
        cost: PlantCost
        if pair := self.plant.pair:
            first, *second = converters(self.plant.description, around)
            state = self.state if now_s == self.start_s else None
            cost = PairCost(
                step_s, first, next(iter(second), None), self.capacity_W, pair.start_cost_EUR, state
            )
        else:
            cost = self._dispatch_cost(forcing, edges_s, now_s)
        has_pump = self.system.network.pumping is not None
        return Conditions(
            edges_s=paid_edges_s,
            day_steps=round((self.end_s - now_s) / step_s),
            run_in_steps=run_in_steps,
            demand_W=forcing.demand_W,
            nominal_degC=nominal_degC,
            heat_loss=heat_loss,
            plant=cost,
            unmet_EUR_per_MWh=self.study.substations.unmet_price_EUR_per_MWh,
            pump=bought_electricity(self.plant.description, around) if has_pump else _NO_PUMP,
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
        """Return the conditions of a batch of members, for the whole day and its horizon."""
        edges_s = self.edges_s(horizon, step_s=step_s, horizon_factor=horizon_factor)
        # The demand that was drawn to find the horizon may not cover a lengthened horizon.
        drawn_demand = horizon.demand if horizon_factor == 1 else None
        forcing = self.forcing(members, edges_s, drawn_demand)
        lanes = fill_lanes(len(members))
        if 1 < len(members) < LANES:  # the simulator copies a single member to all lanes
            forcing = forcing.of_members(lanes)
        return self.conditions_from(
            forcing.in_precision(dtype),
            edges_s,
            now_s=self.start_s,
            nominal_degC=self.nominal_degC(edges_s)[:, None],
            heat_loss=self.ensembles.heat_losses(members)[lanes],
        )
