"""A street map from three layers: streets, buildings and sites."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from samplers.core.units import YEAR_H
from scenarios.core.errors import InputError, first_few
from scenarios.readers.streets import noding
from scenarios.readers.streets.keys import BuildingsSection, SitesSection, StreetsSection
from scenarios.readers.streets.layers import Layer, read_layer, zone_in_metres
from scenarios.readers.streets.noding import Lines
from scenarios.readers.streets.street_map import NO_STREET, STREET_DEFAULTS, StreetMap
from scenarios.readers.study_file import StudyFile

_LEAST_LINK_M, _REMOTE_SITE_M, _FARTHEST_SITE_M = 1.0, 200.0, 50_000.0
_WIDEST_M = 300_000.0


def _rules(layer: Layer) -> pd.DataFrame:
    numbers = {
        "max_dn": layer.numbers("max_dn", most=10_000),
        "cost_factor": layer.numbers("cost_factor", least=0.01, most=100),
        "connection_factor": layer.numbers("connection_factor", most=1),
    }
    flags = {key: layer.flags(key) for key in ("mandatory", "forbidden")}
    table = pd.DataFrame({"name": layer.text("name"), **flags, **numbers})
    return table.fillna({key: STREET_DEFAULTS[key] for key in numbers})


def _buildings(layer: Layer) -> pd.DataFrame:
    in_MWh, in_kWh = layer.numbers("demand_MWh", most=1e7), layer.numbers("demand_kWh", most=1e10)
    numbers = {
        "demand_MWh": np.where(np.isnan(in_MWh), in_kWh / 1e3, in_MWh),
        "floor_m2": layer.numbers("floor_m2", most=1e7),
        "peak_kW": layer.numbers("peak_kW", most=1e6),
        "full_load_h": layer.numbers("full_load_h", most=YEAR_H + 24),
    }
    if all(np.isnan(numbers[key]).all() for key in ("demand_MWh", "floor_m2", "peak_kW")):
        raise InputError(
            f"{layer.name}: has no demand_MWh, demand_kWh, floor_m2 or peak_kW. Name your column "
            'as in buildings.columns = { demand_kWh = "heat" }. '
            f"It has: {first_few(layer.columns, 12) or 'no columns'}."
        )
    places = [layer.place(row) for row in range(len(layer.frame))]
    columns = {"building": layer.text("name"), "place": places, "type": layer.text("type")}
    return pd.DataFrame(columns | numbers).reset_index(drop=True)


def _sites(layer: Layer) -> pd.DataFrame:
    names = [name or f"site {row}" for row, name in layer.text("name").items()]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{layer.name}: two sites have the name {first_few(twice)}.")
    area_m2 = np.nan_to_num(layer.numbers("area_m2", most=1e9), nan=np.inf)
    return pd.DataFrame({"site": names, "area_m2": area_m2})


def _nearest(shapes: Any, points: Any) -> tuple[NDArray[np.intp], Any]:
    pairs, distance_m = shapely.STRtree(shapes).query_nearest(
        points, return_distance=True, all_matches=False
    )
    return pairs[1], distance_m


def _with_links(lines: Lines, usable: Any, sites: Any, gap_m: float) -> tuple[Lines, Any]:
    """Cut where each site is nearest, and the straight links from the sites to there."""
    nearest = np.flatnonzero(usable)[_nearest(lines.shapes[usable], sites)[0]]
    cuts_m, links = defaultdict[int, list[float]](list), []
    for line, site in zip(nearest.tolist(), sites, strict=True):
        shape = lines.shapes[line]
        at_m = shape.project(site)
        at_m = next((m for m in (0, shape.length, *cuts_m[line]) if abs(m - at_m) <= gap_m), at_m)
        cuts_m[line].append(at_m)
        links.append(shapely.LineString([site, shape.interpolate(at_m)]))
    return noding.cut(lines, cuts_m), np.array(links, object)


def _in_short_parts(lines: Lines, points: Any, longest_m: float, farthest_m: float) -> Lines:
    nearest, distance_m = _nearest(lines.shapes, points)
    lengths_m = {at: lines.shapes[at].length for at in nearest[distance_m <= farthest_m].tolist()}
    return noding.cut(
        lines,
        {
            at: np.linspace(0, length_m, int(np.ceil(length_m / longest_m)) + 1)
            for at, length_m in lengths_m.items()
            if length_m > longest_m
        },
    )


def _unique_names(names: "pd.Series[str]") -> list[str]:
    stems = names.mask(names == "", "street")
    numbers = stems.groupby(stems.str.casefold()).cumcount() + 1
    return [f"{stem} #{number}" for stem, number in zip(stems, numbers, strict=True)]


def _drawn(layer: Layer, rules: pd.DataFrame, gap_m: float) -> tuple[Lines, pd.DataFrame, Any]:
    """The lines, the rules of each of their kinds, and the system in which they are in metres."""
    crs = zone_in_metres(layer.name, layer.frame.geometry)
    # The strictest first, as that is what stays of a street that was drawn twice.
    kinds = rules.drop_duplicates().sort_values(
        ["forbidden", "mandatory", "max_dn", "name"], ascending=[False, False, True, False]
    )
    kinds = kinds.reset_index(drop=True)
    kind_of = rules.merge(kinds.reset_index(), how="left")["index"].to_numpy(np.intp)
    shapes, feature = shapely.get_parts(layer.shapes(crs), return_index=True)
    if (wide_m := np.ptp(shapely.get_coordinates(shapes), axis=0).max()) > _WIDEST_M:
        raise InputError(
            f"{layer.name}: spans {wide_m / 1e3:,.0f} km. Check its coordinate system."
        )
    lines = noding.noded(Lines(shapes, kind_of[feature]), gap_m)
    if not len(lines.shapes):
        cause = f"spans only {wide_m:.2g} m. Check its coordinate system and streets.gap_m."
        raise InputError(f"{layer.name}: {cause}")
    return lines, kinds, crs


def _link_notes(layer: Layer, sites: pd.DataFrame, lengths_m: Any) -> list[str]:
    notes = []
    for site, length_m in zip(sites["site"], lengths_m, strict=True):
        if length_m > _FARTHEST_SITE_M:
            cause = f"lies {length_m / 1e3:,.0f} km from the streets. Check its coordinate system."
            raise InputError(f"{layer.name}: {site} {cause}")
        if length_m > _REMOTE_SITE_M:
            notes.append(
                f"A straight pipe of {length_m:,.0f} m is assumed from {site} to a street."
            )
    return notes


def read_gis(
    file: StudyFile, streets: StreetsSection, buildings: BuildingsSection, sites: SitesSection
) -> StreetMap | None:
    """None if a layer has mistakes, which are then on the study's list."""
    read = {}
    for key, spec, tabulate in (
        ("streets", streets, _rules),
        ("buildings", buildings, _buildings),
        ("sites", sites, _sites),
    ):
        with file.findings.collect():
            layer = read_layer(file, key, spec, spec.columns, lines=key == "streets")
            read[key] = layer, tabulate(layer)
    if len(read) < 3:
        return None
    lines, kinds, crs = _drawn(*read["streets"], streets.gap_m)
    homes, plants = (shapely.centroid(read[key][0].shapes(crs)) for key in ("buildings", "sites"))
    if not (usable := ~kinds["forbidden"].to_numpy()[lines.kinds]).any():
        raise InputError(f"{streets.file}: every street is forbidden.")
    lines, links = _with_links(lines, usable, plants, streets.gap_m)
    lines = noding.in_order(_in_short_parts(lines, homes, streets.longest_m, buildings.farthest_m))

    ends, places = noding.nodes_of(lines)
    table = kinds.iloc[lines.kinds].reset_index(drop=True)
    table = table.assign(street=_unique_names(table["name"]), length_m=shapely.length(lines.shapes))
    site_table = read["sites"][1].assign(x_m=shapely.get_x(plants), y_m=shapely.get_y(plants))
    site_table["node"] = len(places) + np.arange(len(plants))
    linked = pd.DataFrame(
        {"street": "link to " + site_table["site"], "name": "", **STREET_DEFAULTS}
        | {"length_m": np.maximum(shapely.length(links), _LEAST_LINK_M)}
    )
    joints = _nearest(shapely.points(places), shapely.get_point(links, -1))[0]
    table = pd.concat([table, linked], ignore_index=True)
    table["from"], table["to"] = np.c_[ends, [site_table["node"], joints]]

    nearest, distance_m = _nearest(lines.shapes, homes)
    if distance_m.min() > buildings.farthest_m:
        raise InputError(
            f"{buildings.file}: the nearest building is {distance_m.min():,.0f} m from a street. "
            "Check the coordinate systems, or raise buildings.farthest_m."
        )
    building_table = read["buildings"][1].assign(
        street=np.where(distance_m <= buildings.farthest_m, nearest, NO_STREET),
        distance_m=distance_m,
        x_m=shapely.get_x(homes),
        y_m=shapely.get_y(homes),
    )
    return StreetMap(
        *(table, building_table, site_table),
        nodes=[*(f"junction #{at + 1}" for at in range(len(places))), *site_table["site"]],
        lines=[shapely.get_coordinates(one) for one in (*lines.shapes, *links)],
        crs=crs.to_string(),
        own_crs=read["streets"][0].frame.crs.to_string(),
        notes=_link_notes(read["sites"][0], site_table, shapely.length(links)),
    )
