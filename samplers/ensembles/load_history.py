"""A history of load and weather by the hour, and the errors of forecasts for its days.

The earlier days are forecast from the measured weather, since past weather forecasts are not
available. Their errors are thus those of the load model alone. The user's *own forecast*, if there
is one, takes the model's place, and its errors include those of the weather forecasts behind it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_H
from samplers.ensembles.load_features import SUN, TEMPERATURE, WIND, smooth
from samplers.ensembles.load_model import LoadFitter

# The numbers below are tuning choices.
MIN_TRAINING_DAYS = 7  # the measured days that a forecast needs to be fitted
# A plan looks beyond its day, so errors reach further than 24 hours from the day's start.
ERROR_REACH_H = 36
# Sun or wind is used for a day if it is known in this share of the hours that are forecast up to
# the day's end, and of the measured hours in the last `_LEARNED_DAYS`. Older hours weigh little.
_MIN_KNOWN_SHARE = 0.9
_LEARNED_DAYS = 180


def known_means(series: Series | None, edges_s: Array) -> Array:
    """Return the sum of a series' columns in each step, or NaN where it has no value."""
    if series is None:
        return np.full(len(edges_s) - 1, np.nan)
    total = Series(series.edges_s, series.values.sum(axis=1, keepdims=True))
    return np.where(covered_steps(series, edges_s), total.held_means(edges_s)[:, 0], np.nan)


def covered_steps(series: Series, edges_s: Array) -> NDArray[np.bool_]:
    """Return whether each step lies within a series and touches none of its gaps."""
    starts_s, ends_s = edges_s[:-1], edges_s[1:]
    is_covered = (starts_s >= series.edges_s[0]) & (ends_s <= series.edges_s[-1])
    for gap_start_s, gap_end_s in series.gaps_s:
        is_covered &= (ends_s <= gap_start_s) | (starts_s >= gap_end_s)
    return np.asarray(is_covered)


def known_from_s(series: Series, edges_s: Array) -> Array:
    """Return the time from which a series' values are known up to the end of each step.

    A value is known once its own interval has ended. A value in a short gap is known only once the
    interval after the gap has ended, since the gap is filled from both sides.
    """

    def interval_end_s(time_s: Array, side: Literal["left", "right"]) -> Array:
        position = np.searchsorted(series.edges_s, time_s, side)
        return np.maximum(series.edges_s[np.minimum(position, len(series.values))], time_s)

    step_ends_s = edges_s[1:]
    known_s = interval_end_s(step_ends_s, "left")
    gap_starts_s, gap_ends_s = series.short_gaps_s.T
    first_steps = np.searchsorted(step_ends_s, gap_starts_s, "right")
    np.maximum.at(known_s, first_steps, interval_end_s(gap_ends_s, "right"))
    return np.maximum.accumulate(known_s)


@dataclass(frozen=True)
class Hours:
    """All that the files hold, hour by hour, from the first measurement to well after the last.

    A value is NaN where its file does not hold it. Only the temperature is filled in throughout.
    """

    edges_s: Array
    midnights: NDArray[np.intp]  # the index of each day's first hour
    calendar: Array  # by [feature, hour]; see `load_features`
    weather: Array  # by [row, hour]; see `load_features`
    load_W: Array  # the total of all consumers
    load_known_s: Array  # the time from which the loads up to each hour are known
    own_forecast_W: Array | None

    def known_end(self, now_index: int) -> int:
        """Return the index of the first hour whose load is not yet known at the hour `now_index`.

        That is `now_index` itself, unless a short gap or a long interval reaches across it.
        """
        return int(np.searchsorted(self.load_known_s, self.edges_s[now_index], "right"))

    def measured_until_s(self, now_index: int) -> float:
        """Return the end of the last measured hour that is known at `now_index`, or else -inf."""
        measured = np.flatnonzero(np.isfinite(self.load_W[: self.known_end(now_index)]))
        return float(self.edges_s[measured[-1] + 1]) if len(measured) else -np.inf

    def day_end(self, start_index: int, days: int = 1) -> int:
        """Return the index of the midnight that lies so many days after the start of a day."""
        return int(self.midnights[np.searchsorted(self.midnights, start_index, "right") + days - 1])

    def usable_rows(self, now_index: int, end_index: int) -> tuple[int, ...]:
        """Return those of `SUN` and `WIND` that are known well enough, for a forecast of a span."""
        past = slice(max(now_index - _LEARNED_DAYS * DAY_H, 0), self.known_end(now_index))
        is_measured = np.isfinite(self.load_W[past])
        return tuple(
            row
            for row in (SUN, WIND)
            if np.isfinite(self.weather[row, now_index:end_index]).mean() >= _MIN_KNOWN_SHARE
            and np.isfinite(self.weather[row, past][is_measured]).mean() >= _MIN_KNOWN_SHARE
        )

    def own_hours_W(self, start_index: int, span: slice) -> Array:
        """Return the own forecast for a span, as it was known on the day before `start_index`.

        It is NaN after the end of the day, since the forecasts for later days were not yet made.
        """
        own_W = np.full(span.stop - span.start, np.nan)
        if self.own_forecast_W is not None:
            known_W = self.own_forecast_W[span.start : min(self.day_end(start_index), span.stop)]
            own_W[: len(known_W)] = known_W
        return own_W

    def lacks_own_forecast(self, start_index: int) -> bool:
        """Return whether there is an own forecast, and it does not cover a day."""
        if self.own_forecast_W is None:
            return False
        return bool(np.isnan(self.own_forecast_W[start_index : self.day_end(start_index)]).any())


def _filled_from_earlier_days(values: Array) -> Array:
    """Return hourly values, with each NaN replaced by the last value at its time of day, or 0."""
    time_of_day = np.arange(len(values)) % DAY_H
    return np.asarray(pd.Series(values).groupby(time_of_day).ffill().fillna(0.0), float)


class LoadHistory:
    """The load model's fits to a history, and the errors that forecasts made on its days.

    Args:
        hours: The history.
        rows: The rows of the weather that the model uses besides the temperature.
        lead_h: The hours from planning a day to its start.
    """

    def __init__(self, hours: Hours, rows: tuple[int, ...], lead_h: int) -> None:
        self._hours = hours
        self._lead_h = lead_h
        self._ratios_by_day: dict[int, Array | None] = {}  # later days need the same ones again
        self.weather = np.zeros_like(hours.weather)
        self.weather[TEMPERATURE] = hours.weather[TEMPERATURE]
        for row in rows:
            self.weather[row] = _filled_from_earlier_days(hours.weather[row])
        self.smoothed = smooth(self.weather)
        self.fitter = LoadFitter(self.smoothed, hours.calendar, hours.load_W)

    def _day_ratios(self, start_index: int) -> Array | None:
        """Return the hourly ratio of measured to forecast load for one earlier day.

        The ratios run from the hour at which the day was planned to `ERROR_REACH_H` after its
        start. Return None if too little was measured before the planning, if one of these hours or
        the hour before them was not measured, or if the own forecast lacks the day.
        """
        hours = self._hours
        span = slice(start_index - self._lead_h, start_index + ERROR_REACH_H)
        known_end = hours.known_end(max(span.start, 0))
        if self.fitter.measured_hours(known_end) < MIN_TRAINING_DAYS * DAY_H:
            return None
        if np.isnan(hours.load_W[span.start - 1 : span.stop]).any():
            return None
        if hours.lacks_own_forecast(start_index):
            return None
        model = self.fitter.fit(known_end)
        modelled_W = model.load_W(self.smoothed[:, span], hours.calendar[:, span])
        own_W = hours.own_hours_W(start_index, span)
        return np.asarray(hours.load_W[span] / np.where(np.isnan(own_W), modelled_W, own_W))

    def error_ratios(self, now_index: int, most_days: int) -> Array:
        """Return the ratios of measured to forecast load by [hour, day], the latest day first.

        The days are the latest whose outcome is known at the hour `now_index`. Their count is even.
        """
        midnights = self._hours.midnights
        is_over = midnights + ERROR_REACH_H <= self._hours.known_end(now_index)
        by_day = []
        for start_index in midnights[is_over][::-1].tolist():
            if start_index not in self._ratios_by_day:
                self._ratios_by_day[start_index] = self._day_ratios(start_index)
            if (ratios := self._ratios_by_day[start_index]) is not None:
                by_day.append(ratios)
            if len(by_day) == most_days:
                break
        # Training members have even day numbers, and test members odd ones. An even count of days
        # keeps the two apart even where `LoadForecast` wraps the numbers round.
        return np.array(by_day[: len(by_day) // 2 * 2]).T
