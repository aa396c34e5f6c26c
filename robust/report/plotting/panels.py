"""Several panels in one figure."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting.style import SLATE, Figure, Trace, axis, escaped, new_figure, shortened

MOST_PANELS = 12
_BINS = 24
_HEADING_PX = 26


def in_panels(
    panels: Mapping[str, Sequence[Trace]],
    *,
    columns: int,
    panel_px: int,
    ticks_px: int,
    x: Mapping[str, Any],
    y: Mapping[str, Any],
    **layout: Any,
) -> Figure:
    """Each under its heading, row by row. With no room for ticks between, they share one x axis."""
    columns = min(columns, len(panels))
    rows, row_px = math.ceil(len(panels) / columns), _HEADING_PX + panel_px + ticks_px
    all_px, traces, headings = rows * row_px - ticks_px, [], []
    for number, (heading, own) in enumerate(panels.items()):
        row, column = divmod(number, columns)
        suffix, top = str(number + 1) * (number > 0), 1 - (row * row_px + _HEADING_PX) / all_px
        own_x, left = suffix if ticks_px else "", column * 1.14 / columns
        traces += [trace | {"xaxis": f"x{own_x}", "yaxis": f"y{suffix}"} for trace in own]
        across = [left, min(left + 1.14 / columns - 0.14, 1)]
        layout[f"xaxis{own_x}"] = {"domain": across, "anchor": f"y{suffix}", **x}
        down = [max(top - panel_px / all_px, 0), top]
        layout[f"yaxis{suffix}"] = {"domain": down, "anchor": f"x{own_x}", **y}
        place = {"x": left, "y": top, "xref": "paper", "yref": "paper"}
        anchors = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        font = {"weight": 600} if columns == 1 else {"size": 11}
        headings.append(
            {"text": heading, "font": font, "xshift": -20, "yshift": 2, **place, **anchors}
        )
    return new_figure(traces, height=all_px + 80, annotations=headings, **layout)


def histogram(values: "pd.Series[Any]", edges: np.ndarray | None = None) -> Trace:
    """Counted here, so that the figure does not grow with the members."""
    look = {"type": "bar", "marker": {"color": SLATE}, "showlegend": False, "name": ""}
    if values.dtype.kind not in "fiu":
        counts = values.astype(str).value_counts().sort_index()
        return {"x": [escaped(name) for name in counts.index], "y": counts.to_numpy(), **look}
    edges = bin_edges(values) if edges is None else edges
    return {"x": (edges[1:] + edges[:-1]) / 2, "y": np.histogram(values, edges)[0], **look}


def bin_edges(values: "pd.Series[Any]") -> np.ndarray:
    low, high = values.min(), values.max()
    if high - low <= _BINS and (values == values.round()).all():
        return np.arange(low - 0.5, high + 1)
    return np.linspace(low, high, int(np.clip(np.sqrt(2 * len(values)), 4, _BINS)) + 1)


def histograms(samples: Mapping[str, "pd.Series[Any]"], note: str = "") -> Figure | None:
    """Labels that are too many for a bar each, such as days of history, are left out."""
    counts = {name: count for name, values in samples.items() if (count := values.nunique()) > 1}
    shown = [n for n in counts if counts[n] <= _BINS or samples[n].dtype.kind in "fiu"][
        :MOST_PANELS
    ]
    if not shown:
        return None
    if hidden := len(counts) - len(shown):
        note += f" The table of members has {hidden:,} more."
    panels: dict[str, list[Trace]] = {}
    for name in shown:
        heading = shortened(name, 26)
        panels[escaped(name) if heading in panels else heading] = [
            histogram(samples[name].dropna())
        ]
    x, y = axis("", nticks=5, zeroline=False), axis("", nticks=4)
    return in_panels(panels, columns=2, panel_px=75, ticks_px=28, x=x, y=y, bargap=0.08, note=note)
