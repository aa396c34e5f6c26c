"""A production unit as a Pyomo block, and the parameters and limits that all blocks use.

A size that the study fixes is a number or a mutable parameter. A size that the optimiser chooses is
a variable. An *open parameter* is a mutable parameter that `Program.set` fills in before a solve.
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from robust.periods.steps import Steps


def open_parameter(*indices: Any, value: float = 0.0) -> Any:
    """Return a mutable Pyomo parameter, which has `value` until `Program.set` gives it others."""
    return pyo.Param(*indices, mutable=True, initialize=value, within=pyo.Reals)


def keep_within(
    variable: Any, *, lower: Callable[[int], Any] | None = None, upper: Callable[[int], Any]
) -> None:
    """Keep a variable between two limits, each a function of the step. `lower` defaults to 0.

    A limit without variables becomes a bound of the variable, which is far quicker to solve. A
    limit that contains a variable, such as a chosen size, has to be a constraint.
    """
    rows = pyo.ConstraintList()
    variable.parent_block().add_component(f"{variable.local_name}_limits", rows)
    for step, element in variable.items():
        upper_limit = upper(step)
        if is_potentially_variable(upper_limit):
            rows.add(element <= upper_limit)
        else:
            element.setub(upper_limit)

        lower_limit = lower(step) if lower else 0
        if is_potentially_variable(lower_limit):
            rows.add(element >= lower_limit)
        else:
            element.setlb(lower_limit)


def add_unit(block: Any, steps: Steps, capacity_MW: Any, *, must_run: bool = False) -> None:
    """Make a Pyomo block a production unit of this capacity.

    The block gains `output_MW` by step, and the year's `running_EUR`. Its open parameters, all by
    step, are the `price_EUR_per_MWh` of the output, the share of the capacity that is `available`,
    and with `must_run` the `least` share that the unit has to deliver.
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
