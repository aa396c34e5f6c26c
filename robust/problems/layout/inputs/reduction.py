"""The reduction of the street map to a town: the arrays on which the search for a network runs.

Each case (one setting that is studied) has its own town. It is far smaller than the map:

- Buildings drop out. A street is built whole or not at all, so it needs only the sum of its
  buildings' demand, as a yearly mean for each load profile, and the sum of their costs.
- Streets that can be of no use drop out. Those are the ones that cannot be built or reached, and
  the dead ends in which no street has demand or is mandatory. A dead end is a part of the map,
  loops included, that only one street joins to the sites (see `model.districts`). Heat that enters
  a dead end can go nowhere else, so a pipe there could only cost money, and the optimum stays the
  same.
- The year's hours become the steps of the representative days. Single hours are kept only if some
  pipe could have its peak in them.
- The catalogue's costs and heat losses are fitted as linear functions of a pipe's capacity, because
  the search needs a linear model.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from robust.problems.layout.inputs.reading import SharedData
from robust.problems.layout.model.districts import find_districts
from robust.problems.layout.model.graphs import Indices, Mask
from robust.problems.layout.model.outline import shortest_path_outline
from robust.problems.layout.model.pipes import LinearFit, fit_cost_and_loss, pumping_per_m
from robust.problems.layout.model.town import Streets, Town
from robust.problems.layout.schema import LayoutStudy
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW
from scenarios.plant.description import STANDING
from scenarios.readers.streets.street_map import NO_STREET, StreetMap


def connection_shares(street_map: StreetMap, is_included: Mask) -> sparse.csr_array:
    """Return the share of each included building that could connect, indexed by [street, building].

    The share is its street's `connection_factor`. The matrix sums values of buildings by street.
    """
    street_of = street_map.buildings["street"].to_numpy()
    (buildings,) = np.nonzero(is_included & (street_of != NO_STREET))
    streets = street_of[buildings]
    shares = street_map.streets["connection_factor"].to_numpy(float)[streets]
    shape = (len(street_map.streets), len(street_of))
    return sparse.csr_array((shares, (streets, buildings)), shape)


def _peak_hour_profiles(profiles: Array) -> Array:
    """Return the rows of hourly profiles that no other hour matches or exceeds in every profile.

    `profiles` is indexed by [hour, profile]. The returned rows are its Pareto front, so any sum of
    the profiles with positive weights has its peak in one of them.
    """
    remaining = profiles[np.argsort(-profiles.sum(axis=1))]
    front = []
    while len(remaining):
        highest = remaining[0]
        front.append(highest)
        remaining = remaining[(remaining > highest).any(axis=1)]
    return np.array(front)


def _useful_rows(shared: SharedData, wanted: Mask) -> Indices:
    """Return the rows of the map's usable streets, less dead ends with no `wanted` street."""
    (rows,) = np.nonzero(shared.usable)
    site_nodes = shared.sites["node"].to_numpy(np.intp)
    districts = find_districts(shared.street_map.ends[:, rows], site_nodes)
    return rows[districts.downstream_sums(wanted[rows].astype(float)) > 0]


def _candidate_streets(study: LayoutStudy, shared: SharedData, is_included: Mask) -> Streets:
    """Return the useful streets with their buildings' demand and costs, and nodes renumbered."""
    street_map = shared.street_map
    table = street_map.streets
    buildings_MW = shared.demand.mean_MW
    shares = connection_shares(street_map, is_included & buildings_MW.any(axis=1))
    mean_MW = shares @ buildings_MW
    has_demand = mean_MW.any(axis=1)
    mandatory = table["mandatory"].to_numpy(bool) | (has_demand & study.buildings.connect_all)

    costs = study.substations.with_defaults(study.pipes)
    assert costs.investment_EUR_per_building is not None
    assert costs.service_pipe_EUR_per_m is not None
    distance_m = street_map.buildings["distance_m"].to_numpy(float)
    building_EUR = costs.investment_EUR_per_building + costs.service_pipe_EUR_per_m * distance_m
    peak_MW = (buildings_MW @ _peak_hour_profiles(shared.demand.profiles).T).max(axis=1)
    is_by_building = costs.investment_EUR_per_street is None

    # A case may leave a building out (`sweeps.without`). The streets are still chosen by the demand
    # of all buildings, because otherwise such a case could be left with no street at all.
    all_shares = connection_shares(street_map, np.ones_like(is_included))
    rows = _useful_rows(shared, wanted=mandatory | (all_shares @ buildings_MW).any(axis=1))
    _, ends = np.unique(street_map.ends[:, rows], return_inverse=True)
    max_dn = table["max_dn"].to_numpy(float)[rows]
    return Streets(
        map_rows=rows,
        ends=ends.reshape(2, -1),
        length_m=table["length_m"].to_numpy(float)[rows],
        cost_factor=table["cost_factor"].to_numpy(float)[rows],
        largest_size=shared.catalogue.dn.searchsorted(max_dn, side="right") - 1,
        mandatory=mandatory[rows],
        mean_MW=mean_MW[rows],
        substation_EUR=(costs.investment_EUR_per_street or 0.0) * has_demand[rows],
        connections_EUR=(shares @ building_EUR)[rows],
        building_peaks_MW=(shares @ peak_MW)[rows] if is_by_building else None,
    )


def _with_fitted_lines(town: Town, demand_scale: float) -> Town:
    """Return the town with linear fits of a pipe's cost and heat loss against its capacity.

    The fits need a likely mix of pipe sizes. They take it from an outline (a tree of streets) that
    reaches every street that is mandatory or has demand by its shortest path from a site.
    """
    streets = town.streets
    all_streets = np.ones(len(streets), bool)
    outline = shortest_path_outline(
        streets.ends, all_streets, streets.wanted, streets.length_m, town.site_nodes
    )
    loads_MW = demand_scale * outline.subtree_sums(town.demand_MW[outline.streets]).max(axis=1)
    is_needed = outline.subtree_sums(streets.wanted[outline.streets]) > 0
    lengths_m = streets.length_m[outline.streets] * is_needed
    if not lengths_m.any():
        return town
    pipe_cost, pipe_loss = fit_cost_and_loss(town.catalogue, loads_MW.clip(0), lengths_m)
    return replace(town, pipe_cost=pipe_cost, pipe_loss=pipe_loss)


def build_town(
    study: LayoutStudy, shared: SharedData, is_included: Mask, demand_scale: float
) -> Town:
    """Return the town of the buildings that `is_included` marks, with the plant as it stands.

    `demand_scale` is the expected factor on the map's demand. It sets the pipe loads at which cost
    and heat loss are fitted.
    """
    streets = _candidate_streets(study, shared, is_included)
    map_nodes = np.unique(shared.street_map.ends[:, streets.map_rows])
    catalogue = shared.catalogue
    grid_EUR_per_MWh, grid_kg_per_MWh = shared.plants[STANDING].grid
    periods = shared.periods
    profiles = [periods.with_yearly_sum(profile) for profile in shared.demand.profiles.T]
    town = Town(
        streets=streets,
        site_nodes=map_nodes.searchsorted(shared.sites["node"].to_numpy(np.intp)),
        supply=shared.supplies[STANDING],
        profiles=np.column_stack(profiles),
        peak_hour_profiles=_peak_hour_profiles(shared.demand.profiles),
        catalogue=catalogue,
        # The smallest size's cost and loss are placeholders until the fit below. They stay if the
        # town needs no pipe.
        pipe_cost=LinearFit(float(catalogue.cost_EUR_per_m[0]), 0.0),
        pipe_loss=LinearFit(float(catalogue.loss_MW_per_m[0]), 0.0),
        substation_EUR_per_MW=KW_PER_MW * study.substations.investment_EUR_per_kW,
        pumping_per_m=pumping_per_m(study.pipes),
        grid_EUR_per_MWh=periods.with_yearly_mean(grid_EUR_per_MWh),
        grid_kg_per_MWh=periods.with_yearly_mean(grid_kg_per_MWh),
    )
    return _with_fitted_lines(town, demand_scale)
