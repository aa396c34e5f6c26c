"""One schedule for all training members, under a risk measure."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from robust.analysis.risk import Risk, cvar, slopes, tail_weights
from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.search.gradient_descent import FOR_A_TAIL, FROM_NEARBY, search
from robust.problems.flexibility.search.limits import Limits
from robust.problems.flexibility.search.spill_list import SpillList
from robust.problems.flexibility.simulation.operation import Operation
from samplers.core.arrays import Array

# A mean over members has more local optima than one member's cost.
_MEAN_STARTS = 3
# The blur of a tail's edge, over that of the base unit's kink, as a share of the savings' size.
_SOFTNESS = 1.0
_LEAST_SIZE_EUR = 0.01
_CHANCE_WEIGHTS = (0.3, 0.6, 0.9, 1.0)
_CHANCE_BISECTIONS = 8


class EnsembleSearch:
    """Each operation comes with its number of members. They take turns on one simulator."""

    def __init__(
        self, parts: Iterable[tuple[Operation, int]], simulator: Simulator, limits: Limits
    ) -> None:
        self._parts = SpillList((operation.on(None), count) for operation, count in parts)
        self._simulator, self._limits = simulator, limits
        self._kinked = next(iter(self._parts))[0].conditions.plant.kinked
        self._seen: dict[bytes, Array] = {}

    def _each(self, rises_K: Array, work: Callable[[Operation, Array], Array]) -> Array:
        """By [schedule, member, ...]."""
        parts = []
        for idle, count in self._parts:
            operation = idle.on(self._simulator)
            parts.append([work(operation, np.tile(row, (LANES, 1)))[:count] for row in rises_K])
        return np.concatenate(parts, axis=1)

    def _savings_EUR(self, rises_K: Array) -> Array:
        if new := [row for row in rises_K if row.tobytes() not in self._seen]:
            savings_EUR = self._each(np.array(new), Operation.saving_EUR)
            self._seen |= {row.tobytes(): own for row, own in zip(new, savings_EUR, strict=True)}
        return np.array([self._seen[row.tobytes()] for row in rises_K])

    def _climb(
        self,
        value: Callable[[Array], Array],
        weights: Callable[[Array, float], Array] | None,
        known_K: Array,
    ) -> Array:
        """From the best known schedules. Without `weights`, all members count alike."""
        savings_EUR = self._savings_EUR(known_K)
        size_EUR = max(savings_EUR.mean(axis=1).max(), _LEAST_SIZE_EUR)

        def objective(rises_K: Array, smoothing: float) -> tuple[Array, Array]:
            both = self._each(
                rises_K,
                lambda one, rise_K: np.column_stack(one.saving_and_gradient(rise_K, smoothing)),
            )
            own_EUR, gradients = both[..., 0], both[..., 1:]
            if weights is None:
                return value(own_EUR), gradients.mean(axis=1)
            shares = weights(own_EUR, _SOFTNESS * smoothing * size_EUR)
            return value(own_EUR), (shares[..., None] * gradients).sum(axis=1)

        starts_K = known_K[np.argsort(-value(savings_EUR), kind="stable")]
        if weights is None:
            starts_K, effort = starts_K[:_MEAN_STARTS], FROM_NEARBY
        else:  # doing nothing has a good tail, but no slope that leads anywhere
            starts_K, effort = starts_K[[starts_K.any(axis=1).argmax()]], FOR_A_TAIL
        kinked = self._kinked or weights is not None
        rises_K, values = search(objective, starts_K, self._limits, effort, kinked=kinked)
        return np.asarray(rises_K[values.argmax()])

    def best_mean(self, starts: Sequence[Array]) -> Array:
        return starts[int(self._savings_EUR(np.array(starts)).mean(axis=1).argmax())]

    def optimise(self, risk: Risk, starts: Sequence[Array]) -> Array:
        known_K = np.unique(starts, axis=0)
        if risk.measure == "chance":
            return self._within_chance(risk, known_K)

        def weights(savings_EUR: Array, softness_EUR: float) -> Array:
            return slopes(risk, savings_EUR, softness_EUR=softness_EUR)

        return self._climb(risk.value, None if risk.measure == "mean" else weights, known_K)

    def _within_chance(self, risk: Risk, known_K: Array) -> Array:
        """The best mean whose *edge*, the better half of the worst members, keeps the tolerance.

        Holding the quantile itself would fit the schedule to the very members that lie on it, and
        fresh members would then lose more often than the limit allows. This way every member that
        shapes the schedule is among those that may lose.
        """
        share = max(risk.max_loss_probability, 1e-9)

        def edge_EUR(savings_EUR: Array) -> Array:
            return np.asarray(2 * cvar(savings_EUR, tail=share) - cvar(savings_EUR, tail=share / 2))

        def holds(rise_K: Array) -> bool:
            savings_EUR = self._savings_EUR(rise_K[None])[0]
            within = np.isfinite(risk.value(savings_EUR))
            return bool(within and edge_EUR(savings_EUR) >= -risk.loss_tolerance_EUR)

        def blend(weight: float, starts_K: Array) -> Array:
            def value(savings_EUR: Array) -> Array:
                mean_EUR = savings_EUR.mean(axis=-1)
                return np.asarray(mean_EUR + weight * (edge_EUR(savings_EUR) - mean_EUR))

            def weights(savings_EUR: Array, softness_EUR: float) -> Array:
                whole, half = (
                    tail_weights(savings_EUR, tail=tail, softness_EUR=softness_EUR)
                    for tail in (share, share / 2)
                )
                return np.asarray((1 - weight) / whole.shape[-1] + weight * (2 * whole - half))

            return self._climb(value, weights, starts_K)

        def as_far_as_holds(safe_K: Array, bold_K: Array) -> Array:
            for _ in range(_CHANCE_BISECTIONS):
                middle_K = (safe_K + bold_K) / 2
                safe_K, bold_K = (middle_K, bold_K) if holds(middle_K) else (safe_K, middle_K)
            return safe_K

        path_K = [self.optimise(replace(risk, measure="mean"), list(known_K))]
        for weight in _CHANCE_WEIGHTS:
            if holds(path_K[-1]):
                break
            path_K.append(blend(weight, np.vstack([known_K, *path_K])))
        found_K = [rise_K for rise_K in path_K if holds(rise_K)]
        # Towards a bolder schedule, from the first that holds and from doing nothing.
        for safe_K in (*found_K, np.zeros_like(path_K[0])):
            found_K += [as_far_as_holds(safe_K, one) for one in path_K[-2:] if not holds(one)]
        return np.asarray(found_K[self._savings_EUR(np.array(found_K)).mean(axis=1).argmax()])
