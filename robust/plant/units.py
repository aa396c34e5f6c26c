"""A production unit as a Pyomo block.

A size is a number or a mutable parameter where it is given, and a variable where it is chosen.
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from robust.periods.steps import Steps


def open_parameter(*indices: Any, value: float = 0.0) -> Any:
    """One for `Program.set`."""
    return pyo.Param(*indices, mutable=True, initialize=value, within=pyo.Reals)


def keep_within(
    variable: Any, *, lower: Callable[[int], Any] | None = None, upper: Callable[[int], Any]
) -> None:
    """By bounds where the limits are given, which is far quicker to solve, or else by rows."""
    rows = pyo.ConstraintList()
    variable.parent_block().add_component(f"{variable.local_name}_limits", rows)
    for step, one in variable.items():
        if is_potentially_variable(most := upper(step)):
            rows.add(one <= most)
        else:
            one.setub(most)
        if is_potentially_variable(least := lower(step) if lower else 0):
            rows.add(one >= least)
        else:
            one.setlb(least)


def add_unit(block: Any, steps: Steps, capacity_MW: Any, *, must_run: bool = False) -> None:
    """Gives `output_MW`, and the year's `running_EUR`.

    To be set by step: `price_EUR_per_MWh` of the output, the share of the capacity that is
    `available`, and with `must_run` the `least` share.
    """
    block.output_MW = pyo.Var(steps.all)
    block.price_EUR_per_MWh = open_parameter(steps.all)
    block.available = open_parameter(steps.all, value=1.0)
    if must_run:
        block.least = open_parameter(steps.all)
    keep_within(
        block.output_MW,
        lower=(lambda step: block.least[step] * capacity_MW) if must_run else None,
        upper=lambda step: block.available[step] * capacity_MW,
    )
    block.running_EUR = pyo.Expression(
        expr=pyo.quicksum(
            hours * block.price_EUR_per_MWh[step] * block.output_MW[step]
            for step, hours in enumerate(steps.hours.tolist())
        )
    )
