"""Path exchanges, in which a new path replaces an old one as the feed of part of an outline.

An outline is the streets that get a pipe, as trees that start at the plants' sites. Its arrays are
indexed by *position* in the outline, and a street's *head* is its end farther from the root.
`local_search` uses path exchanges as its main move.

A new path between two nodes of the outline closes a loop, or joins two trees. Leaving out any
street on the old route to one of the new path's ends makes trees again. The streets between that
end and the street that is left out are then fed in reverse, and all heat behind them travels
another distance. Sums over subtrees give the gain of each such choice in constant time, without
building its outline.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import NONE, Mask
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.street_values import StreetValues
from samplers.core.arrays import Array

MIN_GAIN_KEUR = 1e-3  # a tolerance of 1 EUR: a smaller gain counts as none


class Exchange(NamedTuple):
    """A new path and the old route that it replaces, with an estimate of the gain."""

    gain_kEUR: float
    new_streets: list[int]
    rerouted: list[int]  # positions in the outline, from the new path to the street left out


class _Rerouting:
    """An outline's numbers by position, in lists because those are quicker to read one by one."""

    def __init__(self, town: Town, street_values: StreetValues, outline: Outline) -> None:
        streets = outline.streets
        length_m = town.streets.length_m[streets]
        transport_kEUR_per_m = street_values.transport_kEUR_per_m[streets]
        # A street that is mandatory or has demand keeps its pipe even if it is left out of the
        # route. It becomes a stub, which feeds no other street, and so leaving it out saves
        # nothing.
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

        Both are positions, or NONE for a root. Each street from `end` towards the root is tried as
        the street to leave out. The walk stops at the first street that also feeds `start`.
        """
        new_distance_m = new_length_m + (self._head_distance_m[start] if start != NONE else 0)
        overcounted_kEUR = 0.0
        saved_kEUR = 0.0
        rerouted = []
        position = end
        while position != NONE and not position <= start < self._subtree_ends[position]:
            rerouted.append(position)
            # Leaving a street out also saves the streets behind it that served only as a route.
            if self._has_one_child[position] and self._saving_kEUR[position] > 0:
                saved_kEUR += self._saving_kEUR[position]
            else:
                saved_kEUR = self._saving_kEUR[position]

            # This value is never positive, so a longer route is a loss and a shorter route a gain.
            kEUR_per_m = self._subtree_kEUR_per_m[position]
            detour_m = new_distance_m - self._head_distance_m[position]
            gain_kEUR = kEUR_per_m * detour_m - overcounted_kEUR + saved_kEUR - cost_kEUR
            if gain_kEUR > MIN_GAIN_KEUR:
                yield Exchange(gain_kEUR, new_streets, rerouted.copy())

            # The next pass charges the parent's detour to all heat behind the parent. That detour
            # is longer by twice this street's length. But this subtree's heat does not travel the
            # extra length, so the excess is recorded and taken off again.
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
        links: The streets that are neither in the outline nor in the branches. Each link makes a
            new path, with the branches that lead to its two ends.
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
        # The positions in the outline at which the new path's two ends join it.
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
