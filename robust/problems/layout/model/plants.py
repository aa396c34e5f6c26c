"""The part of every program that is built with Pyomo: the units, and the risk measure."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.analysis.risk import Risk
from robust.lp.extension import Places
from robust.lp.matrices import Matrices
from robust.lp.program import Program
from robust.plant.storage import add_storage
from robust.plant.units import add_unit
from robust.problems.layout.model.totals import EUR_PER_KEUR
from robust.problems.layout.model.town import Supply


class Plants(NamedTuple):
    """A program without a network, and some of its columns."""

    base: Matrices
    sizes: Places  # by unit
    outputs: Places  # by [unit, level, step]; a store's is negative while it charges
    plants_kEUR: Places
    running_kEUR: Places  # by level
    savings_kEUR: Places  # by member


def _add_units(model: Any, supply: Supply, levels: int) -> None:
    units, numbers = supply.units, range(len(supply.units))
    model.size = pyo.Var(numbers, bounds=lambda _, at: (0, units[at].max_size))

    def add(block: Any, at: int, _: int) -> None:
        unit = units[at]
        size = model.size[at] if unit.is_new else unit.max_size
        (add_storage if unit.is_store else add_unit)(block, supply.steps, size)

    model.unit = pyo.Block(numbers, range(levels), rule=add)
    model.room = pyo.ConstraintList()
    for site, area_m2 in enumerate(supply.areas_m2):
        own = [at for at in numbers if units[at].site == site and units[at].area_m2]
        if own and np.isfinite(area_m2):
            model.room.add(sum(units[at].area_m2 * model.size[at] for at in own) <= area_m2)
    model.plants_kEUR, model.running_kEUR = pyo.Var(), pyo.Var(range(levels))
    model.sums = pyo.ConstraintList()
    invested_EUR = sum(units[at].investment_EUR * model.size[at] for at in numbers)
    model.sums.add(model.plants_kEUR == invested_EUR / EUR_PER_KEUR)
    for level in range(levels):
        makers = [model.unit[at, level] for at in numbers if not units[at].is_store]
        model.sums.add(
            model.running_kEUR[level] == sum(one.running_EUR for one in makers) / EUR_PER_KEUR
        )


def build_plants(
    supply: Supply, levels: int, members: int, risk: Risk, worst_kEUR: float
) -> Plants:
    """Return the program of the units at each level, with the risk measure as its objective.

    Each member's saving is a column of at least `worst_kEUR`, which nothing else limits yet.
    """
    model = pyo.ConcreteModel()
    _add_units(model, supply, levels)
    model.saving = pyo.Var(range(members), bounds=(worst_kEUR, None))
    risk.add_objective(model, list(model.saving.values()))
    program, outputs = Program(model), []
    for (at, _), block in model.unit.items():
        if (unit := supply.units[at]).is_store:
            program.set(block.kept, unit.available[0])
        else:
            program.set(block.price_EUR_per_MWh, unit.price_EUR_per_MWh)
            program.set(block.available, unit.available)
        outputs.append(program.places(block.discharge_MW if unit.is_store else block.output_MW))
    return Plants(
        program.matrices(),
        program.places(model.size),
        np.reshape(outputs, (len(supply.units), levels, -1)),
        *map(program.places, (model.plants_kEUR, model.running_kEUR, model.saving)),
    )
