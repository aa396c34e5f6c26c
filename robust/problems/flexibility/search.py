"""Projected spectral gradient (Birgin, Martínez and Raydan), for several schedules in step.

Every round asks for one cost and gradient of each schedule, whether that schedule is taking a new
step or shortening its last one, so that all lanes of the simulator stay busy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from robust.problems.flexibility.projection import project
from samplers.series import Array

# From rises by [schedule, knot] and a smoothing for each, to costs in EUR and their gradients.
Objective = Callable[[Array, Array], tuple[Array, Array]]

MEMORY = 8  # a step may be worse than the last, if it beats the worst of this many
SUFFICIENT_DECREASE = 1e-4
PATIENCE = 10  # rounds over which progress is judged
TOLERANCE = 1e-3
MOST_ROUNDS = 400
FIRST = 0.25


@dataclass(frozen=True)
class Limits:
    max_rise_K: float
    ramp_K: float  # between two knots

    def project(self, wanted_K: Array) -> Array:
        return project(np.ascontiguousarray(wanted_K), self.max_rise_K, self.ramp_K)


STATS = []


def _descend(objective: Objective, rise_K: Array, limits: Limits, smoothing: float, reference_EUR) -> Array:
    n = len(rise_K)
    sm = np.full(n, smoothing)
    cost, gradient = objective(rise_K, sm)
    recent = np.repeat(cost[None], MEMORY, axis=0)
    best_K, best = rise_K.copy(), [cost.copy()]
    length = FIRST * limits.max_rise_K / np.maximum(np.abs(gradient).max(axis=1), 1e-12)
    share = np.ones(n)
    active = np.ones(n, bool)
    for round_ in range(MOST_ROUNDS):
        direction = limits.project(rise_K - length[:, None] * gradient) - rise_K
        step = share[:, None] * direction
        slope = (step * gradient).sum(axis=1)
        active &= np.abs(direction).max(axis=1) > 1e-5
        if not active.any():
            break
        trial_K = rise_K + step
        trial, trial_gradient = objective(trial_K, sm)
        ok = active & (trial <= recent.max(axis=0) + SUFFICIENT_DECREASE * slope)
        change = trial_gradient - gradient
        sy, ss, yy = (step * change).sum(1), (step * step).sum(1), (change * change).sum(1)
        with np.errstate(all="ignore"):
            longest = 100 * limits.max_rise_K / np.maximum(np.abs(trial_gradient).max(axis=1), 1e-12)
            bb1, bb2 = ss / sy, sy / yy
            bb = {0: bb1, 1: bb2, 2: np.sqrt(ss / yy), 3: np.where(bb2 < KAPPA * bb1, bb2, bb1), 4: bb1 if round_ % 2 else bb2}[RULE]
            new = np.minimum(np.where(sy > 0, bb, np.inf), longest)
            shrink = np.clip(-0.5 * slope / (trial - cost - slope), 0.1, 0.5)
        length = np.where(ok, new, length)
        share = np.where(ok, 1.0, share * np.nan_to_num(shrink, nan=0.1))
        rise_K = np.where(ok[:, None], trial_K, rise_K)
        gradient = np.where(ok[:, None], trial_gradient, gradient)
        cost = np.where(ok, trial, cost)
        recent[round_ % MEMORY] = cost
        better = cost < best[-1]
        best_K[better] = rise_K[better]
        best.append(np.minimum(best[-1], cost))
        if len(best) > PATIENCE:
            active &= best[-1 - PATIENCE] - best[-1] > TOLERANCE * np.maximum(reference_EUR - best[-1], 1e-4 * np.abs(reference_EUR))
    STATS.append(round_ + 1)
    return best_K

RULE = 0
KAPPA = 0.5

def search(objective: Objective, starts_K: Array, limits: Limits, stages: Sequence[float], reference_EUR: Array) -> Array:
    for smoothing in stages:
        starts_K = _descend(objective, starts_K, limits, smoothing, reference_EUR)
    return starts_K
