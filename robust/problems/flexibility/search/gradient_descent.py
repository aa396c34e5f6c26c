"""Accelerated projected gradient descent, for several schedules at once.

A schedule is the rise in supply temperature at each *knot* (quarter of an hour).

Each iteration steps down the gradient of the cost, and projects the result onto the limits. It then
goes further in the direction of its last move, by Nesterov's momentum, and takes the next gradient
at that *look-ahead* point. The momentum grows from one iteration to the next, and restarts from 0
when it points uphill.

The step length is 1 over the curvature, which is estimated from how much the gradient changed along
the last steps. There is no line search, so every iteration costs one gradient and all schedules can
share one run of the simulator.

Where a base unit's capacity ends, the cost has a kink, across which a gradient would jump to and
fro. The gradient is therefore that of a smoothed cost. The smoothing starts wide, which allows long
steps, and narrows from one iteration to the next. As neither the smoothing nor the momentum ensures
progress, the result is the best schedule that was seen, by the exact cost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robust.problems.flexibility.search.limits import Limits
from samplers.core.arrays import Array

# A function of the rises, indexed by [schedule, knot], and of a smoothing. It returns the exact
# savings in EUR, and the gradient of the smoothed cost, indexed like the rises.
Objective = Callable[[Array, float], tuple[Array, Array]]

# These numbers, and those of each `Effort` below, are tuning choices.
_CURVATURE_MEMORY = 0.5  # the estimate keeps at least this share, so a step at most doubles
_MOMENTUM_DELAY = 3  # k iterations after a restart, the momentum is k / (k + this)
_STANDSTILL_K = 1e-4  # a schedule whose knots all move less than this has converged
_SMALL_SAVING_EUR = 1.0  # a smaller saving counts as this much when progress is judged


class Effort(NamedTuple):
    """How long a search goes on, and how it smooths the cost."""

    first_smoothing: float  # as a share of the base capacity
    last_smoothing: float
    narrowing_iterations: int  # how many it takes from the first smoothing to the last
    # The search goes on while the saving grows by the share `tolerance` in `patience` iterations.
    patience: int
    tolerance: float
    max_iterations: int
    first_step: float = 0.3  # as a share of the greatest rise


# The first three arguments are the first smoothing, the last one, and the iterations between them.
# The efforts are for a rough guess, for a good known schedule, and for a measure of the worst
# cases.
FROM_SCRATCH = Effort(0.03, 0.002, 100, patience=15, tolerance=3e-4, max_iterations=400)
FROM_NEARBY = Effort(0.015, 0.004, 20, patience=3, tolerance=5e-3, max_iterations=100)
FOR_A_TAIL = Effort(0.015, 0.004, 30, patience=6, tolerance=5e-3, max_iterations=100)
# Closed-loop control makes its first plan at the start of the day, and then only corrects it.
FIRST_PLAN = Effort(0.015, 0.006, 20, patience=3, tolerance=5e-3, max_iterations=30)
NEXT_PLAN = Effort(0.01, 0.01, 0, patience=6, tolerance=0.0, max_iterations=6, first_step=0.03)


class SearchResult(NamedTuple):
    """The best schedule that was reached from each start."""

    rises_K: Array  # [start, knot]
    savings_EUR: Array  # [start]


def _dot_rows(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def _secant_curvature(step_K: Array, gradient_change: Array) -> Array:
    """Return by how much each schedule's gradient changed, per length of its step."""
    squared_step = np.maximum(_dot_rows(step_K, step_K), _STANDSTILL_K**2)
    return np.asarray(np.sqrt(_dot_rows(gradient_change, gradient_change) / squared_step))


def _is_improving(best_history_EUR: list[Array], effort: Effort) -> "np.ndarray":
    """Return for each schedule whether its best saving has lately grown enough to go on."""
    gain_EUR = best_history_EUR[-1] - best_history_EUR[-1 - effort.patience]
    scale_EUR = np.maximum(np.abs(best_history_EUR[-1]), _SMALL_SAVING_EUR)
    return np.asarray(gain_EUR > effort.tolerance * scale_EUR)


def search(
    objective: Objective, starts_K: Array, limits: Limits, effort: Effort, *, kinked: bool
) -> SearchResult:
    """Search for a local optimum from each start. Each ends as if it were searched alone.

    Args:
        objective: The function that gives the savings and the gradients of all schedules at once.
        starts_K: The first rises by [schedule, knot], which need not keep the limits.
        limits: The limits that every schedule keeps.
        effort: When to stop, and how to smooth.
        kinked: Whether the cost has kinks. Without any, the smoothing is not narrowed.
    """
    narrowing = effort.narrowing_iterations if kinked else 0
    smoothings = np.geomspace(effort.first_smoothing, effort.last_smoothing, narrowing + 1)

    rise_K = limits.project(starts_K)
    look_ahead_K = rise_K
    saving_EUR, gradient = objective(look_ahead_K, smoothings[0])
    best_K = rise_K.copy()
    best_history_EUR = [saving_EUR]
    first_step_K = effort.first_step * max(limits.max_rise_K, _STANDSTILL_K)
    curvature = np.abs(gradient).max(axis=1) / first_step_K
    since_restart = np.zeros(len(rise_K))
    searching = curvature > 0

    for iteration in range(1, effort.max_iterations):
        step_length = np.divide(1, curvature, out=np.zeros_like(curvature), where=searching)
        next_K = limits.project(look_ahead_K - step_length[:, None] * gradient)
        move_K = next_K - rise_K
        points_uphill = _dot_rows(look_ahead_K - next_K, move_K) > 0
        since_restart = np.where(points_uphill, 0, since_restart)
        momentum = since_restart / (since_restart + _MOMENTUM_DELAY)
        # The look-ahead may become the result, so it must keep the limits too.
        next_look_ahead_K = limits.clamp(next_K + momentum[:, None] * move_K)

        step_K = next_look_ahead_K - look_ahead_K
        searching &= np.abs(step_K).max(axis=1) > _STANDSTILL_K
        if not searching.any():
            break
        rise_K = next_K
        look_ahead_K = next_look_ahead_K
        since_restart = since_restart + 1

        last_gradient = gradient
        saving_EUR, gradient = objective(look_ahead_K, smoothings[min(iteration, narrowing)])
        seen_curvature = _secant_curvature(step_K, gradient - last_gradient)
        curvature = np.maximum(_CURVATURE_MEMORY * curvature, seen_curvature)

        better = searching & (saving_EUR > best_history_EUR[-1])
        best_K[better] = look_ahead_K[better]
        best_history_EUR.append(np.where(better, saving_EUR, best_history_EUR[-1]))
        if iteration >= narrowing + effort.patience:
            searching &= _is_improving(best_history_EUR, effort)
    return SearchResult(best_K, best_history_EUR[-1])
