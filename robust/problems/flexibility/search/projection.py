"""The nearest schedule that keeps the range and ramp limits, exactly, by dynamic programming.

A schedule is the rise in supply temperature at each *knot* (quarter of an hour). The gradient
descent calls this module after each step, through `limits.Limits`.

The projection minimises the sum of squared differences from a wanted schedule. That is a quadratic
program, but each ramp limit joins only two neighbours, so it can be solved knot by knot.

The forward pass keeps a *distance function*: the smallest sum that the knots so far can have, as a
function of the rise at the latest knot. It is convex, and its slope is piecewise linear, so it is
stored as the breakpoints of that slope, in the arrays `rise` and `slope`. Going on to the next knot
takes three steps:

1. The ramp limits let the next rise differ from the last. That moves the falling part of the
   function to the left and the rising part to the right, with a flat piece between them.
2. The range of the next knot cuts the function off at both ends.
3. The next knot's own squared difference adds a straight line to the slope.

The forward pass notes the rise that minimises each knot's function. The backward pass starts from
the last knot, whose rise is 0. It moves each noted rise just enough to keep the ramp limit to the
following knot. As the function is convex, no other rise within that ramp is better.
"""

import numpy as np

from samplers.core.arrays import Array
from samplers.core.compiled import compiled


@compiled
def _minimiser_K(rise: Array, slope: Array, count: int) -> float:
    """Return the rise at which the distance is least: where its slope crosses 0, or at an end."""
    if slope[0] >= 0:
        return float(rise[0])
    for i in range(1, count):
        if slope[i] >= 0:
            share = slope[i - 1] / (slope[i - 1] - slope[i])
            return float(rise[i - 1] + share * (rise[i] - rise[i - 1]))
    return float(rise[count - 1])


@compiled
def _widen_by_ramp(
    rise: Array, slope: Array, count: int, minimiser_K: float, up_K: float, down_K: float
) -> None:
    """Move the breakpoints apart, and insert two more for a flat piece around the minimiser."""
    i = count
    while i > 0 and slope[i - 1] >= 0:
        i -= 1
        rise[i + 2] = rise[i] + up_K
        slope[i + 2] = slope[i]
    rise[i] = minimiser_K - down_K
    rise[i + 1] = minimiser_K + up_K
    slope[i] = 0.0
    slope[i + 1] = 0.0
    for j in range(i):
        rise[j] -= down_K


@compiled
def _cut_to_range(rise: Array, slope: Array, count: int, max_rise_K: float) -> int:
    """Keep the breakpoints between 0 and the greatest rise, and return their number."""
    first = 0
    last = count - 1
    while first < last - 1 and rise[first + 1] <= 0:
        first += 1
    while last > first + 1 and rise[last - 1] >= max_rise_K:
        last -= 1

    # An end that still lies outside the range slides along its piece onto the bound.
    for end, inner, bound_K in ((first, first + 1, 0.0), (last, last - 1, max_rise_K)):
        # `inner - end` is 1 at the lower end and -1 at the upper end.
        is_outside = (rise[end] - bound_K) * (inner - end) < 0
        if is_outside:
            width_K = rise[inner] - rise[end]
            if width_K != 0:
                slope[end] += (slope[inner] - slope[end]) * (bound_K - rise[end]) / width_K
            rise[end] = bound_K

    kept = last - first + 1
    for i in range(kept):
        rise[i] = rise[first + i]
        slope[i] = slope[first + i]
    return kept


@compiled
def project(wanted_K: Array, top_K: Array, up_K: Array, down_K: Array) -> Array:
    """Return the nearest rises that keep the limits, by [schedule, knot].

    The first knot stays as it is, and the last becomes 0. `Limits` explains the other arguments.
    """
    schedule_count, knot_count = wanted_K.shape
    nearest_K = np.zeros((schedule_count, knot_count))
    rise = np.zeros(2 * knot_count + 2)  # each knot adds two breakpoints at most
    slope = np.zeros(2 * knot_count + 2)
    for row in range(schedule_count):
        minimiser_K = wanted_K[row, 0]
        nearest_K[row, 0] = minimiser_K
        count = 1
        rise[0] = minimiser_K
        slope[0] = 0.0

        for knot in range(1, knot_count - 1):
            _widen_by_ramp(rise, slope, count, minimiser_K, up_K[knot - 1], down_K[knot - 1])
            count = _cut_to_range(rise, slope, count + 2, top_K[knot])
            for i in range(count):
                slope[i] += rise[i] - wanted_K[row, knot]
            minimiser_K = _minimiser_K(rise, slope, count)
            nearest_K[row, knot] = minimiser_K

        for knot in range(knot_count - 2, 0, -1):
            later_K = nearest_K[row, knot + 1]
            at_least_K = max(nearest_K[row, knot], later_K - up_K[knot])
            nearest_K[row, knot] = min(at_least_K, later_K + down_K[knot])
    return nearest_K


@compiled
def clamp(wanted_K: Array, top_K: Array, up_K: Array, down_K: Array) -> Array:
    """Return rises that keep the limits, by moving each knot in turn to the nearest allowed rise.

    The result is not the nearest schedule, but is found ten times as quickly as by `project`.
    """
    schedule_count, knot_count = wanted_K.shape
    clamped_K = wanted_K.copy()
    for knot in range(1, knot_count):
        for row in range(schedule_count):
            previous_K = clamped_K[row, knot - 1]
            at_least_K = max(wanted_K[row, knot], previous_K - down_K[knot - 1], 0.0)
            clamped_K[row, knot] = min(at_least_K, previous_K + up_K[knot - 1], top_K[knot])
    return clamped_K
