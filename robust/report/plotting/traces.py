"""The traces that figures are made of: lines, markers, bands, stacked areas and bars.

Each function takes further properties of the Plotly trace as keywords, such as `name`. A pandas
series of coordinates must be numeric. With `x=None`, Plotly spaces the points evenly, from the
keyword `x0` in steps of the keyword `dx`.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from robust.report.plotting.figure import Trace

Coordinates: TypeAlias = "Sequence[Any] | np.ndarray | pd.Series[Any] | None"

_NEGLIGIBLE_WIDTH = 1e-9  # a narrower band is not drawn; in the unit of the y axis


def _without_none(**properties: Any) -> dict[str, Any]:
    """Return the properties that are set, which leaves the others at Plotly's defaults."""
    return {name: value for name, value in properties.items() if value is not None}


def _trace(kind: str, x: Coordinates, y: Coordinates) -> Trace:
    if isinstance(x, pd.Series):
        x = x.to_numpy(float)
    if isinstance(y, pd.Series):
        y = y.to_numpy(float)
    return _without_none(type=kind, x=x, y=y)


def line(
    x: Coordinates,
    y: Coordinates,
    *,
    colour: str | None = None,
    width: float | None = None,
    dash: str | None = None,
    shape: str | None = None,
    **options: Any,
) -> Trace:
    """Return a line, with markers if a `marker` is given. A NaN leaves a gap in it."""
    style = _without_none(color=colour, width=width, dash=dash, shape=shape)
    mode = "lines+markers" if "marker" in options else "lines"
    return _trace("scatter", x, y) | {"mode": mode, "line": style} | options


def markers(x: Coordinates, y: Coordinates, marker: dict[str, Any], **options: Any) -> Trace:
    """Return points that are drawn with one of Plotly's markers."""
    return _trace("scatter", x, y) | {"mode": "markers", "marker": marker} | options


def text_labels(x: Coordinates, y: Coordinates, texts: Sequence[str], **options: Any) -> Trace:
    """Return texts that stand above points, and may reach beyond the axes."""
    style = {"textposition": "top center", "cliponaxis": False}
    unlisted = {"showlegend": False, "hoverinfo": "skip"}
    content = {"mode": "text", "text": list(texts)}
    return _trace("scatter", x, y) | content | style | unlisted | options


def band(
    x: Coordinates,
    low: "np.ndarray | pd.Series[float]",
    high: "np.ndarray | pd.Series[float]",
    *,
    name: str,
    colour: str,
    shape: str = "linear",
) -> list[Trace]:
    """Return the two traces that fill the area between two curves, or none if these coincide.

    Plotly fills the area between a trace and the previous trace, so the two must stay adjacent.
    """
    if not (high - low > _NEGLIGIBLE_WIDTH).any():
        return []
    shared: dict[str, Any] = {"name": name, "legendgroup": name, "hoverinfo": "skip"}
    return [
        line(x, low, width=0, shape=shape, showlegend=False, **shared),
        line(x, high, width=0, shape=shape, fill="tonexty", fillcolor=colour, **shared),
    ]


def stacked_area(
    x: Coordinates, y: Coordinates, *, colour: str, stack: str, **options: Any
) -> Trace:
    """Return an area that lies on top of the earlier areas of the same `stack`."""
    return line(x, y, colour=colour, width=0, stackgroup=stack, fillcolor=colour, **options)


def bars(
    x: Coordinates,
    y: Coordinates,
    *,
    colour: str | Sequence[str],
    seamless: bool = False,
    **options: Any,
) -> Trace:
    """Return upright bars. `seamless` ones have no outline, so that neighbours form one area."""
    marker: dict[str, Any] = {"color": colour}
    if seamless:
        marker["line"] = {"width": 0}
    return _trace("bar", x, y) | {"marker": marker} | options


def row_bars(
    values: "np.ndarray | pd.Series[float]", *, colour: str, first_row: int = 0, **options: Any
) -> Trace:
    """Return horizontal bars for consecutive rows of a `rows_axis`."""
    rows = list(range(first_row, first_row + len(values)))
    return bars(values, rows, colour=colour, orientation="h", **options)


def join_with_gaps(paths: Iterable[np.ndarray]) -> np.ndarray:
    """Return paths, each indexed by [point, x or y], as one path with a point of NaN after each.

    One trace can then draw many separate lines, which is far quicker than a trace for each line.
    """
    gap = np.full((1, 2), np.nan)
    return np.concatenate([part for path in paths for part in (path, gap)])


def share_legend_entries(panels: Iterable[Iterable[Trace]]) -> None:
    """Give all traces with the same name a single legend entry, which shows or hides them all.

    The entry has the look of the first trace that is not kept out of the legend.
    """
    listed_names = set()
    for trace in chain.from_iterable(panels):
        name = trace["name"]
        trace["legendgroup"] = name
        if trace.get("showlegend", True):
            trace["showlegend"] = name not in listed_names
            listed_names.add(name)
