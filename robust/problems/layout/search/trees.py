"""Outlines made from sets of streets, and made smaller where pipes or plants are limited.

An outline is the streets that get a pipe, as trees that start at the plants' sites. A street either
goes *through* to its far node, or is a *stub* that ends just short of it. The *trunk* is the
streets between the sites of one tree.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from robust.problems.layout.model.graphs import NONE, Indices, Mask, spanning_forest
from robust.problems.layout.model.loads import find_trunk, linear_pipe_loads
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.outline import Outline, grow_outline
from robust.problems.layout.model.pipes import CAPACITY_TOLERANCE
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.street_values import StreetValues

_TINY_MW = 1e-9  # keeps a street without demand from a division by zero


def street_mask(town: Town, streets: Indices) -> Mask:
    """Return, for each of the town's streets, whether it is one of these."""
    return np.isin(np.arange(len(town.streets)), streets)


def build_outline(town: Town, ordered_streets: Indices, tails: Indices) -> Outline:
    """Return the outline of these streets, without those that serve nothing or no site reaches.

    A street goes through unless it closes a loop with earlier ones. Then it is a stub, and is fed
    from its node in `tails`, which has an entry for each of the town's streets.
    """
    ends = town.streets.ends
    while True:
        built = street_mask(town, ordered_streets)
        through = spanning_forest(ends, ordered_streets)
        outline = grow_outline(ends, built, through, tails, town.site_nodes)
        leads_to_wanted = outline.subtree_sums(town.streets.wanted[outline.streets]) > 0
        is_useful = leads_to_wanted | find_trunk(outline, town.site_nodes)
        if is_useful.all():
            return outline
        ordered_streets = ordered_streets[np.isin(ordered_streets, outline.streets[is_useful])]


def rebuild_outline(town: Town, outline: Outline, keep: Mask) -> Outline:
    """Return the outline of the streets at the positions to `keep`, grown anew from the sites.

    A stub becomes a through street if it closes no loop among the kept streets. That joins trees
    that touch.
    """
    tails = town.streets.ends[0].copy()
    tails[outline.streets] = outline.tails
    through_streets = outline.streets[keep & outline.through]
    stubs = outline.streets[keep & ~outline.through]
    return build_outline(town, np.r_[through_streets, stubs], tails)


def removal_order(town: Town, outline: Outline, street_values: StreetValues) -> Iterator[int]:
    """Yield the positions of an outline in the order in which its streets are best given up.

    The next street is always the leaf with the least value per MW of peak demand, once the earlier
    streets are gone. Mandatory streets and the trunk stay, with the streets that lead to them.
    """
    values_kEUR = street_values.in_outline_kEUR(town, outline)
    kEUR_per_MW = (values_kEUR / (town.peak_MW[outline.streets] + _TINY_MW)).tolist()
    child_counts = outline.child_counts()
    may_go = ~town.streets.mandatory[outline.streets] & ~find_trunk(outline, town.site_nodes)

    leaves = np.flatnonzero(may_go & (child_counts == 0)).tolist()
    queue = sorted((kEUR_per_MW[position], position) for position in leaves)
    while queue:
        _, position = heapq.heappop(queue)
        yield position
        parent = int(outline.parents[position])
        if parent != NONE:
            child_counts[parent] -= 1
            if may_go[parent] and not child_counts[parent]:
                heapq.heappush(queue, (kEUR_per_MW[parent], parent))


def shrink_to_pipe_limits(
    town: Town, objective: Objective, outline: Outline, street_values: StreetValues
) -> Outline:
    """Return the outline without the least valuable streets behind pipes that exceed their limit.

    A pipe can still exceed its limit afterwards, if nothing behind it may be given up.
    """
    trunk = find_trunk(outline, town.site_nodes)
    capacity_MW = linear_pipe_loads(town, objective, outline, trunk).capacity_MW
    limits_MW = town.capacity_limits_MW(objective.design_scale)[outline.streets]
    excess_MW = capacity_MW - limits_MW * (1 + CAPACITY_TOLERANCE)
    too_large = np.flatnonzero(excess_MW > 0)
    if not too_large.size:
        return outline

    # As an approximation, every part of the town is taken to peak in the same step as the whole.
    peak_step = town.demand_MW.sum(axis=0).argmax()
    relief_MW = objective.design_scale * town.demand_MW[outline.streets, peak_step]
    keep = np.ones(len(outline), bool)
    for position in removal_order(town, outline, street_values):
        upstream = too_large[(too_large <= position) & (position < outline.subtree_ends[too_large])]
        if (excess_MW[upstream] > 0).any():
            keep[position] = False
            excess_MW[upstream] -= relief_MW[position]
    if keep.all():
        return outline
    smaller = rebuild_outline(town, outline, keep)
    return shrink_to_pipe_limits(town, objective, smaller, street_values)
