"""The map of a design's pipes, plants and stores, with a menu to choose the design."""

import numpy as np
import pandas as pd

from robust.problems.seasonal.figures.designs import LEGEND, built_units, design_of, size_text
from robust.report.plotting.colours import INK, SLATE
from robust.report.plotting.figure import Figure, Trace, new_figure
from robust.report.plotting.labels import escape, shorten, strategy_label
from robust.report.plotting.maps import (
    SCHEMATIC_NOTE,
    hover_labels,
    is_schematic,
    map_axis,
    map_lines,
    named_markers,
    positions_of,
)
from robust.report.plotting.traces import markers
from robust.report.stored_tables import StoredTables
from scenarios.study.common import PERCENTILES

_MAX_NAMED_NODES = 24  # with more nodes, their text is shown only on hover
_EXISTING = -1  # stands for the size of a pipe that stays as it is, which is stored as NaN


def _pipe_label(dn: float) -> str:
    if dn == _EXISTING:
        return "as it is"
    return f"DN {dn:.0f}" if dn else "no pipe"


def _pipe_traces(nodes: pd.DataFrame, pipes: pd.DataFrame, design: pd.DataFrame) -> list[Trace]:
    """Return a trace for each size of pipe, with wider lines for larger pipes, and hover labels."""
    sizes_dn = design.loc[design["technology"] == "pipes", "size"].fillna(_EXISTING).to_numpy()
    largest_dn = sizes_dn.max(initial=1)
    starts_m = positions_of(nodes.loc[pipes["from"]])
    ends_m = positions_of(nodes.loc[pipes["to"]])
    routes_m = np.stack([starts_m, ends_m], axis=1)

    traces = []
    for dn in pd.unique(sizes_dn):
        paths_m = routes_m[sizes_dn == dn]
        if dn:
            traces.append(map_lines(paths_m, colour=SLATE, width=1 + 8 * abs(dn) / largest_dn))
        else:
            traces.append(map_lines(paths_m, width=1.5, dash="dot"))
    labels = [
        f"{escape(name)}: {_pipe_label(dn)}"
        for name, dn in zip(pipes["name"], sizes_dn, strict=True)
    ]
    return [*traces, hover_labels(routes_m.mean(axis=1), labels)]


def _free_sides(nodes: pd.DataFrame, pipes: pd.DataFrame, names: pd.Index) -> list[str]:
    """Return for some nodes the side that faces away from their neighbours, where text has room."""
    # Each pipe counts once from either end.
    ends = np.concatenate([pipes["from"], pipes["to"]])
    neighbours = np.concatenate([pipes["to"], pipes["from"]])
    neighbour_centres = nodes.loc[neighbours, ["x_m", "y_m"]].groupby(ends).mean()
    offsets_m = positions_of(nodes.loc[names]) - positions_of(neighbour_centres.loc[names])
    return [
        f"{'top' if north_m > 0 else 'bottom'} {'right' if east_m > 0 else 'left'}"
        for east_m, north_m in offsets_m
    ]


def _node_markers(nodes: pd.DataFrame, pipes: pd.DataFrame, design: pd.DataFrame) -> Trace:
    """Return the nodes, each with a list of what is built there. An empty junction is left out."""
    units = built_units(design)
    marked = nodes[(nodes["kind"] != "junction") | nodes.index.isin(units["place"])]
    sizes_by_node: dict[str, list[str]] = {name: [] for name in marked.index}
    for unit in units.to_dict("records"):
        swatch = f'<span style="color:{LEGEND[unit["technology"]].colour}">■</span>'
        sizes_by_node[unit["place"]].append(f"{swatch} {size_text(unit['size'], unit['unit'])}")

    fills = [INK if sizes else "white" for sizes in sizes_by_node.values()]
    return named_markers(
        positions_of(marked),
        {"size": 10, "color": fills, "line": {"color": INK, "width": 1}},
        ["<br>".join([shorten(name, 20), *sizes]) for name, sizes in sizes_by_node.items()],
        sides=_free_sides(nodes, pipes, marked.index),
        mode="markers+text" if len(marked) <= _MAX_NAMED_NODES else "markers",
        hoverinfo="text",
    )


def _legend_keys(stored: StoredTables, case: str) -> list[Trace]:
    """Return traces without points, which explain the swatches in the legend."""
    technologies = stored.of_case("strategies", case)["technology"].unique()
    entries = [
        LEGEND[technology] for technology in technologies if technology not in ("pipes", "option")
    ]
    return [
        markers([None], [None], {"color": colour, "symbol": "square", "size": 9}, name=label)
        for label, colour in entries
    ]


def design_map(stored: StoredTables, case: str) -> Figure:
    """Draw the recommended design on the map. A menu switches to the other strategies."""
    nodes = stored.tables["nodes"].set_index("name")
    pipes = stored.tables["pipes"]
    recommended = stored.recommended(case)
    others = [name for name in stored.strategy_names(case) if name not in PERCENTILES]
    strategies = list(dict.fromkeys([recommended, *others]))

    traces = []
    strategy_of_trace = []
    for strategy in strategies:
        design = design_of(stored, case, strategy)
        for trace in [*_pipe_traces(nodes, pipes, design), _node_markers(nodes, pipes, design)]:
            traces.append(trace | {"showlegend": False, "visible": strategy == recommended})
            strategy_of_trace.append(strategy)
    keys = _legend_keys(stored, case)

    buttons = []
    for strategy in strategies:
        visible = [owner == strategy for owner in strategy_of_trace] + [True] * len(keys)
        label = strategy_label(strategy, recommended)
        buttons.append({"label": label, "method": "restyle", "args": [{"visible": visible}]})

    schematic = is_schematic(nodes)
    side_margin_px = 120 if schematic else 0  # a schematic fills the width, and its text needs room
    return new_figure(
        traces + keys,
        xaxis=map_axis(),
        yaxis=map_axis(same_scale_as=None if schematic else "x"),
        updatemenus=[{"buttons": buttons, "x": 0, "xanchor": "left", "y": 0.99, "yanchor": "top"}],
        note=SCHEMATIC_NOTE if schematic else "",
        height=420 if schematic else 660,
        margin={"l": side_margin_px, "r": side_margin_px, "b": 30},
        showlegend=True,
    )
