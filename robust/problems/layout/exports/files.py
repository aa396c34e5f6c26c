"""Each case's recommended design, as files for a GIS and for a flexibility study."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from robust.problems.layout.case import LayoutCase, terms_of
from robust.problems.layout.designs.tables import PIPE
from robust.problems.layout.exports import gis_files
from robust.problems.layout.inputs.reading import Ground
from robust.problems.layout.inputs.reduction import gathering
from robust.report.csv_files import csv_text
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import W_PER_KW


def folder_names(cases: Sequence[str]) -> list[str]:
    """That any file system takes, and tells apart."""
    names: list[str] = []
    for case in cases:
        name = stem = re.sub(r"[^\w.-]+", "-", case)[:80].rstrip(".")
        while name.casefold() in map(str.casefold, names):
            name = f"{stem}-{len(name) - len(stem) + len(names)}"
        names.append(name)
    return names


def _network(
    ground: Ground, case: LayoutCase, pipes: pd.DataFrame, member: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A street's consumers are one, at the end of its pipe."""
    street_map, terms = ground.map, terms_of(case.economics, member)
    own = pd.Index(case.names.streets).get_indexer(pd.Index(pipes["name"]))
    rows, mean_MW = case.town.streets.rows[own], terms.scale[0] * case.town.streets.mean_MW[own]
    counts = gathering(street_map, ground.demand.mean_MW.sum(axis=1) > 0).sum(axis=1)[rows]
    has_demand, plant = mean_MW.any(axis=1), pipes["from"].iloc[0]
    ends = pd.DataFrame(
        {
            "node": pipes["to"].to_numpy(),
            "type": np.where(has_demand, "consumer", "junction"),
            "buildings": np.maximum(np.rint(terms.connection_rate[0] * counts), 1),
            "peak_kW": W_PER_KW * (mean_MW @ case.town.peak_hours.T).max(axis=1),
        }
    )
    ends.loc[~has_demand, ["buildings", "peak_kW"]] = np.nan
    nodes = pd.concat([pd.DataFrame({"node": [plant], "type": "plant"}), ends], ignore_index=True)
    if street_map.lines is not None:
        lines: list[Array] = gis_files.from_their_tails(street_map, pipes)
        nodes[["x_m", "y_m"]] = np.round([lines[0][0], *(line[-1] for line in lines)], 2)
    time = to_stamps(ground.hours.starts_s, "UTC").strftime("%Y-%m-%dT%H:%MZ")
    load_kW = W_PER_KW * ground.demand.profiles @ mean_MW.sum(axis=0)
    return {
        "nodes.csv": nodes,
        "pipes.csv": pipes[["name", "from", "to", "length_m", "dn"]].astype({"dn": int}),
        "demand.csv": pd.DataFrame({"time": time, "demand_kW": load_kW.round(3)}),
    }


def files(
    ground: Ground,
    cases: Sequence[LayoutCase],
    expected: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
) -> dict[str, bytes]:
    found = {}
    for case, folder in zip(cases, folder_names([case.name for case in cases]), strict=True):
        design = tables["schedule"][tables["schedule"]["case"] == case.name]
        for name, content in gis_files.files(ground.map, case.name, design, tables).items():
            found[f"{folder}/{name}"] = content
        networks = [own for _, own in design[design["part"] == PIPE].groupby("site")]
        networks.sort(key=lambda own: -own["length_m"].sum())
        for number, pipes in enumerate(networks, 1):
            place = folder + f"/network-{number}" * (number > 1)
            for name, table in _network(ground, case, pipes, expected).items():
                found[f"{place}/{name}"] = csv_text(table, float_format="%.10g").encode()
    return found
