"""The series of the bundled studies. All but the weather are made up here."""

import itertools
from importlib import resources

import numpy as np
import pandas as pd

from samplers.buildings.model import (
    Buildings,
    Usage,
    make_buildings,
    make_climate,
    uncompiled_heating_W,
    window_share,
)
from samplers.core.arrays import Array
from samplers.core.series import Series, to_seconds
from samplers.core.units import HOUR_S, W_PER_KW
from samplers.draws.noise import Noise
from samplers.draws.seeds import random_stream

_TIMEZONE = "Europe/Brussels"
_HOURS = pd.date_range("2014-01-01", periods=8760, freq="h", tz=_TIMEZONE, name="time")
_EDGES_S = to_seconds(_HOURS)[0] + HOUR_S * np.arange(len(_HOURS) + 1.0)
_REFERENCE_YEAR = "vdi/resources_weather/TRY2010_05_Jahr.dat"  # region 5, Essen
_HOT_WATER_KWH_PER_YEAR = 2000
# Households rise and retire at different hours, which rounds the neighbourhood's peak.
_HEATING_FROM_H, _HEATING_UNTIL_H = (5, 6, 6, 7, 7, 8, 9), (21, 22, 23)
# The paper chose its days by their prices. These give the same dates the same character.
_PRICE_SWINGS = {"2014-01-16": 0.4, "2014-03-29": 0.4, "2014-01-14": 2.2, "2014-11-17": 2.6}
_PRICE_DIPS = {"2014-02-16": (5, 55), "2014-03-16": (14, 85)}  # hour, and depth in EUR/MWh


def bump(hour: float, width_h: float) -> Array:
    """A bell over each day's clock."""
    distance_h = (_HOURS.hour.to_numpy() + 0.5 - hour + 12) % 24 - 12
    return np.asarray(np.exp(-0.5 * (distance_h / width_h) ** 2))


def reference_weather() -> pd.DataFrame:
    """The test reference year of the Deutscher Wetterdienst that demandlib ships."""
    text = (resources.files("demandlib") / _REFERENCE_YEAR).read_text(encoding="utf-8")
    head, body = text.split("***")
    names = head.strip().splitlines()[-1].split()
    rows = pd.DataFrame(np.array(body.split(), float).reshape(-1, len(names)), columns=names)
    # A row has the temperature at the end of its hour, and the sun during it.
    return pd.DataFrame(
        {"outdoor_degC": np.roll(rows["t"], 1), "irradiance_W_per_m2": rows["B"] + rows["D"]}
    ).set_axis(_HOURS)


def space_heating_kW(
    archetypes: pd.DataFrame, buildings: "pd.Series[int]", weather: pd.DataFrame
) -> pd.DataFrame:
    parameters = {name: archetypes[name].to_numpy(float) for name in archetypes.columns}
    parameters["window_to_wall"] = window_share(parameters["wall_m2"], parameters["window_m2"])
    outdoor, sun = (Series(_EDGES_S, weather[[name]].to_numpy()) for name in weather.columns)
    usages = [
        Usage(heating_from_h=from_h, heating_until_h=until_h)
        for from_h, until_h in itertools.product(_HEATING_FROM_H, _HEATING_UNTIL_H)
    ]
    climates = [make_climate(outdoor, sun, u, edges_s=_EDGES_S, timezone=_TIMEZONE) for u in usages]
    setpoints_degC = np.column_stack([one.setpoint_degC for one in climates])
    # All in one go and uncompiled, as checking a study should not wait for a compiler.
    each_W = uncompiled_heating_W(
        Buildings(*np.hstack([make_buildings(parameters, usage) for usage in usages])),
        climates[0]._replace(setpoint_degC=setpoints_degC.repeat(len(archetypes), axis=1)),
    ).reshape(len(_HOURS), len(usages), -1)
    mean_kW = pd.DataFrame(each_W.mean(axis=1) / W_PER_KW, _HOURS, archetypes.index)
    return (mean_kW * buildings).round(1)


def hot_water_kW(buildings: "pd.Series[int]") -> pd.DataFrame:
    shape = 0.15 + bump(7.5, 1.5) + 0.4 * bump(13, 3) + 0.9 * bump(20, 2)
    each_kW = _HOT_WATER_KWH_PER_YEAR * shape / shape.sum()
    return pd.DataFrame(np.outer(each_kW, buildings), _HOURS, buildings.index).round(1)


def prices() -> pd.DataFrame:
    """Two peaks a day, whose height changes from day to day, and a wandering level."""
    dates = _HOURS.strftime("%Y-%m-%d")
    days = dates.unique()
    swings = dict(zip(days, random_stream(0, "swings").lognormal(0, 0.35, len(days)), strict=True))
    swing = dates.map(swings | _PRICE_SWINGS).to_numpy(float)
    shape = 14 * bump(9, 1.5) + 20 * bump(18.5, 1.3) - 11 * bump(3.5, 2.2)
    _, wander = Noise(sd=5, autocorrelation=0.97, step_s=HOUR_S).paths(
        [0], columns=1, start_s=_EDGES_S[0], end_s=_EDGES_S[-2], anchor_s=_EDGES_S[0]
    )
    price = 38 + swing * shape + wander[:, 0, 0]
    for date, (hour, depth) in _PRICE_DIPS.items():
        price -= (dates == date) * depth * bump(hour, 1.5)
    return pd.DataFrame({"price_EUR_per_MWh": price.round(2)}, _HOURS)
