"""The search for one schedule that is best for all training members, by a risk measure.

A *member* is one draw of the uncertain inputs. A schedule is the rise in supply temperature at each
*knot* (quarter of an hour). A risk measure turns the members' savings into one number: their mean,
the mean of the worst ones (CVaR), or the greatest shortfall from a member's own optimum (regret).

The search is the same gradient descent as for one member. Each iteration simulates every member
under the schedule. By the chain rule, the measure's gradient is then a weighted sum of the members'
gradients, and a member's weight is the derivative of the measure with respect to that member's
saving.

For the mean, all weights are equal. CVaR and the greatest regret count only the worst members, so
the weights would jump whenever a member enters or leaves that tail. The tail's edge is therefore
smoothed: members near it count in part. That smoothing narrows together with the smoothing of the
plant's cost, and schedules are still compared by the exact measure.

A chance constraint (a limit on the share of members that lose money) has no useful derivative.
`_ChanceSearch` explains how it is kept.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from robust.analysis.risk import Risk, cvar, risk_gradient, tail_weights
from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.search.gradient_descent import FOR_A_TAIL, FROM_NEARBY, search
from robust.problems.flexibility.search.limits import Limits
from robust.problems.flexibility.search.spill_list import SpillList
from robust.problems.flexibility.simulation.operation import Operation
from samplers.core.arrays import Array

# A function from savings in EUR, indexed by [schedule, member], to each schedule's value.
Measure = Callable[[Array], Array]
# A function from such savings, and the width of the tail's edge in EUR, to each member's weight.
MemberWeights = Callable[[Array, float], Array]

# The numbers below are tuning choices. A mean over members has more local optima than one member's
# cost, so it is searched from this many schedules.
_MEAN_STARTS = 3
# The width of the tail's edge is this ratio, times the cost's smoothing, times the best known mean
# saving. That saving counts as at least `_MIN_SAVINGS_SIZE_EUR`.
_TAIL_SMOOTHING_RATIO = 1.0
_MIN_SAVINGS_SIZE_EUR = 0.01
# The weights that `_ChanceSearch` tries in turn, and the number of its bisections.
_CHANCE_EDGE_WEIGHTS = (0.3, 0.6, 0.9, 1.0)
_CHANCE_BISECTIONS = 8


class EnsembleSearch:
    """The training members of one case, in batches that take turns on one simulator.

    Args:
        batches: Each batch's operation, and its number of members. A batch is simulated at once.
        simulator: A simulator that records a tape for gradients, like the operations' own one.
        limits: The limits of the schedule.
    """

    def __init__(
        self, batches: Iterable[tuple[Operation, int]], simulator: Simulator, limits: Limits
    ) -> None:
        self._batches = SpillList((operation.detached(), count) for operation, count in batches)
        self._simulator = simulator
        self._limits = limits
        first_operation, _ = next(iter(self._batches))
        self._kinked = first_operation.plant.kinked
        self._cached_savings_EUR: dict[bytes, Array] = {}  # by the bytes of a schedule

    def _operations(self) -> Iterator[tuple[Operation, int]]:
        """Yield each batch's operation and size. An operation is valid until the next yield."""
        for operation, count in self._batches:
            yield operation.attached_to(self._simulator), count

    def _simulate_all(self, rises_K: Array, simulate: Callable[[Operation, Array], Array]) -> Array:
        """Return what `simulate` gives for each schedule and member, by [schedule, member, ...]."""
        by_batch = []
        for operation, count in self._operations():
            by_schedule = [simulate(operation, np.tile(rise_K, (LANES, 1))) for rise_K in rises_K]
            by_batch.append([by_lane[:count] for by_lane in by_schedule])
        return np.concatenate(by_batch, axis=1)

    def savings_EUR(self, rises_K: Array) -> Array:
        """Return the savings by [schedule, member]. No schedule is simulated twice."""
        cache = self._cached_savings_EUR
        new_K = [rise_K for rise_K in rises_K if rise_K.tobytes() not in cache]
        if new_K:
            new_savings_EUR = self._simulate_all(np.array(new_K), Operation.saving_EUR)
            for rise_K, by_member_EUR in zip(new_K, new_savings_EUR, strict=True):
                cache[rise_K.tobytes()] = by_member_EUR
        return np.array([cache[rise_K.tobytes()] for rise_K in rises_K])

    def _savings_and_gradients(self, rises_K: Array, smoothing: float) -> tuple[Array, Array]:
        """Return savings by [schedule, member], and gradients by [schedule, member, knot]."""

        def simulate(operation: Operation, rise_K: Array) -> Array:
            return np.column_stack(operation.saving_and_gradient(rise_K, smoothing))

        stacked = self._simulate_all(rises_K, simulate)
        return stacked[..., 0], stacked[..., 1:]

    def maximise(self, measure: Measure, weights: MemberWeights | None, known_K: Array) -> Array:
        """Return the schedule with the highest measure that is found from the best known ones.

        Without `weights`, all members count alike. `known_K` is by [schedule, knot].
        """
        known_savings_EUR = self.savings_EUR(known_K)
        savings_size_EUR = max(known_savings_EUR.mean(axis=1).max(), _MIN_SAVINGS_SIZE_EUR)

        def objective(rises_K: Array, smoothing: float) -> tuple[Array, Array]:
            savings_EUR, gradients = self._savings_and_gradients(rises_K, smoothing)
            if weights is None:
                return measure(savings_EUR), gradients.mean(axis=1)
            shares = weights(savings_EUR, _TAIL_SMOOTHING_RATIO * smoothing * savings_size_EUR)
            return measure(savings_EUR), (shares[..., None] * gradients).sum(axis=1)

        ranked_K = known_K[np.argsort(-measure(known_savings_EUR), kind="stable")]
        if weights is None:
            starts_K = ranked_K[:_MEAN_STARTS]
            result = search(objective, starts_K, self._limits, FROM_NEARBY, kinked=self._kinked)
        else:
            # A schedule with no rise never loses, so it ranks well, but its gradient leads nowhere.
            best_with_a_rise = ranked_K.any(axis=1).argmax()
            starts_K = ranked_K[[best_with_a_rise]]
            # The tail's edge is a kink, whatever the plant.
            result = search(objective, starts_K, self._limits, FOR_A_TAIL, kinked=True)
        return np.asarray(result.rises_K[result.savings_EUR.argmax()])

    def best_by_mean(self, schedules_K: Sequence[Array]) -> Array:
        """Return the one of these schedules that has the highest mean saving."""
        mean_savings_EUR = self.savings_EUR(np.array(schedules_K)).mean(axis=1)
        return schedules_K[int(mean_savings_EUR.argmax())]

    def optimise(self, risk: Risk, starts: Sequence[Array]) -> Array:
        """Return the rise at each knot that is best by a risk measure, searched from `starts`."""
        known_K = np.unique(starts, axis=0)
        if risk.measure == "chance":
            return _ChanceSearch(self, risk).optimise(known_K)
        if risk.measure == "mean":
            return self.maximise(risk.value, None, known_K)

        def weights(savings_EUR: Array, softness_EUR: float) -> Array:
            return risk_gradient(risk, savings_EUR, softness_EUR=softness_EUR)

        return self.maximise(risk.value, weights, known_K)


class _ChanceSearch:
    """The search for the best mean saving, if only a given share of the members may lose money.

    Take the worst members, as many as may lose. Their *edge* is the mean saving of the better half
    of them. A schedule is *safe* if few enough members lose, and the edge loses no more than
    `risk.loss_tolerance_EUR`. A limit on the quantile alone would fit the schedule to the very
    members that lie on the quantile, and fresh members would then lose more often than is allowed.
    With the edge, every member that shapes the schedule is among those that may lose.

    The search starts from the best mean, and gives the edge ever more weight until the schedule is
    safe. It then goes back by bisection towards the *bold* (unsafe) schedules, as far as is safe.
    """

    def __init__(self, ensemble: EnsembleSearch, risk: Risk) -> None:
        self._ensemble = ensemble
        self._risk = risk
        self._tail = max(risk.max_loss_probability, 1e-9)

    def _edge_EUR(self, savings_EUR: Array) -> Array:
        whole_tail_EUR = cvar(savings_EUR, tail=self._tail)
        worse_half_EUR = cvar(savings_EUR, tail=self._tail / 2)
        # The whole tail's mean is the average of the means of its two halves.
        return np.asarray(2 * whole_tail_EUR - worse_half_EUR)

    def _is_safe(self, rise_K: Array) -> bool:
        (savings_EUR,) = self._ensemble.savings_EUR(rise_K[None])
        # The chance measure is not finite if too many members lose.
        few_enough_lose = np.isfinite(self._risk.value(savings_EUR))
        min_edge_EUR = -self._risk.loss_tolerance_EUR
        return bool(few_enough_lose and self._edge_EUR(savings_EUR) >= min_edge_EUR)

    def _maximise_blend(self, edge_weight: float, known_K: Array) -> Array:
        """Return the best schedule by a weighted sum of the mean and the edge."""

        def measure(savings_EUR: Array) -> Array:
            mean_EUR = savings_EUR.mean(axis=-1)
            return np.asarray(mean_EUR + edge_weight * (self._edge_EUR(savings_EUR) - mean_EUR))

        def weights(savings_EUR: Array, softness_EUR: float) -> Array:
            whole_tail = tail_weights(savings_EUR, tail=self._tail, softness_EUR=softness_EUR)
            worse_half = tail_weights(savings_EUR, tail=self._tail / 2, softness_EUR=softness_EUR)
            in_mean = (1 - edge_weight) / savings_EUR.shape[-1]
            return np.asarray(in_mean + edge_weight * (2 * whole_tail - worse_half))

        return self._ensemble.maximise(measure, weights, known_K)

    def _boldest_safe_between(self, safe_K: Array, bold_K: Array) -> Array:
        for _ in range(_CHANCE_BISECTIONS):
            middle_K = (safe_K + bold_K) / 2
            if self._is_safe(middle_K):
                safe_K = middle_K
            else:
                bold_K = middle_K
        return safe_K

    def optimise(self, known_K: Array) -> Array:
        """Return the safe schedule with the best mean saving that is found."""
        mean_risk = replace(self._risk, measure="mean")
        path_K = [self._ensemble.optimise(mean_risk, list(known_K))]  # from bold to careful
        for edge_weight in _CHANCE_EDGE_WEIGHTS:
            if self._is_safe(path_K[-1]):
                break
            path_K.append(self._maximise_blend(edge_weight, np.vstack([known_K, *path_K])))

        safe_on_path_K = [rise_K for rise_K in path_K if self._is_safe(rise_K)]
        too_bold_K = [rise_K for rise_K in path_K[-2:] if not self._is_safe(rise_K)]
        no_rise_K = np.zeros_like(path_K[0])
        candidates_K = list(safe_on_path_K)
        for safe_K in [*safe_on_path_K, no_rise_K]:
            for bold_K in too_bold_K:
                candidates_K.append(self._boldest_safe_between(safe_K, bold_K))
        return self._ensemble.best_by_mean(candidates_K)
