"""A district modelled on that of Capone et al. (2021): 58 buildings on 4.5 km of pipes.

The paper publishes neither its network nor its loads and prices, so all of these are made up here.
Every number is assumed, except those whose names begin with `_PAPER`.
"""

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream
from scenarios.bundled import generated

_PAPER_BUILDINGS = 58
_PAPER_LENGTH_M = 4500
_BLOCK_M = 60  # the distance between neighbouring crossings on the map
_SERVICE_PIPE_M = 18  # from a crossing to its building
_DIRECTIONS = ((1, 0), (0, 1), (0, -1), (-1, 0))
_BUILDING_HEIGHT_M = 12
_BUILDING_DEPTH_M = 12
_FLAT_M3 = 250
_FLAT_KWH_PER_YEAR = {"hot_water": 1800, "electricity": 2700}
_FLAT_COOLING_KW_PER_K = 0.09  # for each kelvin by which it is warmer than the base temperature
_COOLING_BASE_DEGC = 15
_PRICE_RISE_EUR_PER_MWH = 20  # added to the prices that the bundled studies share
# The relative load at the hours 0, 3, 6 and so on.
_DAILY_SHAPES = {
    "hot_water": (0.4, 0.15, 0.9, 1.5, 1.0, 0.8, 1.4, 1.5),
    "electricity": (0.65, 0.5, 0.7, 1.2, 1.05, 0.95, 1.5, 1.35),
}
_HEATING_STARTS_H = (5.5, 6, 6, 6, 6, 6.5)  # drawn from; most time switches are set to 6:00


def _streets(count: int) -> tuple[list[int], Array]:
    """Grow a random tree on a grid, and return each node's parent and position in m.

    The first node is the plant, and `count` crossings follow. All crossings lie east of the plant.
    """
    rng = random_stream(0, "streets")
    cells = [(0, 0), (1, 0)]
    parents = [0, 0]
    while len(cells) <= count:
        # A new crossing is most often joined to a recent one, which gives long streets and not a
        # compact cluster. `age` counts back from the newest crossing.
        age = min(int(rng.exponential(len(cells) / 6)), len(cells) - 2)
        parent = len(cells) - 1 - age
        east, north = cells[parent]
        step_east, step_north = _DIRECTIONS[rng.integers(len(_DIRECTIONS))]
        cell = (east + step_east, north + step_north)
        if cell not in cells and cell[0] > 0:
            cells.append(cell)
            parents.append(parent)
    return parents, _BLOCK_M * np.array(cells, float)


def _network(names: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of nodes and pipes, with one building at each crossing."""
    parents, crossings_m = _streets(len(names))
    crossings = ["Plant", *(f"j{number}" for number in range(1, len(names) + 1))]
    buildings_m = crossings_m[1:] + _SERVICE_PIPE_M / np.sqrt(2)
    nodes = pd.DataFrame(index=pd.Index([*crossings, *names], name="node"))
    nodes["type"] = ["plant"] + ["junction"] * len(names) + ["consumer"] * len(names)
    nodes[["x", "y"]] = np.vstack([crossings_m, buildings_m]).round(1)

    # One street pipe and one service pipe add up to the paper's length of pipe per building.
    street_m = round(_PAPER_LENGTH_M / _PAPER_BUILDINGS - _SERVICE_PIPE_M, 2)
    street_pipes = [
        (crossings[parent], crossing, street_m)
        for parent, crossing in zip(parents[1:], crossings[1:], strict=True)
    ]
    service_pipes = [
        (crossing, name, _SERVICE_PIPE_M)
        for crossing, name in zip(crossings[1:], names, strict=True)
    ]
    pipes = pd.DataFrame([*street_pipes, *service_pipes], columns=["from", "to", "length_m"])
    return nodes, pipes.set_index("from")


def _archetypes(names: list[str], flats: Array) -> pd.DataFrame:
    """Return the geometry and insulation of each building, a block of flats of four storeys."""
    rng = random_stream(0, "blocks")
    poorness = rng.random(len(names))  # 0 is fairly well insulated, and 1 is poorly insulated
    volume_m3 = _FLAT_M3 * flats
    ground_m2 = volume_m3 / _BUILDING_HEIGHT_M
    facade_m2 = _BUILDING_HEIGHT_M * 2 * (_BUILDING_DEPTH_M + ground_m2 / _BUILDING_DEPTH_M)
    columns = {
        "wall_m2": 0.8 * facade_m2,
        "window_m2": 0.2 * facade_m2,
        "roof_m2": ground_m2,
        "floor_m2": ground_m2,
        "volume_m3": volume_m3,
        "u_wall": 0.6 + 0.8 * poorness,
        "u_window": 2 + 2 * poorness,
        "u_roof": 0.5 + 0.8 * poorness,
        "u_floor": 0.7 + 0.5 * poorness,
        "g_window": 0.7,
        "capacity_MJ_per_K": 0.09 * volume_m3,
        "heating_from_h": rng.choice(_HEATING_STARTS_H, len(names)),
    }
    return pd.DataFrame(columns, pd.Index(names, name="node")).round(2)


def _loads_kW(flat_count: float, weather: pd.DataFrame) -> pd.DataFrame:
    """Return the district's hourly hot water, electricity and cooling."""
    hours = pd.DatetimeIndex(weather.index)
    loads_kW = pd.DataFrame(index=hours)
    for name, shape in _DAILY_SHAPES.items():
        hourly = np.interp(hours.hour + 0.5, np.arange(0, 24, 3), shape, period=24)
        loads_kW[f"{name}_kW"] = flat_count * _FLAT_KWH_PER_YEAR[name] * hourly / hourly.sum()
    is_summer = hours.quarter == 3
    warmth_K = (weather["outdoor_degC"] - _COOLING_BASE_DEGC).clip(lower=0) * is_summer
    loads_kW["cooling_kW"] = flat_count * _FLAT_COOLING_KW_PER_K * warmth_K
    return loads_kW.round(1)


def tables(buildings: int = _PAPER_BUILDINGS) -> dict[str, pd.DataFrame]:
    """Return the study's input files, by name, for a district with this number of buildings."""
    digits = len(str(buildings))
    names = [f"B{number:0{digits}}" for number in range(1, buildings + 1)]
    # The number of flats in each building, with a median of 11.
    flats = np.rint(random_stream(0, "flats").lognormal(np.log(11), 0.45, buildings))
    nodes, pipes = _network(names)
    weather = generated.reference_weather()
    return {
        "nodes.csv": nodes,
        "pipes.csv": pipes,
        "archetypes.csv": _archetypes(names, flats),
        "weather.csv": weather,
        "loads.csv": _loads_kW(flats.sum(), weather),
        "prices.csv": (generated.prices() + _PRICE_RISE_EUR_PER_MWH).round(2),
    }
