"""Unit commitment: the minimum load, least times on and off, and starts of a production unit.

The unit's capacity may itself be a decision. The rules are therefore written in the capacity that
is online, in MW, and not with big-M constraints. `add_online` gives these rules alone, and lets any
share of the unit be online. That is the convex hull over the capacity, and so a tight relaxation: a
linear program whose optimum is a close bound on the true one. `add_switches` adds the binaries that
put either the whole unit online or none of it.

An *open parameter* is a mutable Pyomo parameter that `Program.set` fills in before a solve.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from robust.periods.steps import Steps
from robust.plant.blocks.units import keep_within, open_parameter


def add_online(
    unit: Any,
    steps: Steps,
    capacity_MW: Any,
    *,
    min_load: float,
    on_steps: int,
    off_steps: int,
    cyclic: bool,
) -> None:
    """Add the capacity that is online, and the rules on it, to a block of `add_unit`.

    The block gains `online_MW` and `started_MW` by step, and the year's `starts_EUR`. Its new open
    parameters are `start_EUR_per_MW`, and `was_online_MW`, the capacity that is online before a
    period that is not cyclic. By step, they are the shares of the capacity that are `forced` and
    `allowed` online, and the share of the online capacity that is `in_service`.

    Args:
        unit: The unit's block.
        steps: The model's time steps.
        capacity_MW: The unit's capacity: a number, a parameter or a variable.
        min_load: The least output, as a share of the capacity that is online.
        on_steps: The fewest steps for which capacity stays online once it is started.
        off_steps: The fewest steps for which it stays offline once it is stopped.
        cyclic: Whether a period follows on from its own last step, or else from `was_online_MW`.
    """
    unit.online_MW = online_MW = pyo.Var(steps.all)
    unit.started_MW = started_MW = pyo.Var(steps.all, within=pyo.NonNegativeReals)
    unit.forced = open_parameter(steps.all)
    unit.allowed = open_parameter(steps.all, value=1.0)
    unit.in_service = open_parameter(steps.all, value=1.0)
    unit.start_EUR_per_MW = open_parameter()
    unit.was_online_MW = open_parameter()
    keep_within(
        online_MW,
        lower=lambda step: unit.forced[step] * capacity_MW,
        upper=lambda step: unit.allowed[step] * capacity_MW,
    )

    unit.commitment = rows = pyo.ConstraintList()
    for step in steps.all:
        rows.add(unit.output_MW[step] <= unit.in_service[step] * online_MW[step])
        rows.add(unit.output_MW[step] >= min_load * online_MW[step])

        # The number of steps before this one that the rules may look back on.
        earlier_steps = steps.per_period if cyclic else step % steps.per_period
        before_MW = online_MW[steps.before(step)] if earlier_steps else unit.was_online_MW
        rows.add(started_MW[step] >= online_MW[step] - before_MW)
        if on_steps > 1:
            # All that was started within the minimum on-time is still online.
            lags = range(min(on_steps, earlier_steps + 1, steps.per_period))
            recently_started_MW = sum(started_MW[steps.before(step, lag)] for lag in lags)
            rows.add(online_MW[step] >= recently_started_MW)
        if 1 < off_steps <= earlier_steps:
            # What was online before the least time off cannot have been stopped and started since.
            restarted_MW = sum(started_MW[steps.before(step, lag)] for lag in range(off_steps))
            rows.add(online_MW[steps.before(step, off_steps)] + restarted_MW <= capacity_MW)

    # A start is paid as often as its step recurs in the year.
    unit.starts_EUR = pyo.Expression(
        expr=pyo.quicksum(
            hours / steps.length_h * unit.start_EUR_per_MW * started_MW[step]
            for step, hours in enumerate(steps.hours.tolist())
        )
    )


def add_switches(unit: Any, steps: Steps, capacity_MW: Any) -> None:
    """Add the binaries `is_on` to a block of `add_online`, with `online_MW = capacity_MW * is_on`.

    If the capacity is a variable, that product is not linear. It is then written as McCormick's
    envelope, four constraints that are exact where `is_on` is 0 or 1. They need bounds on the
    capacity, the open parameters `smallest_MW` and `largest_MW`. Set these as narrowly as is known
    to be valid, since narrower bounds give a tighter relaxation.
    """
    unit.is_on = pyo.Var(steps.all, within=pyo.Binary)
    unit.smallest_MW = open_parameter()
    unit.largest_MW = open_parameter()
    unit.switching = rows = pyo.ConstraintList()
    for step in steps.all:
        online_MW = unit.online_MW[step]
        is_on = unit.is_on[step]
        if is_potentially_variable(capacity_MW):
            rows.add(online_MW <= unit.largest_MW * is_on)
            rows.add(online_MW >= unit.smallest_MW * is_on)
            rows.add(online_MW >= capacity_MW - unit.largest_MW * (1 - is_on))
            rows.add(online_MW <= capacity_MW - unit.smallest_MW * (1 - is_on))
        else:
            rows.add(online_MW == capacity_MW * is_on)
