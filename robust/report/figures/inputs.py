"""What is uncertain, as the members hold it."""

from typing import Any

import pandas as pd

from robust.report.plotting.panels import bin_edges, histogram, histograms
from robust.report.plotting.style import PALE, SLATE, Figure, axis, new_figure, shortened
from robust.report.views import StoredResults, View


def samples(stored: StoredResults) -> dict[str, "pd.Series[Any]"]:
    """By input, but for the seeds of noise."""
    members, inputs = stored.tables["members"], stored.tables["uncertain_inputs"]
    return {
        name: members[name] if kind == "number" else members[name].astype(str)
        for name, kind in zip(inputs["input"], inputs["type"], strict=True)
        if kind != "seed"
    }


def inputs(stored: StoredResults) -> Figure | None:
    return histograms(samples(stored))


def members_by(stored: StoredResults, column: str | None, label: str) -> Figure | None:
    members = stored.tables["members"]
    if column not in members.select_dtypes("number") or members[column].nunique() < 2:
        return None
    edges = bin_edges(members[column])
    traces = [
        histogram(own, edges) | {"name": name, "marker": {"color": shade}, "showlegend": True}
        for name, shade in (("training", SLATE), ("test", PALE))
        if len(own := members[column][members["set"] == name])
    ]
    return new_figure(
        traces, xaxis=axis(label), yaxis=axis("Members"), barmode="stack", bargap=0.08, height=320
    )


def ensemble(stored: StoredResults) -> Figure | None:
    size = stored.manifest.get("size")
    return members_by(stored, size, shortened(size or "", 44))


MEMBERS_CAPTION = "Strategies are made from the training members, and judged on the test members."
VIEWS = [
    View(
        "inputs",
        "The uncertain inputs",
        "How often each value was drawn.",
        "uncertainty",
        50,
        inputs,
        per_case=False,
    ),
    View("ensemble", "The members", MEMBERS_CAPTION, "uncertainty", 52, ensemble, per_case=False),
]
