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
from robust.plant.blocks.units import add_unit, keep_within
from robust.problems.layout.model.totals import EUR_PER_KEUR
from robust.problems.layout.model.town import Supply


class Counts(NamedTuple):
    """The numbers of levels, of members, and of the ways in which units are financed."""

    levels: int
    members: int
    financings: int


class Plants(NamedTuple):
    """The matrices of a program without a network, and the column indices of its main variables."""

    base: Matrices
    added: Places  # the size beyond what stands, by unit
    outputs: Places  # indexed by [unit, level, step]; a store's is negative while it charges
    plants_kEUR: Places  # the investment in all units, by financing
    running_kEUR: Places  # a year's running cost; see `Objective.running_shares`
    savings_kEUR: Places  # by member


def _add_units(model: Any, supply: Supply, level_count: int) -> None:
    """Add the units' sizes and operation, and the sites' limits on area."""
    units = supply.units
    indices = range(len(supply.units))
    most_added = [unit.max_size - unit.standing for unit in units]
    model.added = pyo.Var(indices, bounds=lambda _, index: (0, most_added[index]))

    def add(block: Any, index: int, _: int) -> None:
        unit = units[index]
        size = unit.standing + model.added[index] if unit.is_new else unit.max_size
        (add_storage if unit.is_store else add_unit)(block, supply.steps, size)
        if unit.rates_MW is not None and np.isfinite(unit.rates_MW).any():
            added_MW = unit.MW_per_MWh * model.added[index] if unit.MW_per_MWh else 0.0
            charge_MW, discharge_MW = unit.rates_MW.tolist()
            keep_within(
                block.discharge_MW,
                lower=lambda step: -charge_MW[step] - added_MW,
                upper=lambda step: discharge_MW[step] + added_MW,
            )

    model.unit = pyo.Block(indices, range(level_count), rule=add)
    model.room = pyo.ConstraintList()
    for site, area_m2 in enumerate(supply.areas_m2):
        with_area = [
            index for index in indices if units[index].site == site and units[index].area_m2
        ]
        if with_area and np.isfinite(area_m2):
            model.room.add(
                sum(units[index].area_m2 * model.added[index] for index in with_area) <= area_m2
            )


def _add_costs(model: Any, supply: Supply, counts: Counts) -> None:
    """Add the sums of the investments and of the running costs."""
    model.plants_kEUR = pyo.Var(range(counts.financings))
    factor_count = len(supply.producers[0].price_parts)
    model.running_kEUR = pyo.Var(range(1 + factor_count), range(counts.levels))
    model.sums = pyo.ConstraintList()

    invested_EUR = [0.0] * counts.financings
    invested_EUR[supply.option_financing] = supply.option_EUR
    for index, unit in enumerate(supply.units):
        invested_EUR[unit.financing] += unit.investment_EUR * model.added[index]
    for financing, amount_EUR in enumerate(invested_EUR):
        model.sums.add(model.plants_kEUR[financing] == amount_EUR / EUR_PER_KEUR)

    producers = [index for index, unit in enumerate(supply.units) if not unit.is_store]
    for (total, level), total_kEUR in model.running_kEUR.items():
        running_EUR = 0.0
        for index in producers:
            block = model.unit[index, level]
            if total == 0:
                running_EUR += block.running_EUR
                continue
            EUR_per_MW = supply.steps.hours * supply.units[index].price_parts[total - 1]
            steps = np.flatnonzero(EUR_per_MW).tolist()
            running_EUR += sum(float(EUR_per_MW[step]) * block.output_MW[step] for step in steps)
        model.sums.add(total_kEUR == running_EUR / EUR_PER_KEUR)


def build_plants(supply: Supply, counts: Counts, risk: Risk, worst_kEUR: float) -> Plants:
    """Return the program of the units at each level, with the risk measure as its objective.

    Each member's saving is a variable with the lower bound `worst_kEUR`. The caller must add the
    rows that define the saving.
    """
    model = pyo.ConcreteModel()
    _add_units(model, supply, counts.levels)
    _add_costs(model, supply, counts)
    model.saving = pyo.Var(range(counts.members), bounds=(worst_kEUR, None))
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
        base=program.matrices(),
        added=program.places(model.added),
        outputs=np.reshape(outputs, (len(supply.units), counts.levels, -1)),
        plants_kEUR=program.places(model.plants_kEUR),
        running_kEUR=program.places(model.running_kEUR).ravel(),
        savings_kEUR=program.places(model.saving),
    )
