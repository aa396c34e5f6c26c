"""Outlines from sets of streets, and smaller ones where pipes or plants are limited."""

import heapq
from collections.abc import Iterator

import numpy as np

from robust.problems.layout.model.graphs import NONE, Flags, Numbers, Outline, grown, spanning
from robust.problems.layout.model.loads import linear_pipes, trunk_of
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.street_values import Worths


def flags_of(town: Town, streets: Numbers) -> Flags:
    return np.isin(np.arange(len(town.streets)), streets)


def outline_of(town: Town, in_order: Numbers, tails: Numbers) -> Outline:
    """The earlier of these streets go through, and the others are stubs from their `tails`.

    Those that serve nothing, or that no site reaches, are left out.
    """
    ends = town.streets.ends
    while True:
        found = grown(ends, flags_of(town, in_order), spanning(ends, in_order), tails, town.sites)
        is_useful = found.behind(town.streets.wanted[found.streets]) > 0
        if (is_useful := is_useful | trunk_of(found, town.sites)).all():
            return found
        in_order = in_order[np.isin(in_order, found.streets[is_useful])]


def part_of(town: Town, outline: Outline, kept: Flags) -> Outline:
    tails = town.streets.ends[0].copy()
    tails[outline.streets] = outline.tails
    in_order = np.r_[
        outline.streets[kept & outline.through], outline.streets[kept & ~outline.through]
    ]
    return outline_of(town, in_order, tails)


def worst_first(town: Town, outline: Outline, worths: Worths) -> Iterator[int]:
    """Positions, each a leaf once the earlier ones are gone, by their worth for their peak."""
    ranks = (worths.within(town, outline) / (town.peak_MW[outline.streets] + 1e-9)).tolist()
    children = np.bincount(outline.parents + 1, minlength=len(outline) + 1)[1:]
    free = ~town.streets.mandatory[outline.streets] & ~trunk_of(outline, town.sites)
    waiting = sorted((ranks[at], at) for at in np.flatnonzero(free & (children == 0)).tolist())
    while waiting:
        yield (at := heapq.heappop(waiting)[1])
        if (parent := int(outline.parents[at])) != NONE:
            children[parent] -= 1
            if free[parent] and not children[parent]:
                heapq.heappush(waiting, (ranks[parent], parent))


def within_pipes(town: Town, goal: Objective, outline: Outline, worths: Worths) -> Outline:
    """Less what is worth least behind the pipes that would be larger than they may be."""
    trunk, kept = trunk_of(outline, town.sites), np.ones(len(outline), bool)
    excess_MW = linear_pipes(town, goal, outline, trunk).capacity_MW
    excess_MW = excess_MW - town.limits_MW(goal.top)[outline.streets] * (1 + 1e-7)
    if not (over := np.flatnonzero(excess_MW > 0)).size:
        return outline
    # At the time of the town's peak, which is near enough that of any part.
    relief_MW = goal.top * town.demand_MW[outline.streets, town.demand_MW.sum(axis=0).argmax()]
    for at in worst_first(town, outline, worths):
        before = over[(over <= at) & (at < outline.after[over])]
        if (excess_MW[before] > 0).any():
            kept[at] = False
            excess_MW[before] -= relief_MW[at]
    return outline if kept.all() else within_pipes(town, goal, part_of(town, outline, kept), worths)
