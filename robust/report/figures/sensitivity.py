"""The figures that explain a strategy: its sensitivity indices, and the rules for its losses.

An index tells how much an uncertain input matters. A rule is a condition on the inputs that picks
out the members (draws of the inputs) on which the strategy loses money.
"""

from itertools import product
from typing import Any

import pandas as pd

from robust.analysis.sensitivity.indices import POOR_FIT, ranking_index, ranking_verdict
from robust.report.plotting.clock import clock_labels
from robust.report.plotting.colours import INK, MID_SLATE, PALE, SAND, SLATE, LegendEntry
from robust.report.plotting.figure import Figure, axis, new_figure, rows_axis
from robust.report.plotting.labels import escape, shorten, wrap
from robust.report.plotting.traces import line, row_bars
from robust.report.stored_tables import StoredTables

_MAX_INPUTS = 15
_MAX_PAIRS = 5
# Pairs of a symbol and a neutral colour, as the bright colours belong to the strategies.
_LINE_STYLES = list(product(("circle", "x"), (INK, SAND, MID_SLATE)))
_INDEX_LABELS = {
    "first_order": "Alone",
    "total": "In total",
    "second_order": "The pair together",
    "shapley": "Shapley effect",
    "mu_star": "Mean effect",
    "delta": "Delta",
    "pawn": "PAWN",
}
_AXIS_TITLES = {
    "morris": "Mean size of the effect on {}",
    "delta": "Shift in the distribution of {}",
    "pawn": "Shift in the distribution of {}",
}
_RULE_SHARES = {
    "base_rate": LegendEntry("Of all members, those that lose", PALE),
    "density": LegendEntry("Of those in the rule, those that lose", SLATE),
    "coverage": LegendEntry("Of those that lose, those in the rule", SAND),
}


def _main_index(rows: pd.DataFrame) -> str | None:
    """Return the column by which the rows' method ranks inputs, or None if it has no values."""
    if rows.empty:
        return None
    column = ranking_index(rows["method"].iloc[0])
    return column if rows[column].notna().any() else None


def _axis_title(rows: pd.DataFrame, quantity_column: str) -> str:
    """Return the axis title, which names the index and the quantity in `quantity_column`."""
    first = rows.iloc[0]
    title = _AXIS_TITLES.get(first["method"], "Share of the variance in {}")
    return title.format(f"{first[quantity_column]} of {first['strategy']}")


def _reliability_note(rows: pd.DataFrame) -> str:
    """Return a note on how many runs the indices rest on, and how far they can be trusted."""
    note = f"{rows['runs'].iloc[0]:,} runs. {ranking_verdict(rows.set_index('input'))}"
    if "fit_error" in rows:
        error = rows["fit_error"].max()
        warning = ": too poor a fit to use" if error > POOR_FIT else ""
        note += f" The expansion misses {error:.1%} of the variance{warning}."
    return note


def _error_bars(rows: pd.DataFrame, column: str, **style: Any) -> dict[str, Any]:
    """Return an index's confidence intervals, as distances from the index."""
    above = rows[f"{column}_high"] - rows[column]
    below = rows[column] - rows[f"{column}_low"]
    return {"array": above.to_numpy(float), "arrayminus": below.to_numpy(float), **style}


def indices(stored: StoredTables, case: str) -> Figure | None:
    """Draw the largest indices as bars, and below them the pairs that clearly interact."""
    rows = stored.of_case("sensitivity", case)
    main_index = _main_index(rows)
    if main_index is None:
        return None
    colours = {"first_order": PALE} if rows["method"].iloc[0] in ("sobol", "pce") else {}
    colours[main_index] = MID_SLATE

    shown = rows.dropna(subset=main_index).nlargest(_MAX_INPUTS, main_index)
    note = _reliability_note(rows)
    hidden_count = rows[main_index].count() - len(shown)
    if hidden_count > 0:
        note += f" {hidden_count} smaller ones are in sensitivity.csv."
    if "second_order" in rows:
        pairs = rows[rows["second_order_low"] > 0]
        if len(pairs):
            colours["second_order"] = SAND
            shown = pd.concat([shown, pairs.nlargest(_MAX_PAIRS, "second_order")])

    traces = [
        row_bars(
            shown[column],
            colour=colour,
            name=_INDEX_LABELS[column],
            error_x=_error_bars(shown, column, thickness=1, width=2, color=INK),
            hovertext=[escape(name) for name in shown["input"]],
            hovertemplate="%{hovertext}: %{x:.3f}",
        )
        for column, colour in colours.items()
    ]
    return new_figure(
        traces,
        xaxis=axis(wrap(_axis_title(rows, "outcome"), 30)),
        yaxis=rows_axis([shorten(name, 24) for name in shown["input"]]),
        height=120 + 32 * len(shown),
        note=note,
        showlegend=True,
    )


def hourly_indices(stored: StoredTables, case: str) -> Figure | None:
    """Draw the indices over time, for the inputs that reach the highest ones."""
    rows = stored.of_case("hourly_sensitivity", case)
    main_index = _main_index(rows)
    if main_index is None:
        return None
    highest = rows.groupby("input")[main_index].max().dropna()
    names = highest.nlargest(len(_LINE_STYLES)).index

    traces = []
    for name, (symbol, colour) in zip(names, _LINE_STYLES, strict=False):
        hours = rows[rows["input"] == name]
        traces.append(
            line(
                clock_labels(hours["time"]),
                hours[main_index],
                colour=colour,
                marker={"size": 6, "symbol": symbol},
                name=escape(name),
                error_y=_error_bars(hours, main_index, thickness=0.7, width=0),
                yhoverformat=".3f",
            )
        )
    return new_figure(
        traces,
        xaxis=axis(f"Time, {stored.study['timezone']}", type="date"),
        yaxis=axis(wrap(_axis_title(rows, "series"), 36), rangemode="tozero"),
        showlegend=True,
    )


def rules(stored: StoredTables, case: str) -> Figure | None:
    """Draw how well each rule picks out the losses, for the rules that the test members confirm."""
    rows = stored.of_case("rules", case)
    rows = rows[rows["confirmed"].astype(bool)].drop_duplicates("rule")
    if rows.empty:
        return None
    traces = [
        row_bars(rows[column], colour=colour, name=label, texttemplate="%{x:.0%}", hoverinfo="skip")
        for column, (label, colour) in _RULE_SHARES.items()
    ]
    conditions = {
        f"Rule {number}": rule.replace("`", "") for number, rule in enumerate(rows["rule"], 1)
    }
    return new_figure(
        traces,
        xaxis=axis("Share of test members", tickformat=".0%", range=[0, 1]),
        yaxis=rows_axis(list(conditions)),
        height=140 + 80 * len(rows),
        note="\n".join(f"{label}: {condition}." for label, condition in conditions.items()),
    )
