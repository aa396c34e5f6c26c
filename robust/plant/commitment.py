"""Minimum load, minimum on-time and starts of a unit whose capacity may itself be chosen.

They are written in the capacity that is online, and not in a binary times a large number. Without
the binaries that is the convex hull over the capacity, and so a tight relaxation.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from robust.periods.steps import Steps
from robust.plant.units import keep_within, open_parameter


def add_online(
    unit: Any, steps: Steps, capacity_MW: Any, *, min_load: float, on_steps: int, cyclic: bool
) -> None:
    """To a block of `add_unit`. Gives `online_MW`, `started_MW` and the year's `starts_EUR`.

    To be set: `start_EUR_per_MW`, the share that is `forced` online in each step, and if it is not
    cyclic `was_online_MW`.
    """
    unit.online_MW = online = pyo.Var(steps.all)
    unit.started_MW = started = pyo.Var(steps.all, within=pyo.NonNegativeReals)
    unit.forced, unit.start_EUR_per_MW = open_parameter(steps.all), open_parameter()
    unit.was_online_MW = open_parameter()
    keep_within(
        online,
        lower=lambda step: unit.forced[step] * capacity_MW,
        upper=lambda step: unit.available[step] * capacity_MW,
    )
    unit.commitment = rows = pyo.ConstraintList()
    for step in steps.all:
        known = steps.per_period if cyclic else step % steps.per_period
        rows.add(unit.output_MW[step] <= online[step])
        rows.add(unit.output_MW[step] >= min_load * online[step])
        before = online[steps.before(step)] if known else unit.was_online_MW
        rows.add(started[step] >= online[step] - before)
        if on_steps > 1:
            recent = range(min(on_steps, known + 1, steps.per_period))
            rows.add(online[step] >= sum(started[steps.before(step, by)] for by in recent))
    unit.starts_EUR = pyo.Expression(
        expr=pyo.quicksum(
            hours / steps.length_h * unit.start_EUR_per_MW * started[step]
            for step, hours in enumerate(steps.hours.tolist())
        )
    )


def add_switches(unit: Any, steps: Steps, capacity_MW: Any) -> None:
    """To a block of `add_online`: the binaries `is_on`, so that all or none of it is online.

    For a capacity that is chosen, set `smallest_MW` and `largest_MW`, as close as can be proven.
    """
    unit.is_on = pyo.Var(steps.all, within=pyo.Binary)
    unit.smallest_MW, unit.largest_MW = open_parameter(), open_parameter()
    unit.switching = rows = pyo.ConstraintList()
    for step in steps.all:
        online, is_on = unit.online_MW[step], unit.is_on[step]
        if is_potentially_variable(capacity_MW):  # McCormick's envelope of the product
            rows.add(online <= unit.largest_MW * is_on)
            rows.add(online >= unit.smallest_MW * is_on)
            rows.add(online >= capacity_MW - unit.largest_MW * (1 - is_on))
            rows.add(online <= capacity_MW - unit.smallest_MW * (1 - is_on))
        else:
            rows.add(online == capacity_MW * is_on)
