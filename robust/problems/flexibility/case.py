"""The three operations of the flexibility problem. A decision is the rise in K at each knot."""

import threading
from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np
import pandas as pd

from robust.physics.exchanger import ReturnTable
from robust.physics.network import NetworkModel, Simulator
from robust.physics.pipe import Pipe
from robust.physics.simd.lanes import LANES
from robust.physics.substations import Circuit
from robust.problems.flexibility.case_tables import case_tables
from robust.problems.flexibility.search.ensemble_search import EnsembleSearch
from robust.problems.flexibility.search.gradient_descent import (
    FROM_NEARBY,
    FROM_SCRATCH,
    Effort,
    search,
)
from robust.problems.flexibility.search.limits import Limits
from robust.problems.flexibility.search.mpc import Controller
from robust.problems.flexibility.simulation.day import Day, fill_lanes
from robust.problems.flexibility.simulation.horizon import Horizon
from robust.problems.flexibility.simulation.nominal import KNOT_S
from robust.problems.flexibility.simulation.operation import Conditions, Operation
from robust.problems.flexibility.verification import doubts
from samplers.buildings.model import Buildings, Climate, space_heating_W
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, time_grid, to_stamps
from samplers.core.units import HOUR_S, W_PER_MW
from samplers.draws.members import in_batches

# The way out takes about half of the round trip, and holds the whole rebound. The way back only
# brings a cooler return, which every reported figure counts and the search can do without.
_SEARCHED_RUN_OUT_SHARE = 0.6
_THREAD = threading.local()


@cache
def load_kernels() -> None:
    pipe = Pipe(length_m=1, inner_diameter_m=1)
    circuit = Circuit(1, 1.0, 1.0, 1.0, ReturnTable.constant(30))
    network = NetworkModel.build(
        [(0, pipe)], [circuit], supply_degC=60, return_degC=30, ground_degC=10
    )
    for dtype in (np.float64, np.float32):
        simulator = Simulator(network, step_s=1.0, taped=True, dtype=dtype)
        simulator.settle(np.zeros((1, 1, LANES)), run_in_steps=1)
    simulator.gradient(np.zeros((0, LANES)), 0.0)
    limits = Limits.around(np.zeros(3), max_rise_K=1.0, ramp_K=1.0)
    limits.clamp(limits.project(np.zeros((1, 3))))
    space_heating_W(Buildings(*np.ones((6, 1))), Climate(*np.ones((3, 1))), 1)


class FlexibilityBatch:
    def __init__(self, case: "FlexibilityCase", members: pd.DataFrame) -> None:
        self._case, self._members = case, members
        self._lanes = fill_lanes(len(members))
        self._horizon = case.day.horizon(members)
        self.warnings = case.day.horizon_warnings(self._horizon)

    def operation(self, simulator: Simulator, horizon_factor: float = 1.0) -> Operation:
        conditions = self._case.day.conditions(
            self._members, self._horizon, step_s=simulator.step_s, horizon_factor=horizon_factor
        )
        return Operation(simulator, conditions, self._case.knots_s)

    @property
    def _search_horizon(self) -> Horizon:
        return self._horizon._replace(run_out_s=_SEARCHED_RUN_OUT_SHARE * self._horizon.run_out_s)

    @property
    def search_edges_s(self) -> Array:
        day = self._case.day
        return day.edges_s(self._search_horizon, step_s=day.study.numerics.search_step_s)

    @cached_property
    def search_conditions(self) -> Conditions:
        day = self._case.day
        step_s = day.study.numerics.search_step_s
        return day.conditions(self._members, self._search_horizon, step_s=step_s, dtype=np.float32)

    def search_operation(self) -> Operation:
        return Operation(self._case.search_simulator, self.search_conditions, self._case.knots_s)

    @cached_property
    def reported(self) -> Operation:
        day = self._case.day
        simulator = Simulator(day.system.network, step_s=day.study.numerics.step_s)
        return self.operation(simulator, day.study.numerics.horizon_factor)

    def optimise_each(self, starts: Sequence[Array] | None) -> list[Array]:
        case, operation, count = self._case, self.search_operation(), len(self._members)
        kinked = operation.conditions.plant.kinked
        attempts: list[tuple[Array, Effort]] = []
        if starts is not None:
            attempts.append((np.array(starts)[self._lanes], FROM_NEARBY))
        # A heat pump's cost has an optimum for each set of pulses, and a search keeps the set that
        # it starts with. From no pulse at all it finds the member's own.
        if starts is None or not kinked:
            guesses_K = case.guesses_K[np.arange(LANES) // count]  # spare lanes try other starts
            attempts.append((guesses_K, FROM_SCRATCH if starts is None else FROM_NEARBY))
        found = [
            search(operation.saving_and_gradient, starts_K, case.limits, effort, kinked=kinked)
            for starts_K, effort in attempts
        ]
        rises_K, savings_EUR = (np.concatenate(part) for part in zip(*found, strict=True))
        owners = np.tile(self._lanes, len(found))
        return [rises_K[np.where(owners == i, savings_EUR, -np.inf).argmax()] for i in range(count)]

    def evaluate(self, decisions: Sequence[Array]) -> dict[str, np.ndarray]:
        outcomes = self.reported.outcomes(np.array(decisions)[self._lanes])
        return {name: values[: len(self._members)] for name, values in outcomes.items()}


class FlexibilityCase:
    batch_size = LANES
    searches_locally = True
    load_kernels = staticmethod(load_kernels)

    def __init__(self, name: str, day: Day) -> None:
        self.name, self.day = name, day
        self.knots_s = time_grid(day.start_s, day.end_s, step_s=KNOT_S, anchor_s=day.start_s)
        control, self.nominal_degC = day.study.control, day.system.nominal.at_degC(self.knots_s)
        self.limits = Limits.around(
            self.nominal_degC,
            max_rise_K=control.max_rise_K,
            ramp_K=control.max_ramp_K_per_h * KNOT_S / HOUR_S,
            ceiling_degC=control.max_supply_degC or np.inf,
        )
        self.reference = np.zeros(len(self.knots_s))

    @property
    def guesses_K(self) -> Array:
        """Starts for a search: no rise, the full rise, and waves of several lengths."""
        hours = (self.knots_s - self.knots_s[0]) / HOUR_S
        counts = np.arange(1, LANES // 2)  # in a day; each wave comes in both signs
        waves = np.sin(2 * np.pi * np.outer(np.r_[counts, -counts], hours) / 24)
        shares = np.array([self.reference, self.reference + 1, *np.maximum(waves, 0)])
        return self.limits.max_rise_K * shares

    @property
    def search_simulator(self) -> Simulator:
        """One tape for all of a thread's batches and cases, which settle it anew in their turn."""
        network, step_s = self.day.system.network, self.day.study.numerics.search_step_s
        last: Simulator | None = getattr(_THREAD, "tape", None)
        if last is None or last.network is not network or last.step_s != step_s:
            _THREAD.tape = None  # so that two are never held at once
            last = _THREAD.tape = Simulator(network, step_s=step_s, taped=True, dtype=np.float32)
        return last

    def batch(self, members: pd.DataFrame) -> FlexibilityBatch:
        return FlexibilityBatch(self, members)

    def ensemble(self, members: pd.DataFrame) -> EnsembleSearch:
        parts = (
            (self.batch(part).search_operation(), len(part)) for part in in_batches(members, LANES)
        )
        return EnsembleSearch(parts, self.search_simulator, self.limits)

    def trace(
        self, members: pd.DataFrame, decision: Array
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        operation = self.batch(members).reported
        load_W = operation.run(np.tile(decision, (LANES, 1)))[1].load_W[:, : len(members)]
        hours_s = time_grid(
            self.day.start_s, self.day.end_s, step_s=HOUR_S, anchor_s=self.day.start_s
        )
        hourly_W = Series(operation.conditions.edges_s, load_W).held_means(hours_s)
        return to_stamps(hours_s[:-1], self.day.study.timezone), {"load_MW": hourly_W / W_PER_MW}

    def policy_start(self, training: pd.DataFrame, known: Sequence[Array]) -> Array:
        return self.ensemble(training).best_mean(known)

    def policy(self, training: pd.DataFrame, start: Array) -> Controller:
        return Controller(self, training, start)

    def size(self, members: pd.DataFrame) -> Array:
        """The day's mean demand."""
        day_s = np.array([self.day.start_s, self.day.end_s])
        demands = (self.day.demand(part, *day_s) for part in in_batches(members, LANES))
        return np.ravel(
            np.hstack([step_means_matrix(d.time_s, day_s) @ d.power_W.sum(axis=1) for d in demands])
        )

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Array]) -> list[str]:
        return doubts(self, member, decisions)

    def decision_table(self, decisions: Sequence[Array]) -> pd.DataFrame:
        study = self.day.study
        return pd.DataFrame(
            {
                "time": to_stamps(np.tile(self.knots_s, len(decisions)), study.timezone),
                "supply_degC": (self.nominal_degC + np.array(decisions)).ravel(),
            },
            index=np.repeat(np.arange(len(decisions)), len(self.knots_s)),
        )

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Array
    ) -> dict[str, pd.DataFrame]:
        return case_tables(self, members, expected, decision)
