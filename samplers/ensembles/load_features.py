"""The inputs (*features*) from which `load_model` forecasts a network's hourly load.

Buildings follow the weather slowly, so the weather is smoothed first. The load is piecewise linear
in the smoothed temperature, which lets the heating set in gradually. The sun replaces some of the
heating and the wind adds to it, and neither matters while nothing is heated. So both are scaled by
the cold. Each is smoothed over several lags, from which the fit composes the buildings' response.
Their product lets the wind carry off some of the sun's heat. A few harmonics give the shape of the
day, and each weekday has its own constant.

An array of *weather* has the rows `TEMPERATURE` (°C), `SUN` (W/m²) and `WIND` (m/s). A row of zeros
stands for a quantity that is not known. The hour is the last axis of every array. All numbers below
are tuning choices.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.units import DAY_H

TEMPERATURE, SUN, WIND = range(3)
WEEKDAYS = 7

# A lag is the time constant of an exponential smoothing. A lag of one hour changes nothing.
_TEMPERATURE_LAGS_H = (1, 18)
_SUN_AND_WIND_LAGS_H = (1, 4, 12, 36)
# The row of the weather and the lag, for each row of the smoothed weather.
_SMOOTHINGS = (
    *((TEMPERATURE, lag_h) for lag_h in _TEMPERATURE_LAGS_H),
    *((row, lag_h) for row in (SUN, WIND) for lag_h in _SUN_AND_WIND_LAGS_H),
)
_KNEES_DEGC = (20.0, 16.0, 12.0, 8.0, 3.0)  # where the load's slope may change
_HEATING_LIMIT_DEGC = 17.0  # the *cold* is how far the smoothed temperature lies below this
# These scales bring all features to about 1, so that one ridge suits them all.
_TEMPERATURE_SCALE_K = 10
_SUN_SCALE_W_PER_M2 = 500
_WIND_SCALE_M_PER_S = 10
_HARMONICS = 4
_SATURDAY = 5
_SUNDAY = 6


def calendar_features(clock: pd.DatetimeIndex, is_holiday: NDArray[np.bool_]) -> Array:
    """Return the features that the local time alone gives, by [feature, hour].

    They are the weekdays, the harmonics, and the harmonics at weekends. A public holiday counts as
    a Sunday, since a year has too few holidays to learn a load of their own.
    """
    angles = 2 * np.pi / DAY_H * np.outer(np.arange(1, _HARMONICS + 1), clock.hour)
    harmonics = np.vstack([np.sin(angles), np.cos(angles)])
    weekday = np.where(is_holiday, _SUNDAY, clock.day_of_week)
    return np.vstack([np.eye(WEEKDAYS)[:, weekday], harmonics, harmonics * (weekday >= _SATURDAY)])


def smooth(weather: Array) -> Array:
    """Return a long history of weather after each lag, by [smoothing, hour].

    No hour depends on a later one.
    """
    return np.array(
        [
            pd.Series(weather[row]).ewm(alpha=1 / lag_h, adjust=False).mean()
            for row, lag_h in _SMOOTHINGS
        ]
    )


@cache
def _smoothing_weights(lag_h: int, hours: int) -> tuple[Array, Array]:
    """Return the weights of the start value by hour, and of the inputs by [input hour, hour]."""
    kept = 1 - 1 / lag_h
    age_h = np.arange(hours) - np.arange(hours)[:, None]
    start_weights = np.power(kept, np.arange(1, hours + 1), dtype=float)
    input_weights = np.triu(kept ** np.abs(age_h)) / lag_h
    return start_weights, input_weights


def smooth_onwards(
    last_smoothed: Array, weather: Array | list[Array], factors: Sequence[Array | float] = (1, 1, 1)
) -> Array:
    """Continue `smooth` from one of its hours, through some days of weather times `factors`.

    A row of the weather is by [hour] or by [member, hour], and its factor is a number or by
    [member, 1]. The smoothing is linear, so it is one product of matrices for all members.
    """
    smoothed = []
    for last, (row, lag_h) in zip(last_smoothed, _SMOOTHINGS, strict=True):
        start_weights, weights = _smoothing_weights(lag_h, weather[row].shape[-1])
        smoothed.append(last * start_weights + factors[row] * (weather[row] @ weights))
    return np.array(smoothed)


def smooth_afresh(weather: Array) -> Array:
    """Return the last hour of `smooth`, for some days of weather by [row, hour]."""
    first = np.array([weather[row, 0] for row, _ in _SMOOTHINGS])
    return np.asarray(smooth_onwards(first, weather)[:, -1])


def weather_features(smoothed: Array, calendar: Array) -> list[Array]:
    """Return the features that depend on the weather, each in the shape of a row of `smoothed`."""
    outdoor_degC, lagged_degC = smoothed[: len(_TEMPERATURE_LAGS_H)]
    sun_W_per_m2, wind_m_per_s = np.split(smoothed[len(_TEMPERATURE_LAGS_H) :], 2)
    harmonics = calendar[WEEKDAYS : WEEKDAYS + 2 * _HARMONICS]

    def below(limit_degC: float, temperature_degC: Array = lagged_degC) -> Array:
        return np.asarray(np.maximum(limit_degC - temperature_degC, 0) / _TEMPERATURE_SCALE_K)

    cold = below(_HEATING_LIMIT_DEGC)
    # A mild afternoon after a cold night leaves the sun little heating to replace. So the cold that
    # scales sun and wind follows the hour's own temperature too.
    recent_cold = below(_HEATING_LIMIT_DEGC, (outdoor_degC + lagged_degC) / 2)
    sun = sun_W_per_m2 / _SUN_SCALE_W_PER_M2
    wind = wind_m_per_s / _WIND_SCALE_M_PER_S
    # The swing is how much colder the hour is than the lagged temperature.
    swing = (lagged_degC - outdoor_degC) / _TEMPERATURE_SCALE_K
    return [
        # Each knee adds to the slope, so weather colder than any seen continues the last slope.
        *map(below, _KNEES_DEGC),
        swing,
        swing * np.minimum(cold, 1),
        *(harmonic * cold for harmonic in harmonics),
        *(sun * recent_cold),
        *(wind * recent_cold),
        *(sun * wind * recent_cold),
    ]
