"""The Pareto front of cost against primary energy, and what its designs build.

The front is the set of designs that no other design beats in cost, primary energy and CO2 together.
Each case (a pair of network temperatures with a price of excess heat) has its own. A strategy is a
named design that has been evaluated on every member, or draw of the uncertain inputs.
"""

from typing import Any

import pandas as pd

from robust.analysis.summary import evenly_spaced_rows
from robust.problems.seasonal.figures.designs import (
    LEGEND,
    cost_of_heat,
    cost_title,
    describe_totals,
    design_of,
)
from robust.report.plotting.colours import (
    INK,
    PALE,
    category_colour,
    strategy_colour,
    strategy_marker,
    with_opacity,
)
from robust.report.plotting.figure import Figure, Trace, axis, new_figure
from robust.report.plotting.labels import escape, strategy_label
from robust.report.plotting.panels import panel_grid
from robust.report.plotting.traces import line, markers
from robust.report.stored_tables import StoredTables
from scenarios.study.common import PERCENTILES

# By the unit of a size: the heading of its panel, and the divisor that gives the heading's unit.
_SIZE_PANELS = {
    "MW": ("Plants, MW", 1),
    "m2": ("Collectors, 1,000 m²", 1e3),
    "m3": ("Stores, 1,000 m³", 1e3),
    "MWh": ("Stores, MWh", 1),
}
_MAX_POINTS = 1500  # in one trace, to keep the page small
# A design off the front is not drawn if it costs more than this multiple of the front's dearest.
_MAX_COST_RATIO = 1.3
_PRICE_DASHES = ("solid", "dash", "dot", "dashdot")


def _impact(stored: StoredTables) -> tuple[str, float, str]:
    """Return the column of the x axis, the factor on it, and its title.

    That is the primary energy, or the CO2 in a study that counts no primary energy.
    """
    if stored.tables["designs"]["primary_energy_share"].any():
        return "primary_energy_share", 100, "Primary energy import, % of the heat demand"
    return "co2_kg_per_MWh", 1, "CO2, kg for each MWh of heat"


def _x_values(stored: StoredTables, rows: pd.DataFrame) -> "pd.Series[float]":
    column, factor, _ = _impact(stored)
    return factor * rows[column]


def _x_axis(stored: StoredTables) -> dict[str, Any]:
    _, _, title = _impact(stored)
    return axis(title)


def _front_designs(stored: StoredTables, case: str) -> pd.DataFrame:
    """Return the designs on a case's front, from the cleanest on, thinned if there are many."""
    rows = stored.of_case("designs", case)
    column, _, _ = _impact(stored)
    return evenly_spaced_rows(rows[rows["on_front"]].sort_values(column), _MAX_POINTS)


def _design_markers(
    stored: StoredTables, designs: pd.DataFrame, marker: dict[str, Any], **options: Any
) -> Trace:
    column, _, _ = _impact(stored)
    primary = "%{x:.1f} %, " if column == "primary_energy_share" else ""
    return markers(
        _x_values(stored, designs),
        cost_of_heat(stored, designs),
        marker,
        customdata=designs[["design", "co2_kg_per_MWh"]].to_numpy(float),
        hovertemplate=(
            f"Design %{{customdata[0]}}: %{{y:.2f}} {stored.currency}/MWh, {primary}"
            "%{customdata[1]:.1f} kg of CO2 a MWh<extra>%{fullData.name}</extra>"
        ),
        **options,
    )


def _strategy_with_range(stored: StoredTables, case: str, strategy: str) -> list[Trace]:
    """Return a bar for a strategy's 5 to 95 % range of cost, and a marker for its mean."""
    outcomes = stored.outcomes(case, strategy)
    if outcomes.empty:
        return []
    impact = _x_values(stored, outcomes).mean()
    mean_cost = cost_of_heat(stored, outcomes).mean()
    low_cost, high_cost = cost_of_heat(stored, outcomes).quantile([0.05, 0.95])
    unmet_MWh = outcomes["unmet_MWh"]
    hover_lines = [
        f"<b>{escape(strategy)}</b>: {mean_cost:.2f} {stored.currency}/MWh, "
        f"from {low_cost:.2f} to {high_cost:.2f}",
        f"Unmet: {unmet_MWh.mean():,.0f} MWh, at worst {unmet_MWh.max():,.0f}",
        *describe_totals(design_of(stored, case, strategy)),
    ]
    label = strategy_label(strategy, stored.recommended(case))
    cost_range = line(
        [impact, impact],
        [low_cost, high_cost],
        colour=with_opacity(strategy_colour(strategy), 0.35),
        width=5,
        name=label,
        legendgroup=strategy,
        showlegend=False,
        hoverinfo="skip",
    )
    # The designs that were picked from the front are named beside their markers, not in the legend.
    is_from_front = strategy.startswith("front-")
    mean = markers(
        [impact],
        [mean_cost],
        strategy_marker(strategy, 10),
        mode="markers+text",
        name=label,
        legendgroup=strategy,
        showlegend=not is_from_front,
        text=label if is_from_front else "",
        textposition="middle right",
        cliponaxis=False,
        hovertext="<br>".join(hover_lines),
        hoverinfo="text",
    )
    return [cost_range, mean]


def front_with_risk(stored: StoredTables, case: str) -> Figure | None:
    """Draw the designs that were tried, their front, and how the strategies fare on the members."""
    front = _front_designs(stored, case)
    if front.empty:
        return None
    tried = stored.of_case("designs", case)
    others = evenly_spaced_rows(tried[tried["meets_demand"] & ~tried["on_front"]], _MAX_POINTS)
    max_cost = _MAX_COST_RATIO * cost_of_heat(stored, front).max()
    others = others[cost_of_heat(stored, others) < max_cost]
    traces = [
        _design_markers(stored, others, {"color": PALE, "size": 4}, name="Other designs"),
        _design_markers(stored, front, {"color": INK, "size": 5}, name="The front"),
    ]

    strategies = [name for name in stored.strategy_names(case) if name not in PERCENTILES]
    strategies.sort(key=lambda name: name == stored.recommended(case))  # it is drawn on top
    for strategy in strategies:
        traces += _strategy_with_range(stored, case, strategy)

    note = (
        f"Of {len(tried):,} designs tried, {tried['on_front'].sum():,} are on the front, and "
        f"{(~tried['meets_demand']).sum():,} do not meet the demand."
    )
    return new_figure(
        traces,
        xaxis=_x_axis(stored),
        yaxis=axis(cost_title(stored)),
        height=460,
        note=note,
    )


def sizes(stored: StoredTables, case: str) -> Figure | None:
    """Draw each technology's size at all sites together, along the front."""
    front = _front_designs(stored, case)
    if front.empty:
        return None
    impact = _x_values(stored, front)
    panels: dict[str, list[Trace]] = {}
    sites = stored.of_case("strategies", case).reset_index(drop=True)
    # Older results name no asset, as each technology was one.
    columns = sites["place"] + "." + sites.get("asset", sites["technology"]) + "_" + sites["unit"]
    columns = columns[columns.isin(front.columns)].drop_duplicates()
    for (technology, unit), names in columns.groupby(
        [sites["technology"], sites["unit"]], sort=False
    ):
        heading, divisor = _SIZE_PANELS[str(unit)]
        label, colour = LEGEND[str(technology)]
        totals = front[list(names)].sum(axis=1) / divisor
        trace = markers(impact, totals, {"color": colour}, name=label)
        panels.setdefault(heading, []).append(trace)
    if not panels:
        return None
    return panel_grid(
        panels,
        columns=1,
        panel_px=85,
        ticks_px=0,
        x_axis=_x_axis(stored),
        y_axis={"rangemode": "tozero"},
    )


def all_fronts(stored: StoredTables) -> Figure | None:
    """Draw the fronts of all cases, if there are several.

    A case is named `temperature level/price of excess heat`. The temperatures set the colour of its
    line, and the price sets the dash pattern.
    """
    if len(stored.cases) < 2:
        return None
    level_numbers: dict[str, int] = {}
    price_numbers: dict[str, int] = {}
    traces = []
    for case in stored.cases:
        level, _, price = case.partition("/")
        level_number = level_numbers.setdefault(level, len(level_numbers))
        price_number = price_numbers.setdefault(price, len(price_numbers))
        style = {
            "color": category_colour(level_number),
            "dash": _PRICE_DASHES[price_number % len(_PRICE_DASHES)],
        }
        front = _front_designs(stored, case)
        traces.append(
            _design_markers(
                stored, front, {"size": 3}, name=escape(case), mode="lines+markers", line=style
            )
        )
    return new_figure(traces, xaxis=_x_axis(stored), yaxis=axis(cost_title(stored)), height=420)
