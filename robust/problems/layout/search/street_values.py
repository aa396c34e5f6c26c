"""What a street is worth at fixed prices of heat, which is all that the heuristics know."""

from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import Outline
from robust.problems.layout.model.objective import KILO, Objective
from robust.problems.layout.model.operation import Prices
from robust.problems.layout.model.plants import by_street
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array

_SLICES = 20


class Worths(NamedTuple):
    """In kEUR, by street."""

    own: Array  # with a plant at its door
    per_m: Array  # of carrying its heat there, and so below 0

    def within(self, town: Town, outline: Outline) -> Array:
        length_m = town.streets.length_m[outline.streets]
        way_m = outline.on_the_way(length_m) - length_m
        return np.asarray(self.own[outline.streets] + self.per_m[outline.streets] * way_m)


def worths_at(town: Town, goal: Objective, prices: Prices) -> Worths:
    least_MW, losses_MW = town.least_pipes(goal.top)
    heat = town.demand_MW @ (goal.levels @ prices.heat) + losses_MW * prices.heat.sum()
    totals = by_street(town, town.cost.fixed + town.cost.per_MW * least_MW, slice(None))
    flow_MW = goal.terms.scale.mean() * town.demand_MW + losses_MW[:, None]
    pumping = prices.pumping * flow_MW @ town.pumping_EUR_per_MW_m / KILO
    capacity = prices.totals[1] * town.cost.per_MW / KILO + prices.heat.sum() * town.loss.per_MW
    own = prices.totals @ totals + heat + pumping * town.streets.length_m
    return Worths(own, np.minimum(capacity * least_MW + pumping, 0))


def likely_prices(town: Town, goal: Objective) -> Prices:
    """For the average member, with each slice of the town's load from the unit that suits it."""
    load_MW, years = goal.terms.scale.mean() * town.demand_MW.sum(axis=0), goal.years.mean()
    units = [unit for unit in town.supply.units if not unit.is_store and unit.available.min() > 0]
    left_MW, slice_MW = np.array([unit.most for unit in units]), load_MW.max() / _SLICES
    total_EUR = served_h = 0.0
    for middle_MW in slice_MW * np.arange(0.5, _SLICES):
        hours = town.hours * (load_MW > middle_MW)
        costs = [unit.investment_EUR / years + hours @ unit.price_EUR_per_MWh for unit in units]
        if (left_MW > 0).any():
            best = np.where(left_MW > 0, costs, np.inf).argmin()
            left_MW[best] -= slice_MW
            total_EUR, served_h = total_EUR + costs[best], served_h + hours.sum()
    by_step = -years * total_EUR / max(served_h, 1) * town.hours / KILO
    weights = goal.worth.mean(axis=0)
    return Prices(weights[:4], weights[5], np.outer(goal.blend.mean(axis=0), by_step))
