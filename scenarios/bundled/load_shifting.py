"""A district in the image of that of Capone et al. (2021): 58 buildings on 4.5 km of pipes.

The paper publishes neither its network nor its loads and prices, so all of these are made up here.
"""

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream
from scenarios.bundled import generated

_PAPER_BUILDINGS, _PAPER_LENGTH_M = 58, 4500
_BLOCK_M, _SERVICE_M = 60, 18
_FLAT_M3 = 250
_FLAT_KWH_PER_YEAR = {"hot_water": 1800, "electricity": 2700}
_FLAT_COOLING_KW_PER_K = 0.09  # above the base temperature
_COOLING_BASE_DEGC = 15
_PRICE_RISE_EUR_PER_MWH = 20
# By the hours 0, 3, 6 and so on.
_SHAPES = {
    "hot_water": (0.4, 0.15, 0.9, 1.5, 1.0, 0.8, 1.4, 1.5),
    "electricity": (0.65, 0.5, 0.7, 1.2, 1.05, 0.95, 1.5, 1.35),
}
_STARTS_H = (5.5, 6, 6, 6, 6, 6.5)  # time switches favour the full hour


def _streets(count: int) -> tuple[list[int], Array]:
    """A tree that grows over a grid: each crossing's parent and place. The first is the plant."""
    rng, places, parents = random_stream(0, "streets"), [(0, 0), (1, 0)], [0, 0]
    while len(places) <= count:
        # Newer crossings grow more readily, which makes streets rather than a blot.
        parent = len(places) - 1 - min(int(rng.exponential(len(places) / 6)), len(places) - 2)
        east, north = ((1, 0), (0, 1), (0, -1), (-1, 0))[rng.integers(4)]
        place = (places[parent][0] + east, places[parent][1] + north)
        if place not in places and place[0] > 0:
            places.append(place)
            parents.append(parent)
    return parents, _BLOCK_M * np.array(places, float)


def _network(names: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    parents, places_m = _streets(len(names))
    crossings = ["Plant", *(f"j{number}" for number in range(1, len(names) + 1))]
    x_m, y_m = np.vstack([places_m, places_m[1:] + _SERVICE_M / np.sqrt(2)]).round(1).T
    nodes = pd.DataFrame(index=pd.Index([*crossings, *names], name="node"))
    nodes["type"] = ["plant", *["junction"] * len(names), *["consumer"] * len(names)]
    nodes["x"], nodes["y"] = x_m, y_m
    street_m = round(_PAPER_LENGTH_M / _PAPER_BUILDINGS - _SERVICE_M, 2)
    pipes = [(crossings[up], crossings[at], street_m) for at, up in enumerate(parents) if at]
    pipes += [(*ends, _SERVICE_M) for ends in zip(crossings[1:], names, strict=True)]
    return nodes, pd.DataFrame(pipes, columns=["from", "to", "length_m"]).set_index("from")


def _archetypes(names: list[str], flats: Array) -> pd.DataFrame:
    """Blocks of four storeys, from poorly to fairly insulated."""
    rng, volume_m3 = random_stream(0, "blocks"), _FLAT_M3 * flats
    ground_m2, poor = volume_m3 / 12, rng.random(len(names))
    facade_m2 = 12 * 2 * (12 + ground_m2 / 12)
    columns = {
        **{"wall_m2": 0.8 * facade_m2, "window_m2": 0.2 * facade_m2, "roof_m2": ground_m2},
        **{"floor_m2": ground_m2, "volume_m3": volume_m3, "u_wall": 0.6 + 0.8 * poor},
        **{"u_window": 2 + 2 * poor, "u_roof": 0.5 + 0.8 * poor, "u_floor": 0.7 + 0.5 * poor},
        **{"g_window": 0.7, "capacity_MJ_per_K": 0.09 * volume_m3},
        "heating_from_h": rng.choice(_STARTS_H, len(names)),
    }
    return pd.DataFrame(columns, pd.Index(names, name="node")).round(2)


def tables(buildings: int = _PAPER_BUILDINGS) -> dict[str, pd.DataFrame]:
    """The study's input files, by name."""
    names = [f"B{number:0{len(str(buildings))}}" for number in range(1, buildings + 1)]
    flats = np.rint(random_stream(0, "flats").lognormal(np.log(11), 0.45, buildings))
    nodes, pipes = _network(names)
    weather = generated.reference_weather()
    hours = pd.DatetimeIndex(weather.index)
    loads_kW = pd.DataFrame(index=hours)
    for name, shape in _SHAPES.items():
        by_hour = np.interp(hours.hour + 0.5, np.arange(0, 24, 3), shape, period=24)
        loads_kW[f"{name}_kW"] = flats.sum() * _FLAT_KWH_PER_YEAR[name] * by_hour / by_hour.sum()
    warmth_K = (weather["outdoor_degC"] - _COOLING_BASE_DEGC).clip(lower=0) * (hours.quarter == 3)
    loads_kW["cooling_kW"] = flats.sum() * _FLAT_COOLING_KW_PER_K * warmth_K
    return {
        "nodes.csv": nodes,
        "pipes.csv": pipes,
        "archetypes.csv": _archetypes(names, flats),
        "weather.csv": weather,
        "loads.csv": loads_kW.round(1),
        "prices.csv": (generated.prices() + _PRICE_RISE_EUR_PER_MWH).round(2),
    }
