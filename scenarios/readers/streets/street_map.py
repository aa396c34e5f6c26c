"""A map as a graph: streets between numbered nodes, the buildings on them, and the sites."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from samplers.core.arrays import Array
from scenarios.core.errors import first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.streets.keys import StreetsSection
from scenarios.readers.study_file import StudyFile

# The rules that a street can have, each with its value where the user gives none.
STREET_DEFAULTS = {
    "mandatory": False,
    "forbidden": False,
    "max_dn": np.inf,  # the largest nominal diameter of a pipe
    "cost_factor": 1.0,  # multiplies the cost of the street's pipe
    "connection_factor": 1.0,  # multiplies the study's connection rate
}
DEMAND_COLUMNS = ("demand_MWh", "floor_m2", "peak_kW", "full_load_h")
NO_STREET = -1  # the street of a building that is too far from all of them


@dataclass
class StreetMap:
    """The candidate streets of a network, with the buildings and plant sites on them.

    Attributes:
        streets: The columns `street` (a unique label), `name`, `from` and `to` (numbers of nodes),
            `length_m`, and those of `STREET_DEFAULTS`.
        buildings: The columns `building`, `place` (in its file), `type`, `street` (a row of
            `streets`, or `NO_STREET`), `distance_m`, `x_m`, `y_m`, and the `DEMAND_COLUMNS`.
        sites: The columns `site`, `node`, `area_m2`, `x_m` and `y_m`.
        nodes: The names of the nodes.
        lines: Each street's points, indexed by [point, axis] and starting at `from`. It is None if
            the files give no coordinates.
        crs: The coordinate reference system of all coordinates here, which are in metres.
        source_crs: The coordinate reference system of the user's file of streets.
        notes: What was assumed in reading the files.
    """

    streets: pd.DataFrame
    buildings: pd.DataFrame
    sites: pd.DataFrame
    nodes: list[str]
    lines: list[Array] | None
    crs: str | None = None
    source_crs: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def ends(self) -> NDArray[np.intp]:
        """The numbers of the streets' nodes, indexed by [end, street]."""
        return self.streets[["from", "to"]].to_numpy(np.intp).T

    def graph(self, usable: NDArray[np.bool_]) -> sparse.coo_array:
        """Return the nodes' adjacency matrix, with one entry for each `usable` street."""
        shape = (len(self.nodes), len(self.nodes))
        return sparse.coo_array((np.ones(usable.sum()), tuple(self.ends[:, usable])), shape)

    def reached(self, usable: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return for each street whether it is `usable` and joined to a site by usable streets."""
        _, components = csgraph.connected_components(self.graph(usable), directed=False)
        return usable & np.isin(components[self.ends[0]], components[self.sites["node"]])


def apply_rules(file: StudyFile, section: StreetsSection, streets: pd.DataFrame) -> None:
    """Write the rules that the study gives by name into the table of streets.

    A street may have been cut into parts, with labels such as "Mill Lane #2". A rule for the
    street's name applies to all its parts, and a rule for a label applies to that part alone.
    """
    names = streets[["name", "street"]].map(normalised_name)

    def rows_named(key: str, name: str) -> "pd.Series[bool]":
        rows = (names == normalised_name(name)).any(axis=1) & bool(name)
        if not rows.any():
            known = {*streets["name"], *streets["street"]} - {""}
            file.mistake(f"streets.{key}", f'"{name}" is no street.{suggestion(name, known)}')
        return rows

    for key in ("mandatory", "forbidden"):
        for name in getattr(section, key):
            streets.loc[rows_named(key, name), key] = True
    for name, dn in section.max_dn.items():
        streets.loc[rows_named("max_dn", name), "max_dn"] = dn

    conflicting = list(streets["street"][streets["mandatory"] & streets["forbidden"]])
    if conflicting:
        file.mistake("streets", f"{first_few(conflicting)} cannot be both mandatory and forbidden.")
