"""The figures that run over the typical days, with a panel for each day.

They draw the stored tables of a shifting study, in which a *shift* lets a consumer start its
heating earlier. `views.py` gives them their titles and places in the report.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from robust.plant.figures.colours import UNIT_COLOURS
from robust.report.plotting import colours
from robust.report.plotting.colours import LegendEntry, strategy_colour
from robust.report.plotting.figure import Figure, Trace, axis
from robust.report.plotting.labels import shorten, strategy_label
from robust.report.plotting.panels import MAX_PANELS, panel_grid
from robust.report.plotting.traces import bars, line, share_legend_entries
from robust.report.stored_tables import StoredTables
from samplers.core.units import DAY_H

_FLOWS = {
    "chp": LegendEntry("CHP", colours.ORANGE),
    "heat_pump_heating": LegendEntry("Heat pump, heating", colours.GREEN),
    "heat_pump_cooling": LegendEntry("Heat pump, cooling", colours.SKY_BLUE),
    "boiler": LegendEntry("Boiler", colours.VERMILION),
    "chiller": LegendEntry("Absorption chiller", colours.PINK),
    "pv": LegendEntry("PV", colours.YELLOW),
    "store": LegendEntry("Store", colours.BLUE),
    "bought": LegendEntry("Bought", colours.SLATE),
    "sold": LegendEntry("Sold", colours.PALE),
    "dumped": LegendEntry("Thrown away", colours.PALE),
    "unmet_heat": LegendEntry("Unmet", colours.MAROON),
    "unmet_cold": LegendEntry("Unmet", colours.MAROON),
}
_MIN_VISIBLE_MW = 1e-6  # a flow that stays below this all day is not drawn
_HALF_A_STEP_H = 0.125  # the tables have steps of a quarter of an hour
# The plant's load is shown for these hours before and after the consumers' usual starts.
_SHOWN_BEFORE_STARTS_H = 2
_SHOWN_AFTER_STARTS_H = 4


def _day_grid(
    traces_by_day: Mapping[str, list[Trace]],
    *,
    first_h: int = 0,
    last_h: int = DAY_H,
    **layout: Any,
) -> Figure | None:
    """Return a figure of power over some hours of each day, or None if there is no day."""
    if not traces_by_day:
        return None
    days = list(traces_by_day)
    panels = {shorten(day, 60): traces_by_day[day] for day in days[:MAX_PANELS]}
    share_legend_entries(panels.values())
    tick_step_h = 1 + (last_h - first_h) // 9  # at most nine ticks
    return panel_grid(
        panels,
        columns=2,
        panel_px=200,
        ticks_px=30,
        x_axis=axis(
            range=[first_h, last_h], dtick=tick_step_h, ticksuffix=":00", hoverformat=".2f"
        ),
        y_axis=axis("MW", rangemode="tozero"),
        note=f"The first {MAX_PANELS} of {len(days)} days." if len(days) > MAX_PANELS else "",
        **layout,
    )


def _step_middles_h(rows: pd.DataFrame) -> "pd.Series[float]":
    return rows["time_h"] + _HALF_A_STEP_H


def _step_line(rows: pd.DataFrame, power_MW: "pd.Series[float]", name: str, **style: Any) -> Trace:
    """Return a line that is level during each quarter of an hour."""
    return line(_step_middles_h(rows), power_MW, shape="hvh", name=name, **style)


def _loads_of_day(
    rows: pd.DataFrame, shifting_only: pd.DataFrame | None, recommended: str
) -> list[Trace]:
    """Return one day's loads: as usual, with shifts alone if given, and as recommended."""
    usual = {"colour": strategy_colour("reference"), "width": 1.5}
    demand_MW = rows["reference_demand_MW"]
    traces = [
        _step_line(rows, demand_MW, "The buildings' sum, before", dash="dot", **usual),
        _step_line(rows, rows["reference_load_MW"], "Before", **usual),
    ]
    if shifting_only is not None:
        load_MW = shifting_only["load_MW"]
        traces.append(
            _step_line(shifting_only, load_MW, "shifting-only", colour=colours.BLUE, width=1.2)
        )
    if recommended != "reference":
        label = strategy_label(recommended, recommended)
        colour = strategy_colour(recommended)
        traces.append(_step_line(rows, rows["load_MW"], label, colour=colour, width=2.2))
    return traces


def plant_load(stored: StoredTables, case: str) -> Figure | None:
    """Draw the plant's load without and with the plan, in the hours around the heating starts."""
    variants = stored.of_case("variant_loads", case)
    # If the study also allows a store, the load under shifts alone gets a line of its own.
    has_store = (variants["variant"] == "both").any()
    shifted = variants[variants["variant"] == "shifting"]
    shifted = shifted[shifted["max_shift_min"] == shifted["max_shift_min"].max()]
    days_with_starts = set(stored.of_case("comfort", case)["day"])

    traces_by_day = {}
    for day, rows in stored.of_case("operation", case).groupby("day", sort=False):
        if day in days_with_starts:
            shifting_only = shifted[shifted["day"] == day] if has_store else None
            traces_by_day[str(day)] = _loads_of_day(rows, shifting_only, stored.recommended(case))

    usual_starts = stored.of_case("strategies", case)["usual_start"].dropna()  # such as "06:30"
    starts_h = [int(start[:2]) for start in usual_starts]
    return _day_grid(
        traces_by_day,
        first_h=max(min(starts_h, default=0) - _SHOWN_BEFORE_STARTS_H, 0),
        last_h=min(max(starts_h, default=DAY_H) + _SHOWN_AFTER_STARTS_H, DAY_H),
    )


def _flow_trace(flow: str, rows: pd.DataFrame, position: int) -> Trace:
    """Return bars for one flow of a day. The load, which is stored as negative, is a line."""
    if flow == "load":
        return _step_line(rows, -rows["power_MW"], "Load", colour=colours.INK, width=1.5)
    label, colour = _FLOWS.get(
        flow, LegendEntry(shorten(flow, 40), colours.category_colour(position, UNIT_COLOURS))
    )
    return bars(_step_middles_h(rows), rows["power_MW"], colour=colour, seamless=True, name=label)


def dispatch(stored: StoredTables, case: str, *, carrier: str) -> Figure | None:
    """Draw the flows that supply and use one carrier (heat, cold or electricity) on each day."""
    rows = stored.of_case("dispatch", case)
    own_names = sorted(rows["flow"].unique(), key=_FLOWS.__contains__)  # the first get own colours
    traces_by_day = {}
    for day, day_rows in rows[rows["carrier"] == carrier].groupby("day", sort=False):
        traces = [
            _flow_trace(str(flow), flow_rows, own_names.index(flow))
            for flow, flow_rows in day_rows.groupby("flow", sort=False)
            if flow_rows["power_MW"].abs().max() >= _MIN_VISIBLE_MW
        ]
        if traces:
            traces_by_day[str(day)] = traces
    return _day_grid(traces_by_day, barmode="relative", bargap=0)
