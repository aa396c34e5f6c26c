"""Histograms, whose values are counted here so that a figure stores only the counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting.colours import SLATE
from robust.report.plotting.figure import Figure, Trace, axis
from robust.report.plotting.labels import escape, unique_heading
from robust.report.plotting.panels import MAX_PANELS, panel_grid
from robust.report.plotting.traces import bars

BAR_GAP = 0.08  # as a share of a bin's width
_MIN_BINS = 4
_MAX_BINS = 24


def _is_numeric(values: "pd.Series[Any]") -> bool:
    return values.dtype.kind in "fiu"


def bin_edges(values: "pd.Series[Any]") -> np.ndarray:
    """Return the edges of equally wide bins. Whole numbers in a short range get a bin each."""
    low = values.min()
    high = values.max()
    if high - low <= _MAX_BINS and (values == values.round()).all():
        return np.arange(low - 0.5, high + 1)
    # The square-root rule for the number of bins. The factor 2 is a choice of appearance.
    bin_count = int(np.clip(np.sqrt(2 * len(values)), _MIN_BINS, _MAX_BINS))
    return np.linspace(low, high, bin_count + 1)


def histogram(values: "pd.Series[Any]", edges: np.ndarray, **options: Any) -> Trace:
    """Return the bars that count numbers between the given edges. The options are for `bars`."""
    counts, _ = np.histogram(values, edges)
    centres = (edges[1:] + edges[:-1]) / 2
    return bars(centres, counts, **options)


def _count_values(values: "pd.Series[Any]") -> Trace:
    """Return a histogram of numbers, or a bar for each label."""
    style: dict[str, Any] = {"colour": SLATE, "showlegend": False, "name": ""}
    if _is_numeric(values):
        return histogram(values, bin_edges(values), **style)
    counts = values.astype(str).value_counts().sort_index()
    return bars([escape(label) for label in counts.index], counts, **style)


def histogram_grid(samples: Mapping[str, "pd.Series[Any]"], note: str = "") -> Figure | None:
    """Return a panel for each sample that varies, or None if there is none to show.

    A sample with too many labels for a bar each, such as days of history, is left out.
    """
    varying = {name: values for name, values in samples.items() if values.nunique() > 1}
    drawable = [
        name
        for name, values in varying.items()
        if _is_numeric(values) or values.nunique() <= _MAX_BINS
    ]
    if not drawable:
        return None

    panels: dict[str, list[Trace]] = {}
    for name in drawable[:MAX_PANELS]:
        panels[unique_heading(name, 26, panels)] = [_count_values(samples[name].dropna())]
    hidden_count = len(varying) - len(drawable[:MAX_PANELS])
    if hidden_count:
        note += f" The table of members has {hidden_count:,} more."
    return panel_grid(
        panels,
        columns=2,
        panel_px=75,
        ticks_px=28,
        x_axis=axis(nticks=5, zeroline=False),
        y_axis=axis(nticks=4),
        bargap=BAR_GAP,
        note=note,
    )
