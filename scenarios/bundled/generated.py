"""The hourly series that the bundled studies share, for the year 2014.

The weather is a published test reference year. Demand and prices are made up here, and the numbers
that shape them are assumed. An *archetype* is one building that stands for all buildings of a
neighbourhood.
"""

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
_HOT_WATER_KWH_PER_YEAR = 2000  # for one building
# Households rise and retire at different hours, which smooths the neighbourhood's peak. An hour
# that is listed twice is twice as common.
_HEATING_FROM_H = (5, 6, 6, 7, 7, 8, 9)
_HEATING_UNTIL_H = (21, 22, 23)
_BASE_PRICE_EUR_PER_MWH = 38
# Vandermeulen et al. (2020) chose days with small price swings, large swings and negative prices.
# The same dates get such prices here. A swing is a factor on the usual daily price shape.
_PRICE_SWINGS = {"2014-01-16": 0.4, "2014-03-29": 0.4, "2014-01-14": 2.2, "2014-11-17": 2.6}
_PRICE_DIPS = {"2014-02-16": (5, 55), "2014-03-16": (14, 85)}  # hour, and depth in EUR/MWh


def daily_peak(hour: float, width_h: float) -> Array:
    """Return, for each hour of the year, a bell curve that reaches 1 at `hour` on every day."""
    distance_h = (_HOURS.hour.to_numpy() + 0.5 - hour + 12) % 24 - 12
    return np.asarray(np.exp(-0.5 * (distance_h / width_h) ** 2))


def reference_weather() -> pd.DataFrame:
    """Return the test reference year of the Deutscher Wetterdienst that demandlib ships."""
    text = (resources.files("demandlib") / _REFERENCE_YEAR).read_text(encoding="utf-8")
    header, body = text.split("***")
    names = header.strip().splitlines()[-1].split()
    rows = pd.DataFrame(np.array(body.split(), float).reshape(-1, len(names)), columns=names)
    # A row has the temperature at the end of its hour, and the direct (B) and diffuse (D) sun
    # during it.
    return pd.DataFrame(
        {"outdoor_degC": np.roll(rows["t"], 1), "irradiance_W_per_m2": rows["B"] + rows["D"]}
    ).set_axis(_HOURS)


def space_heating_kW(
    archetypes: pd.DataFrame, buildings: "pd.Series[int]", weather: pd.DataFrame
) -> pd.DataFrame:
    """Return each neighbourhood's hourly space heating, from the building model.

    A neighbourhood's archetype is simulated for every pair of hours at which households start and
    end their heating. The mean of these demands is multiplied by the number of `buildings`.
    """
    parameters = {name: archetypes[name].to_numpy(float) for name in archetypes.columns}
    parameters["window_to_wall"] = window_share(parameters["wall_m2"], parameters["window_m2"])
    outdoor = Series(_EDGES_S, weather[["outdoor_degC"]].to_numpy())
    sun = Series(_EDGES_S, weather[["irradiance_W_per_m2"]].to_numpy())
    usages = [
        Usage(heating_from_h=from_h, heating_until_h=until_h)
        for from_h, until_h in itertools.product(_HEATING_FROM_H, _HEATING_UNTIL_H)
    ]
    climates = [
        make_climate(outdoor, sun, usage, edges_s=_EDGES_S, timezone=_TIMEZONE) for usage in usages
    ]

    # All pairs of usage and archetype are simulated in one go. That is done uncompiled, as checking
    # a study should not wait for a compiler.
    all_buildings = Buildings(*np.hstack([make_buildings(parameters, usage) for usage in usages]))
    setpoints_degC = np.column_stack([climate.setpoint_degC for climate in climates])
    all_climate = climates[0]._replace(setpoint_degC=setpoints_degC.repeat(len(archetypes), axis=1))
    heating_W = uncompiled_heating_W(all_buildings, all_climate)

    mean_W = heating_W.reshape(len(_HOURS), len(usages), -1).mean(axis=1)
    building_kW = pd.DataFrame(mean_W / W_PER_KW, _HOURS, archetypes.index)
    return (building_kW * buildings).round(1)


def hot_water_kW(buildings: "pd.Series[int]") -> pd.DataFrame:
    """Return each neighbourhood's hourly hot water, given its number of buildings."""
    # A constant base, with peaks in the morning, at midday and in the evening.
    shape = 0.15 + daily_peak(7.5, 1.5) + 0.4 * daily_peak(13, 3) + 0.9 * daily_peak(20, 2)
    building_kW = _HOT_WATER_KWH_PER_YEAR * shape / shape.sum()
    return pd.DataFrame(np.outer(building_kW, buildings), _HOURS, buildings.index).round(1)


def prices() -> pd.DataFrame:
    """Return hourly prices with two peaks a day of changing height, on a wandering level."""
    dates = _HOURS.strftime("%Y-%m-%d")
    days = dates.unique()
    drawn_swings = random_stream(0, "swings").lognormal(0, 0.35, len(days))
    swing_of_day = dict(zip(days, drawn_swings, strict=True)) | _PRICE_SWINGS
    swing = dates.map(swing_of_day).to_numpy(float)
    # In EUR/MWh: a morning peak, an evening peak and a trough at night.
    shape = 14 * daily_peak(9, 1.5) + 20 * daily_peak(18.5, 1.3) - 11 * daily_peak(3.5, 2.2)

    _, wander = Noise(sd=5, autocorrelation=0.97, step_s=HOUR_S).paths(
        [0], columns=1, start_s=_EDGES_S[0], end_s=_EDGES_S[-2], anchor_s=_EDGES_S[0]
    )
    price = _BASE_PRICE_EUR_PER_MWH + swing * shape + wander[:, 0, 0]
    for date, (hour, depth) in _PRICE_DIPS.items():
        price -= (dates == date) * depth * daily_peak(hour, 1.5)
    return pd.DataFrame({"price_EUR_per_MWh": price.round(2)}, _HOURS)
