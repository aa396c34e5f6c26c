"""What a search needs to know of the street graph, which is given by `ends`: [end, street].

Two streets may join the same nodes, which SciPy's graphs cannot tell apart.
"""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array

Numbers: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
NONE = -1


def neighbours(ends: Numbers, usable: Flags, count: int) -> list[list[tuple[int, int]]]:
    """For each node, its streets and their other ends."""
    found: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for street, one, other in zip(
        np.flatnonzero(usable).tolist(), *ends[:, usable].tolist(), strict=True
    ):
        found[one].append((street, other))
        found[other].append((street, one))
    return found


def shortest_paths(
    ends: Numbers, usable: Flags, lengths: Array, starts: Iterable[int]
) -> tuple[Array, Flags]:
    """Each node's distance from the nearest start, and the streets of those paths (Dijkstra)."""
    beside, length_of = neighbours(ends, usable, ends.max() + 1), lengths.tolist()
    distances, used = [np.inf] * len(beside), np.zeros(len(lengths), bool)
    waiting = sorted((0.0, int(node), NONE) for node in starts)
    while waiting:
        distance, node, by = heapq.heappop(waiting)
        if distance < distances[node]:
            distances[node] = distance
            used[by] |= by != NONE
            for street, other in beside[node]:
                heapq.heappush(waiting, (distance + length_of[street], other, street))
    return np.array(distances), used


def nearer_ends(ends: Numbers, distances: NDArray[Any]) -> Numbers:
    return np.asarray(np.where(distances[ends[0]] <= distances[ends[1]], ends[0], ends[1]))


def spanning(ends: Numbers, in_order: Numbers) -> Flags:
    """Those of the streets that close no loop with earlier ones (Kruskal)."""
    leaders, taken = list(range(ends.max() + 1)), np.zeros(ends.shape[1], bool)

    def leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = node = leaders[leaders[node]]
        return node

    for street, one, other in zip(in_order.tolist(), *ends[:, in_order].tolist(), strict=True):
        if (one := leader(one)) != (other := leader(other)):
            leaders[one], taken[street] = other, True
    return taken


@dataclass(frozen=True)
class Outline:
    """Trees of streets, in which each street comes just before all those that lie behind it.

    Heat enters a street at its tail. One that is not `through` ends just short of its head.
    """

    streets: Numbers
    tails: Numbers
    heads: Numbers
    through: Flags
    parents: Numbers  # the position of the street before, or NONE
    after: Numbers  # the position after the last street behind
    roots: Numbers  # the node at which its tree starts

    def __len__(self) -> int:
        return len(self.streets)

    def behind(self, values: NDArray[Any]) -> Array:
        """For each street, the sum over itself and those behind it, along the first axis."""
        sums = np.concatenate([np.zeros((1, *values.shape[1:])), values.cumsum(axis=0)])
        return np.asarray(sums[self.after] - sums[:-1])

    def on_the_way(self, values: NDArray[Any]) -> Array:
        """For each street, the sum over itself and those between it and its root."""
        return np.asarray((values - np.bincount(self.after, values, len(self) + 1)[:-1]).cumsum())


def grown(ends: Numbers, built: Flags, through: Flags, tails: Numbers, roots: Numbers) -> Outline:
    """From the roots in turn. `tails` count only for the streets that are not `through`."""
    beside, passes = neighbours(ends, built, ends.max() + 1), through.tolist()
    rows: list[tuple[int, ...]] = []
    seen: set[int] = set()
    for root in roots.tolist():
        waiting = [] if root in seen else [(*pair, root, NONE) for pair in beside[root]]
        seen.add(root)
        while waiting:
            street, head, tail, parent = waiting.pop()
            if (head not in seen) if passes[street] else (tails[street] == tail):
                if passes[street]:
                    seen.add(head)
                    waiting += [(*pair, head, len(rows)) for pair in beside[head]]
                rows.append((street, tail, head, parent, root))
    after = list(range(1, len(rows) + 1))
    for at in reversed(range(len(rows))):
        if (parent := rows[at][3]) != NONE:
            after[parent] = max(after[parent], after[at])
    streets, own_tails, heads, parents, own_roots = np.array(rows, np.intp).reshape(-1, 5).T
    return Outline(
        streets, own_tails, heads, through[streets], parents, np.array(after, np.intp), own_roots
    )


class Districts(NamedTuple):
    """The parts of the graph that only one street, a bridge, joins to the sites."""

    tree: Outline  # of a depth-first search, from a node that stands for all sites
    entrances: Numbers  # for each street, the position in `tree` of the last bridge before it
    is_bridge: Flags

    def sums(self, values: Array) -> Array:
        """For each street, over all that heat in it could go on to."""
        by_position = np.concatenate([values, np.zeros((len(self.tree), *values.shape[1:]))])
        sums = self.tree.behind(by_position[self.tree.streets])
        return np.asarray(np.concatenate([sums, [values.sum(axis=0)]])[self.entrances])


def districts(ends: Numbers, sites: Numbers) -> Districts:
    """Every street must be within reach of a site."""
    count, source = ends.shape[1], ends.max() + 1
    ends = np.c_[ends, [np.full(len(sites), source), sites]]
    every = np.ones(ends.shape[1], bool)
    beside, depths = neighbours(ends, every, source + 1), np.full(source + 1, NONE)
    through, waiting = ~every, [(NONE, int(source), 0)]
    while waiting:
        street, node, depth = waiting.pop()
        if depths[node] == NONE:
            depths[node] = depth
            through[street] |= street != NONE
            waiting += [(*pair, depth + 1) for pair in beside[node]]
    # In such a search, a street that closes a loop leads from a node back to one on its way.
    deeper = nearer_ends(ends, -depths)
    tree = grown(ends, every, through, deeper, np.array([source]))
    back_to = depths[tree.heads]
    is_bridge = np.array(
        [back_to[at:after].min() > depths[tree.tails[at]] for at, after in enumerate(tree.after)]
    )
    entrances = np.full(len(tree) + 1, NONE)
    for at, parent in enumerate(tree.parents.tolist()):
        entrances[at] = at if is_bridge[at] else entrances[parent]
    position = np.argsort(tree.streets)[:count]
    return Districts(tree, entrances[position], is_bridge[position])
