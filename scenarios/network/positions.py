"""The positions at which a tree's nodes are drawn, on a map or in a schematic."""

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from scenarios.network.description import Node, Tree

_M_PER_DEGREE = 111_195.0  # the length of one degree of latitude
# Coordinates are taken to be degrees if one unit of them stands for more pipe than this.
_MIN_M_PER_UNIT_OF_DEGREES = 10_000
_MAX_MISSING_SHARE = 0.5  # a map is drawn unless more of the nodes than this lack coordinates
_HEIGHT_OVER_WIDTH = 0.6  # the shape of a schematic


def _leaf_counts(tree: Tree) -> Array:
    """Return the number of leaves in each node's subtree, which is 1 for a leaf."""
    leaves = np.zeros(len(tree.names))
    for node in range(len(tree.feeds), 0, -1):
        parent, _ = tree.feeds[node - 1]
        leaves[node] = max(leaves[node], 1)
        leaves[parent] += leaves[node]
    return leaves


def _schematic_positions_m(tree: Tree) -> Array:
    """Return the positions in a schematic of the tree, by [node, axis].

    A node's x is the length of the pipes from the plant to the node. Each leaf has a row of its
    own. Each subtree has a band of adjacent rows with its root in the middle, so subtrees do not
    mix.
    """
    leaves = _leaf_counts(tree)
    distance_m = np.zeros(len(tree.names))
    first_row = np.zeros(len(tree.names))
    next_free_row = np.zeros(len(tree.names))  # within each node's band
    for node, (parent, branch) in enumerate(tree.feeds, 1):
        distance_m[node] = distance_m[parent] + branch.length_m
        first_row[node] = next_free_row[parent]
        next_free_row[node] = first_row[node]
        next_free_row[parent] += leaves[node]
    height = (first_row + leaves / 2) / leaves[0] - 0.5
    return np.column_stack([distance_m, height * _HEIGHT_OVER_WIDTH * distance_m.max()])


def positions_m(tree: Tree, nodes: dict[str, Node]) -> tuple[Array, NDArray[np.bool_]]:
    """Return east and north by [node, axis], and for each node whether its position is made up.

    If more than half of the nodes have no coordinates, or these span no distance, all nodes are
    laid out as a schematic. Otherwise the user's coordinates are kept. A node without any is put on
    its parent, and a plant without any on the first node that has some.

    A column's name does not reveal its unit, as some files have metres under "lat" or degrees under
    "x". So the pipes' lengths decide on the unit: coordinates are degrees if one unit of them
    stands for over 10 km of pipe. Degrees are turned into metres by an equirectangular projection
    about their middle, which is close enough for a town.
    """
    positions = np.array([nodes[name].position or (np.nan, np.nan) for name in tree.names])
    is_missing = np.isnan(positions).any(axis=1)
    parents = [parent for parent, _ in tree.feeds]
    east_steps, north_steps = (positions[1:] - positions[parents]).T
    length_on_map = np.nansum(np.hypot(east_steps, north_steps))
    if is_missing.mean() > _MAX_MISSING_SHARE or length_on_map == 0:
        return _schematic_positions_m(tree), np.ones_like(is_missing)

    m_per_unit = sum(branch.length_m for _, branch in tree.feeds) / length_on_map
    may_be_latitudes = np.nanmax(np.abs(positions[:, 1])) < 90
    if m_per_unit > _MIN_M_PER_UNIT_OF_DEGREES and may_be_latitudes:
        middle = positions[~is_missing].mean(axis=0)
        east_scale = np.cos(np.radians(middle[1]))
        positions = (positions - middle) * _M_PER_DEGREE * [east_scale, 1]

    first_placed = is_missing.argmin()
    positions[0] = positions[first_placed]
    for node, parent in enumerate(parents, 1):
        if is_missing[node]:
            positions[node] = positions[parent]
    return positions, is_missing
