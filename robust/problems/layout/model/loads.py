"""The heat in an outline's pipes, as far as it follows from the demand alone.

An outline is a set of trees of streets, each rooted at a site (a place for plants). Its arrays are
indexed by *position* in the outline. A *level* is a factor on all demand.

Where no site lies behind (downstream of) a street, the street's flow is the demand and heat loss
behind it. That leaves the *trunk*: the streets between the sites of one tree, whose flow depends on
which plants run. For the trunk's streets, only their own demand and heat loss are counted here, and
`operation` adds the rest.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import Indices, Mask
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.totals import EUR_PER_KEUR
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array

# The limit and the numerical tolerance of the fixed-point iteration in `linear_pipe_loads`.
_MAX_ITERATIONS = 100
_CONVERGED_MW = 1e-11


class PipeLoads(NamedTuple):
    """The pipes of an outline and the heat that they carry, by position in the outline."""

    loads_MW: Array  # what enters each pipe, indexed by [position, level, step]
    losses_MW: Array
    capacity_MW: Array
    cost_EUR_per_m: Array
    curtailed_MW: Array  # the heat that does not fit through the pipes, indexed by [level, step]


def find_trunk(outline: Outline, site_nodes: Indices) -> Mask:
    """Return which streets of an outline lead from a root to one of these sites."""
    ends_at_a_site = outline.through & np.isin(outline.heads, site_nodes)
    return outline.subtree_sums(ends_at_a_site) > 0


def pumping_kEUR_per_MW_m(town: Town, objective: Objective) -> Array:
    """Return what 1 MW through 1 m adds to the members' mean pumping cost, by [level, step]."""
    return np.outer(objective.level_shares.mean(axis=0), town.pumping_EUR_per_MW_m) / EUR_PER_KEUR


def linear_pipe_loads(town: Town, objective: Objective, outline: Outline, trunk: Mask) -> PipeLoads:
    """Return pipes with just the capacity needed, and a cost and loss that are linear in it.

    The loss grows with the capacity, and the capacity must cover the loss. A fixed-point iteration
    settles both, and does so quickly because a pipe loses only a small share of its capacity.
    """

    def carried(by_street: Array) -> Array:
        """Return the sum over each street's subtree, or in the trunk the street's own value."""
        sums = outline.subtree_sums(by_street)
        sums[trunk] = by_street[trunk]
        return np.maximum(sums, 0)

    demand_MW = carried(town.demand_MW[outline.streets])
    peak_MW = objective.design_scale * demand_MW.max(axis=1)
    fixed_loss_MW, loss_share = town.linear_loss_terms(town.streets.length_m[outline.streets])

    capacity_MW = peak_MW
    for _ in range(_MAX_ITERATIONS):
        losses_MW = fixed_loss_MW + loss_share * capacity_MW
        carried_losses_MW = carried(losses_MW)
        previous_MW = capacity_MW
        capacity_MW = peak_MW + carried_losses_MW
        if np.abs(capacity_MW - previous_MW).max(initial=0) < _CONVERGED_MW:
            break

    loads_MW = demand_MW[:, None] * objective.levels[:, None] + carried_losses_MW[:, None, None]
    return PipeLoads(
        loads_MW=loads_MW,
        losses_MW=losses_MW,
        capacity_MW=capacity_MW,
        cost_EUR_per_m=town.linear_cost_EUR_per_m(capacity_MW),
        curtailed_MW=np.zeros(loads_MW.shape[1:]),
    )


def _curtail(
    outline: Outline, trunk: Mask, loads_MW: Array, capacity_MW: Array
) -> tuple[Array, Array]:
    """Return the loads cut back to the capacities, and the heat that is cut, by [level, step].

    The overloaded pipes are handled from the leaves towards the root, because heat that is cut from
    one pipe also lowers the load of the pipes that feed it.
    """
    (overloaded,) = np.nonzero(loads_MW.max(axis=(1, 2)) > capacity_MW)
    positions = np.arange(len(outline))[:, None]
    is_upstream = (positions < overloaded) & (overloaded < outline.subtree_ends[:, None])
    # Whether a cut in an overloaded pipe lowers the load at a position, indexed by [position,
    # overloaded pipe]. A trunk street's load does not include the streets behind it, so it stays.
    is_relieved = (positions == overloaded) | (is_upstream & ~trunk[:, None])

    curtailed_MW = np.zeros((len(overloaded), *loads_MW.shape[1:]))
    for number, position in reversed(list(enumerate(overloaded))):
        remaining_MW = loads_MW[position] - curtailed_MW[is_relieved[position]].sum(axis=0)
        curtailed_MW[number] = np.maximum(remaining_MW - capacity_MW[position], 0)
    relief_MW = np.tensordot(is_relieved.astype(float), curtailed_MW, 1)
    return loads_MW - relief_MW, curtailed_MW.sum(axis=0)


def catalogue_pipe_loads(
    town: Town, objective: Objective, outline: Outline, trunk: Mask, sizes: Indices
) -> PipeLoads:
    """Return pipes of the given catalogue sizes, with each load capped at the pipe's capacity."""
    catalogue = town.catalogue
    losses_MW = catalogue.loss_MW_per_m[sizes] * town.streets.length_m[outline.streets]
    demand_MW = town.demand_MW[outline.streets, None] * objective.levels[:, None]
    own_MW = demand_MW + losses_MW[:, None, None]
    loads_MW = outline.subtree_sums(own_MW)
    loads_MW[trunk] = own_MW[trunk]

    capacity_MW = catalogue.capacity_MW[sizes]
    loads_MW, curtailed_MW = _curtail(outline, trunk, loads_MW, capacity_MW)
    return PipeLoads(
        loads_MW=loads_MW,
        losses_MW=losses_MW,
        capacity_MW=capacity_MW,
        cost_EUR_per_m=catalogue.cost_EUR_per_m[sizes],
        curtailed_MW=curtailed_MW,
    )
