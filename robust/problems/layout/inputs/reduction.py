"""From the map to a case's town, without the streets that can be of no use."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from robust.problems.layout.inputs.units import supply_of
from robust.problems.layout.model.graphs import (
    Flags,
    Numbers,
    districts,
    grown,
    nearer_ends,
    shortest_paths,
)
from robust.problems.layout.model.pipes import Line, fitted_lines, pumping_per_m
from robust.problems.layout.model.town import Streets, Town
from samplers.core.arrays import Array
from scenarios.readers.streets.street_map import NO_STREET, StreetMap

if TYPE_CHECKING:
    from robust.problems.layout.inputs.reading import Ground
    from robust.problems.layout.schema import LayoutStudy


def gathering(street_map: StreetMap, counted: Flags) -> sparse.csr_array:
    """By [street, building], the share of each that could connect there."""
    street = street_map.buildings["street"].to_numpy()
    (own,) = np.nonzero(counted & (street != NO_STREET))
    shares = street_map.streets["connection_factor"].to_numpy(float)[street[own]]
    return sparse.csr_array((shares, (street[own], own)), (len(street_map.streets), len(street)))


def _peak_hours(profiles: Array) -> Array:
    """The hours that no other exceeds in every profile."""
    left, found = profiles[np.argsort(-profiles.sum(axis=1))], []
    while len(left):
        found.append(left[0])
        left = left[(left > left[0]).any(axis=1)]
    return np.array(found)


def _useful(ends: Numbers, usable: Flags, wanted: Flags, sites: Numbers) -> Numbers:
    """Less the dead ends, with all their loops, in which nothing is wanted."""
    (rows,) = np.nonzero(usable)
    return rows[districts(ends[:, rows], sites).sums(wanted[rows].astype(float)) > 0]


def _with_lines(town: Town, scale: float) -> Town:
    """Fitted to the network that takes the shortest way to every street with demand."""
    streets = town.streets
    distances, used = shortest_paths(streets.ends, streets.rows >= 0, streets.length_m, town.sites)
    nearer = nearer_ends(streets.ends, distances)
    tree = grown(streets.ends, used | streets.wanted, used, nearer, town.sites)
    loads_MW = scale * tree.behind(town.demand_MW[tree.streets]).max(axis=1)
    lengths_m = streets.length_m[tree.streets] * (tree.behind(streets.wanted[tree.streets]) > 0)
    if not lengths_m.any():
        return town
    cost, loss = fitted_lines(town.sizes, loads_MW.clip(0), lengths_m)
    return replace(town, cost=cost, loss=loss)


def town_of(study: "LayoutStudy", ground: "Ground", counted: Flags, scale: float) -> Town:
    """With the buildings that are `counted`. The lines are fitted for this `scale` of demand."""
    street_map, sizes, costs = ground.map, ground.sizes, study.substations
    table, sites = street_map.streets, ground.sites
    gather = gathering(street_map, counted & ground.demand.mean_MW.any(axis=1))
    mean_MW = gather @ ground.demand.mean_MW
    service_EUR = costs.service_pipe_EUR_per_m * street_map.buildings["distance_m"].to_numpy(float)
    has_demand, mandatory = mean_MW.any(axis=1), table["mandatory"].to_numpy(bool)
    mandatory = mandatory | (has_demand & study.buildings.connect_all)
    # Those that the case without a building no longer needs stay, so that some street always does.
    wanted = mandatory | (gathering(street_map, counted | True) @ ground.demand.mean_MW).any(axis=1)
    nodes = sites["node"].to_numpy(np.intp)
    rows = _useful(street_map.ends, ground.usable, wanted, nodes)
    kept_nodes, ends = np.unique(street_map.ends[:, rows], return_inverse=True)
    streets = Streets(
        rows,
        ends.reshape(2, -1),
        length_m=table["length_m"].to_numpy(float)[rows],
        cost_factor=table["cost_factor"].to_numpy(float)[rows],
        largest=sizes.dn.searchsorted(table["max_dn"].to_numpy(float)[rows], side="right") - 1,
        mandatory=mandatory[rows],
        mean_MW=mean_MW[rows],
        substation_EUR=costs.investment_EUR_per_street * has_demand[rows],
        connections_EUR=(gather @ (costs.investment_EUR_per_building + service_EUR))[rows],
    )
    hours, periods = ground.hours, ground.periods
    town = Town(
        streets,
        kept_nodes.searchsorted(nodes),
        supply_of(study, sites, hours, periods),
        np.column_stack([periods.scaled(one) for one in ground.demand.profiles.T]),
        _peak_hours(ground.demand.profiles),
        sizes,
        cost=Line(float(sizes.cost_EUR_per_m[0]), 0.0),
        loss=Line(float(sizes.loss_MW_per_m[0]), 0.0),
        substation_EUR_per_MW=1e3 * costs.investment_EUR_per_kW,
        pumping_per_m=pumping_per_m(study.pipes),
        grid_EUR_per_MWh=periods.shifted(hours.grid_EUR_per_MWh),
        grid_kg_per_MWh=periods.shifted(hours.grid_kg_per_MWh),
    )
    return _with_lines(town, scale)
