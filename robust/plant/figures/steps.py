"""Traces and the time axis for values that hold for a step, or stand at a step's end.

Lines are for the expected inputs, and bands span the members (the draws of the uncertain inputs).
"""

from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting.clock import clock_labels
from robust.report.plotting.colours import with_opacity
from robust.report.plotting.figure import Axis, Trace, axis
from robust.report.plotting.traces import band, line
from samplers.core.arrays import Array

# The name, the prefixes of the two columns and the opacity of each band, from the back.
_BANDS = (("Least to most", "min", "max", 0.12), ("5 to 95 %", "q05", "q95", 0.22))
_THIN_LINE_FROM = 500  # a line through more points is drawn thin, or it would fill its panel


def placed_at(times: pd.DatetimeIndex) -> dict[str, Any]:
    """Return the properties that put a trace's points at some times.

    Evenly spaced times are given by the first and their distance, which keeps the page small.
    """
    distances_ms = np.unique((times[1:] - times[:-1]) / pd.Timedelta(milliseconds=1))
    if len(distances_ms) != 1:
        return {"x": clock_labels(times.to_series())}
    return {"x0": clock_labels(times[:1].to_series())[0], "dx": float(distances_ms[0])}


def held(values: "Array | pd.Series[float]", point_count: int) -> Array:
    """Return values by step, with the last repeated if there is a point for its step's end."""
    return np.pad(np.asarray(values, float), (0, point_count - len(values)), mode="edge")


def hover(unit: str) -> dict[str, str]:
    """Return the property that shows a trace's value with its unit under the pointer."""
    return {"hovertemplate": f"%{{y:,.4~r}} {unit}"}


def fan(
    rows: pd.DataFrame,
    column: str,
    times: pd.DatetimeIndex,
    *,
    colour: str,
    shape: str = "hv",
    **line_options: Any,
) -> list[Trace]:
    """Return the bands of a column, if it has any, and last its line.

    With the shape `hv` a value holds until the next time, and `times` may end with that of the last
    step's end.
    """

    def values(name: str) -> Array:
        return held(rows[name], len(times))

    traces = []
    for name, low, high, opacity in _BANDS:
        if f"{low}_{column}" in rows:
            limits = values(f"{low}_{column}"), values(f"{high}_{column}")
            fill = with_opacity(colour, opacity)
            traces += band(None, *limits, name=name, colour=fill, shape=shape)
    width = 2 if len(times) < _THIN_LINE_FROM else 0.8
    expected = line(None, values(column), colour=colour, shape=shape, width=width, **line_options)
    placement = placed_at(times)
    return [trace | placement for trace in (*traces, expected)]


def time_axis(edges: pd.DatetimeIndex, timezone: str, *, is_one_day: bool) -> Axis:
    """Return the axis of some steps. If the clocks change, it keeps the first UTC offset."""
    first = edges[0]
    last = edges[-2]
    title = f"{first:%Y-%m-%d}"
    if last.date() != first.date():
        title += f" to {last:%Y-%m-%d}"
    title += f", {timezone}"
    if len({time.utcoffset() for time in edges}) > 1:
        title += f",<br>as if the clocks stayed at {first:%Z}"
    formats = {"hoverformat": "%a %-d %b, %H:%M"}
    if is_one_day:
        formats = {"tickformat": "%H:%M", "hoverformat": "%H:%M"}
    return axis(title, type="date", range=clock_labels(edges[[0, -1]].to_series()), **formats)
