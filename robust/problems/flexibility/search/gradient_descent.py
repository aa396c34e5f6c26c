"""Accelerated projected gradient descent, for several schedules in step.

It has Nesterov's momentum, which restarts when it points uphill, and takes its step length from
the curvature seen along the last steps. There is no line search, so every round costs one gradient
and keeps all lanes of the simulator busy. The gradient is that of a smoothed cost, whose smoothing
narrows round by round; the result is the best schedule seen, by the exact cost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robust.problems.flexibility.search.limits import Limits
from samplers.core.arrays import Array

# From rises by [schedule, knot] and a smoothing, to exact savings in EUR and the cost's gradient.
Objective = Callable[[Array, float], tuple[Array, Array]]

_CURVATURE_MEMORY = 0.5
_STILL_K = 1e-4
_SMALL_SAVING_EUR = 1.0  # progress on less is judged as if it were this much


class Effort(NamedTuple):
    widest: float  # smoothing, as a share of the base capacity
    narrowest: float
    narrowing_rounds: int
    patience: int  # rounds in which the saving must grow by the tolerance, for the search to go on
    tolerance: float
    most_rounds: int
    first_step: float = 0.3  # as a share of the range


FROM_SCRATCH = Effort(0.03, 0.002, 100, patience=15, tolerance=3e-4, most_rounds=400)
FROM_NEARBY = Effort(0.015, 0.004, 20, patience=3, tolerance=5e-3, most_rounds=100)
FOR_A_TAIL = Effort(0.015, 0.004, 30, patience=6, tolerance=5e-3, most_rounds=100)
FIRST_PLAN = Effort(0.015, 0.006, 20, patience=3, tolerance=5e-3, most_rounds=30)
NEXT_PLAN = Effort(0.01, 0.01, 0, patience=6, tolerance=0.0, most_rounds=6, first_step=0.03)


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def search(
    objective: Objective, starts_K: Array, limits: Limits, effort: Effort, *, kinked: bool
) -> tuple[Array, Array]:
    """The best schedule from each start, and its saving. Each is as if it were searched alone."""
    narrowing = effort.narrowing_rounds if kinked else 0
    smoothings = np.geomspace(effort.widest, effort.narrowest, narrowing + 1)
    probe_K = rise_K = limits.project(starts_K)
    saving_EUR, gradient = objective(probe_K, smoothings[0])
    best_K, best_EUR = rise_K.copy(), [saving_EUR]
    curvature = np.abs(gradient).max(axis=1) / (
        effort.first_step * max(limits.max_rise_K, _STILL_K)
    )
    age, searching = np.zeros(len(rise_K)), curvature > 0

    for round_ in range(1, effort.most_rounds):
        length = np.divide(1, curvature, out=np.zeros_like(curvature), where=searching)
        next_K = limits.project(probe_K - length[:, None] * gradient)
        age = np.where(_dot(probe_K - next_K, next_K - rise_K) > 0, 0, age)
        ahead_K = limits.clamp(next_K + (age / (age + 3))[:, None] * (next_K - rise_K))
        step_K, last_gradient = ahead_K - probe_K, gradient
        searching &= np.abs(step_K).max(axis=1) > _STILL_K
        if not searching.any():
            break
        rise_K, probe_K, age = next_K, ahead_K, age + 1
        saving_EUR, gradient = objective(probe_K, smoothings[min(round_, narrowing)])

        change = gradient - last_gradient
        seen = np.sqrt(_dot(change, change) / np.maximum(_dot(step_K, step_K), _STILL_K**2))
        curvature = np.maximum(_CURVATURE_MEMORY * curvature, seen)
        better = searching & (saving_EUR > best_EUR[-1])
        best_K[better] = probe_K[better]
        best_EUR.append(np.where(better, saving_EUR, best_EUR[-1]))
        if round_ >= narrowing + effort.patience:
            gain_EUR = best_EUR[-1] - best_EUR[-1 - effort.patience]
            scale_EUR = np.maximum(np.abs(best_EUR[-1]), _SMALL_SAVING_EUR)
            searching &= gain_EUR > effort.tolerance * scale_EUR
    return best_K, best_EUR[-1]
