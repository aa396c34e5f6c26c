"""What a unit's `Rules` mean for one member, in intervals and in steps.

A *member* is one draw of the uncertain inputs. An *interval* is the steps from one chance to switch
to the next. All methods take the rules from here, so that they settle conflicts alike:

- A unit is off in an interval in which it cannot give its least load throughout. That ends its
  least time on, and its least time off then begins as after any stop.
- Otherwise it is on in an interval in which it has heat that must be taken. That ends its least
  time off.
- Its output may always fall as fast as its greatest output falls, and rise as fast as its least
  output rises.

From any output that keeps the rules there is thus a way on that keeps them too.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from robust.plant.dispatch.terms import Terms
from samplers.core.arrays import Array

Flags: TypeAlias = NDArray[np.bool_]

_ROUNDING = 1e-9  # times and powers that differ by less than this share count as equal


class Switching(NamedTuple):
    """The on/off rules of one unit, in intervals."""

    on_intervals: int  # the least time on
    off_intervals: int  # the least time off
    must_be_on: Flags  # by interval
    must_be_off: Flags  # by interval
    was_on: bool | None  # before the first interval; None if the unit has no state


class Ramp(NamedTuple):
    """The greatest changes of one unit's output, each by the step that they lead into."""

    rise_MW: Array
    fall_MW: Array
    start_MW: Array  # the greatest output with which it starts
    stop_MW: Array  # the greatest output from which it stops


def switching_units(terms: Terms) -> list[int]:
    """Return the positions of the units that need on/off decisions."""
    return sorted(unit for unit, rules in terms.rules.items() if rules.switches)


def ramping_units(terms: Terms) -> list[int]:
    """Return the positions of the units that have a ramp."""
    return sorted(unit for unit, rules in terms.rules.items() if rules.ramp_MW_per_h < np.inf)


def by_step(flags: Flags, interval_steps: int, step_count: int) -> Flags:
    """Repeat flags by interval for each step. The last interval may be a short one."""
    return np.repeat(flags, interval_steps)[:step_count]


def least_on_MW(terms: Terms, unit: int) -> Array:
    """Return the least output of a unit while it is on, by [step, member]."""
    least_MW = np.maximum(terms.must_take_MW[unit], terms.rules[unit].min_MW)
    return np.asarray(np.minimum(least_MW, terms.max_MW[unit]))


def can_run(terms: Terms, unit: int) -> Flags:
    """Return whether a unit can give its least load, by [step, member]."""
    return np.asarray(terms.max_MW[unit] >= terms.rules[unit].min_MW * (1 - _ROUNDING))


def switching_of(terms: Terms, unit: int, interval_steps: int) -> Switching:
    """Return a unit's on/off rules, for the terms of one member."""
    rules = terms.rules[unit]
    first_steps = np.arange(0, terms.max_MW.shape[1], interval_steps)

    def intervals(hours: float) -> int:
        exact = hours / (interval_steps * terms.step_h)
        return math.ceil(min(max(exact, 0), len(first_steps)) - _ROUNDING)

    must_be_off = ~np.logical_and.reduceat(can_run(terms, unit)[:, 0], first_steps)
    has_must_take = np.logical_or.reduceat(terms.must_take_MW[unit, :, 0] > 0, first_steps)
    must_be_on = has_must_take & ~must_be_off

    was_on = None
    if rules.state is not None:
        was_on = bool(rules.state.output_MW[0] > 0)
        least_h = rules.min_on_h if was_on else rules.min_off_h
        held, overruled = (must_be_on, must_be_off) if was_on else (must_be_off, must_be_on)
        rest = intervals(least_h - rules.state.held_h[0])
        held[:rest] |= ~np.logical_or.accumulate(overruled[:rest])
    return Switching(
        on_intervals=max(intervals(rules.min_on_h), 1),
        off_intervals=max(intervals(rules.min_off_h), 1),
        must_be_on=must_be_on,
        must_be_off=must_be_off,
        was_on=was_on,
    )


def ramp_of(terms: Terms, unit: int, interval_steps: int) -> Ramp:
    """Return a unit's ramp, for the terms of one member."""
    rules = terms.rules[unit]
    ramp_MW = rules.ramp_MW_per_h * terms.step_h
    most_MW = terms.max_MW[unit, :, 0]
    least_MW = least_on_MW(terms, unit)[:, 0]
    # Without a state, the first step is free because the output before it is.
    first_MW = least_MW[0] if rules.state is None else rules.state.output_MW[0]
    most_before_MW = np.r_[first_MW, most_MW[:-1]]
    least_before_MW = np.r_[first_MW, least_MW[:-1]]

    stop_MW = np.full_like(most_MW, max(ramp_MW, rules.min_MW))
    if rules.switches:
        must_be_off = switching_of(terms, unit, interval_steps).must_be_off
        is_out = by_step(must_be_off, interval_steps, len(most_MW))
        stop_MW[is_out] = most_before_MW[is_out]
    return Ramp(
        rise_MW=np.maximum(ramp_MW, least_MW - least_before_MW),
        fall_MW=np.maximum(ramp_MW, most_before_MW - most_MW),
        start_MW=np.maximum(ramp_MW, least_MW),
        stop_MW=stop_MW,
    )


def is_on(terms: Terms, unit: int, output_MW: Array) -> Flags:
    """Return whether a unit with on/off rules is on, from all outputs by [unit, step, member]."""
    return np.asarray(output_MW[unit] > terms.rules[unit].min_MW / 2)
