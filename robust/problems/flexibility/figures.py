"""The figures of a flexibility study."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from robust.report.style import BLUE, VERMILION, colour, new_figure
from robust.report.views import Stored, View


def _over_day(stored: Stored, case: str, y: str, height: int) -> go.Figure:
    zone, time = stored.manifest["study"]["timezone"], stored.of_case("strategies", case)["time"]
    if time.min().utcoffset() != time.max().utcoffset():
        zone = f"{zone}, as if the clocks stayed at {time.min():%Z}"
    figure = new_figure(x=f"Time, {zone}", y=y, height=height)
    return figure.update_layout(showlegend=True).update_xaxes(type="date")


def _clock(rows: pd.DataFrame) -> "pd.Series[str]":
    """On the clock of the day's start: Plotly knows no zones, and would fold a repeated hour."""
    time = pd.to_datetime(rows["time"])
    return (time - time.min() + time.min().tz_localize(None)).dt.strftime("%Y-%m-%d %H:%M")


def schedules(stored: Stored, case: str) -> go.Figure:
    figure = _over_day(stored, case, "Supply temperature, °C", 420)
    recommended = stored.recommended(case)
    shown = ("nominal", "robust-mean", "p0", "p50", "p100", recommended)
    for strategy, rows in stored.of_case("strategies", case).groupby("strategy", sort=False):
        name = str(strategy)
        figure.add_scatter(
            x=_clock(rows),
            y=rows["supply_degC"].to_numpy(np.float32),
            name=f"<b>{name} ★</b>" if name == recommended else name,
            line={"color": colour(name), "width": 4 if name == recommended else 1.4},
            visible=name in shown or "legendonly",
            yhoverformat=".1f",
        )
    return figure


def _fan(stored: Stored, case: str, column: str, label: str, shape: str) -> go.Figure | None:
    rows = stored.of_case("conditions", case)
    if column not in rows or rows[column].isna().all():
        return None
    figure, clock = _over_day(stored, case, label, 340), _clock(rows)
    for low, high, name, opacity in (
        ("min", "max", "All members", 0.13),
        ("q05", "q95", "5 to 95 %", 0.25),
    ):
        if (rows[f"{high}_{column}"] > rows[f"{low}_{column}"]).any():
            band = {
                "x": clock,
                "line": {"width": 0, "shape": shape},
                "name": name,
                "legendgroup": name,
            }
            figure.add_scatter(y=rows[f"{low}_{column}"].round(4), showlegend=False, **band)
            fill = f"rgba(0, 114, 178, {opacity})"
            figure.add_scatter(
                y=rows[f"{high}_{column}"].round(4), fill="tonexty", fillcolor=fill, **band
            )
    line = {"color": BLUE, "shape": shape}
    return figure.add_scatter(x=clock, y=rows[column].round(4), name="Expected", line=line)


def demand(stored: Stored, case: str) -> go.Figure | None:
    figure = _fan(stored, case, "demand_MW", "Demand, MW", "linear")
    rows = stored.of_case("conditions", case).iloc[[0, -1]]
    if figure and "base_capacity_MW" in rows and rows["base_capacity_MW"].notna().all():
        line = {"color": VERMILION, "dash": "dash"}
        figure.add_scatter(
            x=_clock(rows),
            y=rows["base_capacity_MW"],
            name="Base capacity",
            mode="lines",
            line=line,
        )
    return figure


def prices(stored: Stored, case: str) -> go.Figure | None:
    return _fan(stored, case, "price_EUR_per_MWh", "Electricity price, EUR/MWh", "hv")


VIEWS = [
    View(
        "schedules",
        "The schedules",
        "The supply temperature at the plant. A click in the legend shows or hides a strategy.",
        20,
        schedules,
    ),
    View(
        "demand",
        "The day's demand",
        "All consumers together, without the network's losses.",
        22,
        demand,
    ),
    View("prices", "The day's prices", "What the heat pump pays.", 24, prices),
]
