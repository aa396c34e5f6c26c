"""Members from a load history: a forecast, times the errors that it made on earlier days.

`LoadModel` forecasts the studied day. The same method is also run for each of many earlier days,
and compared with what was then measured. A member (one draw of the uncertain inputs) takes the
errors of one such day, hour by hour and in one piece, so they keep their pattern in time (a block
bootstrap).

The earlier days are forecast from the measured weather, since past weather forecasts are not
available. Their errors are thus those of the load model alone. The studied day is forecast from a
weather forecast, whose error `MeterErrors.factor` adds separately.

A day is planned `lead_s` before it begins, and nothing that was measured later is used.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid, to_stamps
from samplers.core.units import DAY_H, DAY_S, HOUR_S
from samplers.draws.distributions import Choices
from samplers.draws.members import UncertainInput
from samplers.ensembles.load_model import SETTLING_H, LoadModel, make_features
from samplers.ensembles.weather import WeatherEnsemble

# The column of the members' table that says whose errors a member takes: 0 is the latest usable
# day, 1 the usable day before it, and so on.
_ERROR_DAY = "meter_error_day"

# The lengths of time below are tuning choices.
_MIN_TRAINING_DAYS = 7  # the measured days that a forecast needs to be fitted
_MIN_ERROR_DAYS = 14  # the fewest earlier days with known errors that make an ensemble
# Roughly the days that `lead_s` and `_ERROR_REACH_H` add to the history. Only a message uses it.
_SPARE_DAYS = 3
# A day is simulated beyond its end, so errors and forecast reach further than 24 hours from its
# start. Beyond these spans, their last 24 hours repeat.
_ERROR_REACH_H = 36
_FORECAST_H = 4 * DAY_H
_SHARE_DAYS = 14  # each consumer's share of the total load is measured over this many days
_MAX_STALE_H = 48  # the longest time allowed between the last measurement and the planning
_TINY_W = 1e-9  # avoids a division by zero


class ShortHistoryError(ValueError):
    """Too little was measured before a day to forecast it."""


@dataclass(frozen=True)
class MeterErrors:
    """The errors that one day's forecast may have, and how that forecast moves with the weather.

    Attributes:
        edges_s: Hourly edges, from the moment at which the day is planned.
        ratios: The ratio of measured to forecast load, by [hour, earlier day], the latest day
            first.
        model: The model that forecasts the day.
        clock: The local time of those hours, and of enough hours before for the buildings' lag.
        outdoor_degC: The temperature at `clock`: first the measured, and then the forecast.
        weather: The error of the weather forecast.
    """

    edges_s: Array
    ratios: Array
    model: LoadModel
    clock: pd.DatetimeIndex
    outdoor_degC: Array
    weather: WeatherEnsemble

    @property
    def days(self) -> int:
        """The number of earlier days whose errors are known."""
        return int(self.ratios.shape[1])

    def _forecast_W(self, errors_K: Array) -> Array:
        """Return the hourly load between `edges_s`, with errors added to the weather forecast."""
        forecast_hours = slice(-len(errors_K), None)
        outdoor_degC = self.outdoor_degC.copy()
        outdoor_degC[forecast_hours] += errors_K
        return self.model.load_W(make_features(outdoor_degC, self.clock)[forecast_hours])

    def factor(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Return the ratio of each member's load to the forecast, by [time, member].

        The ratio is 1 before the day is planned. `anchor_s` is the start of the studied day, which
        fixes each member's weather error.
        """
        days = members[_ERROR_DAY].to_numpy(float)
        # If the history has fewer usable days than were asked for, the day numbers wrap round.
        drawn_ratios = self.ratios[:, days.astype(int) % self.days]
        # The expected member has every input at its mean, and must get no error. Its day number is
        # the mean of 0, 1, ..., n - 1 for an even n, so it ends in .5, which identifies it.
        ratios = np.where(days == np.round(days), drawn_ratios, 1.0)

        if self.weather.error_K:
            middles_s = self.edges_s[:-1] + HOUR_S / 2
            errors_K = self.weather.errors_K(members, middles_s, anchor_s)
            ratios *= np.column_stack([self._forecast_W(member_K) for member_K in errors_K.T])
            ratios /= self._forecast_W(np.zeros(len(middles_s)))[:, None]
        is_future = time_s[:, None] >= self.edges_s[0]
        return np.where(is_future, Series(self.edges_s, ratios).demand_at(time_s), 1.0)


class _Hours(NamedTuple):
    """The hours from the first measurement to the end of a forecast, as known when it is made."""

    edges_s: Array
    now_index: int  # the index of the first hour after the day is planned
    load_W: Array  # the total of all consumers; NaN in gaps, and from `now_index` on
    outdoor_degC: Array  # measured before `now_index`, and forecast from then on
    clock: pd.DatetimeIndex
    features: Array


@dataclass(frozen=True)
class Meters:
    """A history of measured load and weather, from which any later day can be forecast."""

    load_W: Series  # a column for each consumer
    measured_degC: Series
    timezone: str
    lead_s: float  # from planning a day to its start
    error_days: int  # the errors of at most this many earlier days are used
    first_s: float = -np.inf  # what was measured before this is ignored
    # The result of `_day_ratios` by the day's start, since later days need the same ones again.
    _cached_ratios: dict[int, Array | None] = field(default_factory=dict)

    @property
    def inputs(self) -> list[UncertainInput]:
        """The one uncertain input, which is the earlier day whose errors a member takes."""
        # `MeterErrors.factor` and `_error_ratios` explain why the count must be even.
        days = Choices(tuple(float(day) for day in range(_round_down_to_even(self.error_days))))
        return [UncertainInput(_ERROR_DAY, "meters", None, days, is_category=True, held_out=True)]

    def _total_load_W(self, edges_s: Array, first_s: float) -> Array:
        """Return all consumers' load by hour, with NaN where it or the weather was not measured."""
        load = self.load_W
        starts_s, ends_s = edges_s[:-1], edges_s[1:]
        last_s = min(load.edges_s[-1], self.measured_degC.edges_s[-1])
        is_known = (starts_s >= first_s) & (ends_s <= last_s)
        for gap_start_s, gap_end_s in (*load.gaps_s, *self.measured_degC.gaps_s):
            is_known &= (ends_s <= gap_start_s) | (starts_s >= gap_end_s)
        total = Series(load.edges_s, load.values.sum(axis=1, keepdims=True))
        return np.where(is_known, total.held_means(edges_s)[:, 0], np.nan)

    def _hours(self, start_s: float, forecast_degC: Series) -> _Hours:
        """Return what is known when the day that begins at `start_s` is planned."""
        first_s = max(self.load_W.edges_s[0], self.measured_degC.edges_s[0], self.first_s)
        last_s = max(start_s + _FORECAST_H * HOUR_S, first_s + DAY_S)
        edges_s = time_grid(first_s, last_s, step_s=HOUR_S, anchor_s=start_s)
        middles_s = edges_s[:-1] + HOUR_S / 2
        now_index = int(np.searchsorted(edges_s, start_s - self.lead_s))

        load_W = self._total_load_W(edges_s, first_s)
        load_W[now_index:] = np.nan
        outdoor_degC = self.measured_degC.temperature_at(middles_s)
        outdoor_degC[now_index:] = forecast_degC.temperature_at(middles_s[now_index:])
        clock = to_stamps(edges_s[:-1], self.timezone)
        return _Hours(
            edges_s, now_index, load_W, outdoor_degC, clock, make_features(outdoor_degC, clock)
        )

    def _day_ratios(self, hours: _Hours, midnight_index: int) -> Array | None:
        """Return the hourly ratio of measured to forecast load for one earlier day.

        `midnight_index` is the index of the day's first hour. The ratios run from the hour at which
        the day was planned to `_ERROR_REACH_H` after its start. Return None if too little was
        measured before the planning, or if one of these hours or the hour before them was not
        measured.
        """
        planning_index = midnight_index - round(self.lead_s / HOUR_S)
        end = midnight_index + _ERROR_REACH_H
        is_measured = np.isfinite(hours.load_W)
        if is_measured[: max(planning_index, 0)].sum() < _MIN_TRAINING_DAYS * DAY_H:
            return None
        if not is_measured[planning_index - 1 : end].all():
            return None
        model = LoadModel(hours.features, hours.load_W, planning_index)
        return hours.load_W[planning_index:end] / model.load_W(hours.features[planning_index:end])

    def _error_ratios(self, hours: _Hours) -> Array:
        """Return `MeterErrors.ratios`, from the latest days whose outcome is known by now."""
        midnight_indices = np.flatnonzero(to_stamps(hours.edges_s, self.timezone).hour == 0)
        is_complete = midnight_indices + _ERROR_REACH_H <= hours.now_index
        by_day = []
        for midnight_index in midnight_indices[is_complete][::-1]:
            start_s = round(hours.edges_s[midnight_index])
            if start_s not in self._cached_ratios:
                self._cached_ratios[start_s] = self._day_ratios(hours, midnight_index)
            ratios = self._cached_ratios[start_s]
            if ratios is not None:
                by_day.append(ratios)
            if len(by_day) == self.error_days:
                break
        # Training members have even day numbers, and test members odd ones. An even count of days
        # keeps the two apart even where `MeterErrors.factor` wraps the numbers round.
        return np.array(by_day[: _round_down_to_even(len(by_day))]).T

    def _expected_W(self, hours: _Hours, model: LoadModel) -> Series:
        """Return each consumer's load: as measured, or else its recent share of the forecast."""
        now_index = hours.now_index
        first = max(now_index - _SHARE_DAYS * DAY_H, 0)
        measured_W = self.load_W.held_means(hours.edges_s[first : now_index + 1])
        measured_W[np.isnan(hours.load_W[first:now_index])] = np.nan
        shares = np.nansum(measured_W, axis=0) / max(np.nansum(measured_W), _TINY_W)
        expected_W = np.outer(model.load_W(hours.features[first:]), shares)
        np.copyto(expected_W[: now_index - first], measured_W, where=~np.isnan(measured_W))
        return Series(hours.edges_s[first:], expected_W)

    def on_day(self, start_s: float, weather: WeatherEnsemble) -> tuple[Series, MeterErrors]:
        """Return the expected demand by consumer around the day from `start_s`, and its errors.

        The demand is the measured one until the day is planned. Raise `ShortHistoryError` if too
        little was measured by then.
        """
        hours = self._hours(start_s, weather.forecast_degC)
        ratios = self._error_ratios(hours)
        _require_history(hours, error_days=ratios.shape[-1])

        model = LoadModel(hours.features, hours.load_W, hours.now_index)
        end = hours.now_index + len(ratios)
        with_lag = slice(max(hours.now_index - SETTLING_H, 0), end)
        errors = MeterErrors(
            edges_s=hours.edges_s[hours.now_index : end + 1],
            ratios=ratios,
            model=model,
            clock=hours.clock[with_lag],
            outdoor_degC=hours.outdoor_degC[with_lag],
            weather=weather,
        )
        return self._expected_W(hours, model), errors


def _round_down_to_even(count: int) -> int:
    return count - count % 2


def _require_history(hours: _Hours, *, error_days: int) -> None:
    if error_days < _MIN_ERROR_DAYS:
        needed_days = _MIN_TRAINING_DAYS + _MIN_ERROR_DAYS + _SPARE_DAYS
        raise ShortHistoryError(
            f"needs about {needed_days} days of load and weather before it, and the errors of only "
            f"{error_days} days are known."
        )
    if np.isnan(hours.load_W[max(hours.now_index - _MAX_STALE_H, 0) : hours.now_index]).all():
        raise ShortHistoryError(
            f"has no load measured in the {_MAX_STALE_H} h before it is planned."
        )
