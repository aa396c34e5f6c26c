"""Forecasts of a day's load, with their errors, from a history of measured load and weather.

`load_model` forecasts the studied day, unless the user has an *own forecast*. `load_history` has
the errors that the same method made on earlier days, and `load_forecast` turns them into *members*,
which are draws of the uncertain inputs.

A day is planned `lead_s` before it begins, and no load that was measured later is used.
"""

import datetime
from collections.abc import Container
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid, to_stamps
from samplers.core.units import DAY_H, DAY_S, HOUR_S
from samplers.draws.distributions import Choices
from samplers.draws.members import UncertainInput
from samplers.ensembles.load_features import SUN, TEMPERATURE, WIND, calendar_features
from samplers.ensembles.load_forecast import ERROR_DAY, SETTLING_H, LoadForecast
from samplers.ensembles.load_history import (
    MIN_TRAINING_DAYS,
    Hours,
    LoadHistory,
    covered_steps,
    known_from_s,
    known_means,
)
from samplers.ensembles.weather import WeatherEnsemble

# The lengths of time below are tuning choices.
MAX_FORECAST_DAYS = 31  # the furthest that `Meters.forecast` looks, from the start of its day
_MIN_ERROR_DAYS = 14  # the fewest earlier days with known errors that make an ensemble
# Roughly the days that the lead and the errors' reach add to the history. Only a message uses it.
_SPARE_DAYS = 3
_ON_DAY_H = 4 * DAY_H  # `Meters.on_day` forecasts this far from the day's start
_SHARE_DAYS = 14  # each consumer's share of the total load is measured over this many days
_COURSE_DAYS = 7  # weather that is not yet known is the mean daily course of this many days
_MAX_STALE_H = 48  # the longest time allowed between the last measurement and the planning
# An own forecast for a day is taken to be in a wrong unit if it is this many times above or below
# the model's. The number is assumed.
_WRONG_UNIT_FACTOR = 10
_TINY_W = 1e-9  # avoids a division by zero


class ShortHistoryError(ValueError):
    """Too little is known before a day to forecast it. The message follows the day's name."""


class OwnForecastError(ShortHistoryError):
    """The user's own forecast cannot be used for a day. The message follows the day's name."""


@dataclass(frozen=True)
class Meters:
    """A history of measured load and weather, from which any later day can be forecast.

    The weather's series hold measurements, and from the planning of a day on they hold forecasts.
    """

    load_W: Series  # a column for each consumer
    measured_degC: Series
    timezone: str
    lead_s: float  # from planning a day to its start
    error_days: int  # the errors of at most this many earlier days are used
    first_s: float = -np.inf  # what was measured before this is ignored
    sun_W_per_m2: Series | None = None
    wind_m_per_s: Series | None = None
    holidays: Container[datetime.date] = ()
    own_forecast_W: Series | None = None  # the total load, as it was forecast a day ahead
    # By the rows of the weather that they use besides the temperature.
    _histories: dict[tuple[int, ...], LoadHistory] = field(default_factory=dict, init=False)

    @property
    def inputs(self) -> list[UncertainInput]:
        """The one uncertain input, which is the earlier day whose errors a member takes."""
        # `LoadForecast` and `LoadHistory.error_ratios` explain why the count must be even.
        days = Choices(tuple(float(day) for day in range(self.error_days // 2 * 2)))
        return [UncertainInput(ERROR_DAY, "meters", None, days, is_category=True, held_out=True)]

    def forecast(
        self,
        start_s: float,
        weather: WeatherEnsemble,
        *,
        days: int = 1,
        weather_days: int = 2,
        backtest_seed: int | None = None,
    ) -> LoadForecast:
        """Return the total load from the planning of a day until some days after its start.

        Args:
            start_s: The midnight at which the studied day begins.
            weather: The weather forecast and its errors.
            days: The calendar days to forecast, of which the studied day is the first.
            weather_days: The days whose weather the planner knows, counted likewise. No later
                weather is read. After them, and after the end of the weather's series, the weather
                is the mean daily course of the last `_COURSE_DAYS` before.
            backtest_seed: In a back-test the weather is a measurement. With this seed it first gets
                one draw of its errors, as `WeatherEnsemble.generated_forecast` describes.

        Raises:
            ShortHistoryError: Too little was measured by the planning, or too long before it.
        """
        if not 1 <= days <= MAX_FORECAST_DAYS:
            raise ValueError(f"A forecast covers 1 to {MAX_FORECAST_DAYS} days, and not {days}.")
        hours = self._hours
        now_index, start_index = self._indices(start_s)
        now_s = hours.edges_s[now_index]
        known_s = hours.edges_s[hours.day_end(start_index, min(weather_days, MAX_FORECAST_DAYS))]
        weather = weather.known_until(known_s)
        known_s = min(known_s, weather.forecast_degC.edges_s[-1])
        weather = replace(weather, forecast_degC=_with_last_value_held(weather.forecast_degC))
        if backtest_seed is not None:
            span_s = (now_s - DAY_S, max(known_s, start_s) + HOUR_S)
            weather = weather.generated_forecast(start_s, now_s, span_s, backtest_seed)

        forecast = self._forecast(start_s, hours.day_end(start_index, days), weather)
        known_hours = max(int((known_s - now_s) // HOUR_S), 0)
        past = self._history(now_index, start_index).weather[:, :now_index]
        return replace(forecast, weather=_continued(past, forecast.weather, known_hours))

    def on_day(self, start_s: float, weather: WeatherEnsemble) -> tuple[Series, LoadForecast]:
        """Return the expected demand by consumer around the day from `start_s`, and its forecast.

        The demand is the measured one until the day is planned, and then each consumer's recent
        share of the forecast. The weather is read as far as it goes, and then its last day repeats,
        as in a network's simulation. Raise `ShortHistoryError` as `forecast` does.
        """
        hours = self._hours
        now_index, start_index = self._indices(start_s)
        end_index = start_index + _ON_DAY_H
        forecast = self._forecast(start_s, end_index, weather)

        past = slice(max(now_index - _SHARE_DAYS * DAY_H, 0), now_index)
        measured_W = self.load_W.held_means(hours.edges_s[past.start : now_index + 1])
        measured_W[np.isnan(hours.load_W[past])] = np.nan
        measured_W[hours.known_end(now_index) - past.start :] = np.nan
        shares = np.nansum(measured_W, axis=0) / max(np.nansum(measured_W), _TINY_W)
        smoothed = self._history(now_index, start_index).smoothed
        fitted_W = forecast.model.load_W(smoothed[:, past], hours.calendar[:, past])
        past_W = np.where(np.isnan(measured_W), np.outer(fitted_W, shares), measured_W)
        expected_W = np.vstack([past_W, np.outer(forecast.expected_W, shares)])
        return Series(hours.edges_s[past.start : end_index + 1], expected_W), forecast

    @cached_property
    def _hours(self) -> Hours:
        """The series by the hour, as far as any forecast from this history can reach."""
        first_s = max(self.load_W.edges_s[0], self.measured_degC.edges_s[0], self.first_s)
        reach_s = _MAX_STALE_H * HOUR_S + self.lead_s + (MAX_FORECAST_DAYS + 1) * DAY_S
        last_s = max(self.load_W.edges_s[-1], first_s) + reach_s
        # The hours are those of the local clock, which in some zones is half an hour off UTC.
        utc_offset = to_stamps(np.array([first_s]), self.timezone)[0].utcoffset()
        anchor_s = -utc_offset.total_seconds() if utc_offset else 0.0
        edges_s = time_grid(first_s, last_s, step_s=HOUR_S, anchor_s=anchor_s)

        clock = to_stamps(edges_s[:-1], self.timezone)
        dates, midnights, day_of_hour = np.unique(clock.date, True, True)
        is_holiday = np.array([date in self.holidays for date in dates])[day_of_hour]
        is_usable = (edges_s[:-1] >= first_s) & covered_steps(self.measured_degC, edges_s)
        weather = np.empty((3, len(clock)))
        weather[TEMPERATURE] = self.measured_degC.temperature_at(edges_s[:-1] + HOUR_S / 2)
        weather[SUN] = known_means(self.sun_W_per_m2, edges_s)
        weather[WIND] = known_means(self.wind_m_per_s, edges_s)
        own_W = known_means(self.own_forecast_W, edges_s)
        return Hours(
            edges_s=edges_s,
            midnights=midnights,
            calendar=calendar_features(clock, is_holiday),
            weather=weather,
            load_W=np.where(is_usable, known_means(self.load_W, edges_s), np.nan),
            load_known_s=known_from_s(self.load_W, edges_s),
            # Errors are ratios, and a whole network's load is never 0. So 0 stands for no forecast.
            own_forecast_W=np.where(own_W > 0, own_W, np.nan) if self.own_forecast_W else None,
        )

    def _indices(self, start_s: float) -> tuple[int, int]:
        """Return the hours at which a day is planned and begins, if the history is fresh then."""
        hours = self._hours
        now_index = int(np.ceil((start_s - self.lead_s - hours.edges_s[0]) / HOUR_S))
        if now_index < MIN_TRAINING_DAYS * DAY_H:
            raise _too_few_days(0)
        # The hours reach further than any day that the history is fresh enough for.
        measured_until_s = hours.measured_until_s(min(now_index, len(hours.load_W)))
        if measured_until_s == -np.inf:
            raise _too_few_days(0)
        if start_s - self.lead_s - measured_until_s >= _MAX_STALE_H * HOUR_S:
            (end,) = to_stamps(np.array([measured_until_s]), self.timezone)
            raise ShortHistoryError(
                f"has no load measured in the {_MAX_STALE_H} h before it is planned. The history "
                f"of load and weather before it ends at {end:%Y-%m-%d %H:%M}. Add the later hours."
            )
        return now_index, now_index + round(self.lead_s / HOUR_S)

    def _usable_rows(self, now_index: int, start_index: int) -> tuple[int, ...]:
        return self._hours.usable_rows(now_index, self._hours.day_end(start_index))

    def _history(self, now_index: int, start_index: int) -> LoadHistory:
        """Return the history with as much of the weather as is known for a day.

        If a day has no forecast of the sun, its errors are thus those of a model without sun.
        """
        rows = self._usable_rows(now_index, start_index)
        if rows not in self._histories:
            self._histories[rows] = LoadHistory(self._hours, rows, start_index - now_index)
        return self._histories[rows]

    def _forecast(self, start_s: float, end_index: int, weather: WeatherEnsemble) -> LoadForecast:
        """Return the forecast from the planning of a day up to the hour `end_index`."""
        hours = self._hours
        now_index, start_index = self._indices(start_s)
        history = self._history(now_index, start_index)
        ratios = history.error_ratios(now_index, self.error_days)
        self._require_days(start_index, error_days=ratios.shape[-1])

        span = slice(now_index, end_index)
        expected = history.weather[:, span].copy()
        expected[TEMPERATURE] = weather.forecast_degC.temperature_at(
            hours.edges_s[span] + HOUR_S / 2
        )
        expected[SUN] *= weather.forecast_factors.get("sun", 1.0)
        expected[WIND] *= weather.forecast_factors.get("wind", 1.0)
        given = {SUN: ("sun", self.sun_W_per_m2), WIND: ("wind", self.wind_m_per_s)}
        rows = self._usable_rows(now_index, start_index)
        forecast = LoadForecast(
            edges_s=hours.edges_s[now_index : end_index + 1],
            start_s=start_s,
            ratios=ratios,
            own_W=hours.own_hours_W(start_index, span),
            model=history.fitter.fit(hours.known_end(now_index)),
            calendar=hours.calendar[:, span],
            weather=expected,
            last_smoothed=history.smoothed[:, now_index - 1],
            recent_weather=history.weather[:, now_index - SETTLING_H : now_index],
            ensemble=weather,
            measured_until_s=hours.measured_until_s(now_index),
            unused_weather=tuple(
                name for row, (name, series) in given.items() if series and row not in rows
            ),
        )
        if self.own_forecast_W:
            _require_plausible_own_forecast(forecast)
        return forecast

    def _require_days(self, start_index: int, *, error_days: int) -> None:
        """Raise an error if the own forecast lacks a day, or too few earlier days have errors."""
        if self._hours.lacks_own_forecast(start_index):
            raise OwnForecastError(
                "is not wholly in uncertainty.meters.forecast, where a load of 0 counts as "
                "missing. Add the day to that file, or leave the key out."
            )
        if error_days >= _MIN_ERROR_DAYS:
            return
        if self.own_forecast_W:
            raise OwnForecastError(
                f"needs {_MIN_ERROR_DAYS} earlier days that are both measured and in "
                f"uncertainty.meters.forecast, after the history's first {MIN_TRAINING_DAYS} days, "
                f"and has only {error_days}. Add earlier days, or leave the key out."
            )
        raise _too_few_days(error_days)


def _too_few_days(error_days: int) -> ShortHistoryError:
    needed_days = MIN_TRAINING_DAYS + _MIN_ERROR_DAYS + _SPARE_DAYS
    return ShortHistoryError(
        f"needs about {needed_days} days of load and weather before it, and the errors of only "
        f"{error_days} days are known."
    )


def _require_plausible_own_forecast(forecast: LoadForecast) -> None:
    is_own = ~np.isnan(forecast.own_W)
    ratio = np.median(forecast.own_W[is_own] / forecast.modelled_W[is_own])
    if not 1 / _WRONG_UNIT_FACTOR < ratio < _WRONG_UNIT_FACTOR:
        raise OwnForecastError(
            f"has {ratio:.3g} times the load in uncertainty.meters.forecast that the history "
            "suggests. Check the unit of that day's rows."
        )


def _with_last_value_held(series: Series) -> Series:
    """Return a series with one more interval, which repeats the last value.

    Without it, the last interval's temperature would run towards that of the day before.
    """
    end_s = 2 * series.edges_s[-1] - series.edges_s[-2]
    return Series(np.r_[series.edges_s, end_s], np.vstack([series.values, series.values[-1]]))


def _continued(past: Array, weather: Array, known_hours: int) -> Array:
    """Return weather by [row, hour], with the mean daily course in place of its unknown hours.

    `past` is the weather of all hours before, and the first `known_hours` of `weather` are kept.
    """
    course_h = _COURSE_DAYS * DAY_H
    known = weather[:, :known_hours]
    last_days = np.hstack([past[:, -course_h:], known])[:, -course_h:]
    course = last_days.reshape(len(weather), _COURSE_DAYS, DAY_H).mean(axis=1)
    return np.hstack([known, course[:, np.arange(weather.shape[1] - known.shape[1]) % DAY_H]])
