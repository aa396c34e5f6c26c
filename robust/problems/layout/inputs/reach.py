"""The streets and sites that a network can use, and what the user is told about the others.

A site is a place for a plant or a store. An *island* is a group of streets that no street joins to
a site. A street is *wanted* if it is mandatory, or has demand that could connect.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from robust.plant.planning.parts import Part, SizedUnit
from robust.problems.layout.model.graphs import Mask
from samplers.core.arrays import Array
from scenarios.core.errors import InputError, first_few
from scenarios.plant.description import STANDING
from scenarios.readers.streets.street_map import NO_STREET, StreetMap
from scenarios.readers.study_file import StudyFile


def _narrowest_gap_hint(street_map: StreetMap, on_island: Mask) -> str:
    """Return a sentence on how near the islands come to the other streets, if that is known."""
    if street_map.crs is None or street_map.lines is None:
        return ""
    import shapely

    islands = shapely.MultiLineString([street_map.lines[row] for row in np.flatnonzero(on_island)])
    others = shapely.MultiLineString([street_map.lines[row] for row in np.flatnonzero(~on_island)])
    return f" The narrowest gap is {islands.distance(others):,.1f} m; see streets.gap_m."


def _report_unreachable(
    file: StudyFile, street_map: StreetMap, usable: Mask, annual_MWh: Array
) -> None:
    """Warn of far-off buildings and islands, and note the demand that no allowed street reaches."""
    buildings = street_map.buildings
    street_of = buildings["street"].to_numpy()
    warnings = file.findings.warnings

    def describe(selected: Mask) -> str:
        return f"{selected.sum():,} buildings with {annual_MWh[selected].sum():,.0f} MWh a year"

    is_far = street_of == NO_STREET
    if is_far.any():
        warnings.append(
            f"Left out, as they are up to {buildings['distance_m'][is_far].max():,.0f} m from a "
            f"street: {describe(is_far)} ({first_few(list(buildings['place'][is_far]))}). "
            "See buildings.farthest_m."
        )

    all_streets = np.ones(len(street_map.streets), bool)
    on_island = ~street_map.reached(all_streets)
    if on_island.any():
        _, components = csgraph.connected_components(street_map.graph(all_streets), directed=False)
        island_count = len(set(components[street_map.ends[0, on_island]]))
        street_names = first_few(list(street_map.streets["street"][on_island]))
        warnings.append(
            f"Islands that no street joins to a site: {island_count}, "
            f"with {street_names}, and {describe(on_island[street_of] & ~is_far)}."
            + _narrowest_gap_hint(street_map, on_island)
        )

    is_barred = ~usable[street_of] & ~on_island[street_of] & ~is_far & (annual_MWh > 0)
    if is_barred.any():
        street_map.notes.append(
            f"On or behind streets that cannot be built: {describe(is_barred)}."
        )


def _wanted_streets(street_map: StreetMap, annual_MWh: Array) -> Mask:
    """Return which streets are mandatory, or have demand that could connect."""
    streets = street_map.streets
    street_of = street_map.buildings["street"].to_numpy()
    has_demand = np.isin(np.arange(len(streets)), street_of[annual_MWh > 0])
    can_connect = (streets["connection_factor"] > 0).to_numpy()
    return np.asarray((has_demand & can_connect) | streets["mandatory"].to_numpy(bool))


def _serving_sites(
    file: StudyFile,
    plants: Mapping[str, list[Part]],
    street_map: StreetMap,
    allowed: Mask,
    wanted: Mask,
) -> pd.DataFrame:
    """Return the sites that have a unit and reach a wanted street. Warn of any that reach none.

    Raise `InputError` if some plant has no unit that makes heat at any of the returned sites.
    """
    with_unit = [part.node for parts in plants.values() for part in parts]
    sites = street_map.sites[street_map.sites["site"].isin(with_unit)]

    def reaches_a_wanted_street(row: int) -> bool:
        from_this_site = replace(street_map, sites=sites.iloc[[row]]).reached(allowed)
        return bool((from_this_site & wanted).any())

    serves = np.array([reaches_a_wanted_street(row) for row in range(len(sites))])
    for name, parts in plants.items():
        with_producer = [part.node for part in parts if isinstance(part, SizedUnit)]
        if not sites["site"][serves].isin(with_producer).any():
            under_option = "" if name == STANDING else f" under options.{name}"
            raise InputError(
                f"{file.name}, streets: none that may be built leads from a plant to a building"
                f"{under_option}. Check the forbidden streets, and close gaps with streets.gap_m."
            )
    if not serves.all():
        idle = first_few(list(sites["site"][~serves]))
        file.findings.warnings.append(f"No street leads to a building from the site {idle}.")
    serving: pd.DataFrame = sites[serves]
    return serving


def usable_streets_and_sites(
    file: StudyFile,
    plants: Mapping[str, list[Part]],
    street_map: StreetMap,
    annual_MWh: Array,
    smallest_dn: int,
) -> tuple[Mask, pd.DataFrame]:
    """Return which streets could be built, and the sites whose units could serve any of them.

    A street could be built if it is not forbidden, has room for the smallest pipe, and is joined to
    one of the returned sites by other streets that meet these conditions. `annual_MWh` is each
    building's demand, and `smallest_dn` is the nominal diameter of the smallest pipe.
    """
    streets = street_map.streets
    allowed = (~streets["forbidden"] & (streets["max_dn"] >= smallest_dn)).to_numpy()
    wanted = _wanted_streets(street_map, annual_MWh)
    sites = _serving_sites(file, plants, street_map, allowed, wanted)
    street_map = replace(street_map, sites=sites)
    usable = street_map.reached(allowed)

    cut_off = streets["street"][streets["mandatory"] & ~streets["forbidden"] & ~usable]
    if len(cut_off):
        cause = f"{first_few(list(cut_off))} is mandatory, but no pipe can get there."
        file.mistake("streets", cause)
    _report_unreachable(file, street_map, usable, annual_MWh)
    return usable, sites.reset_index(drop=True)
