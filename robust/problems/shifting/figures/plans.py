"""The figures of the plans: what they are worth, and whose start they move.

A *plan* gives each consumer a *shift*, the time by which it starts its heating earlier, and sizes
the heat store. Shifts and the store are the two *measures*. `views.py` gives the figures their
titles and places in the report.
"""

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale

from robust.report.formatting import money
from robust.report.plotting.colours import BLUE, INK, SLATE, VERMILION
from robust.report.plotting.figure import Figure, Trace, axis, colour_bar, new_figure, rows_axis
from robust.report.plotting.labels import escape, shorten, strategy_label
from robust.report.plotting.maps import SCHEMATIC_NOTE, Tree, is_schematic, map_axis, map_markers
from robust.report.plotting.panels import Column, axis_suffix, panel_grid, side_by_side
from robust.report.plotting.traces import markers, row_bars, share_legend_entries
from robust.report.stored_tables import StoredTables
from samplers.core.arrays import Array

_VARIANT_LABELS = {
    "neither": "Neither",
    "storage": "Store",
    "extension": "Extensions",
    "shifting": "Shifts",
    "both": "Store and shifts",
}
# The colours from no shift to the largest that is allowed. The stop at 0.01 makes even the smallest
# shift differ clearly from none.
_SHIFT_SCALE = [
    [0, "rgb(255,255,255)"],
    [0.01, "rgb(254,227,145)"],
    [0.5, "rgb(236,112,20)"],
    [1, "rgb(102,37,6)"],
]
_SHIFT_TITLE = "Minutes earlier"
_MAX_MAPS = 6  # each map shows one day


def _bar_column(title: str, values: "pd.Series[float]", texts: list[str]) -> Column:
    trace = row_bars(
        values, colour=SLATE, text=texts, textposition="auto", textangle=0, hoverinfo="skip"
    )
    return Column(axis(title, rangemode="nonnegative"), [trace])


def comparison(stored: StoredTables, case: str) -> Figure:
    """Draw the saving, the store's size and the peak load for each combination of measures."""
    order = list(_VARIANT_LABELS)
    rows = stored.of_case("comparison", case)
    words = dict(_VARIANT_LABELS)
    if (rows["variant"] == "extension").any():
        words["both"] = "Extensions and shifts"
    rows = rows.sort_values("variant", key=lambda names: names.map(order.index), kind="stable")

    saving_column = stored.money_name("saving_EUR")
    labels = []
    saving_texts = []
    for row in rows.to_dict("records"):
        limit = f" of up to {row['max_shift_min']} min" if row["max_shift_min"] else ""
        labels.append(words[row["variant"]] + limit)
        share = "" if np.isnan(row["saving_share"]) else f" ({100 * row['saving_share']:z.1f} %)"
        saving_texts.append(money(row[saving_column]) + share)
    store_texts = [f"{store_MWh:z,.3g}" for store_MWh in rows["store_MWh"]]
    usual_cost = rows[stored.money_name("cost_EUR")].iloc[0]
    peak_texts = [f"{peak_MW:,.3g}" for peak_MW in rows["peak_MW"]]

    return side_by_side(
        [
            _bar_column(f"Saving, {stored.currency} a year", rows[saving_column], saving_texts),
            _bar_column("Store, MWh", rows["store_MWh"], store_texts),
            _bar_column("Peak, MW", rows["peak_MW"], peak_texts),
        ],
        domains=[[0, 0.46], [0.5, 0.73], [0.77, 1]],
        yaxis=rows_axis(labels),
        height=70 + 34 * len(rows),
        showlegend=False,
        note=f"With neither measure, a year costs {stored.amount(usual_cost)}.",
    )


def _consumer_markers(rows: pd.DataFrame, positions_m: Array, largest_kWh: float) -> Trace:
    """Return a circle for each consumer, coloured by its shift and sized by its heat."""
    relative_diameters = np.sqrt(rows["heat_kWh"].to_numpy() / largest_kWh)
    growth_px = min(120 / np.sqrt(len(rows)), 16)  # many consumers get smaller circles
    marker = {
        "color": rows["shift_min"].to_numpy(),
        "coloraxis": "coloraxis",
        "size": 3 + relative_diameters * growth_px,
        "line": {"color": SLATE, "width": 1},
        "opacity": 1,
    }
    return map_markers(
        positions_m,
        marker,
        hovertext=[escape(name) for name in rows["consumer"]],
        hovertemplate="%{hovertext}: %{marker.color} min earlier<extra></extra>",
    )


def shift_map(stored: StoredTables, case: str) -> Figure | None:
    """Draw how much earlier each consumer starts, on a map for each of the days that shift most."""
    max_shift_min = stored.study["shifting"]["max_min"]
    if not max_shift_min:
        return None
    nodes = stored.tables["nodes"]
    tree = Tree.from_nodes(nodes)
    plant_marker = {"symbol": "square", "size": 13, "color": INK}
    background = [tree.pipes(), map_markers(tree.positions_m[:1], plant_marker, hoverinfo="skip")]

    rows = stored.of_case("comfort", case)
    largest_kWh = max(rows["heat_kWh"].max(), 1e-9)  # never 0, as it is a divisor
    by_day = rows.groupby("day", sort=False)
    shown_days = by_day["shift_min"].sum().nlargest(_MAX_MAPS).index
    panels = {}
    for day, day_rows in by_day:
        if day in shown_days:
            consumers = pd.Index(nodes["name"]).get_indexer(pd.Index(day_rows["consumer"]))
            circles = _consumer_markers(day_rows, tree.positions_m[consumers], largest_kWh)
            panels[shorten(str(day), 60)] = [*background, circles]

    schematic = is_schematic(nodes)
    notes = [SCHEMATIC_NOTE] if schematic else []
    if len(by_day) > _MAX_MAPS:
        notes.append(f"The {_MAX_MAPS} days with the most shifts.")
    figure = panel_grid(
        panels,
        columns=2,
        panel_px=340,
        ticks_px=10,
        x_axis=map_axis(),
        y_axis=map_axis(),
        note=" ".join(notes),
        showlegend=False,
        coloraxis={
            "cmin": 0,
            "cmax": max_shift_min,
            "colorscale": _SHIFT_SCALE,
            "colorbar": colour_bar(_SHIFT_TITLE),
        },
        margin={"l": 30},
    )
    if not schematic:
        for suffix in map(axis_suffix, range(len(panels))):
            figure["layout"][f"yaxis{suffix}"] |= map_axis(same_scale_as=f"x{suffix}")
    return figure


def schedules(stored: StoredTables, case: str) -> Figure | None:
    """Draw how many starts each strategy moves, stacked by the size of the shift."""
    plans = {name: stored.decision(case, name) for name in stored.strategy_names(case)}
    # The number of starts, by [strategy, shift in minutes].
    counts = pd.DataFrame([plan["shift_min"].value_counts() for plan in plans.values()]).fillna(0)
    shifts_min = sorted(shift_min for shift_min in counts.columns if shift_min)
    if not shifts_min:
        return None
    shares_of_limit = np.array(shifts_min) / stored.study["shifting"]["max_min"]
    colours = sample_colorscale(_SHIFT_SCALE, shares_of_limit.tolist())
    traces = [
        row_bars(counts[shift_min], colour=colour, name=f"{shift_min} min")
        for shift_min, colour in zip(shifts_min, colours, strict=True)
    ]

    labels = []
    for name, plan in plans.items():
        label = strategy_label(name, stored.recommended(case))
        store_MWh = plan["store_MWh"].iloc[0]
        labels.append(f"{label}<br>{store_MWh:,.3g} MWh of store" if store_MWh else label)
    return new_figure(
        traces,
        xaxis=axis("Starts that are moved"),
        yaxis=rows_axis(labels),
        barmode="stack",
        height=max(120 + 36 * len(plans), 360),
        showlegend=True,
    )


def comfort(stored: StoredTables, case: str) -> Figure | None:
    """Draw what each shifted start does to the room's temperature and to the heat that it takes."""
    rows = stored.of_case("comfort", case)
    rows = rows[rows["shift_min"] > 0]
    if rows.empty:
        return None
    labels = [escape(f"{row.consumer}, {row.day}") for row in rows.itertuples()]

    def against_shift(values: "pd.Series[float]", name: str, colour: str) -> Trace:
        marker = {"color": colour, "opacity": 0.6}
        return markers(rows["shift_min"], values, marker, name=name, hovertext=labels)

    usual_heat_kWh = rows["heat_kWh"] - rows["extra_heat_kWh"]
    extra_percent = 100 * rows["extra_heat_kWh"] / usual_heat_kWh
    panels = {
        "The room against its usual day, K": [
            against_shift(rows["most_change_K"], "At most", VERMILION),
            against_shift(rows["least_change_K"], "At least", BLUE),
        ],
        "Extra heat, % of the day's": [against_shift(extra_percent, "Extra heat", SLATE)],
    }
    share_legend_entries(panels.values())
    return panel_grid(
        panels,
        columns=1,
        panel_px=120,
        ticks_px=0,
        x_axis=axis(_SHIFT_TITLE, rangemode="tozero"),
        y_axis=axis(rangemode="tozero"),
    )
