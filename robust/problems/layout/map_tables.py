"""Result tables that show how the map, the year and the cases were read.

They let the user check the inputs, and the figures draw their maps from them. A case is one setting
that is studied, and its town is the part of the map that the search considers.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from robust.problems.layout.case import LayoutCase
from robust.problems.layout.inputs.reading import SharedData
from robust.problems.layout.schema import SWEEP_LABELS, Variation
from samplers.core.arrays import Array
from samplers.core.units import W_PER_MW
from scenarios.readers.streets.street_map import NO_STREET, StreetMap


def _streets_table(shared: SharedData) -> pd.DataFrame:
    """Return the map's streets with the names of their nodes, and their buildings' demand."""
    streets = shared.street_map.streets
    buildings = shared.street_map.buildings
    node_names = np.array(shared.street_map.nodes)
    demand_by_street = buildings[buildings["demand_MWh"] > 0].groupby("street")["demand_MWh"]

    table = streets[["street", *streets.columns.drop("street")]].copy()
    table["from"] = node_names[streets["from"]]
    table["to"] = node_names[streets["to"]]
    table["buildings"] = demand_by_street.size().reindex(streets.index, fill_value=0)
    table["demand_MWh"] = demand_by_street.sum().reindex(streets.index, fill_value=0.0)
    table["usable"] = shared.usable
    return table


def _buildings_table(street_map: StreetMap) -> pd.DataFrame:
    buildings = street_map.buildings
    street_names = street_map.streets["street"].to_numpy()[buildings["street"]]
    columns = ["building", "place", "type", "demand_MWh", "distance_m", "x_m", "y_m"]
    is_far = buildings["street"] == NO_STREET
    return buildings[columns].assign(street=np.where(is_far, "", street_names))


def _cases_table(cases: Sequence[LayoutCase], variations: Mapping[str, Variation]) -> pd.DataFrame:
    """Return each case's economics, its town's size, and the linear fits of pipe cost and loss."""
    rows = []
    for case in cases:
        town = case.town
        rows.append(
            {
                "case": case.name,
                "swept": variations[case.name].swept_key,
                **{key: getattr(case.economics, key) for key in SWEEP_LABELS},
                "candidate_streets": len(town.streets),
                "steps": len(town.hours),
                "pipe_EUR_per_m": town.pipe_cost.fixed,
                "pipe_EUR_per_m_MW": town.pipe_cost.per_MW,
                "loss_W_per_m": town.pipe_loss.fixed * W_PER_MW,
                "loss_W_per_m_MW": town.pipe_loss.per_MW * W_PER_MW,
            }
        )
    return pd.DataFrame(rows)


def _days_table(shared: SharedData) -> pd.DataFrame:
    """Return the representative days, and for how many days of the year each stands."""
    dates = shared.hourly.clock.normalize().unique()[shared.periods.days.chosen]
    return pd.DataFrame({"day": dates.strftime("%Y-%m-%d"), "weight": shared.periods.steps.weights})


def _street_points_table(streets: pd.DataFrame, lines: Sequence[Array]) -> pd.DataFrame:
    """Return a row for each point of each street's polyline."""
    points = pd.DataFrame(np.concatenate(lines), columns=["x_m", "y_m"])
    point_counts = [len(line) for line in lines]
    points.insert(0, "street", streets["street"].to_numpy().repeat(point_counts))
    return points


def map_tables(
    shared: SharedData, cases: Sequence[LayoutCase], variations: Mapping[str, Variation]
) -> dict[str, pd.DataFrame]:
    """Return the result tables that need no search, by name."""
    street_map = shared.street_map
    tables = {
        "streets": _streets_table(shared),
        "buildings": _buildings_table(street_map),
        "sites": street_map.sites.drop(columns="node"),
        "cases": _cases_table(cases, variations),
        "days": _days_table(shared),
    }
    if street_map.lines is not None:
        tables["street_points"] = _street_points_table(street_map.streets, street_map.lines)
    return tables
