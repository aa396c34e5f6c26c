"""The figures that run over the typical days."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting import style
from robust.report.plotting.panels import MOST_PANELS, in_panels
from robust.report.plotting.style import INK, Figure, Trace, axis, shortened, starred
from robust.report.views import StoredResults

_FLOWS = {
    "chp": ("CHP", "#e69f00"),
    "heat_pump_heating": ("Heat pump, heating", "#009e73"),
    "heat_pump_cooling": ("Heat pump, cooling", "#56b4e9"),
    "boiler": ("Boiler", "#d55e00"),
    "chiller": ("Absorption chiller", "#cc79a7"),
    "pv": ("PV", "#f0e442"),
    "store": ("Store", "#0072b2"),
    "bought": ("Bought", style.SLATE),
    "sold": ("Sold", style.PALE),
    "dumped": ("Thrown away", style.PALE),
    "unmet_heat": ("Unmet", "#661100"),
    "unmet_cold": ("Unmet", "#661100"),
}
_VISIBLE_MW = 1e-6
_HALF_A_STEP_H = 0.125


def listed_once(panels: Mapping[str, Sequence[Trace]]) -> dict[str, list[Trace]]:
    """Traces of one name share their entry in the legend."""
    seen: set[str] = set()
    found: dict[str, list[Trace]] = {heading: [] for heading in panels}
    for heading, traces in panels.items():
        for trace in traces:
            name = trace["name"]
            found[heading].append(trace | {"legendgroup": name, "showlegend": name not in seen})
            seen.add(name)
    return found


def _by_day(
    panels: Mapping[str, Sequence[Trace]], hours: tuple[int, int] = (0, 24), **layout: Any
) -> Figure | None:
    if not panels:
        return None
    shown = {shortened(day, 60): panels[day] for day in list(panels)[:MOST_PANELS]}
    note = f"The first {MOST_PANELS} of {len(panels)} days." * (len(panels) > MOST_PANELS)
    x = axis("", range=hours, dtick=1 + np.ptp(hours) // 9, ticksuffix=":00", hoverformat=".2f")
    y = axis("MW", rangemode="tozero")
    return in_panels(
        listed_once(shown), columns=2, panel_px=200, ticks_px=30, x=x, y=y, note=note, **layout
    )


def _line(rows: pd.DataFrame, values: "pd.Series[float]", name: str, **line: Any) -> Trace:
    points = {"x": rows["time_h"].to_numpy() + _HALF_A_STEP_H, "y": values.to_numpy()}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "line": line | {"shape": "hvh"},
    } | points


def plant_load(stored: StoredResults, case: str) -> Figure | None:
    strategy, variants = stored.recommended(case), stored.of_case("variant_loads", case)
    alone = variants[variants["variant"] == "shifting"]
    alone = alone[alone["max_shift_min"] == alone["max_shift_min"].max()]
    has_store, with_starts = (
        (variants["variant"] == "both").any(),
        set(stored.of_case("comfort", case)["day"]),
    )
    panels = {}
    for day, rows in stored.of_case("operation", case).groupby("day", sort=False):
        if day not in with_starts:
            continue
        usual = {"color": style.colour("reference"), "width": 1.5}
        panels[str(day)] = [
            _line(
                rows, rows["reference_demand_MW"], "The buildings' sum, before", **usual, dash="dot"
            ),
            _line(rows, rows["reference_load_MW"], "Before", **usual),
        ]
        if has_store:
            own = alone[alone["day"] == day]
            panels[str(day)].append(
                _line(own, own["load_MW"], "shifting-only", color="#0072b2", width=1.2)
            )
        if strategy != "reference":
            name, shade = starred(strategy, strategy), style.colour(strategy)
            panels[str(day)].append(_line(rows, rows["load_MW"], name, color=shade, width=2.2))
    starts_h = [int(one[:2]) for one in stored.of_case("strategies", case)["usual_start"].dropna()]
    first_h, last_h = min(starts_h, default=0), max(starts_h, default=24)
    return _by_day(panels, (max(first_h - 2, 0), min(last_h + 4, 24)))


def dispatch(stored: StoredResults, case: str, *, carrier: str) -> Figure | None:
    rows, panels = stored.of_case("dispatch", case), dict[str, list[Trace]]()
    rows = rows[rows["carrier"] == carrier]
    for (day, flow), own in rows.groupby(["day", "flow"], sort=False):
        if own["power_MW"].abs().max() < _VISIBLE_MW:
            continue
        trace = _line(own, -own["power_MW"], "Load", color=INK, width=1.5)
        if flow != "load":
            name, shade = _FLOWS[str(flow)]
            look = {"name": name, "marker": {"color": shade, "line": {"width": 0}}}
            trace = {"type": "bar", "x": trace["x"], "y": own["power_MW"].to_numpy(), **look}
        panels.setdefault(str(day), []).append(trace)
    in_order = {day: panels[day] for day in rows["day"].unique() if day in panels}
    return _by_day(in_order, barmode="relative", bargap=0)
