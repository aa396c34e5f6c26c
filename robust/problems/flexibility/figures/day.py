"""The figures that run over a case's day."""

from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting import style
from robust.report.plotting.panels import in_panels
from robust.report.plotting.style import INK, SLATE, Figure, Trace, axis, new_figure, starred
from robust.report.views import StoredResults

_SUPPLY, _PRICE = "Supply temperature, °C", "Electricity price, EUR/MWh"
_BANDS = (("min", "max", "Least to most", 0.12), ("q05", "q95", "5 to 95 %", 0.22))
_OPEN_AT_FIRST = ("reference", "nominal", "robust-mean", "p0", "p50", "p100")


def day_title(stored: StoredResults, case: str) -> str:
    zone, time = stored.manifest["study"]["timezone"], stored.of_case("strategies", case)["time"]
    if time.min().utcoffset() != time.max().utcoffset():
        zone = f"{zone},<br>as if the clocks stayed at {time.min():%Z}"
    return f"{time.min():%Y-%m-%d}, {zone}"


def _time_axis(stored: StoredResults, case: str) -> dict[str, Any]:
    return axis(day_title(stored, case), type="date", tickformat="%H:%M", hoverformat="%H:%M")


def clock(rows: pd.DataFrame) -> list[str]:
    """On the clock of the day's start: Plotly knows no zones, and would fold a repeated hour."""
    time = pd.DatetimeIndex(rows["time"])
    steady = time.tz_convert(None).to_numpy() + np.timedelta64(time[0].utcoffset())
    return list(np.datetime_as_string(steady, unit="m").tolist())


def _line(rows: pd.DataFrame, values: Any, name: str, **line: Any) -> Trace:
    points = {"x": clock(rows), "y": values.to_numpy(float), "yhoverformat": ",.4~r"}
    return {"type": "scatter", "mode": "lines", "name": name, "line": line, **points}


def _band(rows: pd.DataFrame, low: Any, high: Any, name: str, fill: str, shape: str) -> list[Trace]:
    if not (high - low > 1e-9).any():
        return []
    shared = {"legendgroup": name, "hoverinfo": "skip"}
    lower, upper = (_line(rows, y, name, width=0, shape=shape) | shared for y in (low, high))
    return [lower | {"showlegend": False}, upper | {"fill": "tonexty", "fillcolor": fill}]


def _fan(rows: pd.DataFrame, column: str, shade: str, name: str = "Expected") -> list[Trace]:
    if column not in rows or rows[column].isna().all():
        return []
    shape, traces = "hv" if column.startswith("price") else "linear", []
    for low, high, label, opacity in _BANDS:
        ends = rows[f"{low}_{column}"], rows[f"{high}_{column}"]
        traces += _band(rows, *ends, label, style.faded(shade, opacity), shape)
    return [*traces, _line(rows, rows[column], name, color=shade, shape=shape, width=2)]


def _capacity(conditions: pd.DataFrame) -> list[Trace]:
    if "base_capacity_MW" not in conditions or conditions["base_capacity_MW"].isna().all():
        return []
    ends = conditions.iloc[[0, -1]]
    line = _line(ends, ends["base_capacity_MW"], "Base capacity", color=INK, dash="dash", width=1.2)
    return [line | {"hoverinfo": "skip"}]


def _schedule(stored: StoredResults, case: str, strategy: str) -> Trace:
    rows, recommended = stored.of_case("strategies", case), stored.recommended(case)
    rows = rows[rows["strategy"] == strategy]
    look = {"color": style.colour(strategy), "width": 3 if strategy == recommended else 1.4}
    return _line(rows, rows["supply_degC"], starred(strategy, recommended), **look)


def _own_schedules(stored: StoredResults, case: str, strategy: str) -> list[Trace]:
    """The band of a strategy that has a schedule for each member."""
    if (rows := stored.of_case(strategy, case)).empty:
        return []
    by_time, fill = rows.groupby("time")["supply_degC"], style.faded(style.colour(strategy), 0.11)
    low, high = by_time.quantile(0.05), by_time.quantile(0.95)
    return _band(low.reset_index(), low, high, f"{strategy}, 5 to 95 %", fill, "linear")


def schedules(stored: StoredResults, case: str) -> Figure:
    recommended = stored.recommended(case)
    names = stored.of_case("strategies", case)["strategy"].unique()
    traces = _own_schedules(stored, case, "mpc") + [
        _schedule(stored, case, name)
        | {"visible": name in (*_OPEN_AT_FIRST, recommended) or "legendonly"}
        for name in names
    ]
    x, y = _time_axis(stored, case), axis(_SUPPLY)
    return new_figure(traces, xaxis=x, yaxis=y, showlegend=True, height=390)


def operation(stored: StoredResults, case: str) -> Figure | None:
    conditions, rows = stored.of_case("conditions", case), stored.of_case("operation", case)
    if rows.empty:
        return None
    recommended = stored.recommended(case)
    shade, name = style.colour(recommended), starred(recommended, recommended)
    grey = {"color": style.colour("reference"), "width": 1.4}
    reference = _line(rows, rows["load_MW"] - rows["response_MW"], "reference", **grey)
    supplies = [_schedule(stored, case, one) for one in dict.fromkeys(["reference", recommended])]
    loads = _fan(rows, "load_MW", shade, name)
    loads[-1:-1] = [reference] * (recommended != "reference") + _capacity(conditions)
    panels = {
        _PRICE: _fan(conditions, "price_EUR_per_MWh", SLATE, "Price"),
        _SUPPLY: _own_schedules(stored, case, "perfect") + supplies,
        "Plant load, MW": loads,
        "Load minus that of reference, MW": _fan(rows, "response_MW", shade, name),
    }
    for traces, unit in zip(panels.values(), ("EUR/MWh", "°C", "MW", "MW more"), strict=True):
        for trace in (trace for trace in traces if "hoverinfo" not in trace):
            trace["hovertemplate"] = f"%{{y:,.4~r}} {unit}"
    listed = {"Price"}
    for trace in (trace for traces in reversed(panels.values()) for trace in traces):
        trace["legendgroup"] = trace["name"]
        if trace.get("showlegend", True):
            trace["showlegend"] = trace["name"] not in listed
            listed.add(trace["name"])
    note = f"The load's bands are those of {rows['members'].iloc[0]} members, spread over the set."
    return in_panels(
        {heading: traces for heading, traces in panels.items() if traces},
        columns=1,
        panel_px=135,
        ticks_px=0,
        x=_time_axis(stored, case),
        y={},
        hovermode="x unified",
        hoversubplots="axis",
        note=note if rows["members"].iloc[0] < len(stored.savings[case]) else "",
    )


def _over_day(stored: StoredResults, case: str, traces: list[Trace], label: str) -> Figure | None:
    x, y = _time_axis(stored, case), axis(label)
    return new_figure(traces, xaxis=x, yaxis=y, showlegend=True, height=340) if traces else None


def demand(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("conditions", case)
    return _over_day(stored, case, _fan(rows, "demand_MW", SLATE) + _capacity(rows), "Demand, MW")


def prices(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("conditions", case)
    return _over_day(stored, case, _fan(rows, "price_EUR_per_MWh", SLATE), _PRICE)
