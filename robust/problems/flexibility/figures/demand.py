"""The figures of the buildings, and of the demand that they make."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.summary import judged_rows
from robust.report.figures import inputs as input_figures
from robust.report.figures import risk
from robust.report.plotting.panels import histograms, in_panels
from robust.report.plotting.style import INK, PALE, Figure, Trace, axis, escaped, shortened
from robust.report.views import StoredResults
from samplers.core.units import W_PER_KW

_MOST_CURVES = 9
_UNITS = dict.fromkeys(("u_wall", "u_roof", "u_floor", "u_window"), ", W/m²K")


def inputs(stored: StoredResults) -> Figure | None:
    """A parameter that each consumer has is drawn once, for all of them."""
    nodes, pooled = set(stored.tables["nodes"]["name"]), defaultdict[str, list[Any]](list)
    variants = stored.tables.get("variants", pd.DataFrame(columns=["consumer"]))
    for parameter, values in variants.drop(columns="consumer").items():
        pooled[str(parameter)].append(values)
    for name, values in input_figures.samples(stored).items():
        consumer, _, parameter = name.rpartition(".")
        pooled[parameter if consumer in nodes else name].append(values)
    note = "The buildings are the variants behind the CV curves." * (len(variants) > 0)
    return histograms({k + _UNITS.get(k, ""): pd.concat(v) for k, v in pooled.items()}, note)


def ensemble(stored: StoredResults) -> Figure | None:
    return input_figures.members_by(stored, "annual_demand_MWh", "Annual demand, MWh")


def cv_fit(stored: StoredResults) -> Figure | None:
    if "cv_points" not in stored.tables:
        return None
    curves, points = stored.tables["cv_curves"], stored.tables["cv_points"]
    panels: dict[str, list[Trace]] = {}
    for curve in curves.nlargest(_MOST_CURVES, "rmse").sort_index().to_dict("records"):
        own = points[points["consumer"] == curve["consumer"]]
        load_W = own["load_W"].to_numpy()
        fitted = curve["a"] * np.exp(-curve["b_per_W"] * load_W) + curve["c"]
        shared = {"type": "scatter", "x": load_W / W_PER_KW, "showlegend": not panels}
        shared["hovertemplate"] = f"{escaped(curve['consumer'])}: %{{y:.1%}} at %{{x:.2f}} kW"
        heading = shortened(curve["consumer"], 20)
        panels[escaped(curve["consumer"]) if heading in panels else heading] = [
            shared
            | {"y": own["cv"].to_numpy(), "name": "Simulated", "legendgroup": "simulated"}
            | {"mode": "markers", "marker": {"color": PALE, "size": 6}},
            shared
            | {"y": fitted, "name": "Fitted", "legendgroup": "fitted"}
            | {"mode": "lines", "line": {"color": INK, "width": 1.3}},
        ]
    x, y = (
        axis("", nticks=4, ticksuffix=" kW", showticksuffix="last", tickangle=0),
        axis("", nticks=4, tickformat=".0%", rangemode="tozero"),
    )
    note = f"The {_MOST_CURVES} poorest of {len(curves):,} fits." * (len(curves) > _MOST_CURVES)
    return in_panels(panels, columns=2, panel_px=70, ticks_px=26, x=x, y=y, note=note)


def _outcome(stored: StoredResults, case: str, column: str) -> pd.DataFrame:
    """By [member, strategy]."""
    rows = judged_rows(stored.of_case("evaluations", case))
    rows = rows.assign(value=rows[column].where(rows["status"] == "ok") if column in rows else None)
    table = rows.pivot(index="member", columns="strategy", values="value")
    return table.reindex(columns=rows["strategy"].unique())


def saving_against_demand(stored: StoredResults, case: str) -> Figure | None:
    if not stored.has_spread:
        return None
    demand_MWh = _outcome(stored, case, "demand_MWh").max(axis="columns")
    return risk.saving_against(stored, case, demand_MWh, "Demand on the day, MWh", "p0", "p100")


def avoided_peak(stored: StoredResults, case: str) -> Figure | None:
    avoided_MWh = _outcome(stored, case, "avoided_peak_MWh")
    if avoided_MWh.isna().all(axis=None):
        return None
    return risk.boxes(avoided_MWh, stored.recommended(case), "Avoided peak heat, MWh")
