"""The figures that explain a strategy: its indices, and the rules for where it loses."""

from typing import Any

import pandas as pd

from robust.analysis.sensitivity.indices import POOR_FIT, ranked_by, verdict
from robust.report.plotting.style import (
    INK,
    PALE,
    SLATE,
    Figure,
    Trace,
    axis,
    escaped,
    new_figure,
    rows_axis,
    shortened,
    wrapped,
)
from robust.report.views import StoredResults, View

_MOST_BARS = 15
_MID_SLATE, _SAND = "#6b7f93", "#c2a878"
# The bright colours belong to the strategies.
_LINES = [(shade, shape) for shape in ("circle", "x") for shade in (INK, _SAND, _MID_SLATE)]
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
    return label.format(f"{first[what]} of {first['strategy']}")


def _trust(rows: pd.DataFrame) -> str:
    sentence = f"{rows['runs'].iloc[0]:,} runs. {verdict(rows.set_index('input'))}"
    if "fit_error" in rows:
        error = rows["fit_error"].max()
        poor = ": too poor a fit to use" * bool(error > POOR_FIT)
        sentence += f" The expansion misses {error:.1%} of the variance{poor}."
    return sentence


def _interval(rows: pd.DataFrame, column: str, **look: Any) -> dict[str, Any]:
    above, below = rows[f"{column}_high"] - rows[column], rows[column] - rows[f"{column}_low"]
    return {"array": above.to_numpy(float), "arrayminus": below.to_numpy(float), **look}


def _bars(values: "pd.Series[float]", name: str, shade: str) -> Trace:
    points = {"x": values.to_numpy(float), "y": list(range(len(values)))}
    return {"type": "bar", "orientation": "h", "name": name, "marker": {"color": shade}, **points}


def sensitivity(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("sensitivity", case)
    if rows.empty or rows[main := ranked_by(rows["method"].iloc[0])].isna().all():
        return None
    bars = {"first_order": PALE} if rows["method"].iloc[0] in ("sobol", "pce") else {}
    bars[main] = _MID_SLATE
    shown, note = rows.dropna(subset=main).nlargest(_MOST_BARS, main), _trust(rows)
    if (hidden := rows[main].count() - len(shown)) > 0:
        note += f" {hidden} smaller ones are in sensitivity.csv."
    if "second_order" in rows and (rows["second_order_low"] > 0).any():
        bars["second_order"] = _SAND
        shown = pd.concat([shown, rows[rows["second_order_low"] > 0].nlargest(5, "second_order")])
    traces = [
        _bars(shown[column], _NAMES[column], shade)
        | {"error_x": _interval(shown, column, thickness=1, width=2, color=INK)}
        | {
            "hovertext": list(shown["input"].map(escaped)),
            "hovertemplate": "%{hovertext}: %{x:.3f}",
        }
        for column, shade in bars.items()
    ]
    return new_figure(
        traces,
        xaxis=axis(wrapped(_axis(rows, "outcome"), 30)),
        yaxis=rows_axis([shortened(name, 24) for name in shown["input"]]),
        height=120 + 32 * len(shown),
        note=note,
        showlegend=True,
    )


def hourly_sensitivity(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("hourly_sensitivity", case)
    if rows.empty or rows[main := ranked_by(rows["method"].iloc[0])].isna().all():
        return None
    largest, traces = rows.groupby("input")[main].max().dropna().nlargest(len(_LINES)).index, []
    for name, (shade, symbol) in zip(largest, _LINES, strict=False):
        own = rows[rows["input"] == name]
        time = pd.DatetimeIndex(own["time"])
        # Plotly knows no zones, and would fold an hour that the clocks repeat.
        clock = (time - time.min() + time.min().tz_localize(None)).strftime("%Y-%m-%d %H:%M")
        traces.append(
            {"type": "scatter", "mode": "lines+markers", "name": escaped(name), "x": list(clock)}
            | {"y": own[main].to_numpy(float), "yhoverformat": ".3f", "line": {"color": shade}}
            | {"error_y": _interval(own, main, thickness=0.7, width=0)}
            | {"marker": {"size": 6, "symbol": symbol}}
        )
    return new_figure(
        traces,
        xaxis=axis(f"Time, {stored.manifest['study']['timezone']}", type="date"),
        yaxis=axis(wrapped(_axis(rows, "series"), 36), rangemode="tozero"),
        showlegend=True,
    )


def rules(stored: StoredResults, case: str) -> Figure | None:
    """Only rules that the test members bear out."""
    rows = stored.of_case("rules", case)
    if (rows := rows[rows["confirmed"].astype(bool)].drop_duplicates("rule")).empty:
        return None
    traces = [
        _bars(rows[column], name, shade) | {"texttemplate": "%{x:.0%}", "hoverinfo": "skip"}
        for column, name, shade in (
            ("base_rate", "Of all members, those that lose", PALE),
            ("density", "Of those in the rule, those that lose", SLATE),
            ("coverage", "Of those that lose, those in the rule", _SAND),
        )
    ]
    named = {f"Rule {n}": rule.replace("`", "") for n, rule in enumerate(rows["rule"], 1)}
    return new_figure(
        traces,
        xaxis=axis("Share of test members", tickformat=".0%", range=[0, 1]),
        yaxis=rows_axis(list(named)),
        height=140 + 80 * len(rows),
        note="\n".join(f"{name}: {rule}." for name, rule in named.items()),
    )


VIEWS = [
    View(
        "sensitivity",
        "Which uncertainty matters",
        "Indices with 95 % intervals. An input with a large index is worth knowing better, and one "
        "whose total is near 0 can be fixed at any value.",
        "uncertainty",
        10,
        sensitivity,
    ),
    View(
        "hourly_sensitivity",
        "Which uncertainty matters, hour by hour",
        "The inputs that matter most at some hour, with their interactions and 95 % intervals. An "
        "hour in which nothing varies is left out.",
        "uncertainty",
        12,
        hourly_sensitivity,
    ),
    View(
        "rules",
        "When the recommended strategy loses",
        "Each rule was found on the training members, and is judged here on the test members.",
        "uncertainty",
        14,
        rules,
    ),
]
