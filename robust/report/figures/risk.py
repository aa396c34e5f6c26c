"""The figures of what each strategy saves, and of how much that varies between members.

A member is one draw of the uncertain inputs, and a case is one setting that is studied. The figures
show the *judged* members: the test members, or the training members if there are no test members.
Many members are thinned or summarised, so that the page does not grow with their number.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.choice import PER_MEMBER_STRATEGIES
from robust.analysis.summary import evenly_spaced_rows, judged_rows
from robust.report.formatting import tail_name
from robust.report.plotting.colours import PALE, strategy_colour, strategy_marker
from robust.report.plotting.figure import Figure, Trace, axis, colour_bar, new_figure, rows_axis
from robust.report.plotting.labels import escape, shorten, strategy_label
from robust.report.plotting.traces import line, markers, row_bars
from robust.report.stored_tables import StoredTables
from samplers.core.arrays import Array
from scenarios.study.common import PERCENTILES

_MAX_MEMBERS = 100  # a figure draws at most this many members, to keep the page small
_MAX_OUTLIERS = 12  # for each box
_WHISKER_BOX_LENGTHS = 1.5  # the usual convention for box plots
_HOVER_X = "%{x:,.4~r}"
_LISTED_PERCENTILES = ("p0", "p50", "p100")  # the percentile strategies in the frontier's legend


def _saving_title(stored: StoredTables) -> str:
    return f"Saving, {stored.currency}"


def _hover_amount(stored: StoredTables, coordinate: str) -> str:
    """Return the part of a hover template that shows "x", "y" or "z" as an amount."""
    return f"%{{{coordinate}:,.2f}} {stored.currency}"


def _height_px(strategy_count: int) -> int:
    """Return the height of a figure that has a row for each strategy."""
    return max(70 + 22 * strategy_count, 200)


def _box(values: Array, strategy: str, row: int) -> list[Trace]:
    """Return the box plot of sorted values, with a few outliers that include the extreme ones.

    The statistics are computed here, so that the page need not hold every value.
    """
    q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75])
    reach = _WHISKER_BOX_LENGTHS * (q3 - q1)
    is_inside = (values >= q1 - reach) & (values <= q3 + reach)
    statistics = {
        "q1": q1,
        "median": median,
        "q3": q3,
        "mean": values.mean(),
        "lowerfence": min(q1, values[is_inside].min()),
        "upperfence": max(q3, values[is_inside].max()),
    }
    marker = {"color": strategy_colour(strategy), "size": 4}
    box: Trace = {
        "type": "box",
        "name": escape(strategy),
        "orientation": "h",
        "y": [row],
        "width": 0.65,
        "marker": marker,
        "line": {"width": 1.3},
        "boxmean": True,
        "xhoverformat": ",.4~r",
        "hoverinfo": "x",
    }
    box |= {name: np.array([value]) for name, value in statistics.items()}

    outliers = values[~is_inside]
    if not len(outliers):
        return [box]
    ranks = np.linspace(0, 1, min(len(outliers), _MAX_OUTLIERS))
    shown = np.quantile(outliers, ranks, method="nearest")
    dots = markers(shown, [row] * len(shown), marker, name=box["name"], hovertemplate=_HOVER_X)
    return [box, dots]


def box_plot(values: pd.DataFrame, recommended: str, label: str) -> Figure:
    """Draw a box plot for each strategy, or a bar for each if there is only one member.

    `values` is indexed by [member, strategy].
    """
    has_one_member = len(values) == 1
    traces = []
    for row, strategy in enumerate(values.columns):
        ordered = np.sort(values[strategy].dropna().to_numpy(float))
        if not len(ordered):
            continue
        if has_one_member:
            bar = row_bars(
                ordered,
                colour=strategy_colour(strategy),
                first_row=row,
                name=escape(strategy),
                hovertemplate=_HOVER_X,
            )
            traces.append(bar)
        else:
            traces += _box(ordered, strategy, row)
    return new_figure(
        traces,
        xaxis=axis(label),
        yaxis=rows_axis([strategy_label(name, recommended) for name in values.columns]),
        height=_height_px(len(values.columns)),
        showlegend=False,
        note="With one member, bars stand in for the boxes." if has_one_member else "",
    )


def saving_boxes(stored: StoredTables, case: str) -> Figure:
    """Draw a box of each strategy's savings."""
    return box_plot(stored.savings[case], stored.recommended(case), _saving_title(stored))


def _main_strategies(stored: StoredTables, case: str, extra: Sequence[str] = ()) -> list[str]:
    """Return the strategies to compare. The recommended one comes last, and is drawn on top."""
    recommended = stored.recommended(case)
    wanted = dict.fromkeys([*extra, "nominal", "perfect"])
    others = [name for name in wanted if name in stored.savings[case] and name != recommended]
    return [*others, recommended]


def _thin_members(
    stored: StoredTables, case: str, sort_key: "pd.Series[float]"
) -> tuple[pd.DataFrame, str]:
    """Return the savings of the members to draw, by rising key, and a note if some are left out.

    The members are taken evenly by rank. The recommended strategy's worst one is always kept.
    """
    savings = stored.savings[case]
    order = sort_key.loc[savings.index].sort_values(kind="stable").index
    savings = savings.loc[order]
    if len(savings) <= _MAX_MEMBERS:
        return savings, ""
    worst = savings[stored.recommended(case)].fillna(-np.inf).idxmin()
    is_kept = savings.index.isin([*evenly_spaced_rows(savings, _MAX_MEMBERS - 1).index, worst])
    note = f"{is_kept.sum()} of {len(savings):,} members, with the worst among them."
    return savings[is_kept], note


def saving_against(
    stored: StoredTables,
    case: str,
    quantity: "pd.Series[float]",
    label: str,
    *,
    extra_strategies: Sequence[str] = (),
    note: str = "",
) -> Figure:
    """Draw the main strategies' savings against a quantity that is indexed by member."""
    savings, thinning_note = _thin_members(stored, case, quantity)
    traces = [
        markers(
            quantity.loc[savings.index],
            savings[name],
            strategy_marker(name, 6) | {"opacity": 0.85},
            name=strategy_label(name, stored.recommended(case)),
            customdata=list(savings.index),
            hovertemplate=f"Member %{{customdata}}: {_hover_amount(stored, 'y')} at {_HOVER_X}",
        )
        for name in _main_strategies(stored, case, extra_strategies)
    ]
    return new_figure(
        traces,
        xaxis=axis(label),
        yaxis=axis(_saving_title(stored)),
        note=note + thinning_note,
        showlegend=True,
    )


def _varying_inputs(stored: StoredTables, case: str) -> pd.DataFrame:
    """Return the judged members' numeric inputs that vary, by [member, input].

    If no input is a number, the manifest's `size` column, which ranks the members, is used instead.
    """
    inputs = stored.tables["uncertain_inputs"]
    names = list(inputs.loc[inputs["type"] == "number", "input"]) or [stored.manifest.get("size")]
    members = stored.tables["members"].set_index("member").loc[stored.savings[case].index]
    numbers = members[[name for name in names if name in members]].select_dtypes("number")
    return numbers.loc[:, numbers.nunique() > 1]


def _rank_correlations(inputs: pd.DataFrame, savings: "pd.Series[float]") -> "pd.Series[float]":
    """Return Spearman's correlation of the savings with each input for which it is defined."""
    saving_ranks = savings.rank()
    saving_ranks -= saving_ranks.mean()
    input_ranks = inputs.loc[savings.index].rank()
    input_ranks -= input_ranks.mean()
    norms = ((input_ranks**2).sum() * (saving_ranks @ saving_ranks)) ** 0.5
    correlations: pd.Series[float] = input_ranks.T @ saving_ranks / norms
    return correlations.dropna()


def saving_against_input(stored: StoredTables, case: str) -> Figure | None:
    """Draw the savings against the input with which they have the strongest rank correlation.

    The correlation is that of the recommended strategy's saving. If that saving does not vary, the
    saving of `perfect` or `nominal` is used.
    """
    inputs = _varying_inputs(stored, case)
    if inputs.empty:
        return None
    name = inputs.columns[0]
    note = ""
    for strategy in reversed(_main_strategies(stored, case)):
        savings = stored.savings[case][strategy].dropna()
        correlations = _rank_correlations(inputs, savings)
        if correlations.empty:
            continue
        name = str(correlations.abs().idxmax())
        note = f"For {strategy} it is {correlations[name]:z.2f}. "
        # For an unrelated input, correlation**2 * (members - 1) is about chi-squared with one
        # degree of freedom. The threshold is a rough value for what the largest of this many such
        # inputs reaches one time in twenty.
        chance_threshold = 2 * np.log(10 * len(correlations))
        if correlations[name] ** 2 * (len(savings) - 1) < chance_threshold:
            note += "With so few members for these inputs, that can be chance. "
        break
    return saving_against(stored, case, inputs[name], shorten(name, 44), note=note)


def _cumulative_curve(stored: StoredTables, case: str, strategy: str) -> Trace:
    """Return the steps of an empirical distribution function, which start from a share of 0."""
    recommended = stored.recommended(case)
    steps = stored.savings[case][strategy].dropna().sort_values().to_frame("saving")
    steps["share"] = np.arange(1, len(steps) + 1) / max(len(steps), 1)
    steps = evenly_spaced_rows(steps, _MAX_MEMBERS)
    return line(
        np.r_[steps["saving"][:1], steps["saving"]],
        np.r_[0, steps["share"]],
        colour=strategy_colour(strategy),
        width=3 if strategy == recommended else 1.5,
        dash="dot" if strategy in PER_MEMBER_STRATEGIES else "solid",
        shape="hv",
        name=strategy_label(strategy, recommended),
        hovertemplate=f"%{{y:.0%}} save {_hover_amount(stored, 'x')} or less",
    )


def distribution(stored: StoredTables, case: str) -> Figure | None:
    """Draw the cumulative distribution of the savings, without the percentile strategies."""
    if not stored.has_spread:
        return None
    savings = stored.savings[case]
    extra = [name for name in savings.columns if name not in (*PERCENTILES, "reference")]
    traces = [
        _cumulative_curve(stored, case, name) for name in _main_strategies(stored, case, extra)
    ]
    return new_figure(
        traces,
        xaxis=axis(_saving_title(stored)),
        yaxis=axis("Members that save this or less", tickformat=".0%", range=[0, 1.02]),
        showlegend=True,
    )


def _loss_to_gain_scale(low: float, high: float, half_a_cent: float) -> list[list[Any]]:
    """Return a colour scale that jumps at zero, so that a small loss shows beside large gains."""
    span = high - low
    losses_end = float((-half_a_cent - low) / span)
    gains_start = float((half_a_cent - low) / span)
    oranges = [[0.0, "#8c2d04"], [losses_end, "#fdbe85"]]
    greys = [[losses_end, "#f4f4f4"], [gains_start, "#f4f4f4"]]
    purples = [[gains_start, "#e4e4f2"], [1.0, "#3f2b7d"]]
    return oranges + greys + purples


def _size_column(stored: StoredTables) -> str | None:
    """Return the column that ranks the members, unless it is the same for all of them."""
    column: str | None = stored.manifest.get("size")
    members = stored.tables["members"]
    return column if column in members and members[column].nunique() > 1 else None


def _saving_cells(stored: StoredTables, savings: pd.DataFrame) -> Trace:
    """Return savings by [member, row] as the cells of a heat map."""
    amounts = savings.to_numpy(float).T
    # The scale always reaches a euro cent beyond zero, on both sides.
    low = np.nanmin(amounts, initial=-2 * stored.half_a_cent)
    high = np.nanmax(amounts, initial=2 * stored.half_a_cent)
    return {
        "type": "heatmap",
        "x": [f"Member {member}" for member in savings.index],
        "z": amounts,
        "zmin": low,
        "zmax": high,
        "colorscale": _loss_to_gain_scale(low, high, stored.half_a_cent),
        "colorbar": colour_bar(_saving_title(stored), outlinewidth=0),
        "hovertemplate": f"%{{x}}, %{{y}}: {_hover_amount(stored, 'z')}<extra></extra>",
    }


def _members_axis(title: str) -> dict[str, Any]:
    return axis(title, showticklabels=False, type="category")


def heat_map(stored: StoredTables, case: str) -> Figure | None:
    """Draw the saving of every strategy on every member as a coloured cell."""
    if not stored.has_spread:
        return None
    recommended = stored.recommended(case)
    if size_column := _size_column(stored):
        sort_key = stored.tables["members"].set_index("member")[size_column]
        sort_label = shorten(size_column, 24)
    else:
        sort_key = stored.savings[case][recommended]
        sort_label = "saving"
    savings, note = _thin_members(stored, case, sort_key)
    return new_figure(
        [_saving_cells(stored, savings) | {"ygap": 1}],
        xaxis=_members_axis(f"Members, by rising {sort_label}"),
        yaxis=rows_axis([strategy_label(name, recommended) for name in savings.columns]),
        height=_height_px(len(savings.columns)),
        note=note,
    )


def own_designs(stored: StoredTables, case: str) -> Figure | None:
    """Draw the saving of members' own designs on all members, with both in the same order."""
    rows = stored.of_case("cross_application", case)
    if "design_of" not in rows:
        return None
    column = stored.money_name("saving_EUR")
    rows[column] = rows[column].where(rows["status"] == "ok")
    savings = rows.pivot(index="member", columns="design_of", values=column)
    if size_column := _size_column(stored):
        sort_key = stored.tables["members"].set_index("member")[size_column]
    else:
        sort_key = savings.max(axis=1)
    order = sort_key.sort_values(kind="stable").index
    savings = savings.loc[order, order[order.isin(savings.columns)]]
    shown = evenly_spaced_rows(evenly_spaced_rows(savings, _MAX_MEMBERS).T, _MAX_MEMBERS).T
    design_names = [f"design of member {owner}" for owner in shown.columns]
    return new_figure(
        [_saving_cells(stored, shown) | {"y": design_names}],
        xaxis=_members_axis(f"Members, by rising {shorten(size_column or 'saving', 24)}"),
        yaxis=_members_axis("Own designs, in the same order"),
        note="" if shown.shape == savings.shape else "Evenly spaced members are shown.",
    )


def frontier(stored: StoredTables, case: str) -> Figure | None:
    """Draw each strategy's mean saving against its CVaR, the mean of its worst members."""
    if not stored.has_spread:
        return None
    recommended = stored.recommended(case)
    hover = f"Mean {_hover_amount(stored, 'y')}, tail {_hover_amount(stored, 'x')}"
    traces = []

    blends = stored.of_case("frontier", case)
    if len(blends):
        blends = judged_rows(blends).sort_values("tail_weight")
        curve = line(blends["cvar"], blends["mean"], colour=PALE, mode="lines+markers")
        traces.append(curve | {"name": "Frontier", "hovertemplate": hover})

    rows = judged_rows(stored.of_case("summary", case)).dropna(subset="mean")
    # The strategies that are far off would squeeze those worth comparing into a corner.
    is_far_off = rows["strategy"].isin(["reference", "perfect"])
    is_far_off |= rows["mean"] <= -stored.half_a_cent
    rows = rows[rows["recommended"] | ~is_far_off]
    for row in rows.sort_values("recommended", kind="stable").to_dict("records"):
        name = row["strategy"]
        is_minor = name in PERCENTILES and name != recommended
        traces.append(
            markers(
                np.array([row["cvar"]]),
                np.array([row["mean"]]),
                strategy_marker(name, 7 if is_minor else 11),
                name=strategy_label(name, recommended),
                showlegend=not is_minor or name in _LISTED_PERCENTILES,
                hovertemplate=hover,
            )
        )
    return new_figure(
        traces,
        xaxis=axis(f"Mean saving of the {tail_name(stored.study)}, {stored.currency}"),
        yaxis=axis(f"Mean saving, {stored.currency}"),
        showlegend=True,
    )
