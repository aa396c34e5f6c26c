"""A heat store as a Pyomo block."""

from typing import Any

import pyomo.environ as pyo

from robust.periods.steps import Steps
from robust.plant.units import keep_within, open_parameter


def add_storage(
    block: Any, steps: Steps, energy_MWh: Any, power_MW: Any = None, *, start_MWh: Any = None
) -> None:
    """Gives `discharge_MW`, negative while it charges, and `level_MWh` at the end of each step.

    One signed flow needs no binary to keep it from charging and discharging at once. A period ends
    at the level that it began with, unless there is a `start_MWh`. To be set: the share of the
    level that is `kept` over one step.
    """
    block.level_MWh, block.discharge_MW = pyo.Var(steps.all), pyo.Var(steps.all)
    block.kept = open_parameter(value=1.0)
    keep_within(block.level_MWh, upper=lambda _: energy_MWh)
    if power_MW is not None:
        keep_within(block.discharge_MW, lower=lambda _: -power_MW, upper=lambda _: power_MW)

    def balance(_: Any, step: int) -> Any:
        is_given = start_MWh is not None and step % steps.per_period == 0
        before_MWh = start_MWh if is_given else block.level_MWh[steps.before(step)]
        taken_MWh = steps.length_h * block.discharge_MW[step]
        return block.level_MWh[step] - block.kept * before_MWh + taken_MWh == 0

    block.balance = pyo.Constraint(steps.all, rule=balance)
