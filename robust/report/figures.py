"""The figures that every problem has."""

import numpy as np
import plotly.graph_objects as go

from robust.analysis.summary import judged
from robust.report.style import BLUE, ORANGE, colour, new_figure
from robust.report.views import Stored, View

_BINS = 20


def risk(stored: Stored, case: str) -> go.Figure:
    figure, recommended = new_figure(y="Saving, EUR"), stored.recommended(case)
    for strategy, rows in judged(stored.of_case("evaluations", case)).groupby(
        "strategy", sort=False
    ):
        name = str(strategy)
        figure.add_box(
            y=rows["saving_EUR"].to_numpy(np.float32),
            name=f"<b>{name} ★</b>" if name == recommended else name,
            marker={"color": colour(name), "size": 4},
            line_width=1.5,
            boxmean=True,
            yhoverformat=",.1f",
        )
    return figure.update_layout(showlegend=False)


def saving_against_demand(stored: Stored, case: str) -> go.Figure | None:
    rows = judged(stored.of_case("evaluations", case))
    if "demand_MWh" not in rows:
        return None
    figure = new_figure(x="The member's demand on the day, MWh", y="Saving, EUR")
    symbols = {
        "perfect": "circle-open",
        "nominal": "x",
        "p0": "triangle-down",
        "p100": "triangle-up",
    }
    for strategy, symbol in (symbols | {stored.recommended(case): "diamond"}).items():
        if len(own := rows[rows["strategy"] == strategy]):
            figure.add_scatter(
                x=own["demand_MWh"].to_numpy(np.float32),
                y=own["saving_EUR"].to_numpy(np.float32),
                customdata=own["member"],
                name=strategy,
                mode="markers",
                marker={"color": colour(strategy), "symbol": symbol, "size": 7, "opacity": 0.8},
                hovertemplate="Member %{customdata}: %{y:,.1f} EUR at %{x:,.1f} MWh",
            )
    return figure


def ensemble(stored: Stored) -> go.Figure | None:
    members = stored.tables["members"]
    if "annual_demand_MWh" not in members:
        return None
    annual_MWh = members["annual_demand_MWh"]
    if annual_MWh.nunique() == 1:
        return None
    figure = new_figure(x="Annual demand, MWh", y="Members", height=300)
    edges_MWh = np.histogram_bin_edges(annual_MWh, _BINS)
    for name, shade in (("training", BLUE), ("test", ORANGE)):
        counts, _ = np.histogram(annual_MWh[members["set"] == name], edges_MWh)
        if counts.any():
            figure.add_bar(
                x=(edges_MWh[1:] + edges_MWh[:-1]) / 2, y=counts, name=name, marker_color=shade
            )
    return figure.update_layout(barmode="stack", bargap=0.05).update_xaxes(tickformat=",.4~r")


VIEWS = [
    View(
        "risk",
        "What each strategy saves",
        "A box holds the middle half of the members; its solid line is their median and its dashed "
        "line their mean. The star marks the recommended strategy.",
        10,
        risk,
    ),
    View(
        "saving_against_demand",
        "Saving against demand",
        "Each mark is one member. The gap to perfect is what not knowing that member costs.",
        30,
        saving_against_demand,
    ),
    View(
        "ensemble",
        "The members",
        "Strategies are made from the training members and judged on the test members.",
        10,
        ensemble,
        per_case=False,
    ),
]
