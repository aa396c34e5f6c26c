"""Maps, drawn from the streets' own points."""

from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting.style import (
    INK,
    PALE,
    Figure,
    Trace,
    axis,
    escaped,
    new_figure,
    shortened,
)
from robust.report.views import StoredResults

_MOST_BUILDINGS = 3000
_SIZES = ((32, "#f6a04d", 2), (65, "#e8601c", 3), (150, "#c4161c", 4.5), (np.inf, "#67001f", 6.5))
# By the least share of the members that build a street.
_USES = (
    (0.95, "95 % or more: the core", "#08306b", 5),
    (0.75, "75 to 95 %", "#2171b5", 3.5),
    (0.25, "25 to 75 %", "#e69f00", 3),
    (1e-9, "Under 25 %", "#f5d48f", 2.2),
)


class _Map:
    def __init__(self, stored: StoredResults) -> None:
        self._stored, points = stored, stored.tables["street_points"]
        # The page has single precision, in which coordinates of millions lose their metres.
        self._origin_m = points[["x_m", "y_m"]].min().to_numpy()
        self._places_m = points[["x_m", "y_m"]].to_numpy() - self._origin_m
        self._rows: dict[Any, Any] = points.groupby("street", sort=False).indices

    def lines(self, streets: Any, name: str, colour: str, width: float) -> list[Trace]:
        if not len(streets):
            return []
        gap = np.full((1, 2), np.nan)
        x_m, y_m = np.concatenate(
            [np.r_[self._places_m[self._rows[one]], gap] for one in streets]
        ).T
        look = {"mode": "lines", "line": {"color": colour, "width": width}, "hoverinfo": "skip"}
        return [{"type": "scatter", "x": x_m, "y": y_m, "name": name, **look}]

    def labels(self, streets: Any, labels: list[str]) -> Trace:
        """Unseen marks in the streets' middles, which tell of them."""
        middles = [
            self._places_m[rows[[(len(rows) - 1) // 2, len(rows) // 2]]]
            for rows in map(self._rows.__getitem__, streets)
        ]
        x_m, y_m = np.reshape(middles, (-1, 2, 2)).mean(axis=1).T
        hover = {"hovertext": labels, "hoverinfo": "text", "showlegend": False}
        return {
            "type": "scatter",
            "x": x_m,
            "y": y_m,
            "mode": "markers",
            "marker": {"opacity": 0},
        } | hover

    def points(self, table: pd.DataFrame, **look: Any) -> Trace:
        x_m, y_m = (table[["x_m", "y_m"]].to_numpy() - self._origin_m).T
        return {
            "type": "scatter",
            "x": x_m,
            "y": y_m,
            "mode": "markers",
            "hoverinfo": "skip",
        } | look

    def figure(self, traces: list[Trace], used: set[str], note: str, no_pipe: str) -> Figure:
        streets, sites = self._stored.tables["streets"], self._stored.tables["sites"]
        below = self.lines(streets["street"][streets["usable"]], no_pipe, PALE, 1)
        for barred in self.lines(streets["street"][~streets["usable"]], "Out of reach", PALE, 1):
            barred["line"]["dash"] = "dot"
            below.append(barred)
        symbols = ["square" if site in used else "square-open" for site in sites["site"]]
        marks = self.points(
            sites,
            name="Site",
            mode="markers+text",
            text=[shortened(site, 18) for site in sites["site"]],
            textposition="top center",
            textfont={"shadow": "auto"},
            marker={"symbol": symbols, "color": INK, "size": 11},
            cliponaxis=False,
        )
        bare = {"showgrid": False, "zeroline": False}
        return new_figure(
            [*below, *traces, marks],
            xaxis=axis("Metres east", **bare),
            yaxis=axis("Metres north", scaleanchor="x", **bare),
            height=560,
            note=note,
        )


def network(stored: StoredResults, case: str) -> Figure | None:
    if "street_points" not in stored.tables:
        return None
    drawn, design = _Map(stored), stored.of_case("schedule", case)
    pipes, buildings = design[design["part"] == "pipe"], stored.tables["buildings"]
    traces = []
    if len(buildings) <= _MOST_BUILDINGS:
        served = buildings["street"].isin(pipes["name"])
        for name, own, colour in (
            ("Building", ~served, PALE),
            ("On the network", served, "#4a5a6a"),
        ):
            marker = {"color": colour, "size": 3.5}
            traces += [drawn.points(buildings[own], name=name, marker=marker)] * bool(own.any())
    below = 0.0
    for most, colour, width in _SIZES:
        dn = pipes["dn"][pipes["dn"].between(below, most, inclusive="right")]
        name = f"DN {dn.min():g}" + f" to {dn.max():g}" * bool(dn.max() > dn.min())
        traces += drawn.lines(pipes["name"][dn.index], name, colour, width)
        below = most
    rows = zip(pipes["name"], pipes["dn"], pipes["length_m"], strict=True)
    labels = [f"{escaped(name)}: DN {dn:g}, {length_m:,.0f} m" for name, dn, length_m in rows]
    traces.append(drawn.labels(pipes["name"], labels))
    note = "" if len(pipes) else "Nothing is built."
    return drawn.figure(traces, set(design["site"]), note, "No pipe")


def street_use(stored: StoredResults, case: str) -> Figure | None:
    if "street_points" not in stored.tables or (use := stored.of_case("street_use", case)).empty:
        return None
    drawn, shares = _Map(stored), use.set_index("street")["built_share"]
    traces, above = list[Trace](), np.inf
    for least, name, colour, width in _USES:
        own = shares.index[shares.between(least, above, inclusive="left")]
        traces, above = drawn.lines(own, name, colour, width) + traces, least
    labels = [f"{escaped(name)}: {100 * share:.0f} %" for name, share in shares.items()]
    length_m = stored.tables["streets"].set_index("street")["length_m"][shares.index]
    core_km, any_km = (length_m[shares >= use[0]].sum() / 1e3 for use in (_USES[0], _USES[-1]))
    note = f"The core has {core_km:,.1f} km, of the {any_km:,.1f} km that some member builds."
    if not core_km:
        note = "No street is built by 95 % of the members." if any_km else "No member builds any."
    perfect = stored.of_case("perfect", case)
    return drawn.figure(
        [*traces, drawn.labels(shares.index, labels)], set(perfect["site"]), note, "Never"
    )
