"""The conversion of a design to a result table.

A design refers to the town's streets, nodes and sites by index. The table uses their names on the
map, and has a row for each pipe, plant and store.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.problems.layout.designs.design import Design
from robust.problems.layout.model.graphs import Indices
from robust.problems.layout.model.town import Town
from scenarios.plant.description import STANDING

# The values of the column `part`.
PIPE = "pipe"
PLANT = "plant"
STORAGE = "storage"
OPTION = "option"
NOTHING = "nothing"

_TEXT_COLUMNS = ("part", "name", "site", "from", "to")
_NUMBER_COLUMNS = ("length_m", "dn", "capacity_MW", "capacity_MWh")
# A stub is a pipe that ends short of its street's far node. Its end is no node of the map, so the
# end's name is this prefix and the street's name.
_STUB_END = "end of "


class TownNames(NamedTuple):
    """The names that the map has for a town's streets, nodes and sites, in the town's order."""

    streets: list[str]
    nodes: list[str]
    sites: list[str]


def positions_in(known: list[str], names: "pd.Series[str]") -> Indices:
    """Return the position of each of these names in a list of distinct names."""
    return pd.Index(known).get_indexer(pd.Index(names))


def _sites_by_firm_capacity(town: Town, design: Design) -> Indices:
    """Return the sites' nodes by falling firm capacity: the heat available in every step."""
    firm_MW = np.zeros(len(town.site_nodes))
    for unit, size in zip(town.supply.units, design.unit_sizes, strict=True):
        if not unit.is_store:
            firm_MW[unit.site] += size * unit.available.min()
    return town.site_nodes[np.argsort(-firm_MW, kind="stable")]


def _pipe_rows(town: Town, names: TownNames, design: Design) -> pd.DataFrame:
    """Return a row for each pipe. A tree starts at its site with the most firm capacity."""
    outline = design.outline(town, roots=_sites_by_firm_capacity(town, design))
    sizes = design.pipe_sizes_along(town, outline)
    node_names = np.array(names.nodes, object)
    street_names = np.array(names.streets, object)[outline.streets]
    site_of_node = dict(zip(town.site_nodes.tolist(), names.sites, strict=True))
    return pd.DataFrame(
        {
            "part": PIPE,
            "name": street_names,
            "site": [site_of_node[root] for root in outline.roots.tolist()],
            "from": node_names[outline.tails],
            "to": np.where(outline.through, node_names[outline.heads], _STUB_END + street_names),
            "length_m": town.streets.length_m[outline.streets],
            "dn": town.catalogue.dn[sizes],
            "capacity_MW": town.catalogue.capacity_MW[sizes],
        }
    )


def _unit_rows(town: Town, names: TownNames, design: Design) -> pd.DataFrame:
    rows: list[dict[str, str | float]] = []
    if design.plant != STANDING:
        rows.append({"part": OPTION, "name": design.plant})
    for unit, size in zip(town.supply.units, design.unit_sizes, strict=True):
        if size:
            part = STORAGE if unit.is_store else PLANT
            size_column = "capacity_MWh" if unit.is_store else "capacity_MW"
            site = names.sites[unit.site]
            rows.append({"part": part, "name": unit.name, "site": site, size_column: size})
    return pd.DataFrame(rows)


def design_table(town: Town, names: TownNames, design: Design) -> pd.DataFrame:
    """Return a row for each unit and pipe of a design, or one row `nothing` if it has none."""
    parts = [_unit_rows(town, names, design), _pipe_rows(town, names, design)]
    parts = [rows for rows in parts if len(rows)]
    if not parts:
        parts = [pd.DataFrame({"part": [NOTHING]})]
    dtypes = dict.fromkeys(_TEXT_COLUMNS, "str") | dict.fromkeys(_NUMBER_COLUMNS, float)
    table = pd.concat(parts).reindex(columns=list(dtypes))
    return table.reset_index(drop=True).astype(dtypes)
