"""The figures of the recommended design's year.

The table `dispatch` holds the year in up to two stages: as the sizing model plans it, and then as
the simulated plant runs it.
"""

from typing import Any

import numpy as np
import pandas as pd

from robust.problems.sizing.figures.wording import size_units
from robust.report.plotting.clock import steady_clock
from robust.report.plotting.colours import DARK_RED, INK, PALE, SLATE, category_colour, with_opacity
from robust.report.plotting.figure import Figure, Trace, axis, colour_bar, new_figure
from robust.report.plotting.labels import escape
from robust.report.plotting.panels import Column, column_domains, side_by_side
from robust.report.plotting.traces import line, share_legend_entries, stacked_area
from robust.report.stored_tables import StoredTables
from samplers.core.units import DAY_H

_WEEK = pd.Timedelta(days=7)
_STAGE_NOTES = {
    "sizing": "As the sizing model plans it.",
    "operation": "As the simulated plant runs it.",
}
_STAGE_COLOURS = {"sizing": PALE, "operation": SLATE}
_UNMET_COLOUR = "#ff00ff"
_BLUE_TO_RED = [[0, "#053061"], [0.3, "#4393c3"], [0.5, "#ffffff"], [0.7, "#e8794f"], [1, DARK_RED]]


def _dispatch_by_time(stored: StoredTables, case: str) -> pd.DataFrame:
    """Return the dispatch of all stages, indexed by time at the first day's UTC offset."""
    rows = stored.of_case("dispatch", case)
    return rows.set_index(steady_clock(rows["time"]))


def _last_stage(stored: StoredTables, case: str) -> tuple[pd.DataFrame, str]:
    """Return the numbers of the last stage by time, and a note that names this stage."""
    rows = _dispatch_by_time(stored, case)
    stage = rows["stage"].iloc[-1]
    return rows[rows["stage"] == stage].select_dtypes("number"), _STAGE_NOTES[stage]


def _unit_names(stored: StoredTables, rows: pd.DataFrame) -> list[str]:
    return [name for name, _ in size_units(stored, rows)]


def _even_steps(times: pd.Index) -> dict[str, Any]:
    """Return trace options that give evenly spaced times as a start and a step.

    The page is then smaller than with a list of all the times.
    """
    step = times[1] - times[0] if len(times) > 1 else pd.Timedelta(days=1)
    return {
        "x0": str(times[0]),
        "dx": step / pd.Timedelta(milliseconds=1),
        "yhoverformat": ",.3~r",
    }


def _heat_stack(stored: StoredTables, rows: pd.DataFrame, **axes: str) -> list[Trace]:
    """Return stacked areas of the heat sources, the charging below zero, and a demand line."""
    shared = _even_steps(rows.index) | {"shape": "hv"} | axes

    def area(heat_MW: "pd.Series[float]", name: str, colour: str, stack: str = "given") -> Trace:
        fill = with_opacity(colour, 0.8)
        return stacked_area(None, heat_MW, colour=fill, stack=stack, name=name, **shared)

    units = [
        area(rows[f"{name}_MW"], escape(name), category_colour(position))
        for position, name in enumerate(_unit_names(stored, rows))
    ]
    return [
        *units,
        area(rows["storage_MW"].clip(lower=0), "Store", PALE),
        area(rows["unmet_MW"], "Unmet", _UNMET_COLOUR),
        area(rows["storage_MW"].clip(upper=0), "Store", PALE, stack="taken"),
        line(None, rows["demand_MW"], colour=INK, width=1, name="Demand", **shared),
    ]


def _peak_week(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the week around the highest demand, moved where needed to lie within the year."""
    peak_time = rows.index[int(rows["demand_MW"].argmax())]
    latest_start = rows.index[-1] - _WEEK
    start = max(min(peak_time - _WEEK / 2, latest_start), rows.index[0])
    return pd.DataFrame(rows[(rows.index >= start) & (rows.index <= start + _WEEK)])


def dispatch(stored: StoredTables, case: str) -> Figure:
    """Draw where the heat comes from: in daily means, and step by step in the peak's week."""
    rows, note = _last_stage(stored, case)
    year = _heat_stack(stored, rows.resample("D").mean(), xaxis="x", yaxis="y")
    week = _heat_stack(stored, _peak_week(rows), xaxis="x2", yaxis="y2")
    share_legend_entries([year, week])
    return new_figure(
        year + week,
        note=note,
        height=560,
        hovermode="x unified",
        xaxis={"type": "date", "anchor": "y"},
        xaxis2={"type": "date", "anchor": "y2"},
        yaxis=axis("Daily mean, MW", domain=[0.55, 1]),
        yaxis2=axis("The peak's week, MW", domain=[0, 0.45]),
    )


def storage(stored: StoredTables, case: str) -> Figure | None:
    """Draw the heat in the store over the year, with a line for each stage."""
    size_MWh = stored.of_case("schedule", case)["storage_MWh"].iloc[0]
    if not size_MWh:
        return None
    stages = _dispatch_by_time(stored, case).groupby("stage", sort=False)
    traces = [
        line(
            None,
            rows["storage_MWh"],
            colour=_STAGE_COLOURS[str(stage)] if len(stages) > 1 else SLATE,
            width=1,
            name=str(stage).capitalize(),
            **_even_steps(rows.index),
        )
        for stage, rows in stages
    ]
    return new_figure(
        traces,
        xaxis={"type": "date"},
        yaxis=axis("Stored heat, MWh", rangemode="tozero"),
        note=f"It holds up to {size_MWh:,.0f} MWh.",
        height=300,
    )


def carpet_plots(stored: StoredTables, case: str) -> Figure:
    """Draw the demand, each unit and the store as heat maps of the day against the hour."""
    rows, note = _last_stage(stored, case)
    titles = {"demand_MW": "Demand"}
    titles |= {f"{name}_MW": escape(name) for name in _unit_names(stored, rows)}
    titles |= {"storage_MW": "Store"}
    titles = {column: title for column, title in titles.items() if rows[column].any()}
    days = pd.DatetimeIndex(rows.index).normalize().unique()
    step_h = DAY_H * len(days) / len(rows)

    columns = []
    for column, title in titles.items():
        carpet = {
            "type": "heatmap",
            "name": title,
            "x0": step_h / 2,
            "dx": step_h,
            "y": list(days.strftime("%Y-%m-%d")),
            "z": rows[column].to_numpy(float).reshape(len(days), -1),
            "coloraxis": "coloraxis",
            "hovertemplate": "%{y}, %{x} h: %{z:.2f} MW",
        }
        x_axis = axis(f"{title}, by hour", tickvals=[0, 6, 12, 18], showgrid=False, zeroline=False)
        columns.append(Column(x_axis, [carpet]))

    largest_MW = float(np.abs(rows[list(titles)].to_numpy()).max())
    return side_by_side(
        columns,
        domains=column_domains(len(columns), gap=0.02),
        yaxis={"type": "date", "autorange": "reversed", "showgrid": False},
        coloraxis={
            "colorscale": _BLUE_TO_RED,
            "cmin": -largest_MW,
            "cmax": largest_MW,
            "colorbar": colour_bar(),
        },
        note=note,
        height=520,
    )
