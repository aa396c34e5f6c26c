"""The Pyomo model of the units (plants and stores) and of the risk measure.

`base_program` extends its matrices, and the network is added to those without Pyomo. The units run
once for each level (a factor on all demand), with the same sizes at all levels. Each member (one
draw of the uncertain inputs) has a variable for its saving.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.analysis.risk import Risk
from robust.lp.extension import Places
from robust.lp.matrices import Matrices
from robust.lp.program import Program
from robust.plant.blocks.storage import add_storage
from robust.plant.blocks.units import add_unit
from robust.problems.layout.model.totals import EUR_PER_KEUR
from robust.problems.layout.model.town import Supply


class Plants(NamedTuple):
    """The matrices of a program without a network, and the column indices of its main variables."""

    base: Matrices
    sizes: Places  # by unit
    outputs: Places  # indexed by [unit, level, step]; a store's is negative while it charges
    plants_kEUR: Places  # the investment in all units
    running_kEUR: Places  # a year's running cost, by level
    savings_kEUR: Places  # by member


def _add_units(model: Any, supply: Supply, level_count: int) -> None:
    """Add the units' sizes and operation, the sites' limits on area, and the sums of the costs."""
    units = supply.units
    indices = range(len(supply.units))
    model.size = pyo.Var(indices, bounds=lambda _, index: (0, units[index].max_size))

    def add(block: Any, index: int, _: int) -> None:
        unit = units[index]
        size = model.size[index] if unit.is_new else unit.max_size
        (add_storage if unit.is_store else add_unit)(block, supply.steps, size)

    model.unit = pyo.Block(indices, range(level_count), rule=add)
    model.room = pyo.ConstraintList()
    for site, area_m2 in enumerate(supply.areas_m2):
        with_area = [
            index for index in indices if units[index].site == site and units[index].area_m2
        ]
        if with_area and np.isfinite(area_m2):
            model.room.add(
                sum(units[index].area_m2 * model.size[index] for index in with_area) <= area_m2
            )
    model.plants_kEUR, model.running_kEUR = pyo.Var(), pyo.Var(range(level_count))
    model.sums = pyo.ConstraintList()
    invested_EUR = sum(units[index].investment_EUR * model.size[index] for index in indices)
    model.sums.add(model.plants_kEUR == invested_EUR / EUR_PER_KEUR)
    for level in range(level_count):
        producers = [model.unit[index, level] for index in indices if not units[index].is_store]
        model.sums.add(
            model.running_kEUR[level]
            == sum(producer.running_EUR for producer in producers) / EUR_PER_KEUR
        )


def build_plants(
    supply: Supply, level_count: int, member_count: int, risk: Risk, worst_kEUR: float
) -> Plants:
    """Return the program of the units at each level, with the risk measure as its objective.

    Each member's saving is a variable with the lower bound `worst_kEUR`. The caller must add the
    rows that define the saving.
    """
    model = pyo.ConcreteModel()
    _add_units(model, supply, level_count)
    model.saving = pyo.Var(range(member_count), bounds=(worst_kEUR, None))
    risk.add_objective(model, list(model.saving.values()))
    program = Program(model)
    outputs = []
    for (index, _), block in model.unit.items():
        if (unit := supply.units[index]).is_store:
            program.set(block.kept, unit.available[0])
        else:
            program.set(block.price_EUR_per_MWh, unit.price_EUR_per_MWh)
            program.set(block.available, unit.available)
        outputs.append(program.places(block.discharge_MW if unit.is_store else block.output_MW))
    return Plants(
        program.matrices(),
        program.places(model.size),
        np.reshape(outputs, (len(supply.units), level_count, -1)),
        *map(program.places, (model.plants_kEUR, model.running_kEUR, model.saving)),
    )
