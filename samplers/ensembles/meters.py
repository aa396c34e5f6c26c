"""Members from a load history: a forecast, times the errors that it made on earlier days.

`LoadModel` forecasts the studied day. The same method is also run for each of many earlier days,
and compared with what was then measured. A member takes the errors of one such day, hour by hour
and in one piece, so they keep their pattern in time (a block bootstrap).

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

_ERROR_DAY = "meter_error_day"  # the column of the members' table, which counts usable days back

_MIN_TRAINING_DAYS = 7  # before the first forecast
_MIN_ERROR_DAYS = 14
_SPARE_DAYS = 3  # about what the lead and the reach of the errors add to the needed history
_ERROR_REACH_H = 36  # from a day's start; later errors repeat the last 24 hours
_FORECAST_H = 4 * DAY_H
_SHARE_DAYS = 14  # over which each consumer's share of the total is measured
_MAX_STALE_H = 48  # between the last measurement and the planning
_TINY_W = 1e-9


class ShortHistoryError(ValueError):
    """Too little was measured before a day to forecast it."""


@dataclass(frozen=True)
class MeterErrors:
    """The errors that one day's forecast may have, and how that forecast moves with the weather.

    Attributes:
        edges_s: Hourly edges, from the moment at which the day is planned.
        ratios: The measured over the forecast load, by [hour, earlier day], the latest day first.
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
        """Return the members' load over the forecast, by [time, member]. The past has no error."""
        days = members[_ERROR_DAY].to_numpy(float)
        drawn_ratios = self.ratios[:, days.astype(int) % self.days]
        # The expected member has the mean of an even number of days, which is no whole number.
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
    now: int  # the first hour after the day is planned
    load_W: Array  # of all consumers; NaN in gaps, and from `now` on
    outdoor_degC: Array  # measured before `now`, and forecast from then on
    clock: pd.DatetimeIndex
    features: Array


@dataclass(frozen=True)
class Meters:
    """A history of measured load and weather, from which any later day can be forecast."""

    load_W: Series  # a column for each consumer
    measured_degC: Series
    timezone: str
    lead_s: float  # from planning a day to its start
    error_days: int  # the most earlier days whose errors are used
    first_s: float = -np.inf  # what was measured before this is ignored
    # The result of `_day_ratios` by the day's start, since later days need the same ones again.
    _cached_ratios: dict[int, Array | None] = field(default_factory=dict)

    @property
    def inputs(self) -> list[UncertainInput]:
        """The one uncertain input, which is the earlier day whose errors a member takes."""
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
        now = int(np.searchsorted(edges_s, start_s - self.lead_s))

        load_W = self._total_load_W(edges_s, first_s)
        load_W[now:] = np.nan
        outdoor_degC = self.measured_degC.temperature_at(middles_s)
        outdoor_degC[now:] = forecast_degC.temperature_at(middles_s[now:])
        clock = to_stamps(edges_s[:-1], self.timezone)
        return _Hours(edges_s, now, load_W, outdoor_degC, clock, make_features(outdoor_degC, clock))

    def _day_ratios(self, hours: _Hours, midnight: int) -> Array | None:
        """Return the measured over the forecast load for the earlier day that begins at `midnight`.

        Return None if too little was measured before that day was planned, or a gap followed.
        """
        planned = midnight - round(self.lead_s / HOUR_S)
        end = midnight + _ERROR_REACH_H
        is_measured = np.isfinite(hours.load_W)
        if is_measured[: max(planned, 0)].sum() < _MIN_TRAINING_DAYS * DAY_H:
            return None
        if not is_measured[planned - 1 : end].all():
            return None
        model = LoadModel(hours.features, hours.load_W, planned)
        return hours.load_W[planned:end] / model.load_W(hours.features[planned:end])

    def _error_ratios(self, hours: _Hours) -> Array:
        """Return `MeterErrors.ratios`, from the latest days whose outcome is known by now."""
        midnights = np.flatnonzero(to_stamps(hours.edges_s, self.timezone).hour == 0)
        by_day = []
        for midnight in midnights[midnights + _ERROR_REACH_H <= hours.now][::-1]:
            start_s = round(hours.edges_s[midnight])
            if start_s not in self._cached_ratios:
                self._cached_ratios[start_s] = self._day_ratios(hours, midnight)
            ratios = self._cached_ratios[start_s]
            if ratios is not None:
                by_day.append(ratios)
            if len(by_day) == self.error_days:
                break
        # An even number, so that training and test members, which take turns, never share a day.
        return np.array(by_day[: _round_down_to_even(len(by_day))]).T

    def _expected_W(self, hours: _Hours, model: LoadModel) -> Series:
        """Return each consumer's load: as measured, or else its recent share of the forecast."""
        now = hours.now
        first = max(now - _SHARE_DAYS * DAY_H, 0)
        measured_W = self.load_W.held_means(hours.edges_s[first : now + 1])
        measured_W[np.isnan(hours.load_W[first:now])] = np.nan
        shares = np.nansum(measured_W, axis=0) / max(np.nansum(measured_W), _TINY_W)
        expected_W = np.outer(model.load_W(hours.features[first:]), shares)
        np.copyto(expected_W[: now - first], measured_W, where=~np.isnan(measured_W))
        return Series(hours.edges_s[first:], expected_W)

    def on_day(self, start_s: float, weather: WeatherEnsemble) -> tuple[Series, MeterErrors]:
        """Return the expected demand by consumer around the day from `start_s`, and its errors.

        The demand is the measured one until the day is planned. Raise `ShortHistoryError` if too
        little was measured by then.
        """
        hours = self._hours(start_s, weather.forecast_degC)
        ratios = self._error_ratios(hours)
        _require_history(hours, error_days=ratios.shape[-1])

        model = LoadModel(hours.features, hours.load_W, hours.now)
        end = hours.now + len(ratios)
        with_lag = slice(max(hours.now - SETTLING_H, 0), end)
        errors = MeterErrors(
            edges_s=hours.edges_s[hours.now : end + 1],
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
    if np.isnan(hours.load_W[max(hours.now - _MAX_STALE_H, 0) : hours.now]).all():
        raise ShortHistoryError(
            f"has no load measured in the {_MAX_STALE_H} h before it is planned."
        )
