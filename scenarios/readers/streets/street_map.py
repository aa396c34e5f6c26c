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

STREET_DEFAULTS = {
    "mandatory": False,
    "forbidden": False,
    "max_dn": np.inf,
    "cost_factor": 1.0,
    "connection_factor": 1.0,
}
DEMAND_COLUMNS = ("demand_MWh", "floor_m2", "peak_kW", "full_load_h")
NO_STREET = -1


@dataclass
class StreetMap:
    # `street` (which is unique), `name`, `from`, `to`, `length_m`, and STREET_DEFAULTS
    streets: pd.DataFrame
    # `building`, `place`, `type`, `street` (a row), `distance_m`, `x_m`, `y_m`, and DEMAND_COLUMNS
    buildings: pd.DataFrame
    sites: pd.DataFrame  # `site`, `node`, `area_m2`, `x_m`, `y_m`
    nodes: list[str]
    lines: list[Array] | None  # each street's points by [point, axis], starting at `from`
    crs: str | None = None  # of all coordinates here, which are metres
    own_crs: str | None = None  # of the user's streets
    notes: list[str] = field(default_factory=list)

    @property
    def ends(self) -> NDArray[np.intp]:
        return self.streets[["from", "to"]].to_numpy(np.intp).T

    def graph(self, usable: NDArray[np.bool_]) -> sparse.coo_array:
        shape = (len(self.nodes),) * 2
        return sparse.coo_array((np.ones(usable.sum()), tuple(self.ends[:, usable])), shape)

    def reached(self, usable: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The usable streets to which others lead from a site."""
        _, parts = csgraph.connected_components(self.graph(usable), directed=False)
        return usable & np.isin(parts[self.ends[0]], parts[self.sites["node"]])


def apply_rules(file: StudyFile, section: StreetsSection, streets: pd.DataFrame) -> None:
    """Those that the study gives by name. A name stands for all parts of its street."""
    names = streets[["name", "street"]].map(normalised_name)

    def named(key: str, name: str) -> "pd.Series[bool]":
        rows = (names == normalised_name(name)).any(axis=1) & bool(name)
        if not rows.any():
            known = {*streets["name"], *streets["street"]} - {""}
            file.mistake(f"streets.{key}", f'"{name}" is no street.{suggestion(name, known)}')
        return rows

    for key in ("mandatory", "forbidden"):
        for name in getattr(section, key):
            streets.loc[named(key, name), key] = True
    for name, dn in section.max_dn.items():
        streets.loc[named("max_dn", name), "max_dn"] = dn
    if len(both := streets["street"][streets["mandatory"] & streets["forbidden"]]):
        file.mistake("streets", f"{first_few(list(both))} cannot be both mandatory and forbidden.")
