"""The districts of a street graph: the parts that a single street joins to the sites.

A site is a place for plants. The single street into a district is a *bridge* in the sense of graph
theory: removing it splits the graph. Heat can cross a bridge in one direction only, and no more can
cross than the district behind it needs. That fixes directions and limits flows before any search
starts.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import NONE, Indices, Mask, nearer_ends, neighbours
from robust.problems.layout.model.outline import Outline, grow_outline
from samplers.core.arrays import Array


class Districts(NamedTuple):
    """The bridges of a street graph, and the district to which each street belongs."""

    # The tree of a depth-first search from an extra source node, which is linked to every site.
    # Those links get the numbers after the real streets, and can be bridges too.
    tree: Outline
    # For each street, the position in `tree` of the last bridge on the path from the source to that
    # street. A bridge is its own entrance. The entry is NONE if the path has no bridge.
    entrances: Indices
    is_bridge: Mask  # by street

    @property
    def is_two_way(self) -> Mask:
        """The streets that lie between sites, behind no bridge, so that their flow can reverse."""
        return np.asarray(self.entrances == NONE)

    def downstream_sums(self, values: Array) -> Array:
        """Return each street's sum of `values` over all streets that its heat could go on to.

        These streets are the street's own district and the districts behind it. For a two-way
        street they are all streets.
        """
        with_links = np.concatenate([values, np.zeros((len(self.tree), *values.shape[1:]))])
        by_position = self.tree.subtree_sums(with_links[self.tree.streets])
        # The sum over all streets is appended, so that an entrance of NONE (-1) selects it.
        return np.asarray(np.concatenate([by_position, [values.sum(axis=0)]])[self.entrances])


def _depth_first_search(ends: Indices, source: int) -> tuple[Indices, Mask]:
    """Return each node's depth in a depth-first search, and which streets form its tree."""
    adjacent = neighbours(ends, np.ones(ends.shape[1], bool))
    depths = np.full(len(adjacent), NONE)
    leads_down = np.zeros(ends.shape[1], bool)
    stack = [(NONE, source, 0)]
    while stack:
        street, node, depth = stack.pop()
        if depths[node] == NONE:
            depths[node] = depth
            if street != NONE:
                leads_down[street] = True
            stack += [(onward, next_node, depth + 1) for onward, next_node in adjacent[node]]
    return depths, leads_down


def find_districts(ends: Indices, site_nodes: Indices) -> Districts:
    """Return the districts of a graph in which every street is within reach of a site.

    In a depth-first search, a street that closes a loop leads from a node back to one of that
    node's ancestors. A street is thus a bridge if no street of its subtree leads back to its tail
    (the end nearer the source) or to an ancestor of that tail.
    """
    street_count = ends.shape[1]
    source = int(ends.max()) + 1
    ends = np.c_[ends, [np.full(len(site_nodes), source), site_nodes]]

    depths, leads_down = _depth_first_search(ends, source)
    deeper_ends = nearer_ends(ends, -depths)
    all_streets = np.ones(ends.shape[1], bool)
    tree = grow_outline(ends, all_streets, leads_down, deeper_ends, np.array([source]))

    head_depths = depths[tree.heads]
    is_bridge = np.array(
        [
            head_depths[position:subtree_end].min() > depths[tree.tails[position]]
            for position, subtree_end in enumerate(tree.subtree_ends)
        ]
    )
    # The extra last entry stays NONE, and is what a parent of NONE (-1) selects.
    entrances = np.full(len(tree) + 1, NONE)
    for position, parent in enumerate(tree.parents.tolist()):
        entrances[position] = position if is_bridge[position] else entrances[parent]

    positions = np.argsort(tree.streets)[:street_count]
    return Districts(tree, entrances[positions], is_bridge[positions])
