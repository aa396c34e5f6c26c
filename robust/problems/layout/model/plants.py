"""The part of every program that has time steps: the units at the sites, and the members' money."""

import pickle
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.analysis.risk import Risk
from robust.lp.extension import Extension, Places
from robust.lp.matrices import Matrices
from robust.lp.program import Program
from robust.plant.storage import add_storage
from robust.plant.units import add_unit
from robust.problems.common.planning import cached_in_process
from robust.problems.layout.model.objective import KILO, Objective, Totals
from robust.problems.layout.model.town import Supply, Town
from samplers.core.arrays import Array
from samplers.core.units import YEAR_H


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
    model.size = pyo.Var(numbers, bounds=lambda _, at: (0, units[at].most))

    def add(block: Any, at: int, _: int) -> None:
        unit = units[at]
        size = model.size[at] if unit.is_new else unit.most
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
    model.sums.add(model.plants_kEUR == invested_EUR / KILO)
    for level in range(levels):
        makers = [model.unit[at, level] for at in numbers if not units[at].is_store]
        model.sums.add(model.running_kEUR[level] == sum(one.running_EUR for one in makers) / KILO)


def _build(supply: Supply, levels: int, members: int, risk: Risk, worst_kEUR: float) -> Plants:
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


def by_street(town: Town, pipes_EUR_per_m: Array | float, which: Any) -> Array:
    """What each of these streets adds to the first four totals."""
    streets = town.streets
    pipes_EUR = pipes_EUR_per_m * (streets.cost_factor * streets.length_m)[which]
    return np.array(
        [
            YEAR_H * streets.mean_MW[which].sum(axis=1),
            (pipes_EUR + streets.substation_EUR[which]) / KILO,
            streets.connections_EUR[which] / KILO,
            town.substation_EUR_per_MW * town.peak_MW[which] / KILO,
        ]
    )


def _worst_kEUR(town: Town, goal: Objective) -> float:
    """For `chance`: every street in the dearest size, the dearest plants twice over, no sales."""
    streets = by_street(town, town.sizes.cost_EUR_per_m.max(), slice(None)).sum(axis=1)
    dearest_EUR = max(unit.investment_EUR for unit in town.supply.units)
    plants = 2 * dearest_EUR * goal.top * town.peak_MW.sum() / KILO
    running = goal.levels * streets[0] * max(u.price_EUR_per_MWh.max() for u in town.supply.units)
    totals = np.r_[0, streets[1:], plants, 0, 2 * running / KILO, 0 * running]
    return float((goal.worth @ totals).min())


def begin(town: Town, goal: Objective) -> tuple[Extension, Plants, Totals]:
    """A program that still needs a network, to say what the totals are."""
    risk, levels, members = goal.risk, len(goal.levels), len(goal.blend)
    perfect = None if risk.perfect_EUR is None else risk.perfect_EUR / KILO
    risk = replace(risk, loss_tolerance_EUR=risk.loss_tolerance_EUR / KILO, perfect_EUR=perfect)
    shape = levels, members, risk, _worst_kEUR(town, goal) if risk.measure == "chance" else -np.inf
    plants = cached_in_process(
        (town.supply.key, pickle.dumps(shape)), lambda: _build(town.supply, *shape)
    )
    lp = Extension(plants.base)
    sold, streets, connections, peaks, pumping = lp.columns(5, -np.inf)
    own = plants.plants_kEUR, pumping, plants.running_kEUR, lp.columns(levels, -np.inf)
    totals = Totals(sold, streets, connections, peaks, *own)
    lp.put(lp.equal((-1, plants.savings_kEUR))[:, None], goal.worth, np.hstack(totals))
    return lp, plants, totals


def sites_of(town: Town) -> Places:
    """By unit."""
    return np.array([unit.site for unit in town.supply.units])
