"""The figures of the uncertain buildings: their parameters, and how much their load varies.

A *variant* is one simulated draw of a consumer's building parameters. A *CV curve* is fitted to the
variants: it gives the coefficient of variation (standard deviation over mean) of the load as a
function of the load.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from robust.report.figures.inputs import input_samples
from robust.report.plotting.colours import INK, PALE
from robust.report.plotting.figure import Figure, Trace, axis
from robust.report.plotting.histograms import histogram_grid
from robust.report.plotting.labels import escape, unique_heading
from robust.report.plotting.panels import panel_grid
from robust.report.plotting.traces import line, markers, share_legend_entries
from robust.report.stored_tables import StoredTables
from samplers.core.units import W_PER_KW

_MAX_CURVES = 9  # the number of panels in `cv_fit`; a choice of layout
_U_VALUES = ("u_wall", "u_roof", "u_floor", "u_window")


def input_histograms(stored: StoredTables) -> Figure | None:
    """Draw a histogram of each uncertain input.

    The values of a parameter that is drawn for each consumer are pooled in one panel.
    """
    pooled: dict[str, list[pd.Series[Any]]] = defaultdict(list)
    variants = stored.tables.get("variants", pd.DataFrame(columns=["consumer"]))
    for column, values in variants.drop(columns="consumer").items():
        pooled[str(column)].append(values)

    node_names = set(stored.tables["nodes"]["name"])
    for name, values in input_samples(stored).items():
        consumer, _, parameter = name.rpartition(".")
        pooled[parameter if consumer in node_names else name].append(values)

    samples = {}
    for name, parts in pooled.items():
        heading = f"{name}, W/m²K" if name in _U_VALUES else name
        samples[heading] = pd.concat(parts)
    note = "The buildings are the variants behind the CV curves." if len(variants) else ""
    return histogram_grid(samples, note)


def _cv_panel(curve: dict[Any, Any], points: pd.DataFrame) -> list[Trace]:
    """Return one consumer's simulated points, and the curve that was fitted to them."""
    load_W = points["load_W"].to_numpy()
    fitted_cv = curve["a"] * np.exp(-curve["b_per_W"] * load_W) + curve["c"]
    load_kW = load_W / W_PER_KW
    hover = f"{escape(curve['consumer'])}: %{{y:.1%}} at %{{x:.2f}} kW"
    dot = {"color": PALE, "size": 6}
    return [
        markers(load_kW, points["cv"], dot, name="Simulated", hovertemplate=hover),
        line(load_kW, fitted_cv, colour=INK, width=1.3, name="Fitted", hovertemplate=hover),
    ]


def cv_fit(stored: StoredTables) -> Figure | None:
    """Draw the coefficient of variation against the load, for the consumers that fit worst."""
    if "cv_points" not in stored.tables:
        return None
    curves = stored.tables["cv_curves"]
    points = stored.tables["cv_points"]
    panels: dict[str, list[Trace]] = {}
    for curve in curves.nlargest(_MAX_CURVES, "rmse").sort_index().to_dict("records"):
        heading = unique_heading(curve["consumer"], width=20, taken=panels)
        panels[heading] = _cv_panel(curve, points[points["consumer"] == curve["consumer"]])
    share_legend_entries(panels.values())

    note = ""
    if len(curves) > _MAX_CURVES:
        note = f"The {_MAX_CURVES} poorest of {len(curves):,} fits."
    return panel_grid(
        panels,
        columns=2,
        panel_px=70,
        ticks_px=26,
        x_axis=axis(nticks=4, ticksuffix=" kW", showticksuffix="last", tickangle=0),
        y_axis=axis(nticks=4, tickformat=".0%", rangemode="tozero"),
        note=note,
    )
