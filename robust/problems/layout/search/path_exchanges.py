"""Path exchanges, in which a new path replaces an old one as the feed of part of an outline.

A new path between two nodes of the outline closes a loop, or joins two trees. Leaving out any
street on the old way to one of its ends makes trees again. The streets between that end and the one
left out are then fed in reverse, and all heat behind them travels another distance. Sums over
subtrees give the gain of each such choice in constant time, without building its outline.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import NONE, Mask
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.street_values import StreetValues
from samplers.core.arrays import Array

MIN_GAIN_KEUR = 1e-3


class Exchange(NamedTuple):
    """A new path and the old way that it replaces, with an estimate of the gain."""

    gain_kEUR: float
    new_streets: list[int]
    rerouted: list[int]  # positions in the outline, from the new path up to the one left out


class _Rerouting:
    """An outline's numbers by position, in lists because those are quicker to read one by one."""

    def __init__(self, town: Town, street_values: StreetValues, outline: Outline) -> None:
        streets = outline.streets
        length_m = town.streets.length_m[streets]
        transport_kEUR_per_m = street_values.transport_kEUR_per_m[streets]
        # A wanted street that is left out stays as a stub, and so saves nothing.
        is_wanted = town.streets.wanted[streets]
        saving_kEUR = np.where(is_wanted, 0, -street_values.standalone_kEUR[streets])

        self._length_m = length_m.tolist()
        self._head_distance_m = outline.path_sums(length_m).tolist()
        self._subtree_kEUR_per_m = outline.subtree_sums(transport_kEUR_per_m).tolist()
        self._saving_kEUR = saving_kEUR.tolist()
        self._has_one_child = (outline.child_counts() == 1).tolist()
        self._parents = outline.parents.tolist()
        self._subtree_ends = outline.subtree_ends.tolist()

    def exchanges(
        self, start: int, end: int, new_streets: list[int], new_length_m: float, cost_kEUR: float
    ) -> Iterator[Exchange]:
        """Yield the gainful exchanges for a new path from the head of `start` to that of `end`.

        Both are positions, or NONE for a root. The street to leave out moves from `end` towards
        the root, for as long as it does not feed `start` too.
        """
        new_distance_m = new_length_m + (self._head_distance_m[start] if start != NONE else 0)
        overcounted_kEUR = 0.0
        saved_kEUR = 0.0
        rerouted = []
        position = end
        while position != NONE and not position <= start < self._subtree_ends[position]:
            rerouted.append(position)
            # A chain of streets that only led on to each other is given up as a whole.
            if self._has_one_child[position] and self._saving_kEUR[position] > 0:
                saved_kEUR += self._saving_kEUR[position]
            else:
                saved_kEUR = self._saving_kEUR[position]

            kEUR_per_m = self._subtree_kEUR_per_m[position]
            detour_m = new_distance_m - self._head_distance_m[position]
            gain_kEUR = kEUR_per_m * detour_m - overcounted_kEUR + saved_kEUR - cost_kEUR
            if gain_kEUR > MIN_GAIN_KEUR:
                yield Exchange(gain_kEUR, new_streets, rerouted.copy())

            # The parent's detour is longer by twice this street, but not for this subtree's heat.
            length_m = self._length_m[position]
            new_distance_m += length_m
            overcounted_kEUR += 2 * length_m * kEUR_per_m
            position = self._parents[position]


def find_exchanges(
    town: Town,
    street_values: StreetValues,
    costs_kEUR: Array,
    outline: Outline,
    branches: Outline,
    links: Mask,
) -> Iterator[Exchange]:
    """Yield the exchanges that promise a gain.

    Args:
        town: The town in which the outline lies.
        street_values: The values by which gains are estimated.
        costs_kEUR: What it costs to add each of the town's streets.
        outline: The outline to improve.
        branches: The cheapest trees from the outline's nodes to all other nodes.
        links: The streets that are in neither. Each makes a new path, with the branches that lead
            to its two ends.
    """
    streets = town.streets
    rerouting = _Rerouting(town, street_values, outline)
    # By node: the position of the street that leads to it, in the outline and in the branches.
    outline_entries = np.full(streets.node_count, NONE)
    outline_entries[outline.heads[outline.through]] = np.flatnonzero(outline.through)
    branch_entries = np.full(streets.node_count, NONE)
    branch_entries[branches.heads] = np.arange(len(branches))

    for link in np.flatnonzero(links).tolist():
        new_streets = [link]
        joints = []
        for node in streets.ends[:, link]:
            position = branch_entries[node]
            joint_node = node if position == NONE else branches.roots[position]
            joints.append(outline_entries[joint_node])
            while position != NONE:
                new_streets.append(branches.streets[position])
                position = branches.parents[position]

        cost_kEUR = costs_kEUR[new_streets].sum()
        new_length_m = streets.length_m[new_streets].sum()
        for start, end in (joints, joints[::-1]):
            yield from rerouting.exchanges(start, end, new_streets, new_length_m, cost_kEUR)
