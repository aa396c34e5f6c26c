"""A network's hourly load from the weather, the hour and the weekday, learned as time goes by."""

import numpy as np
import pandas as pd

from samplers.core.arrays import Array

_LAG_H = 18  # of the buildings, behind the outdoor temperature
_KNEES_DEGC = np.array([20.0, 16.0, 12.0, 8.0, 3.0])
_HEATING_LIMIT_DEGC = 17.0
_HARMONICS = 4
_HALF_LIFE_H = 45 * 24
_RIDGE = 1e-4  # of a feature's weight, against the mean of the rows'
_LEVEL_HOURS = 24
_LEVEL_PERSISTENCE = 0.7  # the share of the last day's miss that is expected to go on
_LEAST_SHARE = 0.1  # of the recent load, below which no forecast goes
SETTLING_H = 6 * _LAG_H


def features(outdoor_degC: Array, clock: pd.DatetimeIndex) -> Array:
    """By [hour, feature]. A row depends on no later hour."""
    lagged_degC = pd.Series(outdoor_degC).ewm(alpha=1 / _LAG_H, adjust=False).mean().to_numpy()
    # Each knee adds to the slope, so weather colder than any seen continues the last slope.
    knees = np.maximum(_KNEES_DEGC - lagged_degC[:, None], 0) / 10
    lack = np.maximum(_HEATING_LIMIT_DEGC - lagged_degC, 0)[:, None] / 10
    swing = (lagged_degC - outdoor_degC)[:, None] / 10
    angle = 2 * np.pi / 24 * np.outer(clock.hour, np.arange(1, _HARMONICS + 1))
    hour = np.hstack([np.sin(angle), np.cos(angle)])
    weekday = np.eye(7)[clock.day_of_week]
    weekend = weekday[:, 5:].sum(axis=1, keepdims=True)
    return np.hstack(
        [weekday, knees, swing, swing * np.minimum(lack, 1), hour, hour * lack, hour * weekend]
    )


class LoadModel:
    """Weighted least squares on the hours before `now`. Recent hours count most.

    `load_W` is NaN where it was not measured. Errors are weighed as shares of the load.
    """

    def __init__(self, rows: Array, load_W: Array, now: int) -> None:
        known = np.flatnonzero(~np.isnan(load_W[:now]))
        rows, load_W = rows[known], load_W[known]
        level_W = pd.Series(load_W).rolling(_LEVEL_HOURS, min_periods=1).mean().to_numpy()
        level_W = np.maximum(level_W, max(_LEAST_SHARE * load_W.mean(), 1e-9))
        weights = 0.5 ** ((now - known) / _HALF_LIFE_H) / level_W**2
        weighted = rows.T * (weights / weights.sum())
        ridge = _RIDGE * np.eye(rows.shape[1])
        # Towards the recent load, and not towards zero, where a weekday or a knee was never seen.
        prior_W = np.where(np.arange(rows.shape[1]) < 7, level_W[-1], 0.0)
        self._terms_W = np.linalg.solve(
            weighted @ rows + ridge, weighted @ load_W + ridge @ prior_W
        )
        self._least_W, self._correction = _LEAST_SHARE * level_W[-1], 1.0
        miss = load_W[-_LEVEL_HOURS:].sum() / self.load_W(rows[-_LEVEL_HOURS:]).sum()
        self._correction = 1 + _LEVEL_PERSISTENCE * (miss - 1)

    def load_W(self, rows: Array) -> Array:
        return np.asarray(self._correction * np.maximum(rows @ self._terms_W, self._least_W))
