"""The figures of an appraisal: value against size, and the prices at which the choice changes.

A case is one setting that is studied, and a member is one draw of the uncertain inputs.
"""

from typing import Any

import pandas as pd

from robust.report.formatting import tail_name
from robust.report.phrases import price_in_words
from robust.report.plotting.colours import (
    INK,
    SLATE,
    category_colour,
    strategy_colour,
    strategy_marker,
    with_opacity,
)
from robust.report.plotting.figure import Figure, Trace, axis, new_figure
from robust.report.plotting.labels import escape, shorten, strategy_label
from robust.report.plotting.panels import MAX_PANELS, axis_suffix, panel_grid
from robust.report.plotting.traces import band, line, markers, share_legend_entries
from robust.report.stored_tables import StoredTables

_PANELS_IN_A_ROW = 3


def _sizes_of_strategies(stored: StoredTables, case: str) -> "pd.Series[float]":
    """Return the one size in which the strategies differ, or else their investments.

    The series is indexed by strategy, and has the name of the axis.
    """
    decisions = stored.of_case("strategies", case).set_index("strategy")
    numbers = decisions.select_dtypes("number").drop(columns="gap", errors="ignore").fillna(0)
    numbers = numbers.loc[:, ~numbers.T.duplicated().to_numpy()]  # A total may repeat its one part.
    differing = [str(name) for name in numbers if numbers[name].nunique() > 1]
    if decisions.index.is_unique and len(differing) == 1:
        return numbers[differing[0]]
    appraisal = stored.of_case("appraisal", case).set_index("strategy")
    capital = appraisal[stored.money_name("capital_EUR")].reindex(decisions.index.unique())
    return capital.rename(f"Investment, {stored.currency}")


def _strategy_marks(stored: StoredTables, case: str, sizes: "pd.Series[float]") -> list[Trace]:
    """Return a mark with its range for each strategy. Of equal ones, only the foremost is drawn."""
    mean, low, high = (f"net_present_value{end}_{stored.currency}" for end in ("", "_q05", "_q95"))
    rows = stored.of_case("appraisal", case).join(sizes.rename("size"), on="strategy", how="inner")
    rows = rows.sort_values(["recommended", "shortlisted"], ascending=False, kind="stable")
    traces = []
    for row in rows.dropna(subset=[mean]).drop_duplicates(["size", mean]).to_dict("records"):
        name = row["strategy"]
        bar = {
            "array": [row[high] - row[mean]],
            "arrayminus": [row[mean] - row[low]],
            "color": with_opacity(strategy_colour(name), 0.4),
            "thickness": 4,
            "width": 0,
        }
        label = strategy_label(name, stored.recommended(case))
        marker = strategy_marker(name, 11)
        traces.append(markers([row["size"]], [row[mean]], marker, name=label, error_y=bar))
    return traces


def _size_curve(stored: StoredTables, rows: pd.DataFrame) -> list[Trace]:
    """Return the mean and the band of the rows of `size_values` that belong to one size."""
    values = rows.groupby("size")[stored.money_name("net_present_value_EUR")]
    means = values.mean()
    sizes = means.index.to_numpy(float)
    fill = with_opacity(SLATE, 0.15)
    low, high = values.quantile(0.05), values.quantile(0.95)
    traces = band(sizes, low, high, name="Nine members in ten", colour=fill)
    name = "Mean" if len(rows) > len(means) else "Expected inputs"
    return [*traces, line(sizes, means, colour=SLATE, name=name, marker={"size": 5})]


def value_by_size(stored: StoredTables, case: str) -> Figure | None:
    """Draw the net present value against the size, or against the investment.

    A problem may supply the table `size_values`, with the columns `case`, `size_name`, `size` and
    `net_present_value_EUR`, and a row for each size and member, or for the expected member alone.
    Each `size_name` then has a panel. Without that table, the strategies are the points.
    """
    y_axis = axis(f"Net present value, {stored.currency}", rangemode="tozero")
    curves = stored.of_case("size_values", case)
    if len(curves):
        panels = {
            escape(name): _size_curve(stored, rows)
            for name, rows in list(curves.groupby("size_name", sort=False))[:MAX_PANELS]
        }
        share_legend_entries(panels.values())
        return panel_grid(panels, columns=1, panel_px=240, ticks_px=30, x_axis={}, y_axis=y_axis)
    sizes = _sizes_of_strategies(stored, case)
    if sizes.nunique() < 2:
        return None
    traces = _strategy_marks(stored, case, sizes)
    return new_figure(traces, xaxis=axis(escape(sizes.name)), yaxis=y_axis, showlegend=True)


def _sweep_lines(stored: StoredTables, case: str, sweep: pd.DataFrame) -> list[Trace]:
    options = list(stored.study.get("options") or ())
    traces = []
    for name, rows in sweep.groupby("strategy", sort=False):
        is_one_of_several = len(options) > 1 and name in options
        colour = (
            category_colour(options.index(name))
            if is_one_of_several
            else strategy_colour(str(name))
        )
        traces.append(
            line(
                100 * rows["factor"],
                rows[stored.money_name("saving_EUR")],
                colour=colour,
                width=3 if name == stored.recommended(case) else 1.8,
                name=strategy_label(str(name), stored.recommended(case)),
            )
        )
    return traces


def _change_mark(factor: float, panel: int) -> dict[str, Any]:
    """Return the dotted line that crosses a panel at a factor."""
    suffix = axis_suffix(panel)
    place = {"xref": f"x{suffix}", "x0": 100 * factor, "x1": 100 * factor}
    height = {"yref": f"y{suffix} domain", "y0": 0, "y1": 1}
    return {"type": "line", "line": {"color": INK, "width": 1.5, "dash": "dot"}, **place, **height}


def price_sweeps(stored: StoredTables, case: str) -> Figure | None:
    """Draw a panel for each price, with the strategies' savings as that price moves."""
    sweeps = stored.of_case("price_sweep", case)
    if sweeps.empty:
        return None
    changes = stored.of_case("break_even", case)
    panels = {}
    marks = []
    for panel, price in enumerate(sweeps["price"].unique()[:MAX_PANELS]):
        heading = f"<b>Price of {shorten(price_in_words(price), 40)}</b>"
        panels[heading] = _sweep_lines(stored, case, sweeps[sweeps["price"] == price])
        factors = changes.loc[changes["price"] == price, "factor"]
        marks += [_change_mark(factor, panel) for factor in factors]
    share_legend_entries(panels.values())
    is_cvar = stored.study["risk"]["measure"] == "cvar"
    saving = f"saving by the measure of the {tail_name(stored.study)}" if is_cvar else "mean saving"
    return panel_grid(
        panels,
        columns=_PANELS_IN_A_ROW,
        panel_px=220,
        ticks_px=50,
        x_axis=axis("Share of the study's price", ticksuffix=" %"),
        y_axis=axis(f"Saving, {stored.currency}"),
        note=f"The lines show the {saving}, on the training members.",
        shapes=marks,
        showlegend=True,
    )
