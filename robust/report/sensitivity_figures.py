"""The figures that explain a strategy: its indices, and the rules for where it loses."""

import textwrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from robust.analysis.sensitivity.indices import POOR_FIT, ranked_by, verdict
from robust.report.style import BLUE, GREEN, GREY, ORANGE, VERMILION, new_figure, text
from robust.report.views import Stored, View

_MOST_BARS = 15
_LINE_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, "#cc79a7", "#56b4e9")
_NAMES = {
    "first_order": "Alone",
    "total": "In total",
    "second_order": "The pair together",
    "shapley": "Shapley effect",
    "mu_star": "Mean effect",
    "delta": "Delta",
    "pawn": "PAWN",
}
_AXES = {
    "morris": "Mean size of the effect on {}",
    "delta": "Shift in the distribution of {}",
    "pawn": "Shift in the distribution of {}",
}


def _axis(rows: pd.DataFrame, what: str) -> str:
    first = rows.iloc[0]
    label = _AXES.get(first["method"], "Share of the variance in {}")
    return label.format(text(f"{first[what]} of {first['strategy']}"))


def _trust(rows: pd.DataFrame) -> str:
    sentence = f"{rows['runs'].iloc[0]:,} runs. {verdict(rows.set_index('input'))}"
    if "fit_error" in rows:
        error = rows["fit_error"].max()
        poor = ": too poor a fit to use" * bool(error > POOR_FIT)
        sentence += f" The expansion misses {error:.1%} of the variance{poor}."
    return sentence


def _wrapped(sentence: str, width: int) -> str:
    return "<br>".join(map(text, textwrap.wrap(sentence, width, break_long_words=False)))


def sensitivity(stored: Stored, case: str) -> go.Figure | None:
    rows = stored.of_case("sensitivity", case)
    if rows.empty or rows[main := ranked_by(rows["method"].iloc[0])].isna().all():
        return None
    bars = {"first_order": ORANGE} if rows["method"].iloc[0] in ("sobol", "pce") else {}
    bars[main] = BLUE
    shown, note = rows.dropna(subset=main).nlargest(_MOST_BARS, main), _trust(rows)
    if (hidden := rows[main].count() - len(shown)) > 0:
        note += f" {hidden} smaller ones are in sensitivity.csv."
    if "second_order" in rows and (rows["second_order_low"] > 0).any():
        bars["second_order"] = GREEN
        shown = pd.concat([shown, rows[rows["second_order_low"] > 0].nlargest(5, "second_order")])
    shown = shown.iloc[::-1]
    figure = new_figure(
        x=f"{_axis(rows, 'outcome')}<br>{_wrapped(note, 80)}", height=170 + 38 * len(shown)
    )
    for column, shade in bars.items():
        figure.add_bar(
            y=shown["input"].map(text),
            x=shown[column],
            error_x={
                "array": shown[f"{column}_high"] - shown[column],
                "arrayminus": shown[column] - shown[f"{column}_low"],
                "thickness": 1,
                "color": "#22262b",
            },
            orientation="h",
            name=_NAMES[column],
            marker_color=shade,
            xhoverformat=".3f",
        )
    return figure.update_yaxes(type="category").update_xaxes(title_font_size=12)


def hourly_sensitivity(stored: Stored, case: str) -> go.Figure | None:
    if "hourly_sensitivity" not in stored.tables:
        return None
    rows = stored.of_case("hourly_sensitivity", case)
    if rows.empty or rows[main := ranked_by(rows["method"].iloc[0])].isna().all():
        return None
    zone = stored.manifest["study"]["timezone"]
    figure = new_figure(x=f"Time, {zone}", y=_wrapped(_axis(rows, "series"), 30))
    largest = rows.groupby("input")[main].max().dropna().nlargest(len(_LINE_COLOURS)).index
    for name, shade in zip(largest, _LINE_COLOURS, strict=False):
        own = rows[rows["input"] == name]
        figure.add_scatter(
            x=pd.to_datetime(own["time"]).dt.strftime("%Y-%m-%d %H:%M"),
            y=own[main].to_numpy(np.float32),
            error_y={
                "array": (own[f"{main}_high"] - own[main]).to_numpy(np.float32),
                "arrayminus": (own[main] - own[f"{main}_low"]).to_numpy(np.float32),
                "thickness": 0.7,
                "width": 0,
            },
            name=text(name),
            mode="lines+markers",
            line_color=shade,
            marker_size=4,
            yhoverformat=".3f",
        )
    figure.update_layout(showlegend=True).update_yaxes(rangemode="tozero")
    return figure.update_xaxes(type="date")


def rules(stored: Stored, case: str) -> go.Figure | None:
    """Only rules that the test members bear out."""
    rows = stored.of_case("rules", case)
    rows = rows[rows["confirmed"].astype(bool)].drop_duplicates("rule").iloc[::-1]
    if rows.empty:
        return None
    label = f"Share of test members, for {text(rows['strategy'].iloc[0])}"
    figure = new_figure(x=label, height=150 + 80 * len(rows))
    for column, name, shade in (
        ("base_rate", "Losses among all members", GREY),
        ("density", "Density: losses within the rule", VERMILION),
        ("coverage", "Coverage: losses that the rule holds", BLUE),
    ):
        figure.add_bar(
            y=[_wrapped(rule.replace("`", ""), 36) for rule in rows["rule"]],
            x=rows[column],
            orientation="h",
            name=name,
            marker_color=shade,
            texttemplate="%{x:.0%}",
        )
    return figure.update_xaxes(tickformat=".0%", range=[0, 1]).update_yaxes(type="category")


VIEWS = [
    View(
        "sensitivity",
        "Which uncertainty matters",
        "Indices with 95 % intervals. An input with a large index is worth knowing better, and one "
        "whose total is near 0 can be fixed at any value.",
        40,
        sensitivity,
    ),
    View(
        "hourly_sensitivity",
        "Which uncertainty matters, hour by hour",
        "The inputs that matter most at some hour, with their interactions and 95 % intervals. An "
        "hour in which nothing varies is left out.",
        42,
        hourly_sensitivity,
    ),
    View(
        "rules",
        "When the recommended strategy loses",
        "Each rule was found on the training members, and is judged here on the test members.",
        44,
        rules,
    ),
]
