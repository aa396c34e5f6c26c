"""The network, coloured by the supply temperature at the time on a slider."""

from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.summary import spread_over
from robust.problems.flexibility.figures.day import clock, day_title
from robust.report.plotting.style import (
    INK,
    PALE,
    Figure,
    Trace,
    axis,
    escaped,
    new_figure,
    shortened,
)
from robust.report.views import StoredResults
from samplers.core.arrays import Array

_COOL_TO_WARM = [[0, "#c6d4e1"], [0.25, "#fed976"], [0.6, "#f03b20"], [1, "#67001f"]]
_BEADS_ACROSS = 170
_MOST_BEADS = 600  # but every pipe has one
_MOST_MARKED = 100
_MOST_NAMED = 16
_SHADES = 255


def _beads(places_m: Array, parents: np.ndarray) -> tuple[np.ndarray, Array]:
    """A line has one colour, so pipes are drawn as beads: each one's pipe, and how far along."""
    lengths_m = np.hypot(*(places_m[1:] - places_m[parents[1:]]).T)
    apart_m = max(np.ptp(places_m, axis=0).max() / _BEADS_ACROSS, lengths_m.sum() / _MOST_BEADS)
    counts = np.maximum(np.rint(lengths_m / max(apart_m, 1e-9)), 1).astype(int)
    shares = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    return np.repeat(np.arange(1, len(places_m)), counts), shares


def _controls(labels: list[str], first: int, title: str) -> dict[str, Any]:
    def move(frames: list[str | None] | None, duration_ms: int) -> dict[str, Any]:
        how = {"frame": {"duration": duration_ms, "redraw": True}, "transition": {"duration": 0}}
        how_far = {"mode": "immediate"} if frames else {"fromcurrent": True}
        return {"method": "animate", "args": [frames, how | how_far]}

    steps = [{"label": label, **move([str(number)], 0)} for number, label in enumerate(labels)]
    slider = {"steps": steps, "active": first, "pad": {"t": 14}, "minorticklen": 0}
    slider["currentvalue"] = {"suffix": f" on {title}".replace("<br>", " "), "xanchor": "left"}
    buttons = [{"label": "Play", **move(None, 120)}, {"label": "Pause", **move([None], 0)}]
    place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 6}}
    menu = {"type": "buttons", "direction": "right", "showactive": False, **place}
    return {"sliders": [slider], "updatemenus": [menu | {"buttons": buttons}]}


def _marks(marked: pd.DataFrame, places_m: Array, low: float, high: float) -> Trace:
    few, is_plant = len(marked) <= _MOST_NAMED, marked.index == 0
    bar = {"title": {"text": "Supply temperature, °C", "side": "right"}, "thickness": 10}
    marker = {"cmin": low, "cmax": high, "colorscale": _COOL_TO_WARM, "colorbar": bar}
    marker |= {"symbol": np.where(is_plant, "square", "circle").tolist(), "opacity": 1}
    marker |= {"size": np.where(is_plant, 18, 15 if few else 7), "line": {"color": INK, "width": 1}}
    x_m, y_m = places_m[marked.index].T
    return {
        **{"type": "scatter", "mode": "markers+text", "x": x_m, "y": y_m, "marker": marker},
        "text": [shortened(name, 18) * (few or not at) for at, name in enumerate(marked["name"])],
        **{"textfont": {"size": 11, "shadow": "auto"}},
        "hovertext": [escaped(name) for name in marked["name"]],
        "hovertemplate": "%{hovertext}: %{marker.color:.1f} °C<extra></extra>",
        "cliponaxis": False,
    }


def network_map(stored: StoredResults, case: str) -> Figure | None:
    if (rows := stored.of_case("node_temperatures", case)).empty:
        return None
    nodes = stored.tables["nodes"]
    by_node_degC = rows["supply_degC"].to_numpy().reshape(-1, len(nodes))
    if not np.isfinite(by_node_degC).all():
        return None
    places_m = nodes[["x_m", "y_m"]].to_numpy() - nodes[["x_m", "y_m"]].to_numpy()[0]
    parents = np.r_[0, pd.Index(nodes["name"]).get_indexer(pd.Index(nodes["parent"][1:]))]
    pipes, shares = _beads(places_m, parents)

    def along(values: Array) -> Array:
        return np.asarray(values[:, parents[pipes]] * (1 - shares) + values[:, pipes] * shares)

    # One branch of standing water must not take the whole scale.
    low = np.floor(np.quantile(by_node_degC, 0.02))
    high = max(np.ceil(by_node_degC.max()), low + 2)
    shades = np.rint(along(np.clip((by_node_degC - low) / (high - low), 0, 1)) * _SHADES)
    marked = spread_over(nodes[nodes["kind"] != "junction"], _MOST_MARKED)
    colours = list(zip(shades.astype(np.uint8), by_node_degC[:, marked.index], strict=True))
    first = int((by_node_degC[:, 0] - by_node_degC[:, marked.index].mean(axis=1)).argmax())

    x_m, y_m = along(places_m.T)
    bead = {"cmin": 0, "cmax": _SHADES, "colorscale": _COOL_TO_WARM, "color": colours[first][0]}
    quiet = {"type": "scatter", "hoverinfo": "skip"}
    ends_m = np.stack([places_m[parents], places_m, np.nan * places_m], axis=1).reshape(-1, 2)
    marks = _marks(marked, places_m, low, high)
    marks["marker"]["color"] = colours[first][1]
    falls = (places_m[:, 1] < places_m[parents, 1])[marked.index]  # a name lies away from its pipe
    marks["textposition"] = np.where(falls, "bottom center", "top center").tolist()
    traces = [
        quiet | {"x": ends_m[:, 0], "y": ends_m[:, 1], "mode": "lines", "line": {"color": PALE}},
        quiet | {"x": x_m, "y": y_m, "mode": "markers", "marker": bead | {"size": 7}},
        marks,
    ]
    schematic, bare = bool(nodes["drawn"].all()), {"showgrid": False, "zeroline": False}
    figure = new_figure(
        traces,
        xaxis=axis("", visible=False, **bare),
        yaxis=axis("", visible=False, **bare) | ({} if schematic else {"scaleanchor": "x"}),
        note="The nodes have no coordinates: left to right is the distance along the pipes."
        * schematic,
        showlegend=False,
        height=450 if schematic else 490,
        **_controls([t[11:] for t in clock(rows[:: len(nodes)])], first, day_title(stored, case)),
    )
    figure["frames"] = [
        {"name": str(number), "traces": [1, 2], "data": [{"marker": {"color": c}} for c in pair]}
        for number, pair in enumerate(colours)
    ]
    return figure
