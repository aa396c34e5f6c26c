"""A street map from a DHNx folder, whose pipes are the candidates."""

import hashlib
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import W_PER_KW
from scenarios.core.errors import InputError, raise_first_few
from scenarios.network.description import Network
from scenarios.readers.networks.dhnx import files_in, read_dhnx
from scenarios.readers.streets.keys import StreetsSection
from scenarios.readers.streets.street_map import DEMAND_COLUMNS, STREET_DEFAULTS, StreetMap
from scenarios.readers.study_file import StudyFile

_METRES_PER_DEGREE = 111_000
_LIKE_LENGTHS = (0.2, 5)  # as the crow flies, over the pipes' own
_SPUR_M = 1e-3


def _places_m(
    network: Network, streets: pd.DataFrame, crs: str | None
) -> tuple[Array | None, str | None, str | None]:
    """And their system and the user's. DHNx calls them `lat` and `lon`, whatever they are."""
    if any(node.position is None for node in network.nodes):
        return None, None, None
    places = np.array([node.position for node in network.nodes], float)
    apart = np.hypot(*(places[streets["from"]] - places[streets["to"]]).T).sum()
    likeness = _METRES_PER_DEGREE * apart / streets["length_m"].sum()
    if crs is None and not _LIKE_LENGTHS[0] < likeness < _LIKE_LENGTHS[1]:
        return places, None, None
    import geopandas

    from scenarios.readers.streets.layers import DEGREES, known_crs, zone_in_metres

    own = known_crs("streets.crs", crs or DEGREES)
    points = geopandas.GeoSeries.from_xy(*places.T, crs=own)
    points = points.to_crs(zone_in_metres("streets.file", points))
    return points.get_coordinates().to_numpy(), points.crs.to_string(), own.to_string()


def _read(file: StudyFile, name: str, folder: Path) -> Network:
    if not files_in(folder):
        raise InputError(f"{name}: is a folder, but not DHNx's. Name a file of streets.")
    network = read_dhnx(folder)
    for path in network.files.values():
        file.hashes[Path(name, path.name).as_posix()] = hashlib.sha256(
            path.read_bytes()
        ).hexdigest()
    file.findings.warnings += network.warnings
    lacking = [node for node in network.consumers if node.peak_W is None]
    raise_first_few(name, [f"{node.place}: {node.name} needs a P_heat_max." for node in lacking])
    return network


def read_dhnx_map(file: StudyFile, section: StreetsSection, folder: Path) -> StreetMap:
    network = _read(file, section.file, folder)
    nodes = [node.name for node in network.nodes]
    number = {name: at for at, name in enumerate(nodes)}
    rows = [
        {"street": f"pipe {pipe.label}", "name": pipe.name, "length_m": pipe.length_m}
        | {"from": number[pipe.ends[0]], "to": number[pipe.ends[1]]}
        | STREET_DEFAULTS
        | {"forbidden": pipe.closed}
        for pipe in network.branches
    ]
    places, crs, own_crs = _places_m(network, pd.DataFrame(rows), section.crs)
    points = list(np.full((len(nodes), 2), np.nan) if places is None else places)
    degree = Counter(end for pipe in network.branches for end in pipe.ends)
    last_pipe = {end: at for at, pipe in enumerate(network.branches) for end in pipe.ends}
    buildings = []
    for node in network.consumers:
        if degree[node.name] != 1:  # demand lies on streets, so it gets one of its own
            last_pipe[node.name] = len(rows)
            spur = {"street": f"spur to {node.name}", "name": "", "length_m": _SPUR_M}
            rows.append(spur | {"from": number[node.name], "to": len(nodes)} | STREET_DEFAULTS)
            nodes.append(f"{node.name} itself")
            points.append(points[number[node.name]])
        buildings.append(
            {"building": node.name, "place": node.place, "type": "", "distance_m": 0.0}
            | dict.fromkeys(DEMAND_COLUMNS, np.nan)
            | {"street": last_pipe[node.name], "peak_kW": (node.peak_W or 0) / W_PER_KW}
            | dict(zip(("x_m", "y_m"), points[number[node.name]], strict=True))
        )
    sites = [
        {"site": node.name, "node": number[node.name], "area_m2": np.inf}
        | dict(zip(("x_m", "y_m"), points[number[node.name]], strict=True))
        for node in network.plants
    ]
    streets = pd.DataFrame(rows)
    repeats = streets.groupby("street").cumcount()
    streets["street"] += repeats.map(lambda count: f" #{count + 1}" if count else "")
    lines = None if places is None else list(np.array(points)[streets[["from", "to"]].to_numpy()])
    notes = []
    if places is None:
        notes.append("The nodes have no coordinates, so there are no maps and no GIS files.")
    elif crs is None:
        notes.append("The coordinates are not degrees. For GeoJSON, name theirs in streets.crs.")
    tables = streets, pd.DataFrame(buildings), pd.DataFrame(sites)
    return StreetMap(*tables, nodes, lines, crs, own_crs, notes)
