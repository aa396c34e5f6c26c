"""The figures with the time of day on their x axis: schedules, plant load, demand and prices.

Each shows one case (one day with one plant). Lines are for the expected inputs, and bands span the
members (the draws of the uncertain inputs). The strategy `reference` never raises the supply
temperature. Widths, opacities and heights are choices of appearance.
"""

from typing import Any

import pandas as pd

from robust.plant.figures.dispatch import on_one_time_axis, plant_panels
from robust.report.plotting.clock import clock_labels
from robust.report.plotting.colours import INK, SLATE, strategy_colour, with_opacity
from robust.report.plotting.figure import Axis, Figure, Trace, axis, new_figure
from robust.report.plotting.labels import strategy_label
from robust.report.plotting.panels import Panel, panel_grid
from robust.report.plotting.traces import band, line, share_legend_entries
from robust.report.stored_tables import StoredTables

SUPPLY_TITLE = "Supply temperature, °C"
_VISIBLE_AT_FIRST = ("reference", "nominal", "robust-mean", "p0", "p50", "p100")


def day_title(stored: StoredTables, case: str) -> str:
    """Return a case's date and time zone as a title.

    On a day when the clocks change, figures keep the first UTC offset, and the title says so.
    """
    times = stored.of_case("strategies", case)["time"]
    start = times.min()
    title = f"{start:%Y-%m-%d}, {stored.study['timezone']}"
    if start.utcoffset() != times.max().utcoffset():
        title += f",<br>as if the clocks stayed at {start:%Z}"
    return title


def _time_axis(stored: StoredTables, case: str) -> Axis:
    return axis(day_title(stored, case), type="date", tickformat="%H:%M", hoverformat="%H:%M")


def _time_line(rows: pd.DataFrame, values: "pd.Series[float]", **options: Any) -> Trace:
    return line(clock_labels(rows["time"]), values, yhoverformat=",.4~r", **options)


def _fan(
    rows: pd.DataFrame, column: str, colour: str, *, shape: str = "linear", **line_options: Any
) -> list[Trace]:
    """Return a fan chart: two bands for the members, and last a line for the expected inputs."""
    if column not in rows or rows[column].isna().all():
        return []
    times = clock_labels(rows["time"])
    outer = band(
        times,
        rows[f"min_{column}"],
        rows[f"max_{column}"],
        name="Least to most",
        colour=with_opacity(colour, 0.12),
        shape=shape,
    )
    inner = band(
        times,
        rows[f"q05_{column}"],
        rows[f"q95_{column}"],
        name="5 to 95 %",
        colour=with_opacity(colour, 0.22),
        shape=shape,
    )
    expected = _time_line(rows, rows[column], colour=colour, shape=shape, width=2, **line_options)
    return [*outer, *inner, expected]


def _price_title(stored: StoredTables) -> str:
    return f"Electricity price, {stored.currency}/MWh"


def _price_fan(stored: StoredTables, case: str, **line_options: Any) -> list[Trace]:
    """Return the price's fan chart, drawn as steps because each price lasts until the next."""
    column = stored.money_name("price_EUR_per_MWh")
    return _fan(stored.of_case("conditions", case), column, SLATE, shape="hv", **line_options)


def _base_capacity(conditions: pd.DataFrame) -> list[Trace]:
    """Return a horizontal line at the base unit's capacity, if the plant has one."""
    if "base_capacity_MW" not in conditions or conditions["base_capacity_MW"].isna().all():
        return []
    ends = conditions.iloc[[0, -1]]
    style = {"colour": INK, "dash": "dash", "width": 1.2, "hoverinfo": "skip"}
    return [_time_line(ends, ends["base_capacity_MW"], name="Base capacity", **style)]


def _schedule_line(stored: StoredTables, case: str, strategy: str) -> Trace:
    recommended = stored.recommended(case)
    rows = stored.of_case("strategies", case)
    rows = rows[rows["strategy"] == strategy]
    return _time_line(
        rows,
        rows["supply_degC"],
        name=strategy_label(strategy, recommended),
        colour=strategy_colour(strategy),
        width=3 if strategy == recommended else 1.4,
    )


def _schedule_band(stored: StoredTables, case: str, strategy: str) -> list[Trace]:
    """Return the 5 to 95 % band of a strategy that has a different schedule for each member.

    Such a strategy (`mpc` or `perfect`) keeps its schedules in a table with the strategy's name.
    """
    rows = stored.of_case(strategy, case)
    if rows.empty:
        return []
    by_time = rows.groupby("time")["supply_degC"]
    low_degC = by_time.quantile(0.05)
    return band(
        clock_labels(low_degC.index.to_series()),
        low_degC,
        by_time.quantile(0.95),
        name=f"{strategy}, 5 to 95 %",
        colour=with_opacity(strategy_colour(strategy), 0.11),
    )


def schedules(stored: StoredTables, case: str) -> Figure:
    """Draw each strategy's supply temperature. Minor ones are hidden until a legend click."""
    visible_names = (*_VISIBLE_AT_FIRST, stored.recommended(case))
    traces = _schedule_band(stored, case, "mpc")
    for name in stored.strategy_names(case):
        visible = True if name in visible_names else "legendonly"
        traces.append(_schedule_line(stored, case, name) | {"visible": visible})
    return new_figure(
        traces,
        xaxis=_time_axis(stored, case),
        yaxis=axis(SUPPLY_TITLE),
        showlegend=True,
        height=390,
    )


def _plant_load(stored: StoredTables, case: str) -> list[Trace]:
    """Return the recommended strategy's load, with the reference's and the base capacity."""
    rows = stored.of_case("operation", case)
    recommended = stored.recommended(case)
    label = strategy_label(recommended, recommended)
    fan = _fan(rows, "load_MW", strategy_colour(recommended), name=label)

    comparisons = []
    if recommended != "reference":
        # The response is the load minus the reference's load.
        reference_MW = rows["load_MW"] - rows["response_MW"]
        grey = strategy_colour("reference")
        comparisons.append(_time_line(rows, reference_MW, name="reference", colour=grey, width=1.4))
    comparisons += _base_capacity(stored.of_case("conditions", case))
    # The comparisons are drawn over the fan's bands, and under its line, which is its last trace.
    return fan[:-1] + comparisons + fan[-1:]


def _with_hover_unit(traces: list[Trace], unit: str) -> list[Trace]:
    """Return the traces with a unit in their hover text, except those that set `hoverinfo`."""
    template = {"hovertemplate": f"%{{y:,.4~r}} {unit}"}
    return [trace if "hoverinfo" in trace else trace | template for trace in traces]


def operation(stored: StoredTables, case: str) -> Figure | None:
    """Draw the price, the supply temperature, the load and its change, one above the other.

    A plant of `[assets]` has its dispatch under the supply temperature.
    """
    rows = stored.of_case("operation", case)
    if rows.empty:
        return None
    recommended = stored.recommended(case)
    label = strategy_label(recommended, recommended)

    price = _price_fan(stored, case, name="Price", showlegend=False)
    supply = _schedule_band(stored, case, "perfect")
    for strategy in dict.fromkeys(["reference", recommended]):
        supply.append(_schedule_line(stored, case, strategy))
    response = _fan(rows, "response_MW", strategy_colour(recommended), name=label)
    panels = {
        _price_title(stored): _with_hover_unit(price, f"{stored.currency}/MWh"),
        SUPPLY_TITLE: _with_hover_unit(supply, "°C"),
        "Plant load, MW": _with_hover_unit(_plant_load(stored, case), "MW"),
        "Load minus that of reference, MW": _with_hover_unit(response, "MW more"),
    }

    band_members = rows["members"].iloc[0]
    note = ""
    if band_members < len(stored.savings[case]):
        note = f"The load's bands are those of {band_members} members, spread over the set."

    if of_plant := plant_panels(stored, case):
        price_panel, supply_panel, *load_panels = (Panel(*item) for item in panels.items())
        stacked = [price_panel, supply_panel, *of_plant, *load_panels]
        note = note.replace("load's", "plant's")
        return on_one_time_axis(stored, case, stacked, note)

    # The panels are taken from the bottom up, so that the legend's bands get the strategy's colour
    # and not the price's.
    share_legend_entries(reversed(panels.values()))
    return panel_grid(
        {heading: traces for heading, traces in panels.items() if traces},
        columns=1,
        panel_px=135,
        ticks_px=0,
        x_axis=_time_axis(stored, case),
        y_axis={},
        hovermode="x unified",
        hoversubplots="axis",
        note=note,
    )


def _day_figure(stored: StoredTables, case: str, traces: list[Trace], title: str) -> Figure | None:
    if not traces:
        return None
    return new_figure(
        traces, xaxis=_time_axis(stored, case), yaxis=axis(title), showlegend=True, height=340
    )


def demand(stored: StoredTables, case: str) -> Figure | None:
    """Draw the fan of the consumers' demand, with the base unit's capacity."""
    conditions = stored.of_case("conditions", case)
    traces = _fan(conditions, "demand_MW", SLATE, name="Expected") + _base_capacity(conditions)
    return _day_figure(stored, case, traces, "Demand, MW")


def prices(stored: StoredTables, case: str) -> Figure | None:
    """Draw the fan of the electricity price, if the case has one."""
    traces = _price_fan(stored, case, name="Expected")
    return _day_figure(stored, case, traces, _price_title(stored))
