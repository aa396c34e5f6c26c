"""The nearest schedule that keeps the range and ramp limits, exactly, by dynamic programming.

The least squared distance of the knots so far is a convex function of the latest knot. Its slope
is piecewise linear and is kept as a list of points. A ramp limit moves the falling part of the
function left and the rising part right; the range cuts it off; the next knot adds a straight line.
"""

import numpy as np

from samplers.core.arrays import Array
from samplers.core.compiled import compiled


@compiled
def _lowest(rise: Array, slope: Array, count: int) -> float:
    if slope[0] >= 0:
        return float(rise[0])
    for i in range(1, count):
        if slope[i] >= 0:
            share = slope[i - 1] / (slope[i - 1] - slope[i])
            return float(rise[i - 1] + share * (rise[i] - rise[i - 1]))
    return float(rise[count - 1])


@compiled
def _widen(
    rise: Array, slope: Array, count: int, lowest: float, up_K: float, down_K: float
) -> None:
    """Two points more: a flat piece around the lowest point."""
    i = count
    while i > 0 and slope[i - 1] >= 0:
        i -= 1
        rise[i + 2], slope[i + 2] = rise[i] + up_K, slope[i]
    rise[i], rise[i + 1], slope[i], slope[i + 1] = lowest - down_K, lowest + up_K, 0.0, 0.0
    for j in range(i):
        rise[j] -= down_K


@compiled
def _cut(rise: Array, slope: Array, count: int, max_rise_K: float) -> int:
    """Keep the points between 0 and the greatest rise, and give their number."""
    first, last = 0, count - 1
    while first < last - 1 and rise[first + 1] <= 0:
        first += 1
    while last > first + 1 and rise[last - 1] >= max_rise_K:
        last -= 1
    for end, inner, bound in ((first, first + 1, 0.0), (last, last - 1, max_rise_K)):
        if (rise[end] - bound) * (inner - end) < 0:
            width_K = rise[inner] - rise[end]
            if width_K != 0:
                slope[end] += (slope[inner] - slope[end]) * (bound - rise[end]) / width_K
            rise[end] = bound
    for i in range(last - first + 1):
        rise[i], slope[i] = rise[first + i], slope[first + i]
    return last - first + 1


@compiled
def project(wanted_K: Array, top_K: Array, up_K: Array, down_K: Array) -> Array:
    """Rises by [schedule, knot]. The first knot stays, and the last is 0. See `Limits`."""
    schedules, knots = wanted_K.shape
    nearest_K = np.zeros((schedules, knots))
    rise, slope = np.zeros(2 * knots + 2), np.zeros(2 * knots + 2)
    for row in range(schedules):
        lowest = nearest_K[row, 0] = wanted_K[row, 0]
        count, rise[0], slope[0] = 1, lowest, 0.0
        for knot in range(1, knots - 1):
            _widen(rise, slope, count, lowest, up_K[knot - 1], down_K[knot - 1])
            count = _cut(rise, slope, count + 2, top_K[knot])
            for i in range(count):
                slope[i] += rise[i] - wanted_K[row, knot]
            lowest = nearest_K[row, knot] = _lowest(rise, slope, count)
        for knot in range(knots - 2, 0, -1):
            later_K = nearest_K[row, knot + 1]
            at_least_K = max(nearest_K[row, knot], later_K - up_K[knot])
            nearest_K[row, knot] = min(at_least_K, later_K + down_K[knot])
    return nearest_K


@compiled
def clamp(wanted_K: Array, top_K: Array, up_K: Array, down_K: Array) -> Array:
    """As `project`, but knot by knot: not the nearest schedule, and ten times as quick."""
    schedules, knots = wanted_K.shape
    kept_K = wanted_K.copy()
    for knot in range(1, knots):
        for row in range(schedules):
            last_K = kept_K[row, knot - 1]
            at_least_K = max(wanted_K[row, knot], last_K - down_K[knot - 1], 0.0)
            kept_K[row, knot] = min(at_least_K, last_K + up_K[knot - 1], top_K[knot])
    return kept_K
