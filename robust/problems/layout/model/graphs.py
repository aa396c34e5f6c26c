"""Basic algorithms on the street graph.

A graph is given by `ends`, the two nodes of each street, indexed by [end, street]. Two streets may
join the same two nodes, and SciPy's sparse graphs cannot tell such streets apart. That is why SciPy
is not used here.
"""

import heapq
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
NONE = -1  # in place of an index, where there is no such street or position


def neighbours(ends: Indices, usable: Mask) -> list[list[tuple[int, int]]]:
    """Return each node's usable streets, as pairs of the street and the node at its other end."""
    adjacent: list[list[tuple[int, int]]] = [[] for _ in range(ends.max() + 1)]
    streets = np.flatnonzero(usable).tolist()
    first_ends, second_ends = ends[:, usable].tolist()
    for street, first, second in zip(streets, first_ends, second_ends, strict=True):
        adjacent[first].append((street, second))
        adjacent[second].append((street, first))
    return adjacent


def shortest_paths(
    ends: Indices, usable: Mask, lengths: Array, starts: Iterable[int]
) -> tuple[Array, Mask]:
    """Return each node's distance from the nearest start, and which streets lie on those paths.

    This is Dijkstra's algorithm. A node that cannot be reached is at an infinite distance.
    """
    adjacent = neighbours(ends, usable)
    street_lengths = lengths.tolist()
    distances = [np.inf] * len(adjacent)
    on_a_path = np.zeros(len(lengths), bool)

    queue = sorted((0.0, int(node), NONE) for node in starts)
    while queue:
        distance, node, last_street = heapq.heappop(queue)
        if distance < distances[node]:
            distances[node] = distance
            if last_street != NONE:
                on_a_path[last_street] = True
            for street, next_node in adjacent[node]:
                heapq.heappush(queue, (distance + street_lengths[street], next_node, street))
    return np.array(distances), on_a_path


def nearer_ends(ends: Indices, distances: NDArray[Any]) -> Indices:
    """Return, for each street, the one of its two nodes that has the smaller distance."""
    return np.asarray(np.where(distances[ends[0]] <= distances[ends[1]], ends[0], ends[1]))


def spanning_forest(ends: Indices, ordered_streets: Indices) -> Mask:
    """Return which of the given streets close no loop with earlier ones (Kruskal's algorithm)."""
    leaders = list(range(ends.max() + 1))  # union-find: joined nodes share one leader

    def find_leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    in_forest = np.zeros(ends.shape[1], bool)
    first_ends, second_ends = ends[:, ordered_streets].tolist()
    for street, first, second in zip(
        ordered_streets.tolist(), first_ends, second_ends, strict=True
    ):
        first_leader = find_leader(first)
        second_leader = find_leader(second)
        if first_leader != second_leader:
            leaders[first_leader] = second_leader
            in_forest[street] = True
    return in_forest
