"""The generated town of the bundled study `street-layout`, as GeoJSON files.

The town is a bent grid of streets. It has a dense centre, some fairly dense quarters and a thin
fringe. Its numbers are assumed, to make a plausible map, unless a comment names a source.
"""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream

_BLOCK_M = 95.0  # the distance between neighbouring crossings in the centre
_STREETS_PER_NODE = 1780 / 1296  # as in Herstal (Résimont et al. 2021)
# A street's chance of having buildings is 0.1 plus this share in the centre, and 0.1 plus half of
# this share at the edge.
_BUILT_UP_SHARE = 0.62
_STREETS_PER_QUARTER = 300
_SETBACK_M = 11  # the distance from a street to its buildings
_OUTSKIRTS_M = 45  # the distance from the outermost crossing to a plant's site
# The median floor areas of a block of flats or a commercial building, and of a house.
_LARGE_FLOOR_M2 = 520
_HOUSE_FLOOR_M2 = 145
# The town lies in the North Sea, so that nobody takes it for a real one.
_ORIGIN_DEG = np.array([3.0, 55.0])
_M_PER_DEG = np.array([63_994.0, 111_323.0])  # of longitude and of latitude, at the origin


def _feature(kind: str, points_m: Array, **properties: Any) -> str:
    """Return one GeoJSON feature as text."""
    shape = {"type": kind, "coordinates": (_ORIGIN_DEG + points_m / _M_PER_DEG).round(7).tolist()}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": shape})


def _collection(features: list[str]) -> str:
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _length(vectors: "np.ndarray") -> Any:
    """Return the length of each vector, given by [..., axis]."""
    return np.hypot(vectors[..., 0], vectors[..., 1])


def _central_cells(count: int) -> NDArray[np.intp]:
    """Return the cells of a square grid that fill an ellipse, from its centre outwards."""
    half_side = int(np.sqrt(count))
    side = np.arange(-half_side, half_side + 1)
    cells = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    return cells[np.argsort(_length(cells * [0.85, 1.15]), kind="stable")[:count]]


def _adjacent_pairs(cells: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the numbers of every two cells that lie side by side, by [pair, end]."""
    numbers = {(east, north): number for number, (east, north) in enumerate(cells)}
    pairs = []
    for number, (east, north) in enumerate(cells):
        for neighbour in ((east + 1, north), (east, north + 1)):
            if neighbour in numbers:
                pairs.append((number, numbers[neighbour]))
    return np.array(pairs)


def _street_grid(streets: int, rng: np.random.Generator) -> tuple[Array, NDArray[np.intp]]:
    """Return the crossings' positions in m, and the two crossings of each street.

    Each pair of adjacent cells gets a random weight, which is lower near the centre. The minimum
    spanning tree connects all crossings. The lightest of the other pairs add loops, until there are
    enough streets. The grid is then jittered at random, bent by a sine wave, and stretched towards
    its edge.
    """
    count = round(streets / _STREETS_PER_NODE)
    cells = _central_cells(count)
    pairs = _adjacent_pairs(cells)
    weights = 0.1 + rng.random(len(pairs)) + 0.4 * pairs.min(axis=1) / count
    graph = sparse.coo_array((weights, tuple(pairs.T)), (count, count))
    in_tree = np.isin(weights, csgraph.minimum_spanning_tree(graph).data)
    # All weights are below 2, so subtracting 2 sorts the pairs of the tree to the front.
    chosen = np.argsort(weights - 2 * in_tree)[:streets]

    remoteness = _length(cells) / _length(cells).max()
    bent = cells + rng.uniform(-0.25, 0.25, cells.shape) + 0.5 * np.sin(cells[:, ::-1] / 2.5)
    return _BLOCK_M * bent * (1 + 0.35 * remoteness[:, None] ** 2), pairs[np.sort(chosen)]


def _buildings(start_m: Array, end_m: Array, density: float, rng: np.random.Generator) -> list[str]:
    """Return a street's buildings as GeoJSON features, on alternate sides of the street.

    A `density` near 1 gives more and larger buildings than one near 0. The types are those of the
    standard load profiles of the BDEW, the German association of energy and water utilities: houses
    (EFH), blocks of flats (MFH), and commerce (GHD).
    """
    along_m = end_m - start_m
    length_m = _length(along_m)
    across = np.array([-along_m[1], along_m[0]]) / length_m
    count = 1 + rng.poisson(length_m / 100 * (2 + 7 * density))
    features = []
    for number, share in enumerate(np.linspace(0.2, 0.8, count + 2)[1:-1]):
        if rng.random() < 0.75 * density:
            kind = "GHD" if rng.random() < 0.25 else "MFH"
            median_m2 = _LARGE_FLOOR_M2
        else:
            kind = "EFH"
            median_m2 = _HOUSE_FLOOR_M2
        floor_m2 = round(rng.lognormal(np.log(median_m2), 0.3))
        side = (-1) ** number
        position_m = start_m + share * along_m + _SETBACK_M * side * across
        features.append(_feature("Point", position_m, type=kind, floor_m2=floor_m2))
    return features


def _on_the_outskirts(crossings_m: Array, direction: tuple[float, float]) -> Array:
    """Return a position just beyond the crossing that lies farthest in a direction."""
    farthest_m = crossings_m[(crossings_m @ direction).argmax()]
    return np.asarray(farthest_m + _OUTSKIRTS_M * np.array(direction))


def town(streets: int, *, seed: int = 0) -> dict[str, str]:
    """Return the GeoJSON files of a town with this number of streets, by file name.

    It has one site for a plant to the west, and one to the north-east.
    """
    rng = random_stream(seed, "town", streets)
    crossings_m, street_ends = _street_grid(streets, rng)
    radius_m = _length(crossings_m).max()
    quarter_count = 2 + streets // _STREETS_PER_QUARTER
    quarters_m = crossings_m[rng.choice(len(crossings_m), quarter_count, replace=False)]

    lines = []
    buildings = []
    for number, ends_m in enumerate(crossings_m[street_ends], 1):
        lines.append(_feature("LineString", ends_m, name=f"Street {number}"))
        middle_m = ends_m.mean(axis=0)
        to_centre = _length(middle_m) / radius_m
        to_quarter = _length(quarters_m - middle_m).min() / radius_m
        # The density falls off in a bell curve around the centre, and in a lower and narrower one
        # around each quarter. Distances are shares of the town's radius.
        density = max(np.exp(-((to_centre / 0.5) ** 2)), 0.6 * np.exp(-((to_quarter / 0.16) ** 2)))
        if rng.random() < _BUILT_UP_SHARE * (1 - to_centre / 2) + 0.1:
            buildings += _buildings(ends_m[0], ends_m[1], density, rng)

    greenhouse = {"name": "Greenhouse", "type": "greenhouse", "floor_m2": 10_000}
    buildings.append(_feature("Point", _on_the_outskirts(crossings_m, (0.6, -0.8)), **greenhouse))
    sites = [
        _feature("Point", _on_the_outskirts(crossings_m, (-1, 0)), name="Works"),
        _feature("Point", _on_the_outskirts(crossings_m, (0.6, 0.8)), name="Meadow"),
    ]
    layers = {"streets": lines, "buildings": buildings, "sites": sites}
    return {f"{name}.geojson": _collection(features) for name, features in layers.items()}


def tables() -> dict[str, str]:
    """Return the input files of the study `street-layout`, by name."""
    return town(100)
