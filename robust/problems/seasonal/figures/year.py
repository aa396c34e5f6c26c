"""The designs on the whole expected year: how they run, and what their heat costs.

The expected year has every uncertain input at its expected value. The figures are drawn from the
tables `operation` and `full_year`, which `year_check` makes. Strategies named `front-NN` are
designs from the Pareto front of cost, primary energy and CO2.
"""

import numpy as np
import pandas as pd

from robust.problems.seasonal.figures.designs import LEGEND, cost_of_heat, cost_title
from robust.report.plotting.colours import GREEN, INK, SLATE, category_colour, strategy_colour
from robust.report.plotting.figure import Figure, Trace, axis, new_figure
from robust.report.plotting.labels import escape, shorten, strategy_label
from robust.report.plotting.panels import panel_grid
from robust.report.plotting.traces import bars, line, stacked_area, text_labels
from robust.report.stored_tables import StoredTables

_STORE_GREENS = ("#005a43", "#7fd1b9", GREEN, "#c4e8dc", "#3b7a6a", "#4cc3a0")
_MIN_VISIBLE_SHARE = 1e-3  # of the peak demand; a source that stays below is not drawn
_MIN_VISIBLE_EUR = 1  # a part of the cost that stays below is not drawn


def _days(rows: pd.DataFrame) -> np.ndarray:
    return rows["day"].to_numpy().astype("datetime64[D]")


def _store_columns(rows: pd.DataFrame) -> list[str]:
    """Return the columns of stored heat, which have names such as `Field.pits_MWh`."""
    return [column for column in rows.columns if column.endswith("_MWh")]


def _heat_by_source(rows: pd.DataFrame) -> list[Trace]:
    """Return a stack of one design's sources of heat, and a line for the demand."""
    min_visible_MW = _MIN_VISIBLE_SHARE * rows["demand_MW"].max()
    traces = []
    for source, (label, colour) in reversed(LEGEND.items()):
        heat_MW = rows.get(f"{source}_MW")
        if heat_MW is not None and heat_MW.max() > min_visible_MW:
            area = stacked_area(_days(rows), heat_MW, colour=colour, stack="heat", name=label)
            traces.append(area)
    traces.append(line(_days(rows), rows["demand_MW"], colour=INK, width=1, name="Demand"))
    return traces


def _heat_by_store(rows: pd.DataFrame) -> list[Trace]:
    """Return a stack of the heat in each store that one design uses."""
    used_columns = [column for column in _store_columns(rows) if rows[column].max() > 0]
    traces = []
    for position, column in enumerate(used_columns):
        # `Field.pits_MWh` gives the place "Field" and the kind "pit".
        place, _, kind = column.removesuffix("_MWh").rpartition(".")
        kind = {"pits": "pit", "tanks": "tank"}.get(kind, kind)
        traces.append(
            stacked_area(
                _days(rows),
                rows[column],
                colour=category_colour(position, _STORE_GREENS),
                stack="stores",
                name=f"{shorten(place, 20)}, {shorten(kind, 20)}",
            )
        )
    return traces


def _stored_heat_of_front(operation: pd.DataFrame) -> list[Trace]:
    """Return a line for each design from the front, of the heat in all its stores."""
    columns = _store_columns(operation)
    if not columns:
        return []
    traces = []
    for strategy in operation["strategy"].unique():
        if strategy.startswith("front-"):
            rows = operation[operation["strategy"] == strategy]
            total_MWh = rows[columns].sum(axis=1)
            colour = strategy_colour(strategy)
            traces.append(
                line(_days(rows), total_MWh, colour=colour, width=1.5, name=escape(strategy))
            )
    return traces


def storage(stored: StoredTables, case: str) -> Figure | None:
    """Draw the recommended design's production and stored heat, day by day."""
    operation = stored.of_case("operation", case)
    if operation.empty:
        return None
    rows = operation[operation["strategy"] == stored.recommended(case)]
    if rows.empty:
        return None
    panels = {
        "Heat produced, MW, by day": _heat_by_source(rows),
        "In its stores, MWh": _heat_by_store(rows),
        "In all stores of the front's designs, MWh": _stored_heat_of_front(operation),
    }
    return panel_grid(
        {heading: traces for heading, traces in panels.items() if traces},
        columns=1,
        panel_px=150,
        ticks_px=0,
        x_axis=axis(type="date", tickformat="%d %b"),
        y_axis={"rangemode": "tozero"},
        hovermode="x",
    )


def costs(stored: StoredTables, case: str) -> Figure | None:
    """Draw each strategy's cost of heat as a stack of its parts, with the total above it."""
    rows = stored.of_case("full_year", case)
    if rows.empty:
        return None
    strategies = [strategy_label(name, stored.recommended(case)) for name in rows["strategy"]]
    traces = []
    for part, (label, colour) in LEGEND.items():
        cost = rows.get(stored.money_name(f"{part}_cost_EUR"))
        if cost is not None and cost.abs().max() > _MIN_VISIBLE_EUR * stored.per_EUR:
            per_MWh = cost / rows["demand_MWh"]
            traces.append(bars(strategies, per_MWh, colour=colour, name=label, yhoverformat=".2f"))
    totals = cost_of_heat(stored, rows)
    texts = [f"{total:.1f}" for total in totals]
    traces.append(text_labels(strategies, totals, texts, textfont={"color": SLATE}))

    cost_error = rows["cost_error"].abs().max()
    import_error = rows["primary_energy_error"].abs().max()
    note = (
        f"The representative days miss the cost by up to {100 * cost_error:.1f} %, "
        f"and the import by {100 * import_error:.1f} %."
    )
    return new_figure(
        traces,
        xaxis=axis(type="category"),
        yaxis=axis(cost_title(stored)),
        barmode="relative",
        height=400,
        note=note,
    )
