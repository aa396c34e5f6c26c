"""Where to draw a tree's nodes."""

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from scenarios.network.description import Node, Tree

_M_PER_DEGREE = 111_195.0
_LEAST_M_PER_UNIT_OF_DEGREES = 10_000
_HEIGHT_OVER_WIDTH = 0.6


def _drawn_m(tree: Tree) -> Array:
    """Rightwards, the distance along the pipes. Each end has a row, and a fork lies midway."""
    count = len(tree.names)
    ends, first_row, distance_m = np.zeros(count), np.zeros(count), np.zeros(count)
    for node in range(count - 1, 0, -1):
        ends[node] = max(ends[node], 1)
        ends[tree.feeds[node - 1][0]] += ends[node]
    next_row = np.zeros(count)
    for node, (parent, branch) in enumerate(tree.feeds, 1):
        distance_m[node] = distance_m[parent] + branch.length_m
        first_row[node] = next_row[node] = next_row[parent]
        next_row[parent] += ends[node]
    height = (first_row + ends / 2) / ends[0] - 0.5
    return np.column_stack([distance_m, height * _HEIGHT_OVER_WIDTH * distance_m.max()])


def positions_m(tree: Tree, nodes: dict[str, Node]) -> tuple[Array, NDArray[np.bool_]]:
    """East and north by node, and which of them are ours and not the user's."""
    given = np.array([nodes[name].position or (np.nan, np.nan) for name in tree.names])
    absent = np.isnan(given).any(axis=1)
    parents = [parent for parent, _ in tree.feeds]
    spans = np.nansum(np.hypot(*(given[1:] - given[parents]).T))
    if absent.mean() > 0.5 or spans == 0:
        return _drawn_m(tree), np.ones_like(absent)
    # Files call metres "lat" and degrees "x", so the pipes' lengths decide.
    length_m = sum(branch.length_m for _, branch in tree.feeds)
    if length_m / spans > _LEAST_M_PER_UNIT_OF_DEGREES and np.nanmax(np.abs(given[:, 1])) < 90:
        middle = given[~absent].mean(axis=0)
        given = (given - middle) * _M_PER_DEGREE * [np.cos(np.radians(middle[1])), 1]
    given[0] = given[absent.argmin()]
    for node in np.flatnonzero(absent[1:]):
        given[node + 1] = given[parents[node]]
    return given, absent
