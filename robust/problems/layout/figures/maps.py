"""A layout study's maps, drawn from the streets' own points.

A case is one setting that is studied, and a member is one draw of the uncertain inputs. DN is a
pipe's nominal diameter in mm. Colours, widths and the limits of the classes are choices of
appearance.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robust.problems.layout.figures.charts import M_PER_KM
from robust.report.plotting.colours import DARK_RED, INK, ORANGE, PALE, SLATE
from robust.report.plotting.figure import Figure, Trace, axis, new_figure
from robust.report.plotting.labels import escape, shorten
from robust.report.plotting.maps import (
    hover_labels,
    map_lines,
    map_markers,
    named_markers,
    positions_of,
)
from robust.report.stored_tables import StoredTables
from samplers.core.arrays import Array


class _SizeClass(NamedTuple):
    """The look of the pipes up to a nominal diameter."""

    max_dn: float
    colour: str
    width: float


class _UseClass(NamedTuple):
    """The look of the streets that at least a certain share of the members build."""

    min_share: float
    label: str
    colour: str
    width: float


_MAX_BUILDINGS = 3000  # a map with more buildings than this draws none of them
_SIZE_CLASSES = (
    _SizeClass(32, "#f6a04d", 2),
    _SizeClass(65, "#e8601c", 3),
    _SizeClass(150, "#c4161c", 4.5),
    _SizeClass(np.inf, DARK_RED, 6.5),
)
_CORE_SHARE = 0.95  # the core is the streets that at least this share of the members build
_ANY_SHARE = 1e-9  # stands for any share above 0
_USE_CLASSES = (
    _UseClass(_CORE_SHARE, "95 % or more: the core", "#08306b", 5),
    _UseClass(0.75, "75 to 95 %", "#2171b5", 3.5),
    _UseClass(0.25, "25 to 75 %", ORANGE, 3),
    _UseClass(_ANY_SHARE, "Under 25 %", "#f5d48f", 2.2),
)


class _StreetMap:
    """The streets and sites of a study, in metres from the south-west corner of the streets."""

    def __init__(self, stored: StoredTables) -> None:
        self._streets = stored.tables["streets"]
        self._sites = stored.tables["sites"]
        points = stored.tables["street_points"]
        # The report stores numbers in single precision, which cannot resolve metres in coordinates
        # of several million. So all positions are taken relative to this origin.
        self._origin_m = positions_of(points).min(axis=0)
        self._points_m = self.positions_m(points)
        self._rows_by_street: dict[Any, Any] = points.groupby("street", sort=False).indices

    def positions_m(self, table: pd.DataFrame) -> Array:
        """Return the positions of a table's rows on this map, indexed by [row, x or y]."""
        return np.asarray(positions_of(table) - self._origin_m)

    def _paths_m(self, streets: Iterable[str]) -> list[Array]:
        return [self._points_m[self._rows_by_street[street]] for street in streets]

    def lines(self, streets: Iterable[str], **style: Any) -> list[Trace]:
        """Return one trace along some streets, or no trace if there are none."""
        paths_m = self._paths_m(streets)
        return [map_lines(paths_m, **style)] if paths_m else []

    def labels(self, streets: Iterable[str], labels: list[str]) -> Trace:
        """Return a label for each street, which shows on hovering over the street's middle."""
        # The middle point of each path, or the mean of its two middle points.
        middles_m = [
            (path_m[(len(path_m) - 1) // 2] + path_m[len(path_m) // 2]) / 2
            for path_m in self._paths_m(streets)
        ]
        return hover_labels(np.reshape(middles_m, (-1, 2)), labels)

    def figure(
        self, traces: list[Trace], *, used_sites: Collection[str], unused_label: str, note: str
    ) -> Figure:
        """Return a map with all streets in grey, the traces over them, and the sites on top."""
        names = self._streets["street"]
        is_usable = self._streets["usable"]
        background = self.lines(names[is_usable], name=unused_label, width=1)
        background += self.lines(names[~is_usable], name="Out of reach", width=1, dash="dot")

        symbols = [
            "square" if site in used_sites else "square-open" for site in self._sites["site"]
        ]
        sites = named_markers(
            self.positions_m(self._sites),
            {"symbol": symbols, "color": INK, "size": 11},
            [shorten(site, 18) for site in self._sites["site"]],
            name="Site",
            hoverinfo="skip",
        )
        return new_figure(
            [*background, *traces, sites],
            xaxis=axis("Metres east", showgrid=False, zeroline=False),
            yaxis=axis("Metres north", showgrid=False, zeroline=False, scaleanchor="x"),
            height=560,
            note=note,
        )


def _building_markers(
    street_map: _StreetMap, buildings: pd.DataFrame, pipes: pd.DataFrame
) -> list[Trace]:
    """Return a dot for each building, which is dark if its street has a pipe."""
    is_served = buildings["street"].isin(pipes["name"])
    groups = (
        ("Building", buildings[~is_served], PALE),
        ("On the network", buildings[is_served], SLATE),
    )
    return [
        map_markers(
            street_map.positions_m(rows),
            {"color": colour, "size": 3.5},
            name=name,
            hoverinfo="skip",
        )
        for name, rows, colour in groups
        if len(rows)
    ]


def _pipe_lines(street_map: _StreetMap, pipes: pd.DataFrame) -> list[Trace]:
    """Return a trace for each class of size, named after the diameters that occur in it."""
    traces = []
    previous_max_dn = 0.0
    for max_dn, colour, width in _SIZE_CLASSES:
        rows = pipes[pipes["dn"].between(previous_max_dn, max_dn, inclusive="right")]
        name = f"DN {rows['dn'].min():g}"
        if rows["dn"].nunique() > 1:
            name += f" to {rows['dn'].max():g}"
        traces += street_map.lines(rows["name"], name=name, colour=colour, width=width)
        previous_max_dn = max_dn
    return traces


def network(stored: StoredTables, case: str) -> Figure | None:
    """Draw the recommended design's pipes by size, with the buildings that they reach."""
    if "street_points" not in stored.tables:
        return None
    street_map = _StreetMap(stored)
    design = stored.of_case("schedule", case)
    pipes = design[design["part"] == "pipe"]
    buildings = stored.tables["buildings"]

    traces = []
    if len(buildings) <= _MAX_BUILDINGS:
        traces += _building_markers(street_map, buildings, pipes)
    traces += _pipe_lines(street_map, pipes)
    labels = [
        f"{escape(pipe.name)}: DN {pipe.dn:g}, {pipe.length_m:,.0f} m"
        for pipe in pipes.itertuples()
    ]
    traces.append(street_map.labels(pipes["name"], labels))
    return street_map.figure(
        traces,
        used_sites=set(design["site"]),
        unused_label="No pipe",
        note="" if len(pipes) else "Nothing is built.",
    )


def _core_note(stored: StoredTables, shares: "pd.Series[float]") -> str:
    """Return a sentence on the length of the streets that nearly all members build."""
    lengths_m = stored.tables["streets"].set_index("street")["length_m"][shares.index]
    core_km = lengths_m[shares >= _CORE_SHARE].sum() / M_PER_KM
    any_km = lengths_m[shares >= _ANY_SHARE].sum() / M_PER_KM
    if core_km:
        return f"The core has {core_km:,.1f} km, of the {any_km:,.1f} km that some member builds."
    return "No street is built by 95 % of the members." if any_km else "No member builds any."


def street_use(stored: StoredTables, case: str) -> Figure | None:
    """Draw each street by the share of the members whose own best design builds it."""
    rows = stored.of_case("street_use", case)
    if "street_points" not in stored.tables or rows.empty:
        return None
    street_map = _StreetMap(stored)
    shares = rows.set_index("street")["built_share"]

    traces = []
    previous_min_share = np.inf
    for min_share, label, colour, width in _USE_CLASSES:
        streets = shares.index[shares.between(min_share, previous_min_share, inclusive="left")]
        traces += street_map.lines(streets, name=label, colour=colour, width=width)
        previous_min_share = min_share
    traces.reverse()  # so that the core lies on top

    labels = [f"{escape(street)}: {100 * share:.0f} %" for street, share in shares.items()]
    traces.append(street_map.labels(shares.index, labels))
    return street_map.figure(
        traces,
        used_sites=set(stored.of_case("perfect", case)["site"]),
        unused_label="Never",
        note=_core_note(stored, shares),
    )
