"""The figure of a dispatch: who makes the heat, what the stores hold, and the price of heat.

`dispatch_figure` is the whole figure. A problem that has panels of its own puts them around
`plant_panels`, and draws them all with `on_one_time_axis`.
"""

from collections.abc import Mapping, Sequence

import pandas as pd

from robust.plant.figures.colours import asset_colours
from robust.plant.figures.heat_panel import heat_panel
from robust.plant.figures.steps import fan, hover, time_axis
from robust.plant.figures.stored_dispatch import StoredDispatch
from robust.report.phrases import join_with_and
from robust.report.plotting.colours import SLATE
from robust.report.plotting.figure import Figure
from robust.report.plotting.labels import escape
from robust.report.plotting.panels import Panel, panel_stack
from robust.report.stored_tables import StoredTables

_METHODS = {
    "compiled": "the compiled method",
    "pyomo": "the Pyomo model",
}


def _level_panel(dispatch: StoredDispatch, colours: Mapping[str, str]) -> Panel:
    """Return the panel of the stores' levels, each of which stands at the end of its step."""
    traces = []
    for name in dispatch.stores:
        rows = dispatch.rows[name]
        if rows[["level_MWh", "max_level_MWh"]].to_numpy().any():
            style = {"colour": colours[name], "name": escape(name), **hover("MWh")}
            traces += fan(rows, "level_MWh", dispatch.edges[1:], shape="linear", **style)
    return Panel("Stored heat, MWh", traces, from_zero=True)


def _price_panel(stored: StoredTables, case: str, table: str, column: str, title: str) -> Panel:
    """Return the panel of a price per MWh. It is empty if the table lacks the column."""
    unit = f"{stored.currency}/MWh"
    heading = f"{title}, {unit}"
    rows = stored.of_case(table, case)
    column = stored.money_name(column)
    if column not in rows or rows[column].isna().all():
        return Panel(heading, [])
    times = pd.DatetimeIndex(rows["time"])
    if len(times) > 1:
        times = times.insert(len(times), times[-1] + (times[-1] - times[-2]))
    traces = fan(rows, column, times, colour=SLATE, name=title, showlegend=False, **hover(unit))
    return Panel(heading, traces)


def electricity_price_panel(stored: StoredTables, case: str) -> Panel:
    """Return the panel of the electricity price, which is empty if `conditions` has none."""
    return _price_panel(stored, case, "conditions", "price_EUR_per_MWh", "Electricity price")


def plant_panels(stored: StoredTables, case: str) -> list[Panel]:
    """Return the panels of the heat, the stores and the price of heat, if there is a dispatch."""
    dispatch = StoredDispatch.of(stored, case)
    if dispatch is None:
        return []
    colours = asset_colours(stored)
    return [
        heat_panel(dispatch, colours),
        _level_panel(dispatch, colours),
        _price_panel(stored, case, "heat_price", "heat_price_EUR_per_MWh", "Price of heat"),
    ]


def _plant_note(dispatch: StoredDispatch) -> str:
    """Return sentences on how to read the stack, on the units that it lacks, and on the method."""
    sentences = ["The stack is for the expected inputs."]
    if any(map(dispatch.varies, dispatch.rows)):
        sentences.append("Its menu shows each unit alone, with its bands.")
    if any(dispatch.is_running(name).any() for name in dispatch.stores):
        sentences.append("Heat that goes into a store is drawn below 0.")
    idle = [name for name in dispatch.units if not dispatch.is_running(name).any()]
    if idle:
        sentences.append(f"Not used with the expected inputs: {join_with_and(idle)}.")
    method = _METHODS.get(dispatch.method, f"the method {dispatch.method}")
    sentences.append(f"The plant was dispatched by {method}.")
    return " ".join(sentences)


def on_one_time_axis(
    stored: StoredTables, case: str, panels: Sequence[Panel], note: str = ""
) -> Figure | None:
    """Draw panels over the steps of a case's dispatch, or return None if it has none.

    Empty panels are left out. A problem's own traces need a name, and their times come from
    `steps.placed_at` or `clock_labels`. The `note` is shown after the plant's own.
    """
    dispatch = StoredDispatch.of(stored, case)
    if dispatch is None:
        return None
    x_axis = time_axis(dispatch.edges, stored.study["timezone"], is_one_day=dispatch.is_one_day)
    return panel_stack(panels, x_axis, note=f"{_plant_note(dispatch)} {note}")


def dispatch_figure(stored: StoredTables, case: str) -> Figure | None:
    """Draw a case's dispatch under the electricity price, or return None if it has none."""
    panels = [electricity_price_panel(stored, case), *plant_panels(stored, case)]
    return on_one_time_axis(stored, case, panels)
