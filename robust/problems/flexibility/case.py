"""One day with one plant, in the form in which the pipeline searches and evaluates it.

A *decision* is a schedule: the rise in K above the nominal (usual) supply temperature at each
*knot*, which is each quarter of an hour. A *member* is one draw of the uncertain inputs, and a row
of the `members` tables. The simulator runs `LANES` members at once.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from robust.physics.exchanger import ReturnTable
from robust.physics.network import NetworkModel, Simulator
from robust.physics.pipe import Pipe
from robust.physics.simd.lanes import LANES
from robust.physics.substations import Circuit
from robust.plant.dispatch.compiled import run_kernel
from robust.plant.dispatch.terms import Terms
from robust.problems.flexibility.case_tables import case_tables
from robust.problems.flexibility.schema import KNOT_S
from robust.problems.flexibility.search.batch import FlexibilityBatch, search_simulator
from robust.problems.flexibility.search.ensemble_search import EnsembleSearch
from robust.problems.flexibility.search.limits import Limits
from robust.problems.flexibility.search.mpc import Controller
from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.operation import Operation
from robust.problems.flexibility.verification import verification_warnings
from samplers.buildings.model import Buildings, Climate, space_heating_W
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, time_grid, to_stamps
from samplers.core.units import HOUR_S, W_PER_MW
from samplers.draws.members import in_batches


@cache
def load_kernels() -> None:
    """Compile or load the kernels of the simulator, the limits and the building model.

    A kernel is a function that Numba compiles at its first call. So each is called once here, on
    the smallest input that it takes. The numbers are placeholders, and the results are dropped.
    """
    pipe = Pipe(length_m=1, inner_diameter_m=1)
    circuit = Circuit(
        node=1, buildings=1.0, peak_W=1.0, max_flow_kg_s=1.0, unit=ReturnTable.constant(30)
    )
    network = NetworkModel.build(
        [(0, pipe)], [circuit], supply_degC=60, return_degC=30, ground_degC=10
    )
    for dtype in (np.float64, np.float32):
        simulator = Simulator(network, step_s=1.0, taped=True, dtype=dtype)
        simulator.settle(np.zeros((1, 1, LANES)), run_in_steps=1)
    simulator.gradient(np.zeros((0, LANES)), 0.0)  # only searches need it, in single precision

    limits = Limits.around(np.zeros(3), max_rise_K=1.0, ramp_K=1.0)
    limits.clamp(limits.project(np.zeros((1, 3))))

    # One building with its six parameters, in one hour of the climate's three series.
    space_heating_W(Buildings(*np.ones((6, 1))), Climate(*np.ones((3, 1))), hours_per_row=1)


@cache
def _load_dispatch_kernel() -> None:
    """Compile or load the dispatch's kernel, by a dispatch of one unit in one step."""
    ones = np.ones((1, 1, 1))
    run_kernel(Terms(1.0, ones, 0 * ones, ones, unmet_EUR_per_MWh=1.0), ones[0])


class FlexibilityCase:
    """A case whose schedules come from gradient descent on the compiled simulator."""

    batch_size = LANES
    searches_locally = True  # a search finds a local optimum, so its starting point matters

    def __init__(self, name: str, day: Day) -> None:
        self.name = name
        self.day = day
        self.nominal_degC = day.system.nominal.at_degC(day.knots_s)
        self.reference = np.zeros(len(day.knots_s))  # no rise; savings are measured against it
        control = day.study.control
        self.limits = Limits.around(
            self.nominal_degC,
            max_rise_K=control.max_rise_K,
            ramp_K=control.max_ramp_K_per_h * KNOT_S / HOUR_S,
            ceiling_degC=control.max_supply_degC or np.inf,
        )

    def load_kernels(self) -> None:
        """Compile or load the kernels, with that of the dispatch if the study has `[assets]`."""
        load_kernels()
        if self.day.study.assets:
            _load_dispatch_kernel()

    def batch(self, members: pd.DataFrame) -> FlexibilityBatch:
        """Prepare a few members, to find each one's optimum and to evaluate schedules on them."""
        return FlexibilityBatch(self.day, self.limits, members)

    def ensemble(self, members: pd.DataFrame) -> EnsembleSearch:
        """Prepare the training members, to find one schedule for all of them."""

        def prepared(rows: pd.DataFrame) -> tuple[Operation, int]:
            batch = self.batch(rows)
            return batch.search_operation(batch.guide()), len(rows)

        batches = map(prepared, in_batches(members, LANES))
        return EnsembleSearch(batches, search_simulator(self.day), self.limits)

    def trace(
        self, members: pd.DataFrame, decision: Array
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        """Return the day's hours, and the plant's load under a schedule by [hour, member]."""
        day = self.day
        operation = self.batch(members).reported_operation
        _, response = operation.run(np.tile(decision, (LANES, 1)))
        load_W = Series(operation.conditions.edges_s, response.load_W[:, : len(members)])
        hours_s = time_grid(day.start_s, day.end_s, step_s=HOUR_S, anchor_s=day.start_s)
        hourly_MW = load_W.held_means(hours_s) / W_PER_MW
        return to_stamps(hours_s[:-1], day.study.timezone), {"load_MW": hourly_MW}

    def policy_start(self, training: pd.DataFrame, known: Sequence[Array]) -> Array:
        """Return the known schedule with the best mean saving, as the controller's first plan."""
        return self.ensemble(training).best_by_mean(known)

    def policy(self, training: pd.DataFrame, start: Array) -> Controller:
        """Return the controller of `mpc` (model predictive control), which plans again and again.

        It forecasts from the training members.
        """
        return Controller(self.day, self.limits, training, start)

    def size(self, members: pd.DataFrame) -> Array:
        """Return each member's mean demand over the day in W, by which the members are ranked."""
        day_s = np.array([self.day.start_s, self.day.end_s])
        means_W = []
        for rows in in_batches(members, LANES):
            demand = self.day.demand(rows, day_s[0], day_s[1])
            means_W.append(step_means_matrix(demand.time_s, day_s) @ demand.power_W.sum(axis=1))
        return np.ravel(np.hstack(means_W))

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Array]) -> list[str]:
        """Simulate the expected member in shorter time steps, and warn of savings that differ."""
        return verification_warnings(self.day, self.batch(member), decisions)

    def decision_table(self, decisions: Sequence[Array]) -> pd.DataFrame:
        """Return the supply temperature at each knot, indexed by the schedule's position."""
        knots_s = self.day.knots_s
        return pd.DataFrame(
            {
                "time": to_stamps(np.tile(knots_s, len(decisions)), self.day.study.timezone),
                "supply_degC": (self.nominal_degC + np.array(decisions)).ravel(),
            },
            index=np.repeat(np.arange(len(decisions)), len(knots_s)),
        )

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Array
    ) -> dict[str, pd.DataFrame]:
        """Return the tables that the figures need of this case and its recommended schedule."""
        return case_tables(self.day, self.batch, members, expected, decision)
