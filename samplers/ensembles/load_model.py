"""A forecast of a network's hourly load, as a linear regression on weather and calendar.

`load_features` has the regression's inputs. The model is fitted anew for each forecast, on earlier
hours only. Recent hours weigh most, so it follows the seasons and a growing network. A part of the
last day's error is expected to persist, which makes up for what the features leave out.

The half-life, ridge and shares below are tuning choices.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_H
from samplers.ensembles.load_features import WEEKDAYS, weather_features

_HALF_LIFE_H = 45 * DAY_H  # an hour's weight in the fit halves at this age
_RIDGE = 1e-4  # the penalty on each coefficient, where the hours' weights sum to 1
_LEVEL_HOURS = 24  # the load's *level* is its mean over this many measured hours
_LEVEL_PERSISTENCE = 0.7  # the share of the last day's error that is expected to persist
_MIN_LEVEL_SHARE = 0.1  # the regression's result is at least this share of the latest level
_TINY_W = 1e-9  # avoids a division by zero
_BLOCK_HOURS = 7 * DAY_H  # the normal equations are stored after each such run of measured hours


@dataclass(frozen=True)
class LoadModel:
    """A fitted regression of the load."""

    coefficients_W: Array  # of the calendar's features, and then of the weather's
    min_W: float
    correction: float  # the factor by which the last day's error persists

    def load_W(self, smoothed: Array, calendar: Array) -> Array:
        """Return the forecast load in the shape of a row of the smoothed weather.

        Both arguments come from `load_features`, and are for the same hours.
        """
        of_calendar_W, of_weather_W = np.split(self.coefficients_W, [len(calendar)])
        regression_W = of_calendar_W @ calendar
        features = weather_features(smoothed, calendar)
        for coefficient_W, feature in zip(of_weather_W, features, strict=True):
            regression_W = regression_W + coefficient_W * feature
        return np.asarray(self.correction * np.maximum(regression_W, self.min_W))


class _Sums(NamedTuple):
    """The weighted sums that make up the normal equations, over the first `hours` measured hours.

    The last of these hours has the age 0.
    """

    hours: int
    weight: float
    products: Array  # of each feature with each feature, and in the last column with the load


class LoadFitter:
    """The fits of a `LoadModel` to a history, up to any of its hours.

    A fit is a ridge regression by weighted least squares. Errors are weighed as shares of the
    load's level (its mean over the last day), so that summer counts as much as winter.

    All weights fade at the same rate. So the normal equations at a later hour are those at an
    earlier one, times a factor, plus the hours in between. They are stored at fixed hours, and a
    fit adds only the rest. Its result thus does not depend on which fits were made before.

    Args:
        smoothed: The smoothed weather from `load_features`, by [smoothing, hour].
        calendar: The calendar's features, by [feature, hour].
        load_W: The load by hour, which is NaN where it was not measured.
    """

    def __init__(self, smoothed: Array, calendar: Array, load_W: Array) -> None:
        self._hours = np.flatnonzero(~np.isnan(load_W))
        load_W = load_W[self._hours]
        columns = [*calendar, *weather_features(smoothed, calendar)]
        # By [measured hour, column]: the features, and then the load.
        self._rows = np.column_stack([*(column[self._hours] for column in columns), load_W])
        self._level_W = pd.Series(load_W).rolling(_LEVEL_HOURS, min_periods=1).mean().to_numpy()
        self._mean_so_far_W = np.cumsum(load_W) / np.arange(1, len(load_W) + 1)
        self._stored = [_Sums(0, 0.0, np.zeros((len(columns), len(columns) + 1)))]

    def _extended(self, sums: _Sums, count: int, min_level_W: float = _TINY_W) -> _Sums:
        """Return the sums over the first `count` measured hours, from those over fewer."""
        added = slice(sums.hours, count)
        last_hour = self._hours[count - 1]
        fading = 0.5 ** ((last_hour - self._hours[max(sums.hours - 1, 0)]) / _HALF_LIFE_H)
        # A weight halves with age. Dividing by the level squared makes the errors relative.
        weights = 0.5 ** ((last_hour - self._hours[added]) / _HALF_LIFE_H)
        weights /= np.maximum(self._level_W[added], min_level_W) ** 2
        rows = self._rows[added]
        products = (rows[:, :-1].T * weights) @ rows
        return _Sums(count, fading * sums.weight + weights.sum(), fading * sums.products + products)

    def _sums(self, count: int, min_level_W: float) -> _Sums:
        """Return the sums over the first `count` measured hours, with a floor on their levels."""
        if self._level_W[:count].min() < min_level_W:
            # The floor changes from fit to fit, so the stored sums are made without it.
            return self._extended(self._stored[0], count, min_level_W)
        blocks = count // _BLOCK_HOURS
        while len(self._stored) <= blocks:
            self._stored.append(self._extended(self._stored[-1], len(self._stored) * _BLOCK_HOURS))
        return self._extended(self._stored[blocks], count)

    def measured_hours(self, now_index: int) -> int:
        """Return how many hours were measured before the hour `now_index`."""
        return int(np.searchsorted(self._hours, now_index))

    def fit(self, now_index: int) -> LoadModel:
        """Return the model that fits the hours before the hour `now_index`."""
        count = self.measured_hours(now_index)
        min_level_W = max(_MIN_LEVEL_SHARE * self._mean_so_far_W[count - 1], _TINY_W)
        level_W = max(self._level_W[count - 1], min_level_W)
        sums = self._sums(count, min_level_W)
        means = sums.products / sums.weight

        # The ridge pulls the weekdays' coefficients towards the latest level, and all others
        # towards zero. A weekday that was never measured thus gets the recent load.
        prior_W = np.where(np.arange(len(means)) < WEEKDAYS, level_W, 0.0)
        coefficients_W = np.linalg.solve(
            means[:, :-1] + _RIDGE * np.eye(len(means)), means[:, -1] + _RIDGE * prior_W
        )
        min_W = _MIN_LEVEL_SHARE * level_W

        last_day = self._rows[max(count - _LEVEL_HOURS, 0) : count]
        fitted_W = np.maximum(last_day[:, :-1] @ coefficients_W, min_W)
        last_ratio = last_day[:, -1].sum() / fitted_W.sum()
        correction = 1 + _LEVEL_PERSISTENCE * (last_ratio - 1)
        return LoadModel(np.asarray(coefficients_W, float), min_W, correction)
