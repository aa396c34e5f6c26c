"""The figures of the recommended design's year."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.sizing.figures.designs import COLOURS, columns_of, unit_names
from robust.report.plotting.style import (
    INK,
    PALE,
    SLATE,
    Figure,
    Trace,
    axis,
    escaped,
    faded,
    new_figure,
)
from robust.report.views import StoredResults
from samplers.core.units import DAY_H

_WEEK = pd.Timedelta(days=7)
_NOTES = {"sizing": "As the sizing model plans it.", "operation": "As the simulated plant runs it."}


def _latest(stored: StoredResults, case: str) -> pd.DataFrame:
    """Operation if it was simulated, on the clock of the first day: Plotly knows no zones."""
    rows = _on_one_clock(stored.of_case("dispatch", case))
    return pd.DataFrame(rows[rows["stage"] == rows["stage"].iloc[-1]]).set_index("time")


def _on_one_clock(rows: pd.DataFrame) -> pd.DataFrame:
    time = pd.DatetimeIndex(rows["time"])
    return rows.assign(time=time.tz_convert(None) + (time[0].utcoffset() or pd.Timedelta(0)))


def _over_time(values: "pd.Series[Any]", name: str, **look: Any) -> Trace:
    step = values.index[1] - values.index[0] if len(values) > 1 else pd.Timedelta(days=1)
    time = {"x0": str(values.index[0]), "dx": step / pd.Timedelta(milliseconds=1)}
    points = {"y": values.to_numpy(float), "yhoverformat": ",.3~r", **time}
    return {"type": "scatter", "mode": "lines", "name": name, **points, **look}


def _stack(stored: StoredResults, rows: pd.DataFrame, panel: int) -> list[Trace]:
    shades = zip(unit_names(stored), cycle(COLOURS))
    parts = [(escaped(name), rows[f"{name}_MW"], shade, "given") for name, shade in shades]
    parts += [("Store", rows["storage_MW"].clip(lower=0), PALE, "given")]
    parts += [("Unmet", rows["unmet_MW"], "#ff00ff", "given")]
    parts += [("Store", rows["storage_MW"].clip(upper=0), PALE, "taken")]
    shared = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
    areas = [
        _over_time(values, name, stackgroup=side, fillcolor=faded(shade, 0.8), legendgroup=name)
        | {"line": {"width": 0, "shape": "hv"}, "showlegend": panel == 1 and side == "given"}
        for name, values, shade, side in parts
    ]
    line = {"color": INK, "width": 1, "shape": "hv"}
    demand = _over_time(rows["demand_MW"], "Demand", line=line, legendgroup="Demand")
    return [one | shared for one in (*areas, demand | {"showlegend": panel == 1})]


def dispatch(stored: StoredResults, case: str) -> Figure:
    rows = _latest(stored, case)
    note, rows = _NOTES[rows["stage"].iloc[0]], rows.select_dtypes("number")
    peak = rows.index[int(rows["demand_MW"].argmax())]
    first = max(min(peak - _WEEK / 2, rows.index[-1] - _WEEK), rows.index[0])
    week = rows[(rows.index >= first) & (rows.index <= first + _WEEK)]
    return new_figure(
        _stack(stored, rows.resample("D").mean(), 1) + _stack(stored, week, 2),
        note=note,
        height=560,
        hovermode="x unified",
        xaxis={"type": "date", "anchor": "y"},
        xaxis2={"type": "date", "anchor": "y2"},
        yaxis=axis("Daily mean, MW", domain=[0.55, 1]),
        yaxis2=axis("The peak's week, MW", domain=[0, 0.45]),
    )


def storage(stored: StoredResults, case: str) -> Figure | None:
    if not (size_MWh := stored.of_case("schedule", case)["storage_MWh"].iloc[0]):
        return None
    shades = {"sizing": PALE, "operation": SLATE}
    stages = _on_one_clock(stored.of_case("dispatch", case)).groupby("stage", sort=False)
    traces = [
        _over_time(rows.set_index("time")["storage_MWh"], str(stage).capitalize())
        | {"line": {"color": shades[str(stage)] if len(stages) > 1 else SLATE, "width": 1}}
        for stage, rows in stages
    ]
    note = f"It holds up to {size_MWh:,.0f} MWh."
    yaxis = axis("Stored heat, MWh", rangemode="tozero")
    return new_figure(traces, note=note, xaxis={"type": "date"}, yaxis=yaxis, height=300)


def maps(stored: StoredResults, case: str) -> Figure:
    rows, traces, layout = _latest(stored, case), [], {}
    titles = {"demand_MW": "Demand"} | {f"{name}_MW": escaped(name) for name in unit_names(stored)}
    titles = {k: v for k, v in (titles | {"storage_MW": "Store"}).items() if rows[k].any()}
    days = pd.DatetimeIndex(rows.index).normalize().unique()
    step_h = DAY_H * len(days) / len(rows)
    for at, (column, domain) in enumerate(
        zip(titles, columns_of(len(titles), 0.02), strict=True), 1
    ):
        ticks = {"tickvals": [0, 6, 12, 18], "showgrid": False, "zeroline": False}
        layout[f"xaxis{at}"] = axis(f"{titles[column]}, by hour", domain=domain, **ticks)
        traces.append(
            {"type": "heatmap", "z": rows[column].to_numpy(float).reshape(len(days), -1)}
            | {"x0": step_h / 2, "dx": step_h, "y": list(days.strftime("%Y-%m-%d"))}
            | {"xaxis": f"x{at}", "coloraxis": "coloraxis", "name": titles[column]}
            | {"hovertemplate": "%{y}, %{x} h: %{z:.2f} MW"}
        )
    most_MW = float(np.abs(rows[list(titles)].to_numpy()).max())
    scale = [[0, "#053061"], [0.3, "#4393c3"], [0.5, "#ffffff"], [0.7, "#e8794f"], [1, "#67001f"]]
    colours = {
        "colorscale": scale,
        "cmin": -most_MW,
        "cmax": most_MW,
        "colorbar": {"thickness": 12},
    }
    yaxis = {"type": "date", "autorange": "reversed", "showgrid": False}
    note = _NOTES[rows["stage"].iloc[0]]
    return new_figure(traces, note=note, height=520, coloraxis=colours, yaxis=yaxis, **layout)
