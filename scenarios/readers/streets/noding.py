"""From lines as they were drawn to streets that meet at their ends and nowhere else."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse, spatial
from scipy.sparse import csgraph

from samplers.core.arrays import Array

_SAME_POINT_M = 1e-3


class Lines(NamedTuple):
    shapes: Any  # an array of shapely's lines
    kinds: NDArray[np.intp]  # lines of one kind have the same name and rules

    @property
    def end_points(self) -> Any:
        """By [end, line]."""
        return np.array([shapely.get_point(self.shapes, end) for end in (0, -1)])


def _lines(pairs: Iterable[tuple[Any, int]]) -> Lines:
    listed = list(pairs)
    shapes = np.array([shape for shape, _ in listed], object)
    return Lines(shapes, np.array([kind for _, kind in listed], np.intp))


def _parts(shape: Any, cuts_m: Iterable[float]) -> list[Any]:
    points = shapely.get_coordinates(shape)
    along_m = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    inner_m = sorted({at for at in cuts_m if _SAME_POINT_M < at < along_m[-1] - _SAME_POINT_M})
    parts = []
    for start_m, end_m in pairwise([0, *inner_m, along_m[-1]]):
        at_m = np.r_[start_m, along_m[(start_m < along_m) & (along_m < end_m)], end_m]
        parts.append(shapely.linestrings(*(np.interp(at_m, along_m, axis) for axis in points.T)))
    return parts


def cut(lines: Lines, cuts_m: Mapping[int, Iterable[float]]) -> Lines:
    """By the number of a line, how far along it is cut."""
    return _lines(
        (part, kind)
        for at, (shape, kind) in enumerate(zip(*lines, strict=True))
        for part in (_parts(shape, cuts_m[at]) if at in cuts_m else [shape])
    )


def nodes_of(lines: Lines, within_m: float = _SAME_POINT_M) -> tuple[NDArray[np.intp], Array]:
    """The node at each [end, line], and the nodes' places. Ends that are near are one node."""
    points = shapely.get_coordinates(lines.end_points.ravel())
    pairs = spatial.KDTree(points).query_pairs(within_m * (1 + 1e-6), output_type="ndarray")
    near = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(points),) * 2)
    _, nodes = csgraph.connected_components(near, directed=False)
    places = np.column_stack([np.bincount(nodes, axis) / np.bincount(nodes) for axis in points.T])
    return nodes.reshape(2, -1).astype(np.intp), places


def _merged(lines: Lines) -> Lines:
    """So that it does not matter in how many strokes a street was drawn."""
    return _lines(
        (part, kind)
        for kind in np.unique(lines.kinds)
        for whole in shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(lines.shapes[lines.kinds == kind]))
        )
        for part in ([whole] if whole.is_simple else shapely.get_parts(shapely.node(whole)))
    )


def _cut_where_they_meet(lines: Lines, gap_m: float) -> Lines:
    shapes, cuts_m = lines.shapes, defaultdict(list)
    own, other = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=gap_m)
    own, other = own[own != other], other[own != other]
    crossings, pair = shapely.get_coordinates(
        shapely.intersection(shapes[own], shapes[other]), return_index=True
    )
    points = np.r_[shapely.points(crossings), lines.end_points[:, other].ravel()]
    on = np.r_[own[pair], own, own]
    near = shapely.dwithin(shapes[on], points, gap_m)
    along_m = shapely.line_locate_point(shapes[on[near]], points[near])
    for line, at_m in zip(on[near].tolist(), along_m.tolist(), strict=True):
        cuts_m[line].append(at_m)
    return cut(lines, cuts_m)


def _joined(lines: Lines, gap_m: float) -> Lines:
    """Near ends move together. Of a street that was drawn twice, the first kind stays."""
    ends, places = nodes_of(lines, gap_m)
    middles: dict[frozenset[int], list[Any]] = defaultdict(list)
    kept = []
    for shape, kind, pair in zip(*lines, ends.T, strict=True):
        middle, others = shape.interpolate(0.5, normalized=True), middles[frozenset(pair)]
        is_a_speck = pair[0] == pair[1] and shape.length <= 4 * gap_m
        if not is_a_speck and all(middle.distance(one) > gap_m for one in others):
            others.append(middle)
            points = shapely.get_coordinates(shape)
            points[[0, -1]] = places[pair]
            kept.append((shapely.linestrings(points), kind))
    return _lines(kept)


def noded(lines: Lines, gap_m: float) -> Lines:
    # Twice, as closed gaps make more strokes into one street. Then only the merging is undone.
    for within_m in (gap_m, _SAME_POINT_M):
        if len((lines := _merged(lines)).shapes):
            lines = _joined(_cut_where_they_meet(lines, within_m), within_m)
    rings = np.flatnonzero(shapely.is_closed(lines.shapes))
    return cut(lines, {at: [lines.shapes[at].length / 2] for at in rings.tolist()})


def in_order(lines: Lines) -> Lines:
    """From south to north, so that the order and the direction in the file do not matter."""
    shapes = shapely.normalize(lines.shapes)
    middles = shapely.get_coordinates(shapely.line_interpolate_point(shapes, 0.5, normalized=True))
    order = np.lexsort(middles.round(1).T)
    return Lines(shapes[order], lines.kinds[order])
