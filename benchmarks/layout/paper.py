"""The full formulation of Résimont et al. (2021), equations 1 to 34, for one of our towns.

It takes only numbers from the product. What the paper leaves open is read like this: a street has
one pipe for both directions, no heat enters an unused pipe, and a store ends each day as it began.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo


class Money(NamedTuple):
    """The prices and rates of the one member for which the paper's model is built."""

    heat_EUR_per_MWh: float
    discount_rate: float
    years: int
    connection_rate: float = 1.0


def _add_plants(model, town):
    units = town.supply.units
    steps = town.supply.steps
    numbers = range(len(units))
    model.size = pyo.Var(numbers, bounds=lambda _, m: (0, units[m].max_size))  # (10)
    model.heat = pyo.Var(numbers, steps.all)
    model.level = pyo.Var(numbers, steps.all)
    for m, unit in enumerate(units):
        for t in steps.all:
            heat = model.heat[m, t]
            level = model.level[m, t]
            if unit.is_store:  # (5)
                before = unit.available[t] * model.level[m, steps.before(t)]
                model.rules.add(level == before - steps.length_h * heat)
            limited = level if unit.is_store else heat
            limited.setlb(0)
            share = 1 if unit.is_store else unit.available[t]
            model.rules.add(limited <= share * model.size[m])  # (11)
    for site, area_m2 in enumerate(town.supply.areas_m2):
        taken = [u.area_m2 * model.size[m] for m, u in enumerate(units) if u.site == site]
        if taken and np.isfinite(area_m2):
            model.rules.add(sum(taken) + 0 * model.size[0] <= area_m2)


def full_model(town, money, *, always_served=True, loss_follows_flow=True, from_one_end=True):
    """Return the paper's model in Pyomo, in MW and kEUR. Comments give its equations' numbers.

    As in the paper, `x` says whether street `j` is built, and `u` whether it is fed from a given
    end in step `t`.

    Args:
        town: The streets, steps and units.
        money: The prices and rates.
        always_served: Without it, a street may go without heat in any step, as in the paper.
        loss_follows_flow: Without it, equation 4 has the pipe's capacity in place of its flow.
        from_one_end: Without it, a street can get heat from both ends at once.
    """
    streets = town.streets
    units = town.supply.units
    hours = town.supply.steps.hours
    length_m = streets.length_m
    edges = range(len(length_m))
    times = range(len(hours))
    demand_MW = money.connection_rate * streets.mean_MW @ town.profiles.T
    most_MW = 1.1 * demand_MW.sum(axis=0).max() + town.pipe_loss.fixed * length_m.sum()
    limit_MW = np.minimum(town.catalogue.capacity_MW[streets.largest_size], most_MW)

    model = pyo.ConcreteModel()
    model.rules = rules = pyo.ConstraintList()
    _add_plants(model, town)
    model.x = x = pyo.Var(edges, within=pyo.Binary)
    model.u = u = pyo.Var(
        edges, (0, 1), times, within=pyo.Binary if from_one_end else pyo.UnitInterval
    )
    model.capacity = capacity = pyo.Var(edges, within=pyo.NonNegativeReals)
    model.inflow = inflow = pyo.Var(edges, (0, 1), times, within=pyo.NonNegativeReals)
    model.outflow = outflow = pyo.Var(edges, (0, 1), times, within=pyo.NonNegativeReals)
    if not loss_follows_flow:
        model.lossy = pyo.Var(edges, (0, 1), times, within=pyo.NonNegativeReals)
    lossy = inflow if loss_follows_flow else model.lossy
    leaving = {(node, t): [] for node in np.unique(streets.ends) for t in times}
    for j in edges:
        rules.add(capacity[j] <= limit_MW[j] * x[j])  # (8)
        x[j].setlb(int(streets.mandatory[j]))  # (14)
        for t in times:
            used = u[j, 0, t] + u[j, 1, t]
            rules.add(used == x[j] if always_served else used <= x[j])  # (15, 16)
            rules.add(inflow[j, 0, t] + inflow[j, 1, t] <= capacity[j])  # (9), of which one is 0
            if not loss_follows_flow:
                rules.add(lossy[j, 0, t] + lossy[j, 1, t] == capacity[j])
            for end in (0, 1):
                key = j, end, t
                loss_per_m = (
                    town.pipe_loss.fixed * u[key] + town.pipe_loss.per_MW * lossy[key]
                )  # (4)
                loss = length_m[j] * loss_per_m
                rules.add(outflow[key] == inflow[key] - demand_MW[j, t] * u[key] - loss)  # (1)
                rules.add(inflow[key] <= limit_MW[j] * u[key])
                leaving[streets.ends[end, j], t].append(inflow[key])
                leaving[streets.ends[1 - end, j], t].append(-outflow[key])
    for (node, t), flows in leaving.items():  # (2, 13)
        at_node = [m for m, unit in enumerate(units) if town.site_nodes[unit.site] == node]
        rules.add(sum(flows) == sum(model.heat[m, t] for m in at_node))

    invested = sum(unit.investment_EUR * model.size[m] for m, unit in enumerate(units))  # (22, 28)
    yearly = -pyo.quicksum(  # (29)
        hours[t] * unit.price_EUR_per_MWh[t] * model.heat[m, t]
        for m, unit in enumerate(units)
        for t in times
    )
    for j in edges:
        pipe = town.pipe_cost.fixed * x[j] + town.pipe_cost.per_MW * capacity[j]  # (23 to 25)
        substation = streets.substation_EUR[j] + town.substation_EUR_per_MW * demand_MW[j].max()
        substation += money.connection_rate * streets.connections_EUR[j]
        invested += length_m[j] * streets.cost_factor[j] * pipe + substation * x[j]  # (26, 27)
        pumping = length_m[j] * town.pumping_per_m * town.grid_EUR_per_MWh  # (31, 32)
        sales = money.heat_EUR_per_MWh * demand_MW[j]  # (33)
        yearly += pyo.quicksum(
            hours[t] * (sales[t] * u[j, end, t] - pumping[t] * inflow[j, end, t])
            for end in (0, 1)
            for t in times
        )
    years = sum((1 + money.discount_rate) ** -year for year in range(1, money.years + 1))
    model.value = pyo.Objective(expr=(years * yearly - invested) / 1e3, sense=pyo.maximize)
    return model
