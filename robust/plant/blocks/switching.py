"""The on/off rules and the ramp of a unit whose least load is given in MW.

A unit is on or off for a whole *interval*, which is one step or several. The least times on and off
are the turn-on and turn-off inequalities of Rajan and Takriti (2005): a unit that was started
within its least time on is on, and one that was stopped within its least time off is off. They give
the convex hull of the valid schedules. `commitment` has the rules of a unit whose least load is a
share of a size that is yet to be chosen.

An *open parameter* is a mutable Pyomo parameter that `Program.set` fills in before a solve.
"""

from typing import Any

import pyomo.environ as pyo

from robust.periods.steps import Steps
from robust.plant.blocks.units import open_parameter


def _recent(changes: Any, binds: Any, interval: int, lags: range) -> Any:
    """Return the sum of the starts, or of the stops, that still bind the unit in an interval."""
    earlier = (binds[interval, lag] * changes[interval - lag] for lag in lags if lag <= interval)
    return changes[interval] + sum(earlier)


def add_switching(
    block: Any, interval_count: int, *, on_intervals: int, off_intervals: int
) -> None:
    """Make a Pyomo block the on/off decisions of a unit, with these least times on and off.

    The block gains `is_on`, `starts` and `stops` by interval, `was_on` for the time before the
    first interval, and the cost `starts_EUR`. Its open parameters are `start_EUR`, and
    `start_binds` and `stop_binds` by [interval, lag - 1]. These two say whether a start or a stop
    that lies `lag` intervals back still counts, which it does not after an outage, for example.
    The block knows nothing of outputs, so several members' units can follow the same one.
    """
    intervals = range(interval_count)
    on_lags = range(1, on_intervals)
    off_lags = range(1, off_intervals)
    block.is_on = is_on = pyo.Var(intervals, within=pyo.Binary)
    block.was_on = pyo.Var(bounds=(0, 1))
    block.starts = starts = pyo.Var(intervals, bounds=(0, 1))
    block.stops = stops = pyo.Var(intervals, bounds=(0, 1))
    block.start_binds = open_parameter(intervals, on_lags, value=1.0)
    block.stop_binds = open_parameter(intervals, off_lags, value=1.0)
    block.start_EUR = open_parameter()
    block.starts_EUR = pyo.Expression(expr=block.start_EUR * pyo.quicksum(starts.values()))

    block.rules = rows = pyo.ConstraintList()
    for interval in intervals:
        was_on = is_on[interval - 1] if interval else block.was_on
        rows.add(is_on[interval] - was_on == starts[interval] - stops[interval])
        rows.add(_recent(starts, block.start_binds, interval, on_lags) <= is_on[interval])
        rows.add(_recent(stops, block.stop_binds, interval, off_lags) <= 1 - is_on[interval])


def follow_switching(unit: Any, steps: Steps, switching: Any, interval_steps: int) -> None:
    """Hold the output of a block of `add_unit` to the decisions of a block of `add_switching`.

    The output is 0 while the unit is off. While it is on, the output lies between the new open
    parameters `least_on_MW` and `most_on_MW`, which are by step.
    """
    unit.least_on_MW = open_parameter(steps.all)
    unit.most_on_MW = open_parameter(steps.all)
    unit.on_limits = rows = pyo.ConstraintList()
    for step in steps.all:
        is_on = switching.is_on[step // interval_steps]
        rows.add(unit.output_MW[step] >= unit.least_on_MW[step] * is_on)
        rows.add(unit.output_MW[step] <= unit.most_on_MW[step] * is_on)


def add_ramp(unit: Any, steps: Steps, switching: Any = None, interval_steps: int = 1) -> None:
    """Limit the change of the output of a block of `add_unit` from one step to the next.

    The block gains the variable `output_before_MW`, for the time before the first step, and the
    open parameters `rise_MW` and `fall_MW` by step. With a block of `add_switching`, those two hold
    while the unit stays on. It may then start at up to `start_MW`, and stop from up to `stop_MW`.
    """
    unit.output_before_MW = pyo.Var(within=pyo.NonNegativeReals)
    unit.rise_MW = open_parameter(steps.all)
    unit.fall_MW = open_parameter(steps.all)
    if switching is not None:
        unit.start_MW = open_parameter(steps.all)
        unit.stop_MW = open_parameter(steps.all)

    unit.ramp = rows = pyo.ConstraintList()
    for step in steps.all:
        before_MW = unit.output_MW[step - 1] if step else unit.output_before_MW
        change_MW = unit.output_MW[step] - before_MW
        rise_MW = unit.rise_MW[step]
        fall_MW = unit.fall_MW[step]
        interval, step_in_interval = divmod(step, interval_steps)
        if switching is not None and step_in_interval == 0:
            stays_on = switching.is_on[interval] - switching.starts[interval]
            rise_MW = rise_MW * stays_on + unit.start_MW[step] * switching.starts[interval]
            fall_MW = fall_MW * stays_on + unit.stop_MW[step] * switching.stops[interval]
        rows.add(change_MW <= rise_MW)
        rows.add(-change_MW <= fall_MW)
