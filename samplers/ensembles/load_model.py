"""A forecast of a network's hourly load from the weather, the hour and the weekday.

The load is a linear regression on the columns of `make_features`. Buildings follow the weather
slowly, so the main input is the outdoor temperature after a lag. The load is piecewise linear in
it, which lets the heating set in gradually. A few harmonics give the shape of the day, and each
weekday has its own constant.

The model is fitted anew for each forecast, on earlier hours only. Recent hours weigh most, so it
follows the seasons and a growing network. A part of the last day's error is expected to persist,
which makes up for what the features leave out, such as sun and wind.

`meters` uses the model. The lag, temperatures, half-life, ridge and shares below are tuning
choices.
"""

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_H

_LAG_H = 18  # the time constant with which buildings follow the outdoor temperature
SETTLING_H = 6 * _LAG_H  # after this, the lagged temperature has forgotten its first value
_KNEES_DEGC = np.array([20.0, 16.0, 12.0, 8.0, 3.0])  # where the load's slope may change
_HEATING_LIMIT_DEGC = 17.0  # below this, the day's shape changes with the cold
_TEMPERATURE_SCALE_K = 10  # brings all features to about 1, so that one ridge suits them all
_HARMONICS = 4
_WEEKDAYS = 7
_SATURDAY = 5

_HALF_LIFE_H = 45 * DAY_H  # an hour's weight in the fit halves at this age
_RIDGE = 1e-4  # the penalty on each coefficient, where the hours' weights sum to 1
_LEVEL_HOURS = 24  # the load's *level* is its mean over this many measured hours
_LEVEL_PERSISTENCE = 0.7  # the share of the last day's error that is expected to persist
_MIN_LEVEL_SHARE = 0.1  # the regression's result is at least this share of the latest level
_TINY_W = 1e-9  # avoids a division by zero


def make_features(outdoor_degC: Array, clock: pd.DatetimeIndex) -> Array:
    """Return the regression's inputs by [hour, feature], of which the weekdays come first.

    A row depends on no later hour.
    """
    lagged_degC = pd.Series(outdoor_degC).ewm(alpha=1 / _LAG_H, adjust=False).mean().to_numpy()
    # Each knee adds to the slope, so weather colder than any seen continues the last slope.
    knees = np.maximum(_KNEES_DEGC - lagged_degC[:, None], 0) / _TEMPERATURE_SCALE_K
    cold = np.maximum(_HEATING_LIMIT_DEGC - lagged_degC, 0)[:, None] / _TEMPERATURE_SCALE_K
    # The swing is how much colder the hour is than the lagged temperature.
    swing = (lagged_degC - outdoor_degC)[:, None] / _TEMPERATURE_SCALE_K
    swing_in_cold = swing * np.minimum(cold, 1)

    angles = 2 * np.pi / DAY_H * np.outer(clock.hour, np.arange(1, _HARMONICS + 1))
    harmonics = np.hstack([np.sin(angles), np.cos(angles)])
    weekday = np.eye(_WEEKDAYS)[clock.day_of_week]
    weekend = weekday[:, _SATURDAY:].sum(axis=1, keepdims=True)
    return np.hstack(
        [weekday, knees, swing, swing_in_cold, harmonics, harmonics * cold, harmonics * weekend]
    )


class LoadModel:
    """A ridge regression of the load, by weighted least squares on the hours before `now`.

    Errors are weighed as shares of the load's level (its mean over the last day), so that summer
    counts as much as winter.

    Args:
        features: The result of `make_features`, by [hour, feature].
        load_W: The load by hour, which is NaN where it was not measured.
        now: The index of the first hour that must not be used.
    """

    def __init__(self, features: Array, load_W: Array, now: int) -> None:
        known_hours = np.flatnonzero(~np.isnan(load_W[:now]))
        features = features[known_hours]
        load_W = load_W[known_hours]
        level_W = pd.Series(load_W).rolling(_LEVEL_HOURS, min_periods=1).mean().to_numpy()
        level_W = np.maximum(level_W, max(_MIN_LEVEL_SHARE * load_W.mean(), _TINY_W))
        # A weight halves with age. Dividing by the level squared makes the errors relative.
        weights = 0.5 ** ((now - known_hours) / _HALF_LIFE_H) / level_W**2

        weighted = features.T * (weights / weights.sum())
        ridge = _RIDGE * np.eye(features.shape[1])
        # The ridge pulls the weekdays' coefficients towards the latest level, and all others
        # towards zero. A weekday that was never measured thus gets the recent load.
        prior_W = np.where(np.arange(features.shape[1]) < _WEEKDAYS, level_W[-1], 0.0)
        self._coefficients_W = np.linalg.solve(
            weighted @ features + ridge, weighted @ load_W + ridge @ prior_W
        )
        self._min_W = _MIN_LEVEL_SHARE * level_W[-1]

        last_day = slice(-_LEVEL_HOURS, None)
        last_ratio = load_W[last_day].sum() / self._regression_W(features[last_day]).sum()
        self._correction = 1 + _LEVEL_PERSISTENCE * (last_ratio - 1)

    def _regression_W(self, features: Array) -> Array:
        return np.asarray(np.maximum(features @ self._coefficients_W, self._min_W))

    def load_W(self, features: Array) -> Array:
        """Return the forecast load for each row of features."""
        return np.asarray(self._correction * self._regression_W(features))
