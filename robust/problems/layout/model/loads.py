"""The heat in an outline's pipes, as far as it follows from the demand alone.

Where no site lies behind a street, its flow is the demand behind it. That leaves the trunk: the
streets between the sites of one tree. For those, only their own heat is counted here.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import Flags, Numbers, Outline
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array


class Pipes(NamedTuple):
    loads_MW: Array  # by [street, level, step]
    losses_MW: Array
    capacity_MW: Array
    cost_EUR_per_m: Array
    cut_MW: Array  # by [level, step]: what does not fit through


def trunk_of(outline: Outline, sites: Numbers) -> Flags:
    return outline.behind(outline.through & np.isin(outline.heads, sites)) > 0


def linear_pipes(town: Town, goal: Objective, outline: Outline, trunk: Flags) -> Pipes:
    """With just the capacity that they need, and the heat loss that follows from it."""

    def carried(values: Array) -> Array:
        sums = outline.behind(values)
        sums[trunk] = values[trunk]
        return np.maximum(sums, 0)

    demand_MW = carried(town.demand_MW[outline.streets])
    peak_MW = capacity_MW = goal.top * demand_MW.max(axis=1)
    fixed_MW, share = np.outer(town.loss, town.streets.length_m[outline.streets])
    for _ in range(100):
        lost_MW = carried(losses_MW := fixed_MW + share * capacity_MW)
        before_MW, capacity_MW = capacity_MW, peak_MW + lost_MW
        if np.abs(capacity_MW - before_MW).max(initial=0) < 1e-11:
            break
    loads_MW = demand_MW[:, None] * goal.levels[:, None] + lost_MW[:, None, None]
    cost_EUR_per_m = town.cost.fixed + town.cost.per_MW * capacity_MW
    return Pipes(loads_MW, losses_MW, capacity_MW, cost_EUR_per_m, np.zeros(loads_MW.shape[1:]))


def given_pipes(
    town: Town, goal: Objective, outline: Outline, trunk: Flags, sizes: Numbers
) -> Pipes:
    """From the leaves on, each pipe passes no more than its size can carry."""
    losses_MW = town.sizes.loss_MW_per_m[sizes] * town.streets.length_m[outline.streets]
    own_MW = town.demand_MW[outline.streets, None] * goal.levels[:, None] + losses_MW[:, None, None]
    loads_MW, capacity_MW = outline.behind(own_MW), town.sizes.capacity_MW[sizes]
    loads_MW[trunk] = own_MW[trunk]
    (over,) = np.nonzero(loads_MW.max(axis=(1, 2)) > capacity_MW)
    own = np.arange(len(outline))[:, None]
    relieves = (own == over) | ((own < over) & (over < outline.after[:, None]) & ~trunk[:, None])
    cuts_MW = np.zeros((len(over), *loads_MW.shape[1:]))
    for row, at in reversed(list(enumerate(over))):
        left_MW = loads_MW[at] - cuts_MW[relieves[at]].sum(axis=0)
        cuts_MW[row] = np.maximum(left_MW - capacity_MW[at], 0)
    loads_MW -= np.tensordot(1.0 * relieves, cuts_MW, 1)
    cost_EUR_per_m = town.sizes.cost_EUR_per_m[sizes]
    return Pipes(loads_MW, losses_MW, capacity_MW, cost_EUR_per_m, cuts_MW.sum(axis=0))
