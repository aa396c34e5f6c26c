"""The reader of a street map in three GIS layers: streets, buildings and sites for plants.

`read_gis` turns the layers into the graph on which a layout study chooses its pipes. The streets
are *noded*: cut and joined so that they meet only at their ends. A *link* is a straight street that
is added from a site to the nearest street. `gap_m` is the distance within which points are joined.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.units import YEAR_H
from scenarios.core.errors import InputError, first_few
from scenarios.readers.streets import noding
from scenarios.readers.streets.keys import BuildingsSection, SitesSection, StreetsSection
from scenarios.readers.streets.layers import Layer, read_layer, zone_in_metres
from scenarios.readers.streets.noding import Lines
from scenarios.readers.streets.street_map import NO_STREET, STREET_DEFAULTS, StreetMap
from scenarios.readers.study_file import StudyFile

# The distances here are tuning choices.
_MIN_LINK_M = 1.0  # so that a site that lies right on a street still has a link with a length
_REMOTE_SITE_M = 200.0  # a longer link gets a note
# Greater distances than these point to a wrong coordinate system.
_FARTHEST_SITE_M = 50_000.0
_WIDEST_MAP_M = 300_000.0
_M_PER_KM = 1e3
_KWH_PER_MWH = 1e3


class _Features(NamedTuple):
    """A layer, and its checked columns with a row for each feature."""

    layer: Layer
    table: pd.DataFrame


def _street_rules(layer: Layer) -> pd.DataFrame:
    """Return each street's name and rules, with the defaults where the layer gives none."""
    numbers = {
        "max_dn": layer.numbers("max_dn", maximum=10_000),
        "cost_factor": layer.numbers("cost_factor", minimum=0.01, maximum=100),
        "connection_factor": layer.numbers("connection_factor", maximum=1),
    }
    flags = {key: layer.flags(key) for key in ("mandatory", "forbidden")}
    table = pd.DataFrame({"name": layer.text("name"), **flags, **numbers})
    return table.fillna({key: STREET_DEFAULTS[key] for key in numbers})


def _building_columns(layer: Layer) -> pd.DataFrame:
    """Return each building's name, type and data on demand, with NaN for absent numbers.

    The upper limits are far above real values, and only catch wrong columns and units.
    """
    demand_MWh = layer.numbers("demand_MWh", maximum=1e7)
    demand_kWh = layer.numbers("demand_kWh", maximum=1e10)
    numbers = {
        "demand_MWh": np.where(np.isnan(demand_MWh), demand_kWh / _KWH_PER_MWH, demand_MWh),
        "floor_m2": layer.numbers("floor_m2", maximum=1e7),
        "peak_kW": layer.numbers("peak_kW", maximum=1e6),
        "full_load_h": layer.numbers("full_load_h", maximum=YEAR_H + 24),  # a leap year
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


def _site_columns(layer: Layer) -> pd.DataFrame:
    """Return each site's name and area. A site without an area has unlimited room."""
    names = [name or f"site {row}" for row, name in layer.text("name").items()]
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated:
        raise InputError(f"{layer.name}: two sites have the name {first_few(repeated)}.")
    area_m2 = np.nan_to_num(layer.numbers("area_m2", maximum=1e9), nan=np.inf)
    return pd.DataFrame({"site": names, "area_m2": area_m2})


def _read_features(
    file: StudyFile,
    key: str,
    section: StreetsSection | BuildingsSection | SitesSection,
    read_columns: Callable[[Layer], pd.DataFrame],
) -> _Features | None:
    """Return a section's features, or None if they have mistakes, which go to the findings."""
    with file.findings.collect():
        layer = read_layer(file, key, section, section.columns, lines=key == "streets")
        return _Features(layer, read_columns(layer))
    return None


def _nearest(shapes: Any, points: Any) -> tuple[NDArray[np.intp], Array]:
    """Return for each point the number of the nearest shape, and its distance in m."""
    (_, nearest), distance_m = shapely.STRtree(shapes).query_nearest(
        points, return_distance=True, all_matches=False
    )
    return nearest, distance_m


def _street_kinds(rules: pd.DataFrame) -> tuple[pd.DataFrame, NDArray[np.intp]]:
    """Return the distinct rows of rules, which are the kinds of street, and each feature's kind.

    The kinds are sorted with the strictest first. Where a street was drawn twice, noding keeps the
    copy whose kind comes first, so the stricter rules apply.
    """
    kinds = rules.drop_duplicates().sort_values(
        ["forbidden", "mandatory", "max_dn", "name"], ascending=[False, False, True, False]
    )
    kinds = kinds.reset_index(drop=True)
    kind_of_feature = rules.merge(kinds.reset_index(), how="left")["index"].to_numpy(np.intp)
    return kinds, kind_of_feature


def _street_lines(layer: Layer, kind_of_feature: NDArray[np.intp], crs: Any, gap_m: float) -> Lines:
    """Return a layer's lines in the system `crs`, noded so that they meet only at their ends."""
    shapes, feature_of_shape = shapely.get_parts(layer.shapes(crs), return_index=True)
    width_m = np.ptp(shapely.get_coordinates(shapes), axis=0).max()
    if width_m > _WIDEST_MAP_M:
        raise InputError(
            f"{layer.name}: spans {width_m / _M_PER_KM:,.0f} km. Check its coordinate system."
        )
    lines = noding.node_lines(Lines(shapes, kind_of_feature[feature_of_shape]), gap_m)
    if not len(lines.shapes):
        cause = f"spans only {width_m:.2g} m. Check its coordinate system and streets.gap_m."
        raise InputError(f"{layer.name}: {cause}")
    return lines


def _link_sites(
    lines: Lines, is_usable: NDArray[np.bool_], site_points: Any, gap_m: float
) -> tuple[Lines, Any]:
    """Return the lines, cut where each site is nearest, and a straight link from each site.

    If a link would arrive within `gap_m` of a line's end or of an earlier cut, it is led to that
    end or cut, so that no tiny piece of street is made.
    """
    nearest_usable, _ = _nearest(lines.shapes[is_usable], site_points)
    nearest_lines = np.flatnonzero(is_usable)[nearest_usable]
    cuts_m: dict[int, list[float]] = defaultdict(list)
    links = []
    for line, site in zip(nearest_lines.tolist(), site_points, strict=True):
        shape = lines.shapes[line]
        cut_m = shape.project(site)
        for node_m in (0, shape.length, *cuts_m[line]):
            if abs(node_m - cut_m) <= gap_m:
                cut_m = node_m
                break
        cuts_m[line].append(cut_m)
        links.append(shapely.LineString([site, shape.interpolate(cut_m)]))
    return noding.cut(lines, cuts_m), np.array(links, object)


def _cut_long_streets(
    lines: Lines, building_points: Any, longest_m: float, farthest_m: float
) -> Lines:
    """Cut each line with buildings into equal parts of at most `longest_m`."""
    nearest, distance_m = _nearest(lines.shapes, building_points)
    cuts_m = {}
    for line in np.unique(nearest[distance_m <= farthest_m]).tolist():
        length_m = lines.shapes[line].length
        if length_m > longest_m:
            part_count = int(np.ceil(length_m / longest_m))
            cuts_m[line] = np.linspace(0, length_m, part_count + 1)
    return noding.cut(lines, cuts_m)


def _unique_labels(names: "pd.Series[str]") -> list[str]:
    """Return a label such as "Mill Lane #2" for each part of a street."""
    stems = names.mask(names == "", "street")
    numbers = stems.groupby(stems.str.casefold()).cumcount() + 1
    return [f"{stem} #{number}" for stem, number in zip(stems, numbers, strict=True)]


def _street_table(
    lines: Lines, kinds: pd.DataFrame, links: Any, sites: pd.DataFrame
) -> pd.DataFrame:
    """Return a row of rules, label and length for each line, and then for each site's link."""
    streets = kinds.iloc[lines.kinds].reset_index(drop=True)
    streets["street"] = _unique_labels(streets["name"])
    streets["length_m"] = shapely.length(lines.shapes)
    link_columns = {
        "street": "link to " + sites["site"],
        "name": "",
        **STREET_DEFAULTS,
        "length_m": np.maximum(shapely.length(links), _MIN_LINK_M),
    }
    return pd.concat([streets, pd.DataFrame(link_columns)], ignore_index=True)


def _place_buildings(
    table: pd.DataFrame, points: Any, lines: Lines, section: BuildingsSection
) -> pd.DataFrame:
    """Return the table of buildings with each one's position and nearest street."""
    nearest, distance_m = _nearest(lines.shapes, points)
    if distance_m.min() > section.farthest_m:
        raise InputError(
            f"{section.file}: the nearest building is {distance_m.min():,.0f} m from a street. "
            "Check the coordinate systems, or raise buildings.farthest_m."
        )
    return table.assign(
        street=np.where(distance_m <= section.farthest_m, nearest, NO_STREET),
        distance_m=distance_m,
        x_m=shapely.get_x(points),
        y_m=shapely.get_y(points),
    )


def _link_notes(sites: _Features, links: Any) -> list[str]:
    """Return a note for each long link, and refuse a link that is implausibly long."""
    notes = []
    for site, length_m in zip(sites.table["site"], shapely.length(links), strict=True):
        if length_m > _FARTHEST_SITE_M:
            raise InputError(
                f"{sites.layer.name}: {site} lies {length_m / _M_PER_KM:,.0f} km from the streets. "
                "Check its coordinate system."
            )
        if length_m > _REMOTE_SITE_M:
            notes.append(
                f"A straight pipe of {length_m:,.0f} m is assumed from {site} to a street."
            )
    return notes


def read_gis(
    file: StudyFile, streets: StreetsSection, buildings: BuildingsSection, sites: SitesSection
) -> StreetMap | None:
    """Return the map in three layers, or None if a layer has mistakes, which go to the findings.

    All layers are brought into one coordinate system in metres, and the streets are noded. Each
    site becomes a node, with a straight link to the nearest street that is not forbidden. Each
    building is put on the street that is nearest to its centroid.
    """
    street_features = _read_features(file, "streets", streets, _street_rules)
    building_features = _read_features(file, "buildings", buildings, _building_columns)
    site_features = _read_features(file, "sites", sites, _site_columns)
    if street_features is None or building_features is None or site_features is None:
        return None

    street_layer = street_features.layer
    gap_m = streets.gap_m
    crs = zone_in_metres(street_layer.name, street_layer.frame.geometry)
    kinds, kind_of_feature = _street_kinds(street_features.table)
    lines = _street_lines(street_layer, kind_of_feature, crs, gap_m)
    building_points = shapely.centroid(building_features.layer.shapes(crs))
    site_points = shapely.centroid(site_features.layer.shapes(crs))

    is_usable = ~kinds["forbidden"].to_numpy()[lines.kinds]
    if not is_usable.any():
        raise InputError(f"{streets.file}: every street is forbidden.")
    lines, links = _link_sites(lines, is_usable, site_points, gap_m)
    lines = _cut_long_streets(lines, building_points, streets.longest_m, buildings.farthest_m)
    lines = noding.sort_lines(lines)

    # The junctions are numbered first, and the sites after them.
    line_ends, junctions_m = noding.nodes_of(lines)
    site_table = site_features.table.assign(
        x_m=shapely.get_x(site_points),
        y_m=shapely.get_y(site_points),
        node=len(junctions_m) + np.arange(len(site_points)),
    )
    link_junctions, _ = _nearest(shapely.points(junctions_m), shapely.get_point(links, -1))
    street_table = _street_table(lines, kinds, links, site_table)
    street_table["from"] = np.r_[line_ends[0], site_table["node"]]
    street_table["to"] = np.r_[line_ends[1], link_junctions]
    junction_names = [f"junction #{number + 1}" for number in range(len(junctions_m))]

    return StreetMap(
        streets=street_table,
        buildings=_place_buildings(building_features.table, building_points, lines, buildings),
        sites=site_table,
        nodes=[*junction_names, *site_table["site"]],
        lines=[shapely.get_coordinates(shape) for shape in (*lines.shapes, *links)],
        crs=crs.to_string(),
        source_crs=street_layer.frame.crs.to_string(),
        notes=_link_notes(site_features, links),
    )
