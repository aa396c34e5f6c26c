"""The report's animated map of the network, coloured by the supply temperature.

A line in Plotly has one colour, so each pipe is drawn as a row of dots. A dot's colour is
interpolated between the pipe's ends, and each frame of the animation holds only the colours. The
constants below are choices of appearance and of file size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.summary import evenly_spaced_rows
from robust.problems.flexibility.figures.day import SUPPLY_TITLE, day_title
from robust.report.plotting.clock import steady_clock
from robust.report.plotting.colours import DARK_RED, INK
from robust.report.plotting.figure import Figure, Trace, colour_bar, new_figure
from robust.report.plotting.labels import escape, shorten
from robust.report.plotting.maps import (
    SCHEMATIC_NOTE,
    Tree,
    is_schematic,
    map_axis,
    map_markers,
    named_markers,
)
from robust.report.stored_tables import StoredTables
from samplers.core.arrays import Array

_COOL_TO_WARM = [[0, "#c6d4e1"], [0.25, "#fed976"], [0.6, "#f03b20"], [1, DARK_RED]]
_DOTS_ACROSS_MAP = 170
_MAX_DOTS = 600  # a target for the whole map; every pipe still gets at least one dot
_MAX_MARKED_NODES = 100
_MAX_NAMED_NODES = 16
_WARMEST_SHADE = 255  # a dot's colour takes one byte in each frame
_COLDEST_QUANTILE = 0.02  # so that one branch of standing water does not take the whole scale
_MIN_SCALE_K = 2  # the smallest range that the colour scale covers
_FRAME_MS = 120


@dataclass(frozen=True, eq=False)
class _PipeDots:
    """The dots along all pipes. Each array has one value for each dot."""

    upstream_nodes: np.ndarray
    downstream_nodes: np.ndarray
    fractions: Array  # the dot's position: 0 at the upstream node, 1 at the downstream node

    @classmethod
    def along(cls, tree: Tree) -> "_PipeDots":
        """Return dots at about equal distances along a tree's pipes."""
        positions_m = tree.positions_m
        # Node 0 is the plant. Every other node has one pipe, which comes from its parent.
        east_m, north_m = (positions_m[1:] - positions_m[tree.parents[1:]]).T
        lengths_m = np.hypot(east_m, north_m)
        extent_m = np.ptp(positions_m, axis=0).max()
        spacing_m = max(extent_m / _DOTS_ACROSS_MAP, lengths_m.sum() / _MAX_DOTS, 1e-9)
        counts = np.maximum(np.rint(lengths_m / spacing_m), 1).astype(int)
        nodes = np.repeat(np.arange(1, len(positions_m)), counts)
        fractions = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        return cls(tree.parents[nodes], nodes, fractions)

    def interpolate(self, values: Array) -> Array:
        """Interpolate values from the nodes to the dots: [row, node] becomes [row, dot]."""
        upstream = values[:, self.upstream_nodes]
        downstream = values[:, self.downstream_nodes]
        return np.asarray(upstream * (1 - self.fractions) + downstream * self.fractions)


def _animate(frames: list[str | None] | None, duration_ms: int) -> dict[str, Any]:
    """Return Plotly's command to go to named frames. None plays on, and [None] pauses."""
    options: dict[str, Any] = {
        "frame": {"duration": duration_ms, "redraw": True},
        "transition": {"duration": 0},
    }
    options |= {"mode": "immediate"} if frames else {"fromcurrent": True}
    return {"method": "animate", "args": [frames, options]}


def _time_slider(labels: list[str], active: int, day: str) -> dict[str, Any]:
    steps = [{"label": label, **_animate([str(frame)], 0)} for frame, label in enumerate(labels)]
    return {
        "steps": steps,
        "active": active,
        "currentvalue": {"suffix": f" on {day}".replace("<br>", " "), "xanchor": "left"},
        "pad": {"t": 14},
        "minorticklen": 0,
    }


def _play_buttons() -> dict[str, Any]:
    return {
        "type": "buttons",
        "buttons": [
            {"label": "Play", **_animate(None, _FRAME_MS)},
            {"label": "Pause", **_animate([None], 0)},
        ],
        "direction": "right",
        "showactive": False,
        "x": 0,
        "xanchor": "left",
        "y": 1,
        "yanchor": "bottom",
        "pad": {"b": 6},
    }


def _node_markers(tree: Tree, nodes: pd.DataFrame, colouring: dict[str, Any]) -> Trace:
    """Return markers for some rows of the nodes' table.

    If there are more than `_MAX_NAMED_NODES`, only the plant gets a label.
    """
    are_few = len(nodes) <= _MAX_NAMED_NODES
    is_plant = nodes.index == 0
    marker = colouring | {
        "colorscale": _COOL_TO_WARM,
        "colorbar": colour_bar(SUPPLY_TITLE),
        "symbol": np.where(is_plant, "square", "circle").tolist(),
        "size": np.where(is_plant, 18, 15 if are_few else 7),
        "line": {"color": INK, "width": 1},
        "opacity": 1,
    }
    names = [
        shorten(name, 18) if are_few or position == 0 else ""
        for position, name in enumerate(nodes["name"])
    ]
    # A name stands on the side that faces away from the node's pipe.
    north_m = tree.positions_m[:, 1]
    is_below_parent = (north_m < north_m[tree.parents])[nodes.index]
    return named_markers(
        tree.positions_m[nodes.index],
        marker,
        names,
        sides=np.where(is_below_parent, "bottom center", "top center").tolist(),
        hovertext=[escape(name) for name in nodes["name"]],
        hovertemplate="%{hovertext}: %{marker.color:.1f} °C<extra></extra>",
    )


def _frames(dot_shades: np.ndarray, marked_degC: Array) -> list[dict[str, Any]]:
    """Return a frame for each time, which recolours trace 1, the dots, and trace 2, the nodes."""
    return [
        {
            "name": str(frame),
            "traces": [1, 2],
            "data": [{"marker": {"color": shades}}, {"marker": {"color": supply_degC}}],
        }
        for frame, (shades, supply_degC) in enumerate(zip(dot_shades, marked_degC, strict=True))
    ]


def temperature_map(stored: StoredTables, case: str) -> Figure | None:
    """Draw the supply temperature in the network over the day, as an animation.

    The animation opens at the time when the plant's supply is furthest above the mean of the marked
    nodes. At that time, hotter water has just left the plant and not yet arrived.
    """
    rows = stored.of_case("node_temperatures", case)
    if rows.empty:
        return None
    nodes = stored.tables["nodes"]
    supply_degC = rows["supply_degC"].to_numpy().reshape(-1, len(nodes))  # by [time, node]
    if not np.isfinite(supply_degC).all():
        return None

    low_degC = np.floor(np.quantile(supply_degC, _COLDEST_QUANTILE))
    high_degC = max(np.ceil(supply_degC.max()), low_degC + _MIN_SCALE_K)
    warmth = np.clip((supply_degC - low_degC) / (high_degC - low_degC), 0, 1)
    tree = Tree.from_nodes(nodes)
    dots = _PipeDots.along(tree)
    dot_shades = np.rint(dots.interpolate(warmth) * _WARMEST_SHADE).astype(np.uint8)

    marked_nodes = evenly_spaced_rows(nodes[nodes["kind"] != "junction"], _MAX_MARKED_NODES)
    marked_degC = supply_degC[:, marked_nodes.index]
    opening_frame = int((supply_degC[:, 0] - marked_degC.mean(axis=1)).argmax())

    dot_marker = {
        "color": dot_shades[opening_frame],
        "cmin": 0,
        "cmax": _WARMEST_SHADE,
        "colorscale": _COOL_TO_WARM,
        "size": 7,
    }
    node_colouring = {"color": marked_degC[opening_frame], "cmin": low_degC, "cmax": high_degC}
    traces = [
        tree.pipes(),
        map_markers(dots.interpolate(tree.positions_m.T).T, dot_marker, hoverinfo="skip"),
        _node_markers(tree, marked_nodes, node_colouring),
    ]
    times = steady_clock(rows["time"][:: len(nodes)]).strftime("%H:%M")
    schematic = is_schematic(nodes)
    figure = new_figure(
        traces,
        xaxis=map_axis(),
        yaxis=map_axis(same_scale_as=None if schematic else "x"),
        note=SCHEMATIC_NOTE if schematic else "",
        showlegend=False,
        height=450 if schematic else 490,
        sliders=[_time_slider(list(times), opening_frame, day_title(stored, case))],
        updatemenus=[_play_buttons()],
    )
    return figure | {"frames": _frames(dot_shades, marked_degC)}
