"""The figures of a dispatch study's own: the strategies' plans, the load, and stored heat's value.

Lines are for the expected inputs, and bands span the members (the draws of the uncertain inputs).
"""

import numpy as np

from robust.plant.figures.steps import fan, hover, placed_at, time_axis
from robust.plant.figures.stored_dispatch import StoredDispatch
from robust.plant.figures.totals import option_costs
from robust.report.plotting.colours import SLATE, strategy_colour
from robust.report.plotting.figure import Figure, Trace, axis, new_figure
from robust.report.plotting.labels import strategy_label
from robust.report.plotting.traces import line
from robust.report.stored_tables import StoredTables

_VISIBLE_AT_FIRST = ("nominal", "robust-mean", "robust-cvar")


def _over_time(
    stored: StoredTables, dispatch: StoredDispatch, traces: list[Trace], title: str
) -> Figure:
    x_axis = time_axis(dispatch.edges, stored.study["timezone"], is_one_day=dispatch.is_one_day)
    y_axis = axis(title, rangemode="tozero")
    return new_figure(traces, xaxis=x_axis, yaxis=y_axis, showlegend=True, height=340)


def planned_levels(stored: StoredTables, case: str) -> Figure | None:
    """Draw the heat that each strategy plans to have in all stores together."""
    dispatch = StoredDispatch.of(stored, case)
    if dispatch is None or not dispatch.stores:
        return None
    recommended = stored.recommended(case)
    columns = [f"{store}_level_MWh" for store in dispatch.stores]
    traces = []
    for strategy in stored.strategy_names(case):
        if strategy == "reference":
            continue
        is_shown = strategy == recommended or strategy in _VISIBLE_AT_FIRST
        trace = line(
            None,
            stored.decision(case, strategy)[columns].sum(axis=1),
            colour=strategy_colour(strategy),
            width=2.5 if strategy == recommended else 1.4,
            name=strategy_label(strategy, recommended),
            visible=True if is_shown else "legendonly",
            **hover("MWh"),
        )
        traces.append(trace | placed_at(dispatch.edges[1:]))
    return _over_time(stored, dispatch, traces, "Stored heat, MWh")


def load(stored: StoredTables, case: str) -> Figure | None:
    """Draw the expected load within the members' bands."""
    dispatch = StoredDispatch.of(stored, case)
    if dispatch is None:
        return None
    rows = stored.of_case("conditions", case)
    traces = fan(rows, "demand_MW", dispatch.edges, colour=SLATE, name="Expected", **hover("MW"))
    return _over_time(stored, dispatch, traces, "Load, MW")


def stored_value(stored: StoredTables, case: str) -> Figure | None:
    """Draw what one more MWh in the stores is worth at the end, against their level."""
    rows = stored.of_case("stored_value", case)
    if rows.empty or not rows["to_MWh"].any():
        return None
    unit = f"{stored.currency}/MWh"
    values = rows[stored.money_name("value_EUR_per_MWh")].to_numpy()
    levels_MWh = np.r_[0, rows["to_MWh"]]
    trace = line(levels_MWh, np.r_[values, values[-1]], colour=SLATE, shape="hv", name="Value")
    return new_figure(
        [trace | hover(unit)],
        xaxis=axis("Stored heat at the end, MWh"),
        yaxis=axis(f"Value of one more MWh, {unit}", rangemode="tozero"),
        height=340,
    )


def options(stored: StoredTables) -> Figure | None:
    """Draw what each option changes in the cost, with the stored heat's value counted."""
    return option_costs(stored, "net_cost_EUR")
