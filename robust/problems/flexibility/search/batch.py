"""A batch of members on one day: the search for each one's optimum, and the reported outcomes.

A *member* is one draw of the uncertain inputs. The simulator runs `LANES` members at once, one in
each *lane*. A schedule is the rise in supply temperature at each *knot* (quarter of an hour). The
*horizon* is the time that is simulated before the day (the run-in) and after it (the run-out).

The search simulates in single precision, at `numerics.search_step_s` and with a shortened run-out.
Every figure that is reported comes from a second simulator, in double precision, at
`numerics.step_s` and with the whole run-out.

A plant with on/off rules or a peak charge is searched without them, and again held to the switching
and the peak of an exact dispatch (a *guide*). The exact dispatch then picks the best result.
"""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.inputs.dispatch_method import needs_guide, needs_solver
from robust.problems.flexibility.search.gradient_descent import (
    FROM_NEARBY,
    FROM_SCRATCH,
    Effort,
    SearchResult,
    search,
)
from robust.problems.flexibility.search.limits import Limits
from robust.problems.flexibility.simulation.day import Day, fill_lanes
from robust.problems.flexibility.simulation.dispatch_cost import DispatchCost
from robust.problems.flexibility.simulation.guided_plant import Guide
from robust.problems.flexibility.simulation.horizon import Horizon
from robust.problems.flexibility.simulation.horizon_warnings import horizon_warnings
from robust.problems.flexibility.simulation.operation import Conditions, Operation
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S

# A search simulates only this share of the run-out; the value is a tuning choice. The run-out lasts
# one round trip of the water. The day's last hot water reaches the consumers in about half of it,
# and the plant's load has then made up for the stored heat. The way back only brings a cooler
# return flow, which reported figures count and the search can do without.
_SEARCHED_RUN_OUT_SHARE = 0.6
_HOURS_PER_DAY = 24
_THREAD = threading.local()


def search_simulator(day: Day) -> Simulator:
    """Return this thread's simulator for searches, which keeps a tape for the gradient.

    A tape is large, so all batches and cases of a thread share one. Making a new `Operation` on
    this simulator overwrites its state, so earlier operations must not be used again.
    """
    network = day.system.network
    step_s = day.study.numerics.search_step_s
    simulator: Simulator | None = getattr(_THREAD, "simulator", None)
    if simulator is None or simulator.network is not network or simulator.step_s != step_s:
        _THREAD.simulator = None  # so that two are never held at once
        simulator = Simulator(network, step_s=step_s, taped=True, dtype=np.float32)
        _THREAD.simulator = simulator
    return simulator


def initial_guesses_K(knots_s: Array, limits: Limits) -> Array:
    """Return `LANES` first schedules for a search: no rise, the full rise, and several waves.

    The waves are the positive parts of sines with 1 to 7 periods a day, each in both signs.
    """
    hours = (knots_s - knots_s[0]) / HOUR_S
    waves_per_day = np.arange(1, LANES // 2)
    in_both_signs = np.r_[waves_per_day, -waves_per_day]
    waves = np.sin(2 * np.pi * np.outer(in_both_signs, hours) / _HOURS_PER_DAY)
    shares = np.vstack([np.zeros(len(hours)), np.ones(len(hours)), np.maximum(waves, 0)])
    return limits.max_rise_K * shares


def guided(conditions: Conditions, guide: Guide | None) -> Conditions:
    """Return the conditions of a search with the plant held to a guide, if there is one."""
    if guide is None:
        return conditions
    assert isinstance(conditions.plant, DispatchCost)
    return replace(conditions, plant=conditions.plant.guided_by(guide))


class FlexibilityBatch:
    """Up to `LANES` members on one day, with the horizon that they share."""

    def __init__(self, day: Day, limits: Limits, members: pd.DataFrame) -> None:
        self._day = day
        self._limits = limits
        self._members = members
        self._member_of_lane = fill_lanes(len(members))
        self._horizon = day.horizon(members)
        self.warnings = horizon_warnings(day, self._horizon)

    def operation(self, simulator: Simulator, horizon_factor: float = 1.0) -> Operation:
        """Return the members' operation on a simulator of the caller's choice."""
        conditions = self._day.conditions(
            self._members, self._horizon, step_s=simulator.step_s, horizon_factor=horizon_factor
        )
        return Operation(simulator, conditions, self._day.knots_s)

    @cached_property
    def reported_operation(self) -> Operation:
        """The operation from which every reported figure comes."""
        numerics = self._day.study.numerics
        simulator = Simulator(self._day.system.network, step_s=numerics.step_s)
        return self.operation(simulator, numerics.horizon_factor)

    @property
    def _search_horizon(self) -> Horizon:
        run_out_s = _SEARCHED_RUN_OUT_SHARE * self._horizon.run_out_s
        return self._horizon._replace(run_out_s=max(run_out_s, self._day.min_run_out_s))

    @property
    def search_edges_s(self) -> Array:
        """The edges of the steps that a search simulates, from the start of the run-in."""
        step_s = self._day.study.numerics.search_step_s
        return self._day.edges_s(self._search_horizon, step_s=step_s)

    @cached_property
    def search_conditions(self) -> Conditions:
        """The members' conditions at the steps and in the precision of a search."""
        step_s = self._day.study.numerics.search_step_s
        return self._day.conditions(
            self._members, self._search_horizon, step_s=step_s, dtype=np.float32
        )

    def guide(self, decisions: Sequence[Array] | None = None) -> Guide | None:
        """Return the exact dispatch under each member's schedule, or else under the reference.

        The result is None for a plant that a search can do without a guide.
        """
        if not needs_guide(self._day.plant.description):
            return None
        rises_K = np.zeros((LANES, len(self._day.knots_s)))
        if decisions is not None:
            rises_K = np.array(decisions)[self._member_of_lane]
        operation = self.reported_operation
        assert isinstance(operation.plant, DispatchCost)
        supply_degC, response = operation.run(rises_K)
        cycle = operation.plant.run_cycle(response.load_W, supply_degC)
        return Guide(cycle.dispatch, cycle.supply_degC, self._day.study.hottest_degC)

    def search_operation(self, guide: Guide | None = None) -> Operation:
        """Return the members' operation on this thread's `search_simulator`."""
        conditions = guided(self.search_conditions, guide)
        return Operation(search_simulator(self._day), conditions, self._day.knots_s)

    def optimise_each(self, starts: Sequence[Array] | None) -> list[Array]:
        """Return each member's best schedule that a local search finds.

        `starts` holds a first schedule for each member. If it is None, the search begins from
        `initial_guesses_K`.
        """
        optima_K = self._search_each(self.search_operation(), starts)
        if not needs_solver(self._day.plant.description):
            return optima_K
        candidates_K = [np.zeros_like(optima_K), np.array(optima_K)]
        if guide := self.guide(starts):
            candidates_K.append(np.array(self._search_each(self.search_operation(guide), starts)))
        if self._day.plant.description.tariffs.peak_EUR_per_MW:
            # A higher peak than that of the start may pay, once the schedule makes full use of it.
            operation = self.search_operation(self.guide(optima_K))
            candidates_K.append(np.array(self._search_each(operation, optima_K)))
        savings_EUR = [self.evaluate(list(rises_K))["saving_EUR"] for rises_K in candidates_K]
        best = np.nan_to_num(savings_EUR, nan=-np.inf).argmax(axis=0)
        return [candidates_K[row][member] for member, row in enumerate(best)]

    def _search_each(self, operation: Operation, starts: Sequence[Array] | None) -> list[Array]:
        kinked = operation.plant.kinked
        count = len(self._members)

        def search_from(starts_K: Array, effort: Effort) -> SearchResult:
            objective = operation.saving_and_gradient
            return search(objective, starts_K, self._limits, effort, kinked=kinked)

        results = []
        if starts is not None:
            results.append(search_from(np.array(starts)[self._member_of_lane], FROM_NEARBY))
        if starts is None or operation.plant.follows_prices:
            guess_of_lane = np.arange(LANES) // count  # spare lanes try other starts
            guesses_K = initial_guesses_K(self._day.knots_s, self._limits)[guess_of_lane]
            results.append(search_from(guesses_K, FROM_SCRATCH if starts is None else FROM_NEARBY))

        rises_K = np.concatenate([result.rises_K for result in results])
        savings_EUR = np.concatenate([result.savings_EUR for result in results])
        member_of_row = np.tile(self._member_of_lane, len(results))
        optima_K = []
        for member in range(count):
            best_row = np.where(member_of_row == member, savings_EUR, -np.inf).argmax()
            optima_K.append(rises_K[best_row])
        return optima_K

    def evaluate(self, decisions: Sequence[Array]) -> dict[str, np.ndarray]:
        """Simulate member i under `decisions[i]`, and return each outcome indexed by member."""
        outcomes = self.reported_operation.outcomes(np.array(decisions)[self._member_of_lane])
        return {name: by_lane[: len(self._members)] for name, by_lane in outcomes.items()}
