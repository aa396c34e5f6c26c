"""The histograms of the uncertain inputs over the members (the draws of those inputs)."""

from typing import Any

import pandas as pd

from robust.report.plotting.colours import PALE, SLATE
from robust.report.plotting.figure import Figure, axis, new_figure
from robust.report.plotting.histograms import BAR_GAP, bin_edges, histogram, histogram_grid
from robust.report.plotting.labels import shorten
from robust.report.stored_tables import StoredTables

_SET_COLOURS = {"training": SLATE, "test": PALE}


def input_samples(stored: StoredTables) -> dict[str, "pd.Series[Any]"]:
    """Return the members' values of each uncertain input, except for the seeds of noise."""
    members = stored.tables["members"]
    inputs = stored.tables["uncertain_inputs"]
    return {
        name: members[name] if kind == "number" else members[name].astype(str)
        for name, kind in zip(inputs["input"], inputs["type"], strict=True)
        if kind != "seed"
    }


def input_histograms(stored: StoredTables) -> Figure | None:
    """Draw how often each value of each uncertain input was drawn."""
    return histogram_grid(input_samples(stored))


def _member_histogram(stored: StoredTables, column: str | None, label: str) -> Figure | None:
    """Draw a histogram of one column of the members, with test stacked on training members.

    The result is None if the column is missing, is not numeric, or does not vary.
    """
    members = stored.tables["members"]
    if column not in members.select_dtypes("number") or members[column].nunique() < 2:
        return None
    edges = bin_edges(members[column])
    traces = []
    for name, colour in _SET_COLOURS.items():
        values = members[column][members["set"] == name]
        if len(values):
            traces.append(histogram(values, edges, colour=colour, name=name, showlegend=True))
    return new_figure(
        traces,
        xaxis=axis(label),
        yaxis=axis("Members"),
        barmode="stack",
        bargap=BAR_GAP,
        height=320,
    )


def size_histogram(stored: StoredTables) -> Figure | None:
    """Draw a histogram of the members' "size", such as their annual demand.

    The size is the quantity that ranks the members for the percentile strategies `p0` to `p100`.
    """
    column = stored.manifest.get("size")
    return _member_histogram(stored, column, shorten(column or "", 44))


def annual_demand_histogram(stored: StoredTables) -> Figure | None:
    """Draw a histogram of the members' annual demand."""
    return _member_histogram(stored, "annual_demand_MWh", "Annual demand, MWh")
