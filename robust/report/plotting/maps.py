"""The parts of a network's map. Positions are in metres, indexed by [point, x or y]."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting.colours import PALE
from robust.report.plotting.figure import Axis, Trace, axis
from robust.report.plotting.traces import join_with_gaps, line, markers
from samplers.core.arrays import Array

SCHEMATIC_NOTE = "The nodes have no coordinates: left to right is the distance along the pipes."


def positions_of(table: pd.DataFrame) -> Array:
    """Return the positions of a table's rows, from its columns `x_m` and `y_m`."""
    return table[["x_m", "y_m"]].to_numpy(float)


def is_schematic(nodes: pd.DataFrame) -> bool:
    """Return whether the nodes' positions were made up, as the study gave no coordinates."""
    return bool(nodes["drawn"].all())  # the column `drawn` marks a made-up position


def map_axis(*, same_scale_as: str | None = None) -> Axis:
    """Return a hidden axis. `same_scale_as` names an axis, such as "x", whose scale it shares."""
    hidden = axis(visible=False)
    return hidden | {"scaleanchor": same_scale_as} if same_scale_as else hidden


def map_lines(paths_m: Iterable[Array], *, colour: str = PALE, **options: Any) -> Trace:
    """Return one trace for pipes or streets, each given as the positions along it."""
    x_m, y_m = join_with_gaps(paths_m).T
    return line(x_m, y_m, colour=colour, hoverinfo="skip", **options)


def map_markers(positions_m: Array, marker: dict[str, Any], **options: Any) -> Trace:
    """Return markers at some positions."""
    x_m, y_m = positions_m.T
    return markers(x_m, y_m, marker, **options)


def named_markers(
    positions_m: Array,
    marker: dict[str, Any],
    names: Sequence[str],
    *,
    sides: str | Sequence[str] = "top center",
    **options: Any,
) -> Trace:
    """Return markers with names, which stay readable over pipes and at the map's edge."""
    naming = {
        "mode": "markers+text",
        "text": list(names),
        "textposition": sides,
        "textfont": {"size": 11, "shadow": "auto"},
        "cliponaxis": False,
    }
    return map_markers(positions_m, marker) | naming | options


def hover_labels(positions_m: Array, labels: Sequence[str]) -> Trace:
    """Return invisible markers that show a label on hover.

    A Plotly line shows labels only at its points, so these can label the middle of a pipe.
    """
    return map_markers(
        positions_m, {"opacity": 0}, hovertext=list(labels), hoverinfo="text", showlegend=False
    )


@dataclass(frozen=True, eq=False)
class Tree:
    """A network without loops, in which one pipe leads to each node. Node 0 is the plant."""

    positions_m: Array
    parents: np.ndarray  # the index of each node's parent; the plant is its own parent

    @classmethod
    def from_nodes(cls, nodes: pd.DataFrame) -> "Tree":
        """Return the tree of a stored `nodes` table, with the plant at the origin.

        The page stores numbers in single precision, which is too coarse for map coordinates of
        millions of metres. Coordinates relative to the plant keep their precision.
        """
        positions_m = positions_of(nodes)
        parents = pd.Index(nodes["name"]).get_indexer(pd.Index(nodes["parent"][1:]))
        return cls(positions_m - positions_m[0], np.r_[0, parents])

    def pipes(self) -> Trace:
        """Return a pale line from each node's parent to the node."""
        return map_lines(np.stack([self.positions_m[self.parents], self.positions_m], axis=1))
