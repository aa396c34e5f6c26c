"""The recommended design on the map, and through the year."""

from typing import Any

import numpy as np
import pandas as pd

from robust.problems.seasonal.figures.designs import LOOKS, amount, design_of
from robust.report.plotting import style
from robust.report.plotting.panels import in_panels
from robust.report.plotting.style import (
    INK,
    PALE,
    SLATE,
    Figure,
    Trace,
    axis,
    escaped,
    new_figure,
    shortened,
)
from robust.report.views import StoredResults
from scenarios.study.common import PERCENTILES

_STORE_COLOURS = ("#005a43", "#7fd1b9", "#009e73", "#c4e8dc", "#3b7a6a", "#4cc3a0")
_MOST_NAMED = 24


def _over_days(rows: pd.DataFrame, values: Any, name: str, **look: Any) -> Trace:
    days = rows["day"].to_numpy().astype("datetime64[D]")
    return {
        "type": "scatter",
        "mode": "lines",
        "x": days,
        "y": np.asarray(values),
        "name": name,
        **look,
    }


def _stacked(colour: str, group: str) -> dict[str, Any]:
    return {"stackgroup": group, "fillcolor": colour, "line": {"width": 0, "color": colour}}


def storage(stored: StoredResults, case: str) -> Figure | None:
    if (all_rows := stored.of_case("operation", case)).empty:
        return None
    recommended = stored.recommended(case)
    if (rows := all_rows[all_rows["strategy"] == recommended]).empty:
        return None
    heat = [
        _over_days(rows, rows[f"{name}_MW"], label, **_stacked(colour, "heat"))
        for name, (label, colour) in reversed(LOOKS.items())
        if f"{name}_MW" in rows and rows[f"{name}_MW"].max() > 1e-3 * rows["demand_MW"].max()
    ]
    heat.append(_over_days(rows, rows["demand_MW"], "Demand", line={"color": INK, "width": 1}))
    panels = {"Heat produced, MW, by day": heat}
    stores = [name for name in rows.columns if name.endswith("_MWh")]
    for at, name in enumerate(one for one in stores if rows[one].max() > 0):
        place, _, kind = name.removesuffix("s_MWh").rpartition(".")
        look = _stacked(_STORE_COLOURS[at % len(_STORE_COLOURS)], "stores")
        own = _over_days(rows, rows[name], f"{shortened(place, 20)}, {kind}", **look)
        panels.setdefault("In its stores, MWh", []).append(own)
    fronts = [name for name in all_rows["strategy"].unique() if name.startswith("front-")]
    for name in fronts if stores else ():
        of_one = all_rows[all_rows["strategy"] == name]
        line = {"color": style.colour(name), "width": 1.5}
        own = _over_days(of_one, of_one[stores].sum(axis=1), escaped(name), line=line)
        panels.setdefault("In all stores of the front's designs, MWh", []).append(own)
    x, y = axis("", type="date", tickformat="%d %b"), {"rangemode": "tozero"}
    return in_panels(panels, columns=1, panel_px=150, ticks_px=0, x=x, y=y, hovermode="x")


def _drawn(stored: StoredResults, design: pd.DataFrame) -> list[Trace]:
    nodes, pipes = stored.tables["nodes"].set_index("name"), stored.tables["pipes"]
    is_pipe = design["technology"] == "pipes"
    sizes, traces = design.loc[is_pipe, "size"].to_numpy(), []
    ends = np.stack([nodes.loc[pipes[end], ["x_m", "y_m"]] for end in ("from", "to")], axis=1)
    for dn in pd.unique(np.nan_to_num(sizes, nan=-1)):
        own = ends[np.nan_to_num(sizes, nan=-1) == dn]
        x_m, y_m = np.concatenate([own, np.nan * own[:, :1]], axis=1).reshape(-1, 2).T
        line = {"color": SLATE, "width": 1 + 8 * abs(dn) / max(np.nanmax([*sizes, 1]), 1)}
        line = line if dn else {"color": PALE, "width": 1.5, "dash": "dot"}
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "x": x_m,
                "y": y_m,
                "line": line,
                "hoverinfo": "skip",
            }
        )
    labels = [
        "no pipe" if dn == 0 else "as it is" if np.isnan(dn) else f"DN {dn:.0f}" for dn in sizes
    ]
    x_m, y_m = ends.mean(axis=1).T
    traces.append(
        {"type": "scatter", "mode": "markers", "x": x_m, "y": y_m, "marker": {"opacity": 0}}
        | {
            "hovertext": [
                f"{escaped(n)}: {one}" for n, one in zip(pipes["name"], labels, strict=True)
            ]
        }
        | {"hoverinfo": "text"}
    )
    sites = design[~is_pipe & (design["size"] > 0)]
    marked = nodes[(nodes["kind"] != "junction") | nodes.index.isin(sites["place"])]
    said: dict[str, list[str]] = {name: [] for name in marked.index}
    for technology, place, size, unit in sites[["technology", "place", "size", "unit"]].to_numpy():
        dot = f'<span style="color:{LOOKS[technology][1]}">■</span>'
        said[place].append(f"{dot} {amount(size, unit)}")
    lines = ["<br>".join([shortened(name, 20), *own]) for name, own in said.items()]
    middles = pd.concat(
        [pipes[["from", "to"]], pipes[["to", "from"]].set_axis(["from", "to"], axis=1)]
    )
    around = nodes.loc[middles["to"], ["x_m", "y_m"]].groupby(middles["from"].to_numpy()).mean()
    east, north = (marked[["x_m", "y_m"]] - around.loc[marked.index]).to_numpy().T
    sides = np.where(north > 0, "top ", "bottom ").astype(object) + np.where(
        east > 0, "right", "left"
    )
    colours = [INK if own else "white" for own in said.values()]
    traces.append(
        {"type": "scatter", "mode": "markers+text" if len(marked) <= _MOST_NAMED else "markers"}
        | {"x": marked["x_m"].to_numpy(), "y": marked["y_m"].to_numpy(), "text": lines}
        | {"marker": {"size": 10, "color": colours, "line": {"color": INK, "width": 1}}}
        | {"textposition": sides.tolist(), "textfont": {"size": 11, "shadow": "auto"}}
        | {"hoverinfo": "text", "cliponaxis": False}
    )
    return [trace | {"showlegend": False} for trace in traces]


def network_map(stored: StoredResults, case: str) -> Figure:
    recommended, rows = stored.recommended(case), stored.of_case("strategies", case)
    names = [name for name in rows["strategy"].unique() if name not in PERCENTILES]
    names = list(dict.fromkeys([recommended, *names]))
    drawn = [(name, one) for name in names for one in _drawn(stored, design_of(stored, case, name))]
    keys = [
        {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "name": LOOKS[name][0]}
        | {"marker": {"color": LOOKS[name][1], "symbol": "square", "size": 9}}
        for name in rows["technology"].unique()
        if name != "pipes"
    ]
    buttons = [
        {"label": style.starred(name, recommended), "method": "restyle"}
        | {"args": [{"visible": [of == name for of, _ in drawn] + [True] * len(keys)}]}
        for name in names
    ]
    schematic, bare = bool(stored.tables["nodes"]["drawn"].all()), axis("", visible=False)
    return new_figure(
        [trace | {"visible": of == recommended} for of, trace in drawn] + keys,
        xaxis=bare,
        yaxis=bare | ({} if schematic else {"scaleanchor": "x"}),
        updatemenus=[{"buttons": buttons, "x": 0, "xanchor": "left", "y": 0.99, "yanchor": "top"}],
        note="The nodes have no coordinates: left to right is the distance along the pipes."
        * schematic,
        height=420 if schematic else 660,
        margin={"l": 120 * schematic, "r": 120 * schematic, "b": 30},
        showlegend=True,
    )
