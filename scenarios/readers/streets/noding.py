"""Noding: turning lines as they were drawn into streets that meet at their ends and nowhere else.

A drawn map is not yet a graph. One street may consist of many strokes, two streets may cross
without sharing a point, a side street may stop short of the main road or overshoot it, and a street
may have been drawn twice. `node_lines` mends this in three steps. In them, lines are of one *kind*
if they have the same name and rules, and the *gap* is the distance within which points are joined.

1. Strokes of one kind that continue each other are merged, so that the result does not depend on
   how a street was drawn.
2. Each line is cut where another crosses it, and where another's end lies within the gap. Every
   meeting is then between ends.
3. Ends within the gap of each other are snapped to their mean. Short lines whose two ends thus
   coincide are dropped, and so are duplicates.

The steps run twice, as closed gaps let more strokes merge into one street. The second pass closes
no gaps: its steps 2 and 3 only cut the newly merged lines at their junctions again. Last, a closed
ring is cut in half, so that every street has two different ends. Coordinates are in metres.
"""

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

_SAME_POINT_M = 1e-3  # a numerical tolerance: points this close count as one
_ROUNDING_MARGIN = 1 + 1e-6  # so that ends exactly one gap apart count as near
# A line whose ends are snapped together is dropped if it is at most this many gaps long, and is
# otherwise kept as a ring. The number is a tuning choice.
_LONGEST_SPECK_IN_GAPS = 4


class Lines(NamedTuple):
    """Street lines, each with the number of its kind. Lines of a kind share name and rules."""

    shapes: Any  # an array of shapely's lines
    kinds: NDArray[np.intp]

    @property
    def end_points(self) -> Any:
        """The first and the last point of each line, as shapely points indexed by [end, line]."""
        return np.array([shapely.get_point(self.shapes, end) for end in (0, -1)])


def _as_lines(shapes_and_kinds: list[tuple[Any, int]]) -> Lines:
    shapes = np.array([shape for shape, _ in shapes_and_kinds], object)
    kinds = np.array([kind for _, kind in shapes_and_kinds], np.intp)
    return Lines(shapes, kinds)


def _split_line(shape: Any, cuts_m: Iterable[float]) -> list[Any]:
    """Return the parts of a line between some distances along it. Cuts at its ends are ignored."""
    points = shapely.get_coordinates(shape)
    steps_x_m, steps_y_m = np.diff(points, axis=0).T
    vertices_m = np.r_[0, np.hypot(steps_x_m, steps_y_m).cumsum()]  # their distances along the line
    length_m = vertices_m[-1]
    inner_cuts_m = {cut_m for cut_m in cuts_m if _SAME_POINT_M < cut_m < length_m - _SAME_POINT_M}

    parts = []
    for start_m, end_m in pairwise([0, *sorted(inner_cuts_m), length_m]):
        is_within = (start_m < vertices_m) & (vertices_m < end_m)
        along_m = np.r_[start_m, vertices_m[is_within], end_m]
        x_m, y_m = (np.interp(along_m, vertices_m, axis) for axis in points.T)
        parts.append(shapely.linestrings(x_m, y_m))
    return parts


def cut(lines: Lines, cuts_m: Mapping[int, Iterable[float]]) -> Lines:
    """Return the lines cut into parts. `cuts_m` maps a line's index to distances along it."""
    parts = []
    for number, (shape, kind) in enumerate(zip(lines.shapes, lines.kinds, strict=True)):
        shapes = _split_line(shape, cuts_m[number]) if number in cuts_m else [shape]
        parts += [(part, kind) for part in shapes]
    return _as_lines(parts)


def nodes_of(lines: Lines, within_m: float = _SAME_POINT_M) -> tuple[NDArray[np.intp], Array]:
    """Return the node at each [end, line], and the nodes' positions indexed by [node, axis].

    Ends that are within `within_m` of each other, directly or through a chain of other ends, are
    one node. The node lies at the mean of those ends.
    """
    points = shapely.get_coordinates(lines.end_points.ravel())
    pairs = spatial.KDTree(points).query_pairs(within_m * _ROUNDING_MARGIN, output_type="ndarray")
    nearness = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(points), len(points)))
    _, nodes = csgraph.connected_components(nearness, directed=False)
    end_counts = np.bincount(nodes)
    positions_m = np.column_stack([np.bincount(nodes, axis) / end_counts for axis in points.T])
    return nodes.reshape(2, -1).astype(np.intp), positions_m


def _merge_strokes(lines: Lines) -> Lines:
    """Merge the lines of each kind that continue each other, and cut any that crosses itself."""
    merged = []
    for kind in np.unique(lines.kinds):
        strokes = shapely.multilinestrings(lines.shapes[lines.kinds == kind])
        for street in shapely.get_parts(shapely.line_merge(strokes)):
            parts = [street] if street.is_simple else shapely.get_parts(shapely.node(street))
            merged += [(part, kind) for part in parts]
    return _as_lines(merged)


def _cut_where_they_meet(lines: Lines, gap_m: float) -> Lines:
    """Cut each line where another crosses it, or where another ends within the gap of it."""
    shapes = lines.shapes
    pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=gap_m)
    line, neighbour = pairs[:, pairs[0] != pairs[1]]  # each pair occurs both ways round

    # A line may be cut at its crossings with a neighbour, and at that neighbour's two ends.
    crossings, pair_of_crossing = shapely.get_coordinates(
        shapely.intersection(shapes[line], shapes[neighbour]), return_index=True
    )
    points = np.r_[shapely.points(crossings), lines.end_points[:, neighbour].ravel()]
    line_of_point = np.r_[line[pair_of_crossing], line, line]

    is_near = shapely.dwithin(shapes[line_of_point], points, gap_m)
    cut_lines = line_of_point[is_near]
    along_m = shapely.line_locate_point(shapes[cut_lines], points[is_near])
    cuts_m = defaultdict(list)
    for number, cut_m in zip(cut_lines.tolist(), along_m.tolist(), strict=True):
        cuts_m[number].append(cut_m)
    return cut(lines, cuts_m)


def _snap_ends(lines: Lines, gap_m: float) -> Lines:
    """Move near ends together, and drop specks and duplicates.

    A speck is a short line whose ends have become one node, such as an overshoot. A duplicate has
    the same nodes as an earlier line and nearly the same midpoint. The lines come sorted by kind,
    so of two duplicates the one with the lower kind number is kept.
    """
    ends, positions_m = nodes_of(lines, gap_m)
    middles_between: dict[frozenset[int], list[Any]] = defaultdict(list)
    kept = []
    for shape, kind, (start, end) in zip(lines.shapes, lines.kinds, ends.T, strict=True):
        if start == end and shape.length <= _LONGEST_SPECK_IN_GAPS * gap_m:
            continue
        middle = shape.interpolate(0.5, normalized=True)
        earlier_middles = middles_between[frozenset((start, end))]
        if all(middle.distance(earlier) > gap_m for earlier in earlier_middles):
            earlier_middles.append(middle)
            points = shapely.get_coordinates(shape)
            points[[0, -1]] = positions_m[[start, end]]
            kept.append((shapely.linestrings(points), kind))
    return _as_lines(kept)


def node_lines(lines: Lines, gap_m: float) -> Lines:
    """Return lines that meet only at their ends, with gaps of up to `gap_m` closed."""
    for within_m in (gap_m, _SAME_POINT_M):
        lines = _merge_strokes(lines)
        if len(lines.shapes):
            lines = _snap_ends(_cut_where_they_meet(lines, within_m), within_m)
    rings = np.flatnonzero(shapely.is_closed(lines.shapes))
    return cut(lines, {ring: [lines.shapes[ring].length / 2] for ring in rings.tolist()})


def sort_lines(lines: Lines) -> Lines:
    """Return the lines from south to north, so that a file's order and directions do not matter."""
    shapes = shapely.normalize(lines.shapes)
    middles = shapely.get_coordinates(shapely.line_interpolate_point(shapes, 0.5, normalized=True))
    order = np.lexsort(middles.round(1).T)
    return Lines(shapes[order], lines.kinds[order])
