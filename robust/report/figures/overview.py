"""The overview of all cases, and the default figure of the strategies' decisions.

A case is one setting that is studied. The default figure serves a problem that has no figure of its
own for its decisions.
"""

from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.summary import evenly_spaced_rows
from robust.report.formatting import percent
from robust.report.plotting.colours import strategy_colour, strategy_marker, with_opacity
from robust.report.plotting.figure import Figure, Trace, axis, new_figure, rows_axis
from robust.report.plotting.labels import escape, shorten, strategy_label
from robust.report.plotting.panels import MAX_PANELS, panel_grid
from robust.report.plotting.traces import bars, line, markers, share_legend_entries
from robust.report.stored_tables import StoredTables

_MAX_POINTS = 500  # a longer line is thinned, to keep the page small
_MAX_ROOMY_ROWS = 10  # with more cases, the overview's rows are drawn closer together


def _saving_ranges(stored: StoredTables, strategy: str, summaries: pd.DataFrame) -> list[Trace]:
    """Return the 5 to 95 % range, worst and mean saving of the cases that recommend a strategy.

    `summaries` is indexed by each case's row in the figure.
    """
    colour = strategy_colour(strategy)
    rows = list(summaries.index)
    listed: dict[str, Any] = {"name": escape(strategy), "legendgroup": strategy}
    unlisted: dict[str, Any] = listed | {"showlegend": False, "hoverinfo": "skip"}

    # One line draws all ranges. Each range is three points: its two ends, and a NaN as a break.
    gaps = np.full(len(rows), np.nan)
    ranges = line(
        np.column_stack([summaries["q05"], summaries["q95"], gaps]).ravel(),
        np.repeat(rows, 3),
        colour=with_opacity(colour, 0.4),
        width=7,
        marker={"opacity": 0},  # an axis leaves room at its ends only for markers
        **unlisted,
    )
    tick = {"symbol": "line-ns-open", "size": 8, "color": colour}
    worst = markers(summaries["worst"], rows, tick, **unlisted)
    labels = [
        f"{escape(summary['case'])}<br>{escape(strategy)}: {stored.amount(summary['mean'])}<br>"
        f"Chance of a loss: {escape(percent(summary['loss_probability']))}"
        for summary in summaries.to_dict("records")
    ]
    marker = strategy_marker(strategy, 9)
    means = markers(summaries["mean"], rows, marker, hovertext=labels, hoverinfo="text", **listed)
    return [ranges, worst, means]


def all_cases(stored: StoredTables) -> Figure:
    """Draw a row for each case, with what its recommended strategy saves."""
    summaries = pd.DataFrame([stored.recommended_rows[case] for case in stored.cases])
    traces = []
    for strategy, rows in summaries.groupby("strategy", sort=False):
        traces += _saving_ranges(stored, str(strategy), rows)
    labels = [shorten(case, 30) for case in stored.cases]
    row_px = 19 if len(labels) > _MAX_ROOMY_ROWS else 40
    return new_figure(
        traces,
        xaxis=axis(f"Saving, {stored.currency}", rangemode="tozero", fixedrange=True, tickangle=0),
        yaxis=rows_axis(labels, fixedrange=True, showgrid=True),
        height=90 + len(labels) * row_px,
        hovermode="y",
        showlegend=True,
    )


def _decision_bars(rows: pd.DataFrame, column: str, recommended: str) -> list[Trace]:
    """Return a bar for each strategy, where a decision has a single row."""
    labels = [strategy_label(name, recommended) for name in rows["strategy"]]
    colours = [strategy_colour(name) for name in rows["strategy"]]
    return [bars(labels, rows[column], colour=colours, name="")]


def _decision_lines(rows: pd.DataFrame, column: str, recommended: str) -> list[Trace]:
    """Return a line for each strategy, over the rows of its decision, counted from 1."""
    traces = []
    for name, decision in rows.groupby("strategy", sort=False):
        shown = evenly_spaced_rows(decision.reset_index(drop=True), _MAX_POINTS)
        traces.append(
            line(
                shown.index.to_numpy() + 1,
                shown[column],
                colour=strategy_colour(str(name)),
                width=3.5 if name == recommended else 1.2,
                name=strategy_label(str(name), recommended),
            )
        )
    return traces


def decisions(stored: StoredTables, case: str) -> Figure | None:
    """Draw a panel for each numeric column of the strategies' decisions."""
    rows = stored.of_case("strategies", case).dropna(axis="columns", how="all")
    columns = list(rows.select_dtypes(["number", "bool"]).columns)
    if not columns:
        return None

    has_several_rows = not rows["strategy"].is_unique
    draw_column = _decision_lines if has_several_rows else _decision_bars
    panels = {
        escape(column): draw_column(rows, column, stored.recommended(case))
        for column in columns[:MAX_PANELS]
    }
    if has_several_rows:
        share_legend_entries(panels.values())
    return panel_grid(
        panels,
        columns=1,
        panel_px=180,
        ticks_px=0,
        x_axis=axis("Row of the schedule") if has_several_rows else axis(type="category"),
        y_axis={},
        note=f"The first {MAX_PANELS} of {len(columns)}." if len(columns) > MAX_PANELS else "",
        showlegend=has_several_rows,
    )
