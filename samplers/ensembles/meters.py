"""Members from a load history: a forecast, times the errors that it made on earlier days.

A day is planned `lead_s` before it begins, and nothing that was measured later is used.
"""

import datetime
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid, to_stamps
from samplers.core.units import DAY_S, HOUR_S
from samplers.draws.distributions import Choices
from samplers.draws.members import UncertainInput
from samplers.ensembles.load_model import SETTLING_H, LoadModel, features
from samplers.ensembles.weather import WeatherEnsemble

_ERROR_DAY = "meter_error_day"
_LEAST_LEARNED_H = 7 * 24
_LEAST_ERROR_DAYS = 14
_ERROR_REACH_H = 36  # from a day's start; later errors repeat the last 24 hours
_FORECAST_H = 4 * 24
_SHARE_DAYS = 14
_STALEST_H = 48


class ShortHistoryError(ValueError):
    """Too little was measured before a day."""


@dataclass(frozen=True)
class MeterErrors:
    """One day's errors, and how its forecast moves with the weather."""

    edges_s: Array  # hourly, from when the day is planned
    ratios: Array  # measured over forecast, by [hour, earlier day], the latest day first
    model: LoadModel
    clock: pd.DatetimeIndex  # from long enough before for the buildings' lag
    outdoor_degC: Array
    weather: WeatherEnsemble

    @property
    def days(self) -> int:
        return int(self.ratios.shape[1])

    def _load_W(self, errors_K: Array) -> Array:
        outdoor_degC = self.outdoor_degC.copy()
        outdoor_degC[-len(errors_K) :] += errors_K
        return self.model.load_W(features(outdoor_degC, self.clock)[-len(errors_K) :])

    def factor(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        days = members[_ERROR_DAY].to_numpy(float)
        drawn = self.ratios[:, days.astype(int) % self.days]
        ratios = np.where(days == np.round(days), drawn, 1.0)  # the expected member lies between
        middles_s = self.edges_s[:-1] + HOUR_S / 2
        if self.weather.error_K:
            errors_K = self.weather.errors_K(members, middles_s, anchor_s)
            ratios *= np.column_stack([self._load_W(own) for own in errors_K.T])
            ratios /= self._load_W(0 * middles_s)[:, None]
        later = time_s[:, None] >= self.edges_s[0]
        return np.where(later, Series(self.edges_s, ratios).demand_at(time_s), 1.0)


@dataclass(frozen=True)
class Meters:
    load_W: Series  # by consumer
    measured_degC: Series
    timezone: str
    lead_s: float
    error_days: int
    first_s: float = -np.inf
    _errors: dict[int, Array | None] = field(default_factory=dict)

    @property
    def inputs(self) -> list[UncertainInput]:
        days = Choices(tuple(map(float, range(self.error_days - self.error_days % 2))))
        return [UncertainInput(_ERROR_DAY, "meters", None, days, is_category=True, held_out=True)]

    def _hours(self, start_s: float) -> tuple[Array, Array, Array]:
        """Hourly edges up to the forecast's end, with the total load and the temperature."""
        load, weather = self.load_W, self.measured_degC
        first_s = max(load.edges_s[0], weather.edges_s[0], self.first_s)
        last_s = max(start_s + _FORECAST_H * HOUR_S, first_s + DAY_S)
        edges_s = time_grid(first_s, last_s, step_s=HOUR_S, anchor_s=start_s)
        total = Series(load.edges_s, load.values.sum(axis=1, keepdims=True))
        known = (edges_s[:-1] >= first_s) & (
            edges_s[1:] <= min(load.edges_s[-1], weather.edges_s[-1])
        )
        for gap_start_s, gap_end_s in (*load.gaps_s, *weather.gaps_s):
            known &= (edges_s[1:] <= gap_start_s) | (edges_s[:-1] >= gap_end_s)
        load_W = np.where(known, total.held_means(edges_s)[:, 0], np.nan)
        return edges_s, load_W, weather.temperature_at(edges_s[:-1] + HOUR_S / 2)

    def _ratios(self, edges_s: Array, rows: Array, load_W: Array, now: int) -> Array:
        """Of the forecasts for earlier days whose outcome is known by now."""
        lead_h, found = round(self.lead_s / HOUR_S), []
        midnights = np.flatnonzero(to_stamps(edges_s, self.timezone).hour == 0)
        for start in midnights[midnights + _ERROR_REACH_H <= now][::-1]:
            then, key = start - lead_h, round(edges_s[start])
            if key not in self._errors:
                block = slice(then, start + _ERROR_REACH_H)
                learned = np.isfinite(load_W[: max(then, 0)]).sum() >= _LEAST_LEARNED_H
                usable = learned and np.isfinite(load_W[then - 1 : block.stop]).all()
                forecast_W = LoadModel(rows, load_W, then).load_W(rows[block]) if usable else None
                self._errors[key] = None if forecast_W is None else load_W[block] / forecast_W
            if (ratios := self._errors[key]) is not None:
                found.append(ratios)
            if len(found) == self.error_days:
                break
        # An even number, so that training and test members, which take turns, never share a day.
        return np.array(found[: len(found) - len(found) % 2]).T

    def on_day(self, start_s: float, weather: WeatherEnsemble) -> tuple[Series, MeterErrors]:
        """The expected demand by consumer, measured until the day is planned, and its errors."""
        edges_s, load_W, outdoor_degC = self._hours(start_s)
        now = int(np.searchsorted(edges_s, start_s - self.lead_s))
        load_W[now:] = np.nan
        outdoor_degC[now:] = weather.forecast_degC.temperature_at(edges_s[now:-1] + HOUR_S / 2)
        clock = to_stamps(edges_s[:-1], self.timezone)
        rows = features(outdoor_degC, clock)
        ratios = self._ratios(edges_s, rows, load_W, now)
        if (count := ratios.shape[-1]) < _LEAST_ERROR_DAYS:
            needed = datetime.timedelta(hours=_LEAST_LEARNED_H).days + _LEAST_ERROR_DAYS + 3
            raise ShortHistoryError(
                f"needs about {needed} days of load and weather before it, and the errors of only "
                f"{count} days are known."
            )
        if np.isnan(load_W[max(now - _STALEST_H, 0) : now]).all():
            raise ShortHistoryError(
                f"has no load measured in the {_STALEST_H} h before it is planned."
            )
        model, first = LoadModel(rows, load_W, now), max(now - _SHARE_DAYS * 24, 0)
        past_W = self.load_W.held_means(edges_s[first : now + 1])
        past_W[np.isnan(load_W[first:now])] = np.nan
        shares = np.nansum(past_W, axis=0) / max(np.nansum(past_W), 1e-9)
        expected_W = np.outer(model.load_W(rows[first:]), shares)
        np.copyto(expected_W[: now - first], past_W, where=~np.isnan(past_W))
        lagging = slice(max(now - SETTLING_H, 0), now + len(ratios))
        errors = MeterErrors(
            edges_s[now : lagging.stop + 1],
            ratios,
            model,
            clock[lagging],
            outdoor_degC[lagging],
            weather,
        )
        return Series(edges_s[first:], expected_W), errors
