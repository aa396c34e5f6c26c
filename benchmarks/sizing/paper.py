"""The sizing MILP as Lamaison et al. (2019) write it, in their equations 9 to 19.

It is the peer of the benchmark and of the tests. Its "very large number" is the largest size that
the study allows, which is kinder than the paper's.
"""

import pyomo.environ as pyo

from robust.lp.program import Program


def _bounded_by_state(model, name, size, most, state):
    """Equation 13: the size where the state is 1, and otherwise 0."""
    model.add_component(name, bound := pyo.Var(model.steps, within=pyo.NonNegativeReals))
    for step in model.steps:
        model.rows.add(bound[step] <= most * state(step))
        model.rows.add(bound[step] >= size - most * (1 - state(step)))
        model.rows.add(bound[step] <= size)
    return bound


def _add_unit(model, at, rules, most_MW):
    count, on, starts = len(model.steps), model.on, model.starts
    bound = _bounded_by_state(model, f"bound{at}", model.size[at], most_MW, lambda t: on[at, t])
    for step in model.steps:
        model.rows.add(model.power[at, step] <= bound[step])
        model.rows.add(model.power[at, step] >= rules.min_load * bound[step])
        model.rows.add(starts[at, step] >= on[at, step] - on[at, (step - 1) % count])
        model.rows.add(starts[at, step] <= on[at, step])
        following = sum(on[at, (step + later) % count] for later in range(rules.on_steps))
        model.rows.add(rules.on_steps * starts[at, step] <= following)


def _add_store(model, setting):
    """Gives its yearly cost."""
    count, gives, most_MW = len(model.steps), model.gives, setting.plant.largest[-1]
    pieces, power_MW = setting.investment.store, model.size[len(model.units) + 1]
    model.part = pyo.Var(range(len(pieces)), within=pyo.NonNegativeReals)
    model.is_in = pyo.Var(range(len(pieces)), within=pyo.Binary)
    model.rows.add(sum(model.is_in.values()) == 1)
    model.rows.add(sum(model.part.values()) == (energy_MWh := model.size[len(model.units)]))
    cost = 0
    for at, piece in enumerate(pieces):
        model.rows.add(model.part[at] >= float(piece.smallest) * model.is_in[at])
        model.rows.add(model.part[at] <= float(piece.largest) * model.is_in[at])
        cost += float(piece.fixed_EUR) * model.is_in[at] + float(piece.unit_EUR) * model.part[at]
    most_in = _bounded_by_state(model, "most_in", power_MW, most_MW, lambda t: 1 - gives[t])
    most_out = _bounded_by_state(model, "most_out", power_MW, most_MW, lambda t: gives[t])
    for step in model.steps:
        model.rows.add(model.charge[step] <= most_in[step])
        model.rows.add(model.discharge[step] <= most_out[step])
        model.rows.add(model.level[step] <= energy_MWh)
        stored = setting.steps.length_h * (model.charge[step] - model.discharge[step])
        model.rows.add(model.level[step] == model.level[(step - 1) % count] + stored)
    return cost


def papers_program(setting):
    """Its objective is the yearly cost."""
    model, largest = pyo.ConcreteModel(), setting.plant.largest.tolist()
    model.steps, model.units = pyo.Set(initialize=setting.steps.all), range(len(setting.rules))
    model.size = pyo.Var(range(len(largest)), bounds=lambda _, at: (0, largest[at]))
    model.power = pyo.Var(model.units, model.steps, within=pyo.NonNegativeReals)
    model.on, model.starts = (pyo.Var(model.units, model.steps, within=pyo.Binary) for _ in "ab")
    model.charge, model.discharge, model.level = (
        pyo.Var(model.steps, within=pyo.NonNegativeReals) for _ in "abc"
    )
    model.gives, model.rows = pyo.Var(model.steps, within=pyo.Binary), pyo.ConstraintList()
    for at, rules in enumerate(setting.rules):
        _add_unit(model, at, rules, largest[at])
    cost = _add_store(model, setting)
    for step, demand_MW in enumerate(setting.demand_MW.tolist()):
        made = sum(model.power[at, step] for at in model.units)
        model.rows.add(made + model.discharge[step] == model.charge[step] + demand_MW)

    def yearly(factors):
        by_step = (factors * setting.steps.hours).tolist()
        return pyo.quicksum(by_step[at][step] * power for (at, step), power in model.power.items())

    for limit in setting.limited:
        model.rows.add(yearly(setting.uses[limit]) <= float(setting.allowed[limit]))
    unit_EUR = setting.investment.unit_EUR.tolist()
    cost += sum(price * model.size[at] for at, price in enumerate(unit_EUR))
    model.cost = pyo.Objective(expr=cost + yearly(setting.prices_EUR_per_MWh))
    return Program(model)
