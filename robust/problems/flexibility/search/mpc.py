"""Model predictive control: plan the rest of the day, follow the plan for a while, plan again.

A *member* is one draw of the uncertain inputs. A plan is the rise in supply temperature at each
*knot* (quarter of an hour). A *future* is one forecast of the rest of the day.

The controller has the training members, and what has been measured so far: each consumer's load,
the supply that it sent, the price and the weather. It never sees the future of the member that it
controls. Every `mpc.interval_h` hours it does three things:

1. It forecasts. An ensemble Kalman smoother learns from the training members how a future follows
   from a past, and gives the expected future of the measured past. With `planning = "ensemble"`,
   several futures are spread around the expected one. Their offsets are the errors that the
   smoother makes on training members.
2. It estimates the network's state, by simulating the measured past.
3. It searches for the rest of the schedule with the best mean saving over the futures. It starts
   from the last plan, so that a few iterations are enough.

The simulator has `LANES` slots (lanes). Each future takes one, so `LANES // futures` members are
planned at once.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.search.batch import FlexibilityBatch, guided, search_simulator
from robust.problems.flexibility.search.gradient_descent import FIRST_PLAN, NEXT_PLAN, search
from robust.problems.flexibility.search.limits import Limits
from robust.problems.flexibility.simulation.day import Day, Forcing, fill_lanes
from robust.problems.flexibility.simulation.guided_plant import Guide
from robust.problems.flexibility.simulation.operation import Operation
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import HOUR_S
from samplers.draws.members import in_batches
from samplers.ensembles.kalman_smoother import KalmanSmoother

# The smoother learns from at most this many training members (its prior); a tuning choice.
_MAX_PRIOR_MEMBERS = 128


def _evenly_spaced_positions(count: int, among: int) -> "np.ndarray":
    """Return `count` positions that are evenly spread over `range(among)`."""
    return ((np.arange(count) + 0.5) * among / count).astype(int)


class Controller:
    """The closed-loop control of one day, which starts from the schedule `start_K`."""

    def __init__(self, day: Day, limits: Limits, training: pd.DataFrame, start_K: Array) -> None:
        self._day = day
        self._limits = limits
        self._start_K = start_K
        prior_count = min(len(training), _MAX_PRIOR_MEMBERS)
        self._prior_members = training.iloc[_evenly_spaced_positions(prior_count, len(training))]
        section = day.study.mpc
        self._future_count = section.members if section.planning == "ensemble" else 1

    @cached_property
    def edges_s(self) -> Array:
        """The edges of the steps that are simulated.

        They cover the time that a search simulates for the training members. If that time were
        fitted to the controlled member, its length would reveal something of that member's future.
        """
        edges_by_batch_s = [
            FlexibilityBatch(self._day, self._limits, rows).search_edges_s
            for rows in in_batches(self._prior_members, LANES)
        ]
        return np.unique(np.concatenate(edges_by_batch_s))

    @cached_property
    def _prior(self) -> Forcing:
        return self._day.forcing(self._prior_members, self.edges_s)

    @cached_property
    def _guide(self) -> Guide | None:
        """The middle training member's dispatch, if the plans must keep within a billed peak.

        An exact dispatch of each future in each plan would take too long.
        """
        if not self._day.plant.description.tariffs.peak_EUR_per_MW:
            return None
        middle = self._prior_members.iloc[[len(self._prior_members) // 2]]
        return FlexibilityBatch(self._day, self._limits, middle).guide()

    def __call__(self, members: pd.DataFrame) -> list[Array]:
        """Return the schedule that the control ends up sending for each member."""
        return list(self.control(self._day.forcing(members, self.edges_s)))

    def control(self, actual: Forcing) -> Array:
        """Return the rises that are sent, by [member, knot], as the actual series unfold.

        `actual` is for the steps of `edges_s`. Each plan sees only the steps before it.
        """
        knots_s = self._day.knots_s
        interval_s = self._day.study.mpc.interval_h * HOUR_S
        planning_knots = np.flatnonzero((knots_s[:-1] - knots_s[0]) % interval_s == 0)
        count = actual.demand_W.shape[2]
        at_once = LANES // self._future_count

        plans_K = np.tile(self._start_K, (count, 1))
        for knot in planning_knots:
            current_step = int(np.searchsorted(self.edges_s, knots_s[knot]))
            forecast = self._forecast(actual.before(current_step))
            for first in range(0, count, at_once):
                # A short last group repeats its members, so that all lanes are filled.
                members = first + fill_lanes(min(at_once, count - first))[:at_once]
                lanes = (
                    members[:, None] * self._future_count + np.arange(self._future_count)
                ).ravel()
                forcing = forecast.of_members(lanes).in_precision(np.float32)
                plans_K[members, knot:] = self._replan(forcing, plans_K[members], int(knot))
        return plans_K

    def _forecast(self, past: Forcing) -> Forcing:
        """Return each member's past, once for each of its futures and followed by that future."""
        demand_W = self._with_futures(past.demand_W, self._prior.demand_W, with_total=True)
        market = self._with_futures(past.market, self._prior.market, with_total=False)
        # The plant is expected to stay as it was last seen.
        ahead = [(0, len(demand_W) - len(past.factors)), (0, 0), (0, 0)]
        factors = np.pad(past.factors, ahead, mode="edge").repeat(self._future_count, axis=2)
        return Forcing(np.maximum(demand_W, 0), market, factors)

    def _with_futures(self, past: Array, prior: Array, *, with_total: bool) -> Array:
        """Return the past series followed by each future, indexed by [step, column, member].

        Each member appears once for each of its futures, in neighbouring positions. `prior` holds
        the whole series of the training members. `with_total` is passed on to the smoother.
        """
        steps, columns, prior_members = prior.shape
        step_s = self.edges_s[1] - self.edges_s[0]
        smoother = KalmanSmoother(prior, len(past), step_s, with_total=with_total)
        futures = smoother.expected(past)[..., None]  # [step, column, member, future]
        if self._future_count > 1:
            # The futures come in opposite pairs, so that their mean is the expected future.
            prior_positions = _evenly_spaced_positions(self._future_count // 2, prior_members)
            forecast_errors = smoother.residuals(prior_positions)
            futures = (
                futures + np.concatenate([forecast_errors, -forecast_errors], axis=2)[:, :, None]
            )
        pasts = past[..., None].repeat(self._future_count, axis=3)
        joined = np.concatenate([pasts, futures])
        return joined.reshape(steps, columns, past.shape[2] * self._future_count)

    def _operation_from(self, forcing: Forcing, plans_K: Array, knot: int) -> Operation:
        """Return the simulation from a knot on, after a past with the supply that was sent."""
        day = self._day
        now_s = day.knots_s[knot]
        plans_by_lane_K = plans_K.T.repeat(self._future_count, axis=1)
        sent_K = step_means_matrix(day.knots_s, self.edges_s) @ plans_by_lane_K
        sent_K[self.edges_s[:-1] >= now_s] = 0
        conditions = day.conditions_from(
            forcing,
            self.edges_s,
            now_s=now_s,
            nominal_degC=day.nominal_degC(self.edges_s)[:, None] + sent_K,
            heat_loss=np.full(LANES, day.ensembles.heat_losses(self._prior_members).mean()),
        )
        return Operation(search_simulator(day), guided(conditions, self._guide), day.knots_s[knot:])

    def _replan(self, forcing: Forcing, plans_K: Array, knot: int) -> Array:
        """Return better plans from this knot on. The plans so far are by [member, knot]."""
        operation = self._operation_from(forcing, plans_K, knot)
        future_count = self._future_count

        def mean_over_futures(rises_K: Array, smoothing: float) -> tuple[Array, Array]:
            by_lane_K = rises_K.repeat(future_count, axis=0)
            savings_EUR, gradients = operation.saving_and_gradient(by_lane_K, smoothing)
            mean_savings_EUR = savings_EUR.reshape(-1, future_count).mean(axis=1)
            mean_gradients = gradients.reshape(len(rises_K), future_count, -1).mean(axis=1)
            return mean_savings_EUR, mean_gradients

        limits = self._limits.from_knot(knot, plans_K[:, knot])
        effort = FIRST_PLAN if knot == 0 else NEXT_PLAN
        kinked = operation.plant.kinked
        return search(mean_over_futures, plans_K[:, knot:], limits, effort, kinked=kinked).rises_K
