"""The figures of the plans: what they are worth, and whose start they move."""

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale

from robust.problems.shifting.figures.days import listed_once
from robust.report.advice import decision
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
    rows_axis,
    shortened,
    starred,
)
from robust.report.verdict import money
from robust.report.views import StoredResults

_NAMES = {
    "neither": "Neither",
    "storage": "Store",
    "shifting": "Shifts",
    "both": "Store and shifts",
}
_SHADES = [
    [0, "rgb(255,255,255)"],
    [0.01, "rgb(254,227,145)"],
    [0.5, "rgb(236,112,20)"],
    [1, "rgb(102,37,6)"],
]
_MOST_MAPS = 6


def comparison(stored: StoredResults, case: str) -> Figure:
    rows = stored.of_case("comparison", case)
    rows = rows.sort_values("variant", key=lambda one: one.map(list(_NAMES).index), kind="stable")
    labels = [
        _NAMES[variant] + f" of up to {limit} min" * bool(limit)
        for variant, limit in zip(rows["variant"], rows["max_shift_min"], strict=True)
    ]
    shares = ["" if np.isnan(one) else f" ({100 * one:z.1f} %)" for one in rows["saving_share"]]
    columns = {
        "saving_EUR": (
            "Saving, EUR a year",
            [money(a) + b for a, b in zip(rows["saving_EUR"], shares, strict=True)],
        ),
        "store_MWh": ("Store, MWh", [f"{one:z,.3g}" for one in rows["store_MWh"]]),
        "peak_MW": ("Peak, MW", [f"{one:,.3g}" for one in rows["peak_MW"]]),
    }
    traces, axes, domains = [], {}, ([0, 0.46], [0.5, 0.73], [0.77, 1])
    for number, (column, (title, texts)) in enumerate(columns.items(), 1):
        suffix = str(number) * (number > 1)
        bars: Trace = {
            "type": "bar",
            "orientation": "h",
            "marker": {"color": SLATE},
            "hoverinfo": "skip",
        }
        bars |= {"text": texts, "textposition": "auto", "textangle": 0, "xaxis": f"x{suffix}"}
        traces.append(bars | {"x": rows[column].to_numpy(), "y": list(range(len(rows)))})
        axes[f"xaxis{suffix}"] = axis(title, domain=domains[number - 1], rangemode="nonnegative")
    note = f"With neither measure, a year costs {money(rows['cost_EUR'].iloc[0])} EUR."
    height = 70 + 34 * len(rows)
    return new_figure(
        traces, yaxis=rows_axis(labels), height=height, showlegend=False, note=note, **axes
    )


def shift_map(stored: StoredResults, case: str) -> Figure | None:
    rows, nodes = stored.of_case("comfort", case), stored.tables["nodes"].set_index("name")
    if not (most_min := stored.manifest["study"]["shifting"]["max_min"]):
        return None
    places_m = nodes[["x_m", "y_m"]].to_numpy()
    parents = np.r_[0, nodes.index.get_indexer(pd.Index(nodes["parent"][1:]))]
    x_m, y_m = np.stack([places_m[parents], places_m, np.nan * places_m], axis=1).reshape(-1, 2).T
    quiet = {"type": "scatter", "hoverinfo": "skip"}
    plant = {"mode": "markers", "marker": {"symbol": "square", "size": 13, "color": INK}}
    by_day = dict(list(rows.groupby("day", sort=False)))
    most_moved = sorted(by_day, key=lambda day: -by_day[day]["shift_min"].sum())[:_MOST_MAPS]
    panels: dict[str, list[Trace]] = {}
    for day in (day for day in by_day if day in most_moved):
        own, at = by_day[day], nodes.index.get_indexer(pd.Index(by_day[day]["consumer"]))
        sizes = np.sqrt(own["heat_kWh"].to_numpy() / max(rows["heat_kWh"].max(), 1e-9))
        marker = {"color": own["shift_min"].to_numpy(), "coloraxis": "coloraxis", "opacity": 1}
        marker |= {"size": 3 + sizes * min(120 / np.sqrt(len(own)), 16)}
        panels[shortened(str(day), 60)] = [
            quiet | {"x": x_m, "y": y_m, "mode": "lines", "line": {"color": PALE}},
            quiet | {"x": places_m[:1, 0], "y": places_m[:1, 1], **plant},
            {"type": "scatter", "mode": "markers", "x": places_m[at, 0], "y": places_m[at, 1]}
            | {"marker": marker | {"line": {"color": SLATE, "width": 1}}}
            | {"hovertext": [escaped(name) for name in own["consumer"]]}
            | {"hovertemplate": "%{hovertext}: %{marker.color} min earlier<extra></extra>"},
        ]
    schematic, hidden = bool(nodes["drawn"].all()), axis("", visible=False)
    note = (
        "The nodes have no coordinates: left to right is the distance along the pipes. " * schematic
    )
    note += f"The {_MOST_MAPS} days with the most shifts." * (len(by_day) > _MOST_MAPS)
    bar = {"title": {"text": "Minutes earlier", "side": "right"}, "thickness": 10}
    colours = {"cmin": 0, "cmax": most_min, "colorscale": _SHADES, "colorbar": bar}
    figure = in_panels(
        panels,
        columns=2,
        panel_px=340,
        ticks_px=10,
        x=hidden,
        y=hidden,
        note=note,
        showlegend=False,
        coloraxis=colours,
        margin={"l": 30},
    )
    for name, one in figure["layout"].items():
        if name.startswith("yaxis") and not schematic:
            one["scaleanchor"] = one["anchor"]
    return figure


def schedules(stored: StoredResults, case: str) -> Figure | None:
    names = stored.of_case("strategies", case)["strategy"].unique()
    plans = [decision(stored, case, name) for name in names]
    counts = pd.DataFrame([plan["shift_min"].value_counts() for plan in plans]).fillna(0)
    if not (shifts_min := sorted(one for one in counts.columns if one)):
        return None
    shares = np.array(shifts_min) / stored.manifest["study"]["shifting"]["max_min"]
    shades = sample_colorscale(_SHADES, shares.tolist())
    traces = [
        {"type": "bar", "orientation": "h", "name": f"{one} min", "y": list(range(len(names)))}
        | {"x": counts[one].to_numpy(), "marker": {"color": shade}}
        for one, shade in zip(shifts_min, shades, strict=True)
    ]
    labels = [
        starred(name, stored.recommended(case)) + f"<br>{store:,.3g} MWh of store" * bool(store)
        for name, store in zip(names, (plan["store_MWh"].iloc[0] for plan in plans), strict=True)
    ]
    height = max(120 + 36 * len(names), 360)
    x = axis("Starts that are moved")
    return new_figure(
        traces, xaxis=x, yaxis=rows_axis(labels), barmode="stack", height=height, showlegend=True
    )


def comfort(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("comfort", case)
    if (rows := rows[rows["shift_min"] > 0]).empty:
        return None
    names = [
        escaped(f"{who}, {day}") for who, day in zip(rows["consumer"], rows["day"], strict=True)
    ]

    def marks(values: "pd.Series[float]", name: str, shade: str) -> Trace:
        points = {"x": rows["shift_min"].to_numpy(), "y": values.to_numpy(), "hovertext": names}
        look = {"mode": "markers", "marker": {"color": shade, "opacity": 0.6}}
        return {"type": "scatter", "name": name, **points, **look}

    share = 100 * rows["extra_heat_kWh"] / (rows["heat_kWh"] - rows["extra_heat_kWh"])
    panels = {
        "The room against its usual day, K": [
            marks(rows["most_change_K"], "At most", "#d55e00"),
            marks(rows["least_change_K"], "At least", "#0072b2"),
        ],
        "Extra heat, % of the day's": [marks(share, "Extra heat", SLATE)],
    }
    x, y = axis("Minutes earlier", rangemode="tozero"), axis("", rangemode="tozero")
    return in_panels(listed_once(panels), columns=1, panel_px=120, ticks_px=0, x=x, y=y)
