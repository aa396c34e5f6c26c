"""The linear program (LP) on representative days, which operates a design or chooses its sizes.

It minimises the cost of the sources' heat, of pumping and of unmet heat, such that in every step
and at every node

    output + discharge + heat arriving + unmet heat = demand + standing losses + heat sent.

Sources, stores and pipes keep within their sizes, and the year within the rows of `limits`. The
sizes, which together are the *design*, are parameters in the *operating* LP, and variables with a
yearly price in the *relaxed* one. Every other number is a parameter too, so the model is built
once, and the `set_` functions fit it to a design and to a member (a draw of the uncertain inputs).
"""

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.blocks.seasonal_storage import add_seasonal_storage, set_runs
from robust.plant.blocks.units import add_unit, open_parameter
from robust.problems.common.planning import cached_in_process
from robust.problems.seasonal.model.accounts import LIMITED_OBJECTIVES, Dispatch
from robust.problems.seasonal.model.conditions import Conditions, base_rates_MW, dispatch_prices
from robust.problems.seasonal.model.limits import limit_rows
from robust.problems.seasonal.model.system import PipeLosses, System
from robust.problems.seasonal.schema import Limits
from samplers.core.arrays import Array
from samplers.core.units import DAY_H

_AWAY, _BACK = _DIRECTIONS = range(2)  # of the heat in a pipe, as seen from the tree's root


def envelopes(store_sizes: Array) -> Array:
    """Return each store's surface, as a multiple of that of such a store of size 1.

    A store's standing loss is in proportion to this, and not to its volume.
    """
    return np.asarray(store_sizes ** (2 / 3))


def _add_pipes(model: Any, system: System, steps: Steps, relaxed: bool) -> None:
    """Add the heat that is sent each way into each segment of each pipe, and its limits."""
    pipes, segments = map(range, system.pumping.shape)
    model.sent_MW = pyo.Var(_DIRECTIONS, pipes, segments, steps.all, bounds=(0, None))
    model.pumping = open_parameter(pipes, segments)
    model.arriving_share = open_parameter(pipes, value=1.0)
    model.pipe_loss = open_parameter(pipes)  # in MW, or in the relaxed LP per MW of capacity
    model.pipe_limits = pyo.ConstraintList()
    for pipe in pipes:
        segment_MW = model.capacity_MW[pipe] / len(segments)
        for segment, step in product(segments, steps.all):
            away_MW = model.sent_MW[_AWAY, pipe, segment, step]
            back_MW = model.sent_MW[_BACK, pipe, segment, step]
            if relaxed:  # the capacity is a variable, so its limit has to be a row
                model.pipe_limits.add(away_MW + back_MW - segment_MW <= 0)
            else:
                away_MW.setub(segment_MW)
                back_MW.setub(segment_MW)


def _add_balances(model: Any, system: System, steps: Steps, relaxed: bool) -> None:
    """Add the heat balance of each node in each step."""
    nodes = range(len(system.tree.names))
    segments = range(system.study.numerics.pump_segments)
    # A store's standing loss is proportional to its envelope. The envelope is not linear in the
    # size, so the relaxed LP, where the size is a variable, uses the store's capacity instead.
    loss_scales = model.energy_MWh if relaxed else model.envelope
    model.demand_MW = open_parameter(nodes, steps.all)
    model.unmet_MW = pyo.Var(nodes, steps.all, bounds=(0, None))
    model.balances = pyo.ConstraintList()
    for step in steps.all:
        inflows = [[model.unmet_MW[node, step], -model.demand_MW[node, step]] for node in nodes]
        for site, block in zip(system.sources, model.sources.values(), strict=True):
            inflows[site.node].append(block.output_MW[step])

        for store, site in enumerate(system.stores):
            block = model.stores[store]
            standing_MW = block.standing_MW[step] * loss_scales[store]
            inflows[site.node] += [block.discharge_MW[step], -standing_MW]

        for pipe, (parent, _) in enumerate(system.tree.feeds):
            child = pipe + 1
            lost_MW = model.pipe_loss[pipe] * (model.capacity_MW[pipe] if relaxed else 1)
            for direction, sender, receiver in ((_AWAY, parent, child), (_BACK, child, parent)):
                inflows[sender].append(-lost_MW / 2)
                for segment in segments:
                    sent_MW = model.sent_MW[direction, pipe, segment, step]
                    inflows[sender].append(-sent_MW)
                    inflows[receiver].append(model.arriving_share[pipe] * sent_MW)

        for terms in inflows:
            model.balances.add(sum(terms) == 0)


def _add_rates(model: Any, system: System, steps: Steps) -> None:
    """Add the limits on charging and discharging, for the stores that have any."""
    for store in system.rate_growth:
        block = model.stores[store]
        # A limit is a base, plus a growth with the store's capacity. Charging comes first.
        block.base_MW = open_parameter(range(2), steps.all)
        block.growth = open_parameter(range(2))
        for (direction, step), base_MW in block.base_MW.items():
            flow_MW = (-1, 1)[direction] * block.discharge_MW[step]
            grown_MW = block.growth[direction] * model.energy_MWh[store]
            block.rules.add(flow_MW - grown_MW - base_MW <= 0)


def _add_limits(model: Any, steps: Steps) -> None:
    """Add a row for each limit on the year, and the excess over it."""
    limits = range(len(LIMITED_OBJECTIVES))
    sources = range(len(model.sources))
    model.excess_MWh = pyo.Var(limits, bounds=(0, None))
    model.excess_EUR_per_MWh = open_parameter(limits)
    model.allowed_MWh = open_parameter(limits)
    model.per_output = open_parameter(limits, sources, steps.all)
    model.per_size = open_parameter(limits, sources)
    model.per_electricity = open_parameter(limits, steps.all)
    model.per_unmet = open_parameter(limits, steps.all)
    model.limits = pyo.ConstraintList()
    for limit in limits:
        terms = [model.per_size[limit, source] * model.size[source] for source in sources]
        for source, step in product(sources, steps.all):
            output_MW = model.sources[source].output_MW[step]
            terms.append(model.per_output[limit, source, step] * output_MW)
        for (_, pipe, segment, step), sent_MW in model.sent_MW.items():
            per_sent = model.pumping[pipe, segment] * model.per_electricity[limit, step]
            terms.append(per_sent * sent_MW)
        for (_, step), unmet_MW in model.unmet_MW.items():
            terms.append(model.per_unmet[limit, step] * unmet_MW)
        model.limits.add(sum(terms) - model.excess_MWh[limit] - model.allowed_MWh[limit] <= 0)


def _add_objective(model: Any, system: System, steps: Steps, relaxed: bool) -> None:
    # These two prices count all the hours that their step stands for.
    model.pump_EUR_per_MW = open_parameter(steps.all)
    model.unmet_EUR_per_MW = open_parameter(steps.all)

    terms = [block.running_EUR for block in model.sources.values()]
    for (_, pipe, segment, step), sent_MW in model.sent_MW.items():
        terms.append(model.pumping[pipe, segment] * model.pump_EUR_per_MW[step] * sent_MW)
    for (_, step), unmet_MW in model.unmet_MW.items():
        terms.append(model.unmet_EUR_per_MW[step] * unmet_MW)
    if system.study.limits.bind_operation:
        _add_limits(model, steps)
        terms.append(pyo.sum_product(model.excess_EUR_per_MWh, model.excess_MWh))
    if relaxed:
        sizes = [*model.size.values(), *model.energy_MWh.values(), *model.capacity_MW.values()]
        model.size_EUR = open_parameter(range(len(sizes)))
        terms += [model.size_EUR[index] * size for index, size in enumerate(sizes)]
    model.cost_EUR = pyo.Objective(expr=sum(terms))


def build_model(system: System, day_count: int, *, relaxed: bool) -> Any:
    """Return the Pyomo model of the operating or the relaxed LP, with its parameters still open."""
    step_h = system.study.year.step_h
    steps = Steps(step_h, DAY_H // step_h, (1.0,) * day_count)  # the prices carry the weights
    sources = range(len(system.sources))
    stores = range(len(system.stores))

    def sizes(indices: range) -> Any:
        return pyo.Var(indices, within=pyo.NonNegativeReals) if relaxed else open_parameter(indices)

    model = pyo.ConcreteModel()
    model.size = sizes(sources)
    model.energy_MWh = sizes(stores)
    model.envelope = open_parameter(stores)
    model.capacity_MW = sizes(range(len(system.pipes)))

    model.sources = pyo.Block(sources)
    model.stores = pyo.Block(stores)
    for source in sources:
        add_unit(model.sources[source], steps, model.size[source])
    for store in stores:
        add_seasonal_storage(model.stores[store], steps, model.energy_MWh[store])
        model.stores[store].standing_MW = open_parameter(steps.all)

    _add_pipes(model, system, steps, relaxed)
    _add_rates(model, system, steps)
    _add_balances(model, system, steps, relaxed)
    _add_objective(model, system, steps, relaxed)
    return model


def cached_program(system: System, day_count: int, *, relaxed: bool) -> Program:
    """Return the LP for this system and number of days, which each process builds only once."""
    study = system.study
    sites = tuple((site.technology, site.node) for site in system.sources + system.stores)
    parents = tuple(parent for parent, _ in system.tree.feeds)
    key = (
        "seasonal",
        sites,
        parents,
        tuple(system.rate_growth),
        system.pumping.shape,
        study.year.step_h,
        study.solver,
        study.limits.bind_operation,
        day_count,
        relaxed,
    )
    return cached_in_process(
        key, lambda: Program(build_model(system, day_count, relaxed=relaxed), study.solver)
    )


def set_prices(program: Program, system: System, days: Conditions) -> None:
    """Set the running costs on these days, and what each source and each store can give."""
    model = program.model
    hours = days.hours
    electricity_EUR_per_MWh = days.profiles.dispatch_price_EUR_per_MWh
    heat_EUR_per_MWh = dispatch_prices(system, days.profiles)
    for source, block in model.sources.items():
        program.set(block.available, days.profiles.available[:, source])
        # A unit's block counts the hours of one step, and not all that the step stands for.
        weighted_EUR_per_MWh = heat_EUR_per_MWh[source] * hours / system.study.year.step_h
        program.set(block.price_EUR_per_MWh, weighted_EUR_per_MWh)
    for store, growth in system.rate_growth.items():
        program.set(model.stores[store].base_MW, base_rates_MW(system, days.profiles, store))
        program.set(model.stores[store].growth, growth)
    program.set(model.pumping, system.pumping)
    program.set(model.pump_EUR_per_MW, electricity_EUR_per_MWh * hours)
    program.set(model.unmet_EUR_per_MW, days.unmet_EUR_per_MWh * hours)


def set_limits(program: Program, system: System, days: Conditions, limits: Limits | None) -> None:
    """Set the limits on these days, if the study's operation heeds any. None lifts them."""
    if not system.study.limits.bind_operation:
        return
    model = program.model
    rows = limit_rows(system, days, limits)
    program.set(model.per_output, rows.entries.output)
    program.set(model.per_size, rows.entries.size.sum(axis=2))
    program.set(model.per_electricity, rows.entries.electricity)
    program.set(model.per_unmet, rows.entries.unmet)
    program.set(model.allowed_MWh, rows.allowed_MWh)
    program.set(model.excess_EUR_per_MWh, rows.excess_EUR_per_MWh)


def set_losses(
    program: Program, system: System, days: Conditions, store_sizes: Array, pipes: PipeLosses
) -> None:
    """Set the demand on these days, and the losses of the pipes and of stores of these sizes.

    A standing loss is set per unit of `envelope` in the operating LP, whose caller must still set
    that. In the relaxed LP it is set per MWh of the store's size, and is exact at these sizes.
    There the pipes' standing losses must be given per MW of their capacity.
    """
    model = program.model
    standing_MW = system.standing_losses_MW(np.ones_like(store_sizes), days.profiles.outdoor_degC)
    is_relaxed = model.energy_MWh.ctype is pyo.Var
    if is_relaxed:
        envelopes_per_MWh = envelopes(store_sizes) / store_sizes / system.MWh_per_size
        standing_MW *= envelopes_per_MWh[:, None]
    for store, kept_share in enumerate(system.kept_shares(store_sizes)):
        set_runs(program, model.stores[store], days.repeats, kept_share)
        program.set(model.stores[store].standing_MW, standing_MW[store])
    program.set(model.demand_MW, days.profiles.demand_MW.T)
    program.set(model.arriving_share, 1 - pipes.share)
    program.set(model.pipe_loss, pipes.standing_MW)


def read_dispatch(solution: Solution, model: Any) -> Dispatch:
    """Return the operation that a solution holds, without the heat in the stores."""
    output_MW = np.array([solution[block.output_MW] for block in model.sources.values()])
    return Dispatch(output_MW, solution[model.sent_MW], solution[model.unmet_MW])
