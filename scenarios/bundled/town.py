"""A generated town: a bent grid of streets with a dense centre, some quarters and a thin fringe."""

import json
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream

_BLOCK_M = 95.0
_STREETS_PER_NODE = 1780 / 1296  # as in Herstal (Résimont et al. 2021)
_BUILT_UP = 0.62  # of the streets in the centre; it falls to half of that at the edge
# In the North Sea, so that nobody takes it for a real town.
_ORIGIN_DEG, _M_PER_DEG = np.array([3.0, 55.0]), np.array([63_994.0, 111_323.0])


def _feature(kind: str, points_m: Array, **properties: Any) -> str:
    shape = {"type": kind, "coordinates": (_ORIGIN_DEG + points_m / _M_PER_DEG).round(7).tolist()}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": shape})


def _collection(features: list[str]) -> str:
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _grid(streets: int, rng: np.random.Generator) -> tuple[Array, "np.ndarray"]:
    """Crossings, and the ends of the streets: a random tree, and loops mostly near the centre."""
    count = round(streets / _STREETS_PER_NODE)
    side = np.arange(-(half := int(np.sqrt(count))), half + 1)
    cells = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    cells = cells[np.argsort(np.hypot(*(cells * [0.85, 1.15]).T), kind="stable")[:count]]
    number = {tuple(cell): at for at, cell in enumerate(cells)}
    beside = (
        (at, tuple(cell + step)) for at, cell in enumerate(cells) for step in np.eye(2, dtype=int)
    )
    pairs = np.array([(at, number[cell]) for at, cell in beside if cell in number])
    order = 0.1 + rng.random(len(pairs)) + 0.4 * pairs.min(axis=1) / count
    tree = csgraph.minimum_spanning_tree(sparse.coo_array((order, tuple(pairs.T)), (count,) * 2))
    chosen = np.argsort(order - 2 * np.isin(order, tree.data))[:streets]
    outward = np.hypot(*cells.T) / np.hypot(*cells.T).max()
    bent = cells + rng.uniform(-0.25, 0.25, cells.shape) + 0.5 * np.sin(cells[:, ::-1] / 2.5)
    return _BLOCK_M * bent * (1 + 0.35 * outward[:, None] ** 2), pairs[np.sort(chosen)]


def _buildings(start_m: Array, end_m: Array, density: float, rng: np.random.Generator) -> list[str]:
    along_m, found = end_m - start_m, []
    across = np.array([-along_m[1], along_m[0]]) / np.hypot(*along_m)
    count = 1 + rng.poisson(np.hypot(*along_m) / 100 * (2 + 7 * density))
    for at, share in enumerate(np.linspace(0.2, 0.8, count + 2)[1:-1]):
        is_large = rng.random() < 0.75 * density
        kind = ("GHD" if rng.random() < 0.25 else "MFH") if is_large else "EFH"
        floor_m2 = round(rng.lognormal(np.log(520 if is_large else 145), 0.3))
        place_m = start_m + share * along_m + 11 * (-1) ** at * across
        found.append(_feature("Point", place_m, type=kind, floor_m2=floor_m2))
    return found


def town(streets: int, *, seed: int = 0) -> dict[str, str]:
    """GeoJSON files, by name. There is a site to the west and one to the north-east."""
    rng = random_stream(seed, "town", streets)
    places_m, pairs = _grid(streets, rng)
    radius_m = np.hypot(*places_m.T).max()
    quarters_m = places_m[rng.choice(len(places_m), 2 + streets // 300, replace=False)]
    lines, buildings = [], []
    for at, ends_m in enumerate(places_m[pairs]):
        lines.append(_feature("LineString", ends_m, name=f"Street {at + 1}"))
        outward = np.hypot(*ends_m.mean(axis=0)) / radius_m
        to_quarter = np.hypot(*(quarters_m - ends_m.mean(axis=0)).T).min() / radius_m
        density = max(np.exp(-((outward / 0.5) ** 2)), 0.6 * np.exp(-((to_quarter / 0.16) ** 2)))
        if rng.random() < _BUILT_UP * (1 - outward / 2) + 0.1:
            buildings += _buildings(ends_m[0], ends_m[1], density, rng)

    def outermost(*direction: float) -> Array:
        return np.asarray(places_m[(places_m @ direction).argmax()] + 45 * np.array(direction))

    greenhouse = {"name": "Greenhouse", "type": "greenhouse", "floor_m2": 10_000}
    buildings.append(_feature("Point", outermost(0.6, -0.8), **greenhouse))
    sites = [
        _feature("Point", outermost(-1, 0), name="Works"),
        _feature("Point", outermost(0.6, 0.8), name="Meadow"),
    ]
    layers = {"streets": lines, "buildings": buildings, "sites": sites}
    return {f"{name}.geojson": _collection(features) for name, features in layers.items()}


def tables() -> dict[str, str]:
    return town(100)
