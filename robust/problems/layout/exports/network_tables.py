"""One connected network of a design, as the input tables of a flexibility study.

A flexibility study is this toolkit's simulation of a given network with one plant. A member is one
draw of the uncertain inputs, and is passed as a table of one row.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.problems.layout.case import LayoutCase, member_terms
from robust.problems.layout.designs.tables import positions_in
from robust.problems.layout.exports.gis_files import pipe_lines
from robust.problems.layout.inputs.reading import SharedData
from robust.problems.layout.inputs.reduction import connection_shares
from robust.problems.layout.model.graphs import Mask
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import KW_PER_MW, W_PER_KW
from scenarios.readers.streets.street_map import StreetMap


def _nodes_table(
    street_map: StreetMap,
    pipes: pd.DataFrame,
    has_demand: Mask,
    building_counts: Array,
    peak_kW: Array,
) -> pd.DataFrame:
    """Return the plant's node, and then the node at the end of each pipe. Arrays are per pipe."""
    plant = pd.DataFrame({"node": [pipes["from"].iloc[0]], "type": "plant"})
    pipe_ends = pd.DataFrame(
        {
            "node": pipes["to"].to_numpy(),
            "type": np.where(has_demand, "consumer", "junction"),
            "buildings": np.maximum(np.rint(building_counts), 1),
            "peak_kW": peak_kW,
        }
    )
    pipe_ends.loc[~has_demand, ["buildings", "peak_kW"]] = np.nan
    nodes = pd.concat([plant, pipe_ends], ignore_index=True)

    if street_map.lines is not None:
        lines = pipe_lines(street_map, pipes)
        plant_point = lines[0][0]
        end_points = [line[-1] for line in lines]
        nodes[["x_m", "y_m"]] = np.round([plant_point, *end_points], 2)
    return nodes


def hourly_table(shared: SharedData, columns: Mapping[str, Array]) -> pd.DataFrame:
    """Return series of the year's hours as a table, with the time at which each hour begins."""
    times = to_stamps(shared.hourly.edges_s[:-1], "UTC").strftime("%Y-%m-%dT%H:%MZ")
    return pd.DataFrame({"time": times, **columns})


def network_tables(
    shared: SharedData, case: LayoutCase, pipes: pd.DataFrame, member: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return the nodes, pipes, demand and load of one tree for one member, by file name.

    All consumers of a street become one, at the end of its pipe. The load is that at the plant,
    with the heat that the pipes lose.
    """
    town = case.town
    terms = member_terms(case.economics, member)
    streets = positions_in(case.names.streets, pipes["name"])
    mean_MW = terms.demand_scale[0] * town.streets.mean_MW[streets]  # indexed by [pipe, profile]

    is_consumer = shared.demand.mean_MW.sum(axis=1) > 0
    # The number of buildings that could connect, for each street of the map.
    connectable_counts = connection_shares(shared.street_map, is_consumer).sum(axis=1)
    nodes = _nodes_table(
        shared.street_map,
        pipes,
        has_demand=mean_MW.any(axis=1),
        building_counts=terms.connection_rate[0]
        * connectable_counts[town.streets.map_rows[streets]],
        peak_kW=KW_PER_MW * (mean_MW @ town.peak_hour_profiles.T).max(axis=1),
    )
    demand_kW = KW_PER_MW * shared.demand.profiles @ mean_MW.sum(axis=0)
    sizes = town.catalogue.dn.searchsorted(pipes["dn"])
    loss_kW = KW_PER_MW * town.catalogue.loss_MW_per_m[sizes] @ pipes["length_m"].to_numpy()
    # The load is rounded down, so that units which just meet its peak do so in the next study too.
    load_kW = np.floor(W_PER_KW * (demand_kW + loss_kW)) / W_PER_KW
    return {
        "nodes.csv": nodes,
        "pipes.csv": pipes[["name", "from", "to", "length_m", "dn"]].astype({"dn": int}),
        "demand.csv": hourly_table(shared, {"demand_kW": demand_kW.round(3)}),
        "load.csv": hourly_table(shared, {"load_kW": load_kW}),
    }
