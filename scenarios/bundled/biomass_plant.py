"""Made-up series for the bundled study `biomass-plant`.

The study follows Lamaison et al. (2019), who do not publish their series. Every number here is
assumed, unless a comment credits the paper.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, YEAR_H
from samplers.draws.noise import Noise
from scenarios.bundled import generated

# The yearly load, and the shares of it that are hot water and network losses.
_DEMAND_MWH = 40_000
_HOT_WATER_SHARE = 0.12
_LOSS_SHARE = 0.10  # as in Lamaison et al. (2019)
_HEATING_LIMIT_DEGC = 15  # buildings need no space heating above this outdoor temperature
_BUILDING_HALF_LIFE_H = 8  # the buildings' mass makes them feel the weather late
# The seasonal swing of the renewable share peaks at this fraction of the year, in early June.
_SEASON_PEAK = 0.42


class _Grid(NamedTuple):
    """A country's electricity mix, with its hourly renewable share and its CO2.

    The renewable share varies around `mean_share`. Each `swing` is the weight of one cause: the
    season, the sun or the wind. `rest_co2_kg_per_MWh` is that of the non-renewable electricity.
    """

    mean_share: float
    season_swing: float
    sun_swing: float
    wind_swing: float
    rest_co2_kg_per_MWh: float


# The mixes are assumed, and only resemble those of the countries that they are named after.
_GRIDS = {
    "france": _Grid(0.19, 0.05, 0.04, 0.02, 80),
    "denmark": _Grid(0.68, -0.03, 0.03, 0.17, 750),
    "germany": _Grid(0.36, 0.02, 0.20, 0.11, 720),
}


def _demand_MW(weather: pd.DataFrame) -> Array:
    """Return the hourly load: space heating by degree hours, hot water, and a constant loss."""
    felt_degC = weather["outdoor_degC"].ewm(halflife=_BUILDING_HALF_LIFE_H).mean().to_numpy()
    # Space heating has a morning peak at 7:00 and a smaller evening peak at 18:00.
    daily_shape = 0.75 + 0.75 * generated.daily_peak(7, 1.5) + 0.35 * generated.daily_peak(18, 2.5)
    heating = np.maximum(_HEATING_LIMIT_DEGC - felt_degC, 0) * daily_shape
    hot_water = generated.hot_water_kW(pd.Series([1000])).to_numpy()[:, 0]  # only its shape counts
    shares = (1 - _HOT_WATER_SHARE - _LOSS_SHARE) * heating / heating.sum()
    shares += _HOT_WATER_SHARE * hot_water / hot_water.sum() + _LOSS_SHARE / YEAR_H
    return np.asarray(_DEMAND_MWH * shares)


def _grids(weather: pd.DataFrame) -> pd.DataFrame:
    """Return each grid's hourly renewable share and CO2 intensity."""
    # Slowly changing noise with a fixed seed stands in for each country's wind.
    _, winds = Noise(sd=1, autocorrelation=0.97, step_s=HOUR_S).paths(
        [1], columns=len(_GRIDS), start_s=0, end_s=(YEAR_H - 1) * HOUR_S, anchor_s=0
    )
    summer = np.cos(2 * np.pi * (np.arange(YEAR_H) / YEAR_H - _SEASON_PEAK))
    sun = weather["irradiance_W_per_m2"] / weather["irradiance_W_per_m2"].max()
    columns = {}
    for wind, (name, grid) in zip(winds[..., 0].T, _GRIDS.items(), strict=True):
        swings = grid.season_swing * summer + grid.sun_swing * sun + grid.wind_swing * wind
        share = (grid.mean_share + swings - swings.mean()).clip(0.05, 0.98)
        columns[f"{name}_renewable_share"] = share.round(3)
        columns[f"{name}_co2_kg_per_MWh"] = (grid.rest_co2_kg_per_MWh * (1 - share)).round(1)
    return pd.DataFrame(columns)


def tables() -> dict[str, pd.DataFrame]:
    """Return the study's input files, by name."""
    weather = generated.reference_weather()
    return {
        "demand.csv": pd.DataFrame({"demand_MW": _demand_MW(weather).round(3)}, weather.index),
        "weather.csv": weather[["outdoor_degC"]],
        "prices.csv": generated.prices(),
        "grids.csv": _grids(weather),
    }
