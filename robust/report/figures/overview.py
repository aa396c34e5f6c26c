"""The overview of all cases, and the decisions of a problem that draws none of its own."""

import numpy as np

from robust.analysis.summary import spread_over
from robust.report.plotting import style
from robust.report.plotting.panels import MOST_PANELS, in_panels
from robust.report.plotting.style import Figure, Trace, axis, escaped, new_figure, rows_axis
from robust.report.verdict import money, percent
from robust.report.views import StoredResults, View

_MOST_POINTS = 500
_PADDED = {"mode": "lines+markers", "marker": {"opacity": 0}}  # an axis leaves room for marks alone


def overview(stored: StoredResults) -> Figure:
    rows, traces = [stored.chosen[case] for case in stored.cases], []
    for strategy in dict.fromkeys(row["strategy"] for row in rows):
        own = {number: row for number, row in enumerate(rows) if row["strategy"] == strategy}
        numbers = np.array(
            [[row[k] for k in ("mean", "q05", "q95", "worst")] for row in own.values()]
        )
        mean, low, high, worst = numbers.T
        shared = {"type": "scatter", "name": escaped(strategy), "legendgroup": strategy}
        unlisted = shared | {"showlegend": False, "hoverinfo": "skip"}
        labels = [
            f"{escaped(row['case'])}<br>{escaped(strategy)}: {money(row['mean'])} EUR<br>"
            f"Chance of a loss: {escaped(percent(row['loss_probability']))}"
            for row in own.values()
        ]
        line = {"color": style.faded(style.colour(strategy), 0.4), "width": 7}
        ends = np.column_stack([low, high, np.full_like(low, np.nan)]).ravel()
        tick = {"symbol": "line-ns-open", "size": 8, "color": style.colour(strategy)}
        traces += [
            unlisted | {"x": ends, "y": np.repeat(list(own), 3), "line": line} | _PADDED,
            unlisted | {"x": worst, "y": list(own), "mode": "markers", "marker": tick},
            shared
            | {"x": mean, "y": list(own), "mode": "markers", "marker": style.marker(strategy, 9)}
            | {"hovertext": labels, "hoverinfo": "text"},
        ]
    return new_figure(
        traces,
        xaxis=axis("Saving, EUR", rangemode="tozero", fixedrange=True, tickangle=0),
        yaxis=rows_axis([style.shortened(case, 30) for case in stored.cases])
        | {"fixedrange": True, "showgrid": True},
        height=90 + len(rows) * (19 if len(rows) > 10 else 40),
        hovermode="y",
        showlegend=True,
    )


def schedules(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("strategies", case).dropna(axis="columns", how="all")
    recommended, by_strategy = stored.recommended(case), rows.groupby("strategy", sort=False)
    columns = list(rows.select_dtypes(["number", "bool"]).columns)
    if not columns:
        return None
    note = f"The first {MOST_PANELS} of {len(columns)}." * (len(columns) > MOST_PANELS)
    names, panels = [str(name) for name, _ in by_strategy], {}
    labels = [style.starred(name, recommended) for name in names]
    if len(rows) == len(names):
        bars = {"type": "bar", "x": labels, "marker": {"color": list(map(style.colour, names))}}
        for column in columns[:MOST_PANELS]:
            panels[escaped(column)] = [bars | {"y": rows[column].to_numpy(float), "name": ""}]
        x = axis("", type="category")
    else:
        for column in columns[:MOST_PANELS]:
            panels[escaped(column)] = lines = list[Trace]()
            for name, label, (_, own) in zip(names, labels, by_strategy, strict=True):
                own = spread_over(own.reset_index(drop=True), _MOST_POINTS)
                line = {"color": style.colour(name), "width": 3.5 if name == recommended else 1.2}
                lines.append(
                    {"type": "scatter", "x": own.index.to_numpy() + 1, "name": label}
                    | {"y": own[column].to_numpy(float), "mode": "lines", "line": line}
                    | {"legendgroup": name, "showlegend": column == columns[0]}
                )
        x = axis("Row of the schedule")
    listed = len(rows) > len(names)
    return in_panels(
        panels, columns=1, panel_px=180, ticks_px=0, x=x, y={}, note=note, showlegend=listed
    )


VIEWS = [
    View(
        "overview",
        "All cases",
        "The recommended strategy's mean saving. A bar holds nine members in ten, and a tick marks "
        "the worst.",
        "verdict",
        10,
        overview,
        per_case=False,
    ),
    View(
        "schedules",
        "What each strategy decides",
        "The star marks the recommended strategy.",
        "operation",
        20,
        schedules,
        wide=True,
    ),
]
