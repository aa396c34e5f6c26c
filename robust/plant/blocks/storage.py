"""A heat store that cycles within each period, as a Pyomo block.

A period is a stretch of steps, such as a representative day. The *level* is the heat in the store.
"""

from typing import Any

import pyomo.environ as pyo

from robust.periods.steps import Steps
from robust.plant.blocks.units import keep_within, open_parameter


def add_storage(
    block: Any, steps: Steps, energy_MWh: Any, power_MW: Any = None, *, start_MWh: Any = None
) -> None:
    """Make a Pyomo block a heat store.

    The block gains `level_MWh` at the end of each step, and `discharge_MW`, which is negative while
    the store charges. With a single signed flow, no binary is needed to prevent charging and
    discharging at once. The mutable parameter `kept`, which `Program.set` fills in, is the share of
    the level that is left after one step.

    Args:
        block: The block to fill.
        steps: The model's time steps.
        energy_MWh: The store's size: a number, a parameter or a variable.
        power_MW: The limit on charging and on discharging, if there is one.
        start_MWh: The level at which each period begins. Without it, a period ends at the level
            that it began with.
    """
    block.level_MWh = pyo.Var(steps.all)
    block.discharge_MW = pyo.Var(steps.all)
    block.kept = open_parameter(value=1.0)
    keep_within(block.level_MWh, upper=lambda _: energy_MWh)
    if power_MW is not None:
        keep_within(block.discharge_MW, lower=lambda _: -power_MW, upper=lambda _: power_MW)

    def balance(_: Any, step: int) -> Any:
        follows_start = start_MWh is not None and step % steps.per_period == 0
        before_MWh = start_MWh if follows_start else block.level_MWh[steps.before(step)]
        discharged_MWh = steps.length_h * block.discharge_MW[step]
        return block.level_MWh[step] - block.kept * before_MWh + discharged_MWh == 0

    block.balance = pyo.Constraint(steps.all, rule=balance)
