"""Closed-loop control: plan the rest of the day, follow the plan for a while, and plan again.

The controller has the training members and what has been measured: each consumer's load, the
supply that it sent, the price and the weather. From these it simulates the network's state.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.search.gradient_descent import FIRST_PLAN, NEXT_PLAN, search
from robust.problems.flexibility.simulation.day import Forcing, fill_lanes
from robust.problems.flexibility.simulation.operation import Operation
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import HOUR_S
from samplers.draws.members import in_batches
from samplers.ensembles.kalman_smoother import KalmanSmoother

if TYPE_CHECKING:
    from robust.problems.flexibility.case import FlexibilityCase

_MOST_PRIOR_MEMBERS = 128


def _spread(count: int, among: int) -> "np.ndarray":
    return ((np.arange(count) + 0.5) * among / count).astype(int)


class Controller:
    def __init__(self, case: "FlexibilityCase", training: pd.DataFrame, start_K: Array) -> None:
        self._case, self._start_K = case, start_K
        self._training = training.iloc[
            _spread(min(len(training), _MOST_PRIOR_MEMBERS), len(training))
        ]
        section = case.day.study.mpc
        self._futures = section.members if section.planning == "ensemble" else 1

    @cached_property
    def edges_s(self) -> Array:
        """Those of the training members' search, so that they tell nothing of another's future."""
        parts = in_batches(self._training, LANES)
        return np.unique(np.concatenate([self._case.batch(part).search_edges_s for part in parts]))

    @cached_property
    def _prior(self) -> Forcing:
        return self._case.day.forcing(self._training, self.edges_s)

    def __call__(self, members: pd.DataFrame) -> list[Array]:
        return list(self.control(self._case.day.forcing(members, self.edges_s)))

    def control(self, met: Forcing) -> Array:
        """The rises that are sent, by [member, knot]."""
        case, count = self._case, met.demand_W.shape[2]
        plans_K, at_once = np.tile(self._start_K, (count, 1)), LANES // self._futures
        interval_s = case.day.study.mpc.interval_h * HOUR_S
        for knot in np.flatnonzero((case.knots_s[:-1] - case.knots_s[0]) % interval_s == 0):
            now = int(np.searchsorted(self.edges_s, case.knots_s[knot]))
            outlook = self._outlook(Forcing(*(values[:now] for values in met)))
            for first in range(0, count, at_once):
                rows = first + fill_lanes(min(at_once, count - first))[:at_once]
                lanes = (rows[:, None] * self._futures + np.arange(self._futures)).ravel()
                forcing = Forcing(*(values.take(lanes, axis=2) for values in outlook))
                plans_K[rows, knot:] = self._plan(
                    forcing.in_precision(np.float32), plans_K[rows], int(knot)
                )
        return plans_K

    def _outlook(self, past: Forcing) -> Forcing:
        """Each member's past, followed by each of the futures that it is planned for."""
        step_s, now, whole = self.edges_s[1] - self.edges_s[0], len(past.demand_W), []
        for name, prior, known in zip(Forcing._fields, self._prior, past, strict=True):
            update = KalmanSmoother(prior, now, step_s, with_total=name == "demand_W")
            future = update.expected(known)[..., None]
            if self._futures > 1:  # in opposite pairs, so that a few of them have the right mean
                surprises = update.surprises(_spread(self._futures // 2, prior.shape[2]))
                future = future + np.concatenate([surprises, -surprises], axis=2)[:, :, None]
            shape = (*prior.shape[:2], known.shape[2] * self._futures)
            whole.append(
                np.concatenate([known[..., None].repeat(self._futures, 3), future]).reshape(shape)
            )
        return Forcing(np.maximum(whole[0], 0), whole[1])

    def _plan(self, forcing: Forcing, plans_K: Array, knot: int) -> Array:
        case, day, edges_s, futures = self._case, self._case.day, self.edges_s, self._futures
        now_s = case.knots_s[knot]
        sent_K = step_means_matrix(case.knots_s, edges_s) @ plans_K.T.repeat(futures, axis=1)
        sent_K[edges_s[:-1] >= now_s] = 0
        conditions = day.conditions_of(
            forcing,
            edges_s,
            now_s=now_s,
            nominal_degC=day.nominal_degC(edges_s)[:, None] + sent_K,
            heat_loss=np.full(LANES, day.ensembles.heat_losses(self._training).mean()),
        )
        operation = Operation(case.search_simulator, conditions, case.knots_s[knot:])

        def objective(rises_K: Array, smoothing: float) -> tuple[Array, Array]:
            saving_EUR, gradient = operation.saving_and_gradient(
                rises_K.repeat(futures, 0), smoothing
            )
            return saving_EUR.reshape(-1, futures).mean(1), gradient.reshape(
                len(rises_K), futures, -1
            ).mean(1)

        limits, effort = (
            case.limits.from_knot(knot, plans_K[:, knot]),
            NEXT_PLAN if knot else FIRST_PLAN,
        )
        return search(objective, plans_K[:, knot:], limits, effort, kinked=conditions.plant.kinked)[
            0
        ]
