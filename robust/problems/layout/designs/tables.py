"""A design as a table in the map's own names, and back."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.problems.layout.designs.design import Design, Proof, outline_in, spread_out
from robust.problems.layout.model.graphs import Numbers, Outline
from robust.problems.layout.model.town import Town

PIPE, PLANT, STORAGE, NOTHING = "pipe", "plant", "storage", "nothing"
_TEXTS = ("part", "name", "site", "from", "to")
_NUMBERS = ("length_m", "dn", "capacity_MW", "capacity_MWh")
_END = "end of "


class Names(NamedTuple):
    streets: list[str]
    nodes: list[str]
    sites: list[str]


def from_the_largest_site(town: Town, design: Design) -> Outline:
    """A tree with several sites starts at the one that can make the most heat in winter."""
    firm_MW = np.zeros(len(town.sites))
    for unit, size in zip(town.supply.units, design["units"], strict=True):
        firm_MW[unit.site] += size * unit.available.min() * (not unit.is_store)
    return outline_in(town, design, town.sites[np.argsort(-firm_MW, kind="stable")])


def _pipes(town: Town, names: Names, design: Design) -> pd.DataFrame:
    outline, nodes = from_the_largest_site(town, design), np.array(names.nodes, object)
    sizes = spread_out(town, design, design["pipes"])[outline.streets]
    streets = np.array(names.streets, object)[outline.streets]
    site_at = dict(zip(town.sites.tolist(), names.sites, strict=True))
    return pd.DataFrame(
        {
            "part": PIPE,
            "name": streets,
            "site": [site_at[root] for root in outline.roots.tolist()],
            "from": nodes[outline.tails],
            "to": np.where(outline.through, nodes[outline.heads], _END + streets),
            "length_m": town.streets.length_m[outline.streets],
            "dn": town.sizes.dn[sizes],
            "capacity_MW": town.sizes.capacity_MW[sizes],
        }
    )


def design_table(town: Town, names: Names, design: Design) -> pd.DataFrame:
    rows = [
        {"part": STORAGE if unit.is_store else PLANT, "name": unit.name}
        | {"site": names.sites[unit.site], "capacity_MW" + "h" * unit.is_store: size}
        for unit, size in zip(town.supply.units, design["units"], strict=True)
        if size
    ]
    parts = [pd.DataFrame(rows), _pipes(town, names, design)]
    table = pd.concat([part for part in parts if len(part)] or [pd.DataFrame({"part": [NOTHING]})])
    table = table.reindex(columns=[*_TEXTS, *_NUMBERS]).reset_index(drop=True)
    return table.astype(dict.fromkeys(_TEXTS, "str") | dict.fromkeys(_NUMBERS, float))


def _numbers(known: list[str], names: "pd.Series[str]") -> Numbers:
    return pd.Index(known).get_indexer(pd.Index(names))


def design_in(town: Town, names: Names, table: pd.DataFrame) -> Design:
    """Without its proof."""
    is_pipe = table["part"] == PIPE
    pipes, units = table[is_pipe], table[~is_pipe]
    sizes = units["capacity_MW"].fillna(units["capacity_MWh"])
    by_unit = dict(zip(zip(units["name"], units["site"], strict=True), sizes, strict=True))
    return Design(
        streets=_numbers(names.streets, pipes["name"]),
        tails=_numbers(names.nodes, pipes["from"]),
        through=(pipes["to"] != _END + pipes["name"]).to_numpy(bool),
        pipes=town.sizes.dn.searchsorted(pipes["dn"]),
        units=np.array(
            [by_unit.get((u.name, names.sites[u.site]), 0.0) for u in town.supply.units]
        ),
        proof=Proof(linear_EUR=np.nan, bound_EUR=np.nan, gap=np.nan),
    )
