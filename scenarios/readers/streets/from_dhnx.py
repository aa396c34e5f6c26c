"""The reader of a street map in a DHNx folder, whose pipes are the candidate streets.

DHNx is a Python package for district-heating networks, which keeps a network as a folder of CSV
files. This reader lets a layout study use such a folder in place of GIS files.
"""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import W_PER_KW
from scenarios.core.errors import InputError, raise_first_few
from scenarios.network.description import Network, node_degrees
from scenarios.readers.networks.dhnx import files_in, read_dhnx
from scenarios.readers.streets.keys import StreetsSection
from scenarios.readers.streets.street_map import DEMAND_COLUMNS, STREET_DEFAULTS, StreetMap
from scenarios.readers.study_file import StudyFile

_METRES_PER_DEGREE = 111_000  # of latitude, roughly
# Coordinates are taken to be degrees if, read as degrees, the straight distances between the pipes'
# ends add up to between these multiples of the pipes' total length. The bounds are a tuning choice.
_MIN_LENGTH_RATIO = 0.2
_MAX_LENGTH_RATIO = 5
_SPUR_M = 1e-3  # the token length of a street that is added only to carry one consumer


class _Positions(NamedTuple):
    """The nodes' coordinates, and the coordinate reference systems (CRS), if known."""

    points_m: Array  # indexed by [node, axis]
    crs: str | None = None  # the system of `points_m`; None if they are as the files give them
    source_crs: str | None = None  # the system of the user's files


def _positions(network: Network, streets: pd.DataFrame, crs: str | None) -> _Positions | None:
    """Return the nodes' positions in metres, or None unless every node has one.

    DHNx calls coordinates `lat` and `lon`, whatever they are. Without a `crs`, they are taken as
    degrees if that fits the pipes' lengths, and are otherwise kept as they are.
    """
    if any(node.position is None for node in network.nodes):
        return None
    coordinates = np.array([node.position for node in network.nodes], float)
    east_steps, north_steps = (coordinates[streets["from"]] - coordinates[streets["to"]]).T
    straight_m = _METRES_PER_DEGREE * np.hypot(east_steps, north_steps).sum()
    length_ratio = straight_m / streets["length_m"].sum()
    if crs is None and not _MIN_LENGTH_RATIO < length_ratio < _MAX_LENGTH_RATIO:
        return _Positions(coordinates)

    # These imports need the optional `layout` dependencies, which only a conversion calls for.
    import geopandas

    from scenarios.readers.streets.layers import DEGREES, known_crs, zone_in_metres

    source_crs = known_crs("streets.crs", crs or DEGREES)
    points = geopandas.GeoSeries.from_xy(coordinates[:, 0], coordinates[:, 1], crs=source_crs)
    points = points.to_crs(zone_in_metres("streets.file", points))
    return _Positions(
        points.get_coordinates().to_numpy(), points.crs.to_string(), source_crs.to_string()
    )


def _position_notes(positions: _Positions | None) -> list[str]:
    if positions is None:
        return ["The nodes have no coordinates, so there are no maps and no GIS files."]
    if positions.crs is None:
        return ["The coordinates are not degrees. For GeoJSON, name theirs in streets.crs."]
    return []


def _read_folder(file: StudyFile, name: str, folder: Path) -> Network:
    """Return the network in a DHNx folder, in which every consumer must have a peak load."""
    if not files_in(folder):
        raise InputError(f"{name}: is a folder, but not DHNx's. Name a file of streets.")
    network = read_dhnx(folder)
    for path in network.files.values():
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        file.hashes[Path(name, path.name).as_posix()] = digest
    file.findings.warnings += network.warnings
    lacking = [node for node in network.consumers if node.peak_W is None]
    raise_first_few(name, [f"{node.place}: {node.name} needs a P_heat_max." for node in lacking])
    return network


def _street_row(label: str, name: str, length_m: float, start: int, end: int) -> dict[str, Any]:
    row = {"street": label, "name": name, "length_m": length_m, "from": start, "to": end}
    return row | STREET_DEFAULTS


def _building_table(
    network: Network, street_of: dict[str, int], point_of: dict[str, Array]
) -> pd.DataFrame:
    """Return a building for each consumer, of which only the peak load is known."""
    rows = []
    for consumer in network.consumers:
        x_m, y_m = point_of[consumer.name]
        row = {"building": consumer.name, "place": consumer.place, "type": "", "distance_m": 0.0}
        row |= dict.fromkeys(DEMAND_COLUMNS, np.nan)
        row["peak_kW"] = (consumer.peak_W or 0) / W_PER_KW
        rows.append(row | {"street": street_of[consumer.name], "x_m": x_m, "y_m": y_m})
    return pd.DataFrame(rows)


def _site_table(
    network: Network, node_numbers: dict[str, int], point_of: dict[str, Array]
) -> pd.DataFrame:
    """Return a site of unlimited area for each producer."""
    rows = []
    for plant in network.plants:
        x_m, y_m = point_of[plant.name]
        node = node_numbers[plant.name]
        rows.append({"site": plant.name, "node": node, "area_m2": np.inf, "x_m": x_m, "y_m": y_m})
    return pd.DataFrame(rows)


def read_dhnx_map(file: StudyFile, section: StreetsSection, folder: Path) -> StreetMap:
    """Return a DHNx folder as a map: pipes as streets, consumers as buildings, producers as sites.

    On a map, demand lies on streets and not at nodes. A consumer at the end of a single pipe lies
    on that pipe. Any other consumer gets a spur: a very short extra street that leads to it alone.
    """
    network = _read_folder(file, section.file, folder)
    nodes = [node.name for node in network.nodes]
    node_numbers = {name: number for number, name in enumerate(nodes)}
    rows: list[dict[str, Any]] = []
    street_of: dict[str, int] = {}  # by node, the row of a street that ends there
    for pipe in network.branches:
        street_of |= dict.fromkeys(pipe.ends, len(rows))
        start, end = (node_numbers[name] for name in pipe.ends)
        row = _street_row(f"pipe {pipe.label}", pipe.name, pipe.length_m, start, end)
        rows.append(row | {"forbidden": pipe.closed})

    positions = _positions(network, pd.DataFrame(rows), section.crs)
    points_m = list(positions.points_m if positions else np.full((len(nodes), 2), np.nan))
    point_of = dict(zip(nodes, points_m, strict=True))

    degree = node_degrees(network.branches)
    for name in [consumer.name for consumer in network.consumers if degree[consumer.name] != 1]:
        street_of[name] = len(rows)
        rows.append(_street_row(f"spur to {name}", "", _SPUR_M, node_numbers[name], len(nodes)))
        nodes.append(f"{name} itself")
        points_m.append(point_of[name])

    streets = pd.DataFrame(rows)
    # Make the labels unique: the second street with a label gets " #2", and so on.
    repeats = streets.groupby("street").cumcount()
    streets["street"] += repeats.map(lambda count: f" #{count + 1}" if count else "")
    street_ends = streets[["from", "to"]].to_numpy()
    return StreetMap(
        streets=streets,
        buildings=_building_table(network, street_of, point_of),
        sites=_site_table(network, node_numbers, point_of),
        nodes=nodes,
        lines=list(np.array(points_m)[street_ends]) if positions else None,
        crs=positions.crs if positions else None,
        source_crs=positions.source_crs if positions else None,
        notes=_position_notes(positions),
    )
