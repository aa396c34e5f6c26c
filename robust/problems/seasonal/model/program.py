"""The LP on representative days. With given sizes it operates a design; relaxed, it finds one."""

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.seasonal_storage import add_seasonal_storage, set_runs
from robust.plant.units import add_unit, open_parameter
from robust.problems.common.planning import cached_in_process
from robust.problems.seasonal.model.accounts import Dispatch
from robust.problems.seasonal.model.conditions import Conditions, supplies
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from samplers.core.units import DAY_H

_DIRECTIONS = range(2)


def envelopes(volumes_m3: Array) -> Array:
    """A store's surface, over that of one cubic metre of its shape."""
    return np.asarray(volumes_m3 ** (2 / 3))


def _add_pipes(model: Any, system: System, steps: Steps, relaxed: bool) -> None:
    pipes, segments = map(range, system.pumping.shape)
    model.sent_MW = sent = pyo.Var(_DIRECTIONS, pipes, segments, steps.all, bounds=(0, None))
    model.arriving = open_parameter(pipes, value=1.0)
    model.pipe_limits = pyo.ConstraintList()
    for pipe in pipes:
        most_MW = model.capacity_MW[pipe] / len(segments)
        for segment, step in product(segments, steps.all):
            away, back = (sent[way, pipe, segment, step] for way in _DIRECTIONS)
            if relaxed:
                model.pipe_limits.add(away + back - most_MW <= 0)
            else:
                away.setub(most_MW)
                back.setub(most_MW)


def _add_balances(model: Any, system: System, steps: Steps, extents: Any) -> None:
    """`extents` are what the stores' standing losses are in proportion to."""
    nodes, segments = range(len(system.tree.names)), range(system.pumping.shape[1])
    model.demand_MW = open_parameter(nodes, steps.all)
    model.unmet_MW = pyo.Var(nodes, steps.all, bounds=(0, None))
    model.balances = pyo.ConstraintList()
    for step in steps.all:
        heat = [[model.unmet_MW[node, step], -model.demand_MW[node, step]] for node in nodes]
        for site, block in zip(system.sources, model.sources.values(), strict=True):
            heat[site.node].append(block.output_MW[step])
        for at, (site, block) in enumerate(zip(system.stores, model.stores.values(), strict=True)):
            standing_MW = block.standing_MW[step] * extents[at]
            heat[site.node] += [block.discharge_MW[step], -standing_MW]
        for pipe, (parent, _) in enumerate(system.tree.feeds):
            for way, ends in zip(
                _DIRECTIONS, ((parent, pipe + 1), (pipe + 1, parent)), strict=True
            ):
                for sent_MW in (model.sent_MW[way, pipe, one, step] for one in segments):
                    heat[ends[0]].append(-sent_MW)
                    heat[ends[1]].append(model.arriving[pipe] * sent_MW)
        for terms in heat:
            model.balances.add(sum(terms) == 0)


def _add_objective(model: Any, system: System, steps: Steps, relaxed: bool) -> None:
    # These prices count the hours that their step stands for.
    model.pump_EUR_per_MW, model.unmet_EUR_per_MW = (open_parameter(steps.all) for _ in "12")
    model.pumping = open_parameter(*map(range, system.pumping.shape))
    terms = [block.running_EUR for block in model.sources.values()]
    terms += [
        model.pumping[pipe, segment] * model.pump_EUR_per_MW[step] * sent_MW
        for (_, pipe, segment, step), sent_MW in model.sent_MW.items()
    ]
    terms += [model.unmet_EUR_per_MW[step] * one for (_, step), one in model.unmet_MW.items()]
    if relaxed:
        sizes = [*model.size.values(), *model.energy_MWh.values(), *model.capacity_MW.values()]
        model.size_EUR = open_parameter(range(len(sizes)))
        terms += [model.size_EUR[at] * size for at, size in enumerate(sizes)]
    model.cost_EUR = pyo.Objective(expr=sum(terms))


def build(system: System, day_count: int, *, relaxed: bool) -> Any:
    step_h, model = system.study.year.step_h, pyo.ConcreteModel()
    steps = Steps(step_h, DAY_H // step_h, (1.0,) * day_count)
    sources, stores = range(len(system.sources)), range(len(system.stores))

    def sizes(places: range) -> Any:
        return pyo.Var(places, within=pyo.NonNegativeReals) if relaxed else open_parameter(places)

    model.size, model.energy_MWh = sizes(sources), sizes(stores)
    model.envelope = open_parameter(stores)
    model.capacity_MW = sizes(range(len(system.pipes)))
    model.sources, model.stores = pyo.Block(sources), pyo.Block(stores)
    for at in sources:
        add_unit(model.sources[at], steps, model.size[at])
    for at in stores:
        add_seasonal_storage(model.stores[at], steps, model.energy_MWh[at])
        model.stores[at].standing_MW = open_parameter(steps.all)
    _add_pipes(model, system, steps, relaxed)
    _add_balances(model, system, steps, model.energy_MWh if relaxed else model.envelope)
    _add_objective(model, system, steps, relaxed)
    return model


def kept_program(system: System, day_count: int, *, relaxed: bool) -> Program:
    """One serves all members and cases."""
    study = system.study
    sites = tuple(site[:2] for site in system.sources + system.stores)
    parents = tuple(parent for parent, _ in system.tree.feeds)
    key = (
        "seasonal",
        sites,
        parents,
        system.pumping.shape,
        study.year.step_h,
        study.solver,
        day_count,
        relaxed,
    )
    return cached_in_process(
        key, lambda: Program(build(system, day_count, relaxed=relaxed), study.solver)
    )


def set_prices(program: Program, system: System, days: Conditions) -> None:
    model, hours, supply = program.model, days.hours, supplies(system, days.profiles)
    electricity_EUR = days.profiles.steering_EUR_per_MWh
    heat_EUR = supply.price_EUR_per_MWh + supply.electricity * electricity_EUR
    for at, block in model.sources.items():
        program.set(block.available, supply.available[at])
        program.set(block.price_EUR_per_MWh, heat_EUR[at] * hours / system.study.year.step_h)
    program.set(model.pumping, system.pumping)
    program.set(model.pump_EUR_per_MW, electricity_EUR * hours)
    program.set(model.unmet_EUR_per_MW, days.unmet_EUR_per_MWh * hours)


def set_losses(
    program: Program, system: System, days: Conditions, volumes_m3: Array, pipe_shares: Array
) -> None:
    """Those of stores of these volumes. With given sizes, `envelope` is still to be set."""
    model, is_relaxed = program.model, program.model.energy_MWh.ctype is pyo.Var
    units_m3 = np.ones_like(volumes_m3)
    standing_MW = system.standing_MW(units_m3, days.profiles.outdoor_degC)
    if is_relaxed:
        standing_MW *= (envelopes(volumes_m3) / volumes_m3 / system.water_MWh_per_m3)[:, None]
    for at, kept_share in enumerate(system.kept_shares(volumes_m3)):
        set_runs(program, model.stores[at], days.repeats, kept_share)
        program.set(model.stores[at].standing_MW, standing_MW[at])
    program.set(model.demand_MW, days.profiles.demand_MW.T)
    program.set(model.arriving, 1 - pipe_shares)


def dispatch_of(solution: Solution, model: Any) -> Dispatch:
    output_MW = np.array([solution[block.output_MW] for block in model.sources.values()])
    return Dispatch(output_MW, solution[model.sent_MW], solution[model.unmet_MW])
