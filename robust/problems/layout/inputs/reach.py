"""Which streets and sites can be used, and telling the user of those that cannot."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from robust.problems.layout.model.graphs import Flags
from robust.problems.layout.schema import LayoutStudy
from samplers.core.arrays import Array
from scenarios.core.errors import InputError, first_few
from scenarios.readers.streets.street_map import NO_STREET, StreetMap
from scenarios.readers.study_file import StudyFile


def _nearest_m(street_map: StreetMap, apart: Flags, joined: Flags) -> str:
    if street_map.crs is None or street_map.lines is None:
        return ""
    import shapely

    one, other = (
        shapely.MultiLineString([street_map.lines[at] for at in np.flatnonzero(which)])
        for which in (apart, joined)
    )
    return f" The narrowest gap is {one.distance(other):,.1f} m; see streets.gap_m."


def _warn_of_the_rest(
    file: StudyFile, street_map: StreetMap, usable: Flags, annual_MWh: Array
) -> None:
    streets, buildings = street_map.streets, street_map.buildings
    street, warnings = buildings["street"].to_numpy(), file.findings.warnings

    def told(which: Flags) -> str:
        return f"{which.sum():,} buildings with {annual_MWh[which].sum():,.0f} MWh a year"

    if (far := street == NO_STREET).any():
        warnings.append(
            f"Left out, as they are up to {buildings['distance_m'][far].max():,.0f} m from a "
            f"street: {told(far)} ({first_few(list(buildings['place'][far]))}). "
            "See buildings.farthest_m."
        )
    every = np.ones(len(streets), bool)
    if (apart := ~street_map.reached(every)).any():
        parts = csgraph.connected_components(street_map.graph(every), directed=False)[1]
        count = len(set(parts[street_map.ends[0, apart]]))
        warnings.append(
            f"Islands that no street joins to a site: {count}, "
            f"with {first_few(list(streets['street'][apart]))}, and {told(apart[street] & ~far)}."
            + _nearest_m(street_map, apart, ~apart)
        )
    if (barred := ~usable[street] & ~apart[street] & ~far & (annual_MWh > 0)).any():
        street_map.notes.append(f"On or behind streets that cannot be built: {told(barred)}.")


def within_reach(
    file: StudyFile, study: LayoutStudy, street_map: StreetMap, annual_MWh: Array, least_dn: int
) -> tuple[Flags, pd.DataFrame]:
    """The streets that could be built, and the sites with a unit that could serve any."""
    streets, sites = street_map.streets, street_map.sites
    named = [unit.sites or list(sites["site"]) for unit in study.units.values()]
    sites = sites[sites["site"].isin([site for some_sites in named for site in some_sites])]
    allowed = (~streets["forbidden"] & (streets["max_dn"] >= least_dn)).to_numpy()
    street = street_map.buildings["street"].to_numpy()
    wanted = np.isin(np.arange(len(streets)), street[annual_MWh > 0])
    wanted = (wanted & (streets["connection_factor"] > 0) | streets["mandatory"]).to_numpy()
    serves = np.array(
        [
            (replace(street_map, sites=sites.iloc[[at]]).reached(allowed) & wanted).any()
            for at in range(len(sites))
        ]
    )
    makers = [
        own for own, unit in zip(named, study.units.values(), strict=True) if unit.type != "storage"
    ]
    if not sites["site"][serves].isin([site for own in makers for site in own]).any():
        raise InputError(
            f"{file.name}, streets: none that may be built leads from a plant to a building. Check "
            "the forbidden streets, and close gaps with streets.gap_m."
        )
    if not serves.all():
        idle = first_few(list(sites["site"][~serves]))
        file.findings.warnings.append(f"No street leads to a building from the site {idle}.")
    street_map = replace(street_map, sites=sites[serves])
    usable = street_map.reached(allowed)
    if len(lost := streets["street"][streets["mandatory"] & ~streets["forbidden"] & ~usable]):
        file.mistake("streets", f"{first_few(list(lost))} is mandatory, but no pipe can get there.")
    _warn_of_the_rest(file, street_map, usable, annual_MWh)
    return usable, street_map.sites.reset_index(drop=True)
