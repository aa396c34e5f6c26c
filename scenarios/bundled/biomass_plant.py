"""The series of `biomass-plant`. Those of Lamaison et al. (2019) are not published with it."""

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, YEAR_H
from samplers.draws.noise import Noise
from scenarios.bundled import generated

_DEMAND_MWH = 40_000
_HOT_WATER_SHARE, _LOSS_SHARE = 0.12, 0.10  # the paper gives the second
# Assumed, and only like the countries: the mean renewable share, its swing with the season, the
# sun and the wind, and the CO2 of the rest of the mix in kg/MWh.
_GRIDS = {
    "france": (0.19, 0.05, 0.04, 0.02, 80),
    "denmark": (0.68, -0.03, 0.03, 0.17, 750),
    "germany": (0.36, 0.02, 0.20, 0.11, 720),
}


def _demand_MW(weather: pd.DataFrame) -> Array:
    felt_degC = weather["outdoor_degC"].ewm(halflife=8).mean().to_numpy()
    habit = 0.75 + 0.75 * generated.bump(7, 1.5) + 0.35 * generated.bump(18, 2.5)
    heating = np.maximum(15 - felt_degC, 0) * habit
    hot_water = generated.hot_water_kW(pd.Series([1000])).to_numpy()[:, 0]
    shares = (1 - _HOT_WATER_SHARE - _LOSS_SHARE) * heating / heating.sum()
    shares += _HOT_WATER_SHARE * hot_water / hot_water.sum() + _LOSS_SHARE / YEAR_H
    return np.asarray(_DEMAND_MWH * shares)


def _grids(weather: pd.DataFrame) -> pd.DataFrame:
    _, winds = Noise(1, 0.97, HOUR_S).paths(
        [1], columns=len(_GRIDS), start_s=0, end_s=(YEAR_H - 1) * HOUR_S, anchor_s=0
    )
    summer = np.cos(2 * np.pi * (np.arange(YEAR_H) / YEAR_H - 0.42))
    sun = weather["irradiance_W_per_m2"] / weather["irradiance_W_per_m2"].max()
    columns = {}
    for wind, (name, parts) in zip(winds[..., 0].T, _GRIDS.items(), strict=True):
        mean, by_season, by_sun, by_wind, rest_kg_per_MWh = parts
        swings = by_season * summer + by_sun * sun + by_wind * wind
        share = (mean + swings - swings.mean()).clip(0.05, 0.98)
        columns[f"{name}_renewable_share"] = share.round(3)
        columns[f"{name}_co2_kg_per_MWh"] = (rest_kg_per_MWh * (1 - share)).round(1)
    return pd.DataFrame(columns)


def tables() -> dict[str, pd.DataFrame]:
    """The study's input files, by name."""
    weather = generated.reference_weather()
    return {
        "demand.csv": pd.DataFrame({"demand_MW": _demand_MW(weather).round(3)}, weather.index),
        "weather.csv": weather[["outdoor_degC"]],
        "prices.csv": generated.prices(),
        "grids.csv": _grids(weather),
    }
