"""The figures of the designs: their sizes, their fronts and their verification.

A *design* is a set of sizes. A *front* is a series of designs for ever stricter values of one
yearly limit. The *verification* compares a design's planned year with a simulation of it, once for
each *round* in which the sizing model was corrected. Heights and marker sizes are in pixels.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robust.problems.sizing.figures.wording import size_units
from robust.report.plotting.colours import INK, category_colour, strategy_marker
from robust.report.plotting.figure import Axis, Figure, Trace, axis, new_figure, rows_axis
from robust.report.plotting.labels import escape, strategy_label
from robust.report.plotting.panels import Column, axis_suffix, column_domains, side_by_side
from robust.report.plotting.traces import line, markers, share_legend_entries
from robust.report.stored_tables import StoredTables


class _Quantity(NamedTuple):
    """How a stored quantity is shown on an axis."""

    title: str
    factor: float = 1  # from the stored unit to that of the title
    from_zero: bool = False


_LIMITS = {
    "biomass_MWh": _Quantity("Most biomass, MWh"),
    "co2_kg_per_MWh": _Quantity("Most CO2, kg/MWh"),
    "renewable_ratio": _Quantity("Least renewable ratio, %", factor=100),
}
# The verification shows these after the cost of heat.
_INDICATORS = {
    "renewable_ratio": _Quantity("Renewable, %", factor=100),
    "co2_kg_per_MWh": _Quantity("CO2, kg/MWh"),
    "backup_share": _Quantity("Gas, % of demand", factor=100, from_zero=True),
    "unmet_MWh": _Quantity("Unmet, MWh", from_zero=True),
}
_STAGE_MARKERS: dict[str, dict[str, Any]] = {
    "sizing": {"color": INK, "symbol": "circle-open", "size": 13},
    "operation": {"color": INK, "size": 7},
}


def _lcoe_title(stored: StoredTables) -> str:
    return f"LCOE, {stored.currency}/MWh"


def sizes(stored: StoredTables, case: str) -> Figure:
    """Draw a row for each strategy and a column for each size.

    The strategy `perfect` has a design for each member (each draw of the uncertain inputs), so its
    row has many marks.
    """
    designs = stored.of_case("strategies", case)
    per_member = stored.of_case("perfect", case)
    if len(per_member):
        designs = pd.concat([designs, per_member.assign(strategy="perfect")])
    strategies = list(designs["strategy"].unique())
    titles = {
        f"{name}_{unit}": f"{escape(name)}, {unit}" for name, unit in size_units(stored, designs)
    }
    titles |= {"storage_MWh": "Store, MWh", "storage_MW": "Store, MW"}
    if stored.study.get("assets"):  # Most of a plant that stands is the same in every design.
        varying = {
            column: title for column, title in titles.items() if designs[column].nunique() > 1
        }
        titles = varying or titles

    columns = []
    for size_column, title in titles.items():
        traces = []
        for row, strategy in enumerate(strategies):
            values = designs[size_column][designs["strategy"] == strategy]
            traces.append(
                markers(
                    values,
                    np.full(len(values), row),
                    strategy_marker(strategy, 9),
                    name=escape(strategy),
                    hovertemplate="%{x:,.4~r}",
                    cliponaxis=False,
                )
            )
        columns.append(Column(axis(title, rangemode="tozero"), traces))
    return side_by_side(
        columns,
        yaxis=rows_axis([strategy_label(name, stored.recommended(case)) for name in strategies]),
        showlegend=False,
        height=110 + 26 * len(strategies),
    )


def _front_axes(
    stored: StoredTables, front: str, limit: str, domain: list[float], upper: str, lower: str
) -> dict[str, Axis]:
    """Return the axes of one front's two panels, whose axis suffixes are `upper` and `lower`."""
    # The limit gets stricter to the right.
    autorange = True if limit == "renewable_ratio" else "reversed"
    title = f"{escape(front)}: {_LIMITS[limit].title}"
    return {
        f"xaxis{upper}": {
            "domain": domain,
            "anchor": f"y{upper}",
            "autorange": autorange,
            "matches": f"x{lower}",
            "showticklabels": False,
        },
        f"xaxis{lower}": axis(title, domain=domain, anchor=f"y{lower}", autorange=autorange),
        f"yaxis{upper}": axis(_lcoe_title(stored), domain=[0.45, 1], anchor=f"x{upper}"),
        f"yaxis{lower}": axis(
            "Store, MWh", domain=[0, 0.38], anchor=f"x{lower}", rangemode="tozero"
        ),
    }


def _front_line(rows: pd.DataFrame, column: str, colour: str, suffix: str) -> Trace:
    """Return the line of one table column against the limit, where the limit is met."""
    factor = _LIMITS[rows["limit"].iloc[0]].factor
    feasible = rows[rows["status"] == "ok"]
    return line(
        factor * feasible["value"],
        feasible[column],
        colour=colour,
        mode="lines+markers",
        name=escape(rows["case"].iloc[0]),
        xaxis=f"x{suffix}",
        yaxis=f"y{suffix}",
        yhoverformat=",.4~r",
    )


def _strictest_limit_shapes(rows: pd.DataFrame, colour: str, suffix: str) -> list[dict[str, Any]]:
    """Return a dotted line at the strictest limit that can be met, if a front goes beyond it."""
    nearest = rows["nearest"].iloc[0]
    if not (rows["status"] == "cannot-be-met").any() or pd.isna(nearest):
        return []
    position = _LIMITS[rows["limit"].iloc[0]].factor * nearest
    shape = {
        "type": "line",
        "line": {"color": colour, "dash": "dot", "width": 1.5},
        "xref": f"x{suffix}",
        "x0": position,
        "x1": position,
        "yref": f"y{suffix} domain",
        "y0": 0,
        "y1": 1,
    }
    return [shape]


def fronts(stored: StoredTables) -> Figure | None:
    """Draw two panels for each front: the cost of heat and the store's size, against the limit."""
    table = stored.tables.get("fronts", pd.DataFrame())
    if "storage_MWh" not in table:
        return None
    by_front = table.groupby("front", sort=False)
    domains = column_domains(len(by_front), gap=0.09)

    traces = []
    shapes = []
    axes: dict[str, Any] = {}
    for position, (front, front_rows) in enumerate(by_front):
        upper = axis_suffix(2 * position)
        lower = axis_suffix(2 * position + 1)
        limit = front_rows["limit"].iloc[0]
        axes |= _front_axes(stored, str(front), limit, domains[position], upper, lower)
        for case, rows in front_rows.groupby("case", sort=False):
            colour = category_colour(stored.cases.index(str(case)))
            traces.append(_front_line(rows, stored.money_name("lcoe_EUR_per_MWh"), colour, upper))
            traces.append(_front_line(rows, "storage_MWh", colour, lower))
            shapes += _strictest_limit_shapes(rows, colour, upper)
    share_legend_entries([traces])
    return new_figure(traces, height=500, shapes=shapes, **axes)


def verification(stored: StoredTables, case: str) -> Figure | None:
    """Draw each round's indicators as planned by the sizing model and as simulated."""
    table = stored.of_case("indicators", case)
    if not (table["stage"] == "operation").any():
        return None
    rounds = table["strategy"].map(escape) + ", round " + table["round"].astype(str)
    row_numbers, _ = pd.factorize(rounds)

    lcoe = {stored.money_name("lcoe_EUR_per_MWh"): _Quantity(_lcoe_title(stored))}
    columns = []
    for indicator, quantity in (lcoe | _INDICATORS).items():
        x_axis = axis(quantity.title, nticks=5)
        if quantity.from_zero:
            x_axis["rangemode"] = "tozero"
        values = (quantity.factor * table[indicator]).round(2)
        traces = []
        for stage, marker in _STAGE_MARKERS.items():
            is_in_stage = (table["stage"] == stage).to_numpy()
            traces.append(
                markers(
                    values[is_in_stage],
                    row_numbers[is_in_stage],
                    marker,
                    name=stage.capitalize(),
                    hovertemplate="%{x:,.2f}",
                    cliponaxis=False,
                )
            )
        columns.append(Column(x_axis, traces))
    share_legend_entries(column.traces for column in columns)

    holds_by_round = table["holds"].groupby(rounds, sort=False).last()
    labels = [f"{name}: {'holds' if holds else 'fails'}" for name, holds in holds_by_round.items()]
    return side_by_side(columns, yaxis=rows_axis(labels), height=130 + 30 * len(labels))
