"""Made-up series for the bundled study `daily-plan`. Every number here is assumed."""

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, YEAR_H
from samplers.draws.noise import Noise
from scenarios.bundled import generated

_BASE_LOAD_MW = 3.0  # hot water and the network's losses
_MW_PER_K = 1.1
_HEATING_LIMIT_DEGC = 16
_BUILDING_HALF_LIFE_H = 10  # the buildings' mass makes them feel the weather late
_SUN_K_PER_W_PER_M2 = 0.012  # the sun counts as this much warmth
_LOAD_ERROR = Noise(sd=0.06, autocorrelation=0.9, step_s=HOUR_S)  # what no forecast can know
# The prices of the other bundled studies, with a higher level and the wider swings of a windy grid.
_PRICE_LEVEL_EUR_PER_MWH = 75
_PRICE_STRETCH = 2.2
_WIND_SPELLS = Noise(sd=22, autocorrelation=0.98, step_s=HOUR_S)


def _path(noise: Noise, seed: int) -> Array:
    _, values = noise.paths([seed], columns=1, start_s=0, end_s=(YEAR_H - 1) * HOUR_S, anchor_s=0)
    return np.asarray(values[:, 0, 0])


def _load_MW(weather: pd.DataFrame) -> Array:
    """Return the heat that leaves the plant: a base, and space heating by degree hours."""
    sunny_degC = weather["outdoor_degC"] + _SUN_K_PER_W_PER_M2 * weather["irradiance_W_per_m2"]
    felt_degC = sunny_degC.ewm(halflife=_BUILDING_HALF_LIFE_H).mean().to_numpy()
    heating_MW = _MW_PER_K * np.maximum(_HEATING_LIMIT_DEGC - felt_degC, 0)
    daily_shape = 0.85 + 0.45 * generated.daily_peak(7, 1.5) + 0.25 * generated.daily_peak(18, 2.5)
    return np.asarray((_BASE_LOAD_MW + heating_MW) * daily_shape * (1 + _path(_LOAD_ERROR, 2)))


def tables() -> dict[str, pd.DataFrame]:
    """Return the study's input files, by name."""
    weather = generated.reference_weather()
    calm = generated.prices()
    swings = _PRICE_STRETCH * (calm - calm.mean())
    prices = (_PRICE_LEVEL_EUR_PER_MWH + swings).add(_path(_WIND_SPELLS, 3), axis=0)
    return {
        "load.csv": pd.DataFrame({"load_MW": _load_MW(weather).round(2)}, weather.index),
        "weather.csv": weather,
        "prices.csv": prices.round(2),
    }
