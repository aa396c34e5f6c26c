"""The outline of a network: the streets that get a pipe, as trees that start at sites.

An outline has no pipe sizes. A site is a place for plants, and the streets *behind* a street are
those that get their heat through it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust.problems.layout.model.graphs import (
    NONE,
    Indices,
    Mask,
    nearer_ends,
    neighbours,
    shortest_paths,
)
from samplers.core.arrays import Array


@dataclass(frozen=True)
class Outline:
    """Trees of streets, listed in depth-first order.

    All arrays are indexed by *position* in that order. The streets behind a street, its subtree,
    follow it directly. So a sum over a subtree is the difference of two cumulative sums.

    Heat enters a street at its *tail*. A street either goes *through* to its *head*, or is a *stub*
    that ends just short of it. A stub serves the buildings of a street that would close a loop.
    """

    streets: Indices  # each street's index among all candidate streets
    tails: Indices  # the node at which heat enters each street
    heads: Indices  # the node at the other end
    through: Mask  # false for a stub
    parents: Indices  # the position of the street that feeds it, or NONE at a root
    subtree_ends: Indices  # the position after the last street behind it
    roots: Indices  # the node at which its tree starts

    def __len__(self) -> int:
        return len(self.streets)

    def subtree_sums(self, values: NDArray[Any]) -> Array:
        """Return each street's sum over itself and all streets behind it, along the first axis."""
        cumulative = np.concatenate([np.zeros((1, *values.shape[1:])), values.cumsum(axis=0)])
        return np.asarray(cumulative[self.subtree_ends] - cumulative[:-1])

    def path_sums(self, values: NDArray[Any]) -> Array:
        """Return each street's sum over itself and the streets between it and its root."""
        # A value enters the running sum at its street, and leaves it where that subtree ends.
        leaving = np.bincount(self.subtree_ends, values, len(self) + 1)[:-1]
        return np.asarray((values - leaving).cumsum())

    def child_counts(self) -> Indices:
        """Return how many streets each street feeds directly."""
        return np.bincount(self.parents + 1, minlength=len(self) + 1)[1:]


def _subtree_ends(parents: list[int]) -> Indices:
    """Return the position after each street's subtree, from the parents in depth-first order."""
    ends = list(range(1, len(parents) + 1))
    for position in reversed(range(len(parents))):
        parent = parents[position]
        if parent != NONE:
            ends[parent] = max(ends[parent], ends[position])
    return np.array(ends, np.intp)


def grow_outline(
    ends: Indices, built: Mask, through: Mask, tails: Indices, roots: Indices
) -> Outline:
    """Return the outline that a depth-first walk over the built streets finds.

    Args:
        ends: The graph's nodes, indexed by [end, street].
        built: The streets to walk. Those that no root reaches are left out.
        through: The streets that go through. The other built streets are stubs.
        tails: The node from which each street is fed. It counts only for stubs.
        roots: The nodes to start from, in turn. A node that is already in a tree is skipped.
    """
    adjacent = neighbours(ends, built)
    goes_through = through.tolist()
    rows: list[tuple[int, int, int, int, int]] = []
    reached: set[int] = set()
    for root in roots.tolist():
        if root in reached:
            continue
        reached.add(root)
        stack = [(street, root, head, NONE) for street, head in adjacent[root]]
        while stack:
            street, tail, head, parent = stack.pop()
            if goes_through[street]:
                if head in reached:
                    continue
                reached.add(head)
                position = len(rows)
                stack += [(onward, head, node, position) for onward, node in adjacent[head]]
            elif tails[street] != tail:
                continue
            rows.append((street, tail, head, parent, root))

    streets, tail_nodes, head_nodes, parents, root_nodes = np.array(rows, np.intp).reshape(-1, 5).T
    return Outline(
        streets=streets,
        tails=tail_nodes,
        heads=head_nodes,
        through=through[streets],
        parents=parents,
        subtree_ends=_subtree_ends(parents.tolist()),
        roots=root_nodes,
    )


def shortest_path_outline(
    ends: Indices, usable: Mask, wanted: Mask, lengths: Array, roots: Indices
) -> Outline:
    """Return the outline that reaches every node by its shortest path over the usable streets.

    A usable street that is `wanted` but lies on no such path becomes a stub from its nearer end.
    """
    distances, on_a_path = shortest_paths(ends, usable, lengths, roots)
    built = on_a_path | (usable & wanted)
    return grow_outline(ends, built, on_a_path, nearer_ends(ends, distances), roots)
