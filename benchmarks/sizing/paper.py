"""The sizing MILP as Lamaison et al. (2019) write it, in their equations 9 to 19.

It is the peer of the benchmark and of the tests. Its "very large number" is the largest size that
the study allows, which is kinder than the paper's.
"""

import pyomo.environ as pyo

from robust.lp.program import Program


def _bounded_by_state(model, name, size, most, state):
    """Add and return equation 13: a variable that is the size where the state is 1, and else 0."""
    bound = pyo.Var(model.steps, within=pyo.NonNegativeReals)
    model.add_component(name, bound)
    for step in model.steps:
        model.rows.add(bound[step] <= most * state(step))
        model.rows.add(bound[step] >= size - most * (1 - state(step)))
        model.rows.add(bound[step] <= size)
    return bound


def _add_unit(model, index, rules, most_MW):
    """Add the rows of one unit's size, minimum load and minimum on-time."""
    count = len(model.steps)
    on = model.on
    starts = model.starts
    bound = _bounded_by_state(
        model, f"bound{index}", model.size[index], most_MW, lambda t: on[index, t]
    )
    for step in model.steps:
        model.rows.add(model.power[index, step] <= bound[step])
        model.rows.add(model.power[index, step] >= rules.min_load * bound[step])
        model.rows.add(starts[index, step] >= on[index, step] - on[index, (step - 1) % count])
        model.rows.add(starts[index, step] <= on[index, step])
        following = sum(on[index, (step + later) % count] for later in range(rules.on_steps))
        model.rows.add(rules.on_steps * starts[index, step] <= following)


def _add_store(model, member_data):
    """Add the store's rows, and return the yearly cost of the heat that it can hold."""
    count = len(model.steps)
    gives = model.gives  # 1 in a step in which it discharges
    most_MW = member_data.plant.largest.storage_MW
    *_, energy_MWh, power_MW = model.size.values()

    pieces = member_data.investment.store_segments
    model.part = pyo.Var(range(len(pieces)), within=pyo.NonNegativeReals)
    model.is_in = pyo.Var(range(len(pieces)), within=pyo.Binary)
    model.rows.add(sum(model.is_in.values()) == 1)
    model.rows.add(sum(model.part.values()) == energy_MWh)
    cost = 0
    for index, piece in enumerate(pieces):
        model.rows.add(model.part[index] >= float(piece.smallest) * model.is_in[index])
        model.rows.add(model.part[index] <= float(piece.largest) * model.is_in[index])
        cost += (
            float(piece.fixed_EUR) * model.is_in[index] + float(piece.unit_EUR) * model.part[index]
        )

    most_in = _bounded_by_state(model, "most_in", power_MW, most_MW, lambda t: 1 - gives[t])
    most_out = _bounded_by_state(model, "most_out", power_MW, most_MW, lambda t: gives[t])
    for step in model.steps:
        model.rows.add(model.charge[step] <= most_in[step])
        model.rows.add(model.discharge[step] <= most_out[step])
        model.rows.add(model.level[step] <= energy_MWh)
        stored = member_data.steps.length_h * (model.charge[step] - model.discharge[step])
        model.rows.add(model.level[step] == model.level[(step - 1) % count] + stored)
    return cost


def papers_program(member_data):
    """Return the paper's MILP for one member. Its objective is the yearly cost in EUR."""
    largest = member_data.plant.largest.vector.tolist()
    model = pyo.ConcreteModel()
    model.steps = pyo.Set(initialize=member_data.steps.all)
    model.units = range(len(member_data.rules))
    model.size = pyo.Var(range(len(largest)), bounds=lambda _, index: (0, largest[index]))
    model.power = pyo.Var(model.units, model.steps, within=pyo.NonNegativeReals)
    model.on = pyo.Var(model.units, model.steps, within=pyo.Binary)
    model.starts = pyo.Var(model.units, model.steps, within=pyo.Binary)
    model.charge = pyo.Var(model.steps, within=pyo.NonNegativeReals)
    model.discharge = pyo.Var(model.steps, within=pyo.NonNegativeReals)
    model.level = pyo.Var(model.steps, within=pyo.NonNegativeReals)
    model.gives = pyo.Var(model.steps, within=pyo.Binary)

    model.rows = pyo.ConstraintList()
    for index, rules in enumerate(member_data.rules):
        _add_unit(model, index, rules, largest[index])
    cost = _add_store(model, member_data)
    for step, demand_MW in enumerate(member_data.demand_MW.tolist()):
        output_MW = sum(model.power[index, step] for index in model.units)
        model.rows.add(output_MW + model.discharge[step] == model.charge[step] + demand_MW)

    def yearly(factors):
        by_step = (factors * member_data.steps.hours).tolist()
        return pyo.quicksum(
            by_step[index][step] * power for (index, step), power in model.power.items()
        )

    for limit in member_data.limited:
        model.rows.add(yearly(member_data.uses[limit]) <= float(member_data.allowed[limit]))
    per_size_EUR = member_data.investment.per_size_EUR.vector.tolist()
    cost += sum(price * model.size[index] for index, price in enumerate(per_size_EUR))
    model.cost = pyo.Objective(expr=cost + yearly(member_data.prices_EUR_per_MWh))
    return Program(model)
