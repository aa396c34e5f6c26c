"""One day's forecast of the load, and the loads of the members around it.

A *member* is one draw of the uncertain inputs. It takes the errors that the forecast made on one
earlier day, hour by hour and in one piece, so they keep their pattern in time (a block bootstrap).
It also has its own weather, which moves its load through the fitted model.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_H, HOUR_S
from samplers.ensembles.load_features import SUN, TEMPERATURE, WIND, smooth_afresh, smooth_onwards
from samplers.ensembles.load_model import LoadModel
from samplers.ensembles.weather import WeatherEnsemble

# The column of the members' table that says whose errors a member takes: 0 is the latest usable
# day, 1 the usable day before it, and so on.
ERROR_DAY = "meter_error_day"
# The effect of a member's weather is a ratio of two loads, for which the smoothing begins this long
# before the planning. It is six times the temperature's lag, and the stored results depend on it.
SETTLING_H = 108


class MemberSeries(NamedTuple):
    """The members' load, and their temperature in the middle of each hour, by [hour, member]."""

    load_W: Array
    outdoor_degC: Array


@dataclass(frozen=True)
class LoadForecast:
    """The total load by the hour, from the moment at which a day is planned.

    Attributes:
        edges_s: The hours' edges, of which the first is the moment of planning.
        start_s: The start of the studied day, which fixes each member's weather error.
        ratios: The ratio of measured to forecast load, by [hour, earlier day], the latest day
            first. It may have fewer hours than the forecast.
        own_W: The user's own forecast, which is NaN in the hours that are left to the model.
        model: The model that forecasts the load.
        calendar: The calendar's features in these hours; see `load_features`.
        weather: The expected weather in these hours, by [row, hour]; see `load_features`.
        last_smoothed: The smoothed weather of the hour before the planning.
        recent_weather: The measured weather of the last `SETTLING_H` hours before the planning.
        ensemble: The errors of the weather forecast.
        measured_until_s: The end of the last measured hour that the model was fitted to.
        unused_weather: Those of "sun" and "wind" that the file has, but with too many gaps.
    """

    edges_s: Array
    start_s: float
    ratios: Array
    own_W: Array
    model: LoadModel
    calendar: Array
    weather: Array
    last_smoothed: Array
    recent_weather: Array
    ensemble: WeatherEnsemble
    measured_until_s: float
    unused_weather: tuple[str, ...] = ()

    @property
    def error_days(self) -> int:
        """The number of earlier days whose errors are known."""
        return int(self.ratios.shape[1])

    @property
    def outdoor_degC(self) -> Array:
        """The expected outdoor temperature in the middle of each hour."""
        return np.asarray(self.weather[TEMPERATURE])

    @cached_property
    def modelled_W(self) -> Array:
        """The model's load in each hour, whether or not the own forecast takes its place."""
        return self.model.load_W(smooth_onwards(self.last_smoothed, self.weather), self.calendar)

    @property
    def expected_W(self) -> Array:
        """The expected load in each hour."""
        return np.where(np.isnan(self.own_W), self.modelled_W, self.own_W)

    def for_members(self, members: pd.DataFrame) -> MemberSeries:
        """Return the load and the outdoor temperature of each row in a table of members."""
        outdoor_degC = self._members_degC(members)
        ratios = self._member_ratios(members, outdoor_degC)
        return MemberSeries(self.expected_W[:, None] * ratios, outdoor_degC)

    def _members_degC(self, members: pd.DataFrame) -> Array:
        middles_s = self.edges_s[:-1] + HOUR_S / 2
        return self.outdoor_degC[:, None] + self.ensemble.errors_K(members, middles_s, self.start_s)

    def _past_error_ratios(self, members: pd.DataFrame) -> Array:
        """Return the errors of each member's earlier day, by [hour, member].

        Beyond the hours whose errors are known, the last 24 of them repeat.
        """
        hours = np.arange(len(self.own_W))
        last_day = len(self.ratios) - DAY_H
        hours = np.where(hours < last_day, hours, last_day + (hours - last_day) % DAY_H)
        days = members[ERROR_DAY].to_numpy(float)
        # If the history has fewer usable days than were asked for, the day numbers wrap round.
        drawn_ratios = self.ratios[:, days.astype(int) % self.error_days][hours]
        # The expected member has every input at its mean, and must get no error. Its day number is
        # the mean of 0, 1, ..., n - 1 for an even n, so it ends in .5, which identifies it.
        return np.where(days == np.round(days), drawn_ratios, 1.0)

    def _member_ratios(self, members: pd.DataFrame, outdoor_degC: Array) -> Array:
        """Return the ratio of each member's load to the expected one, by [hour, member]."""
        ratios = self._past_error_ratios(members)
        if not self.ensemble.error_K:
            return ratios
        settled = smooth_afresh(self.recent_weather)
        weather = [outdoor_degC.T, self.weather[SUN], self.weather[WIND]]
        factors = [self.ensemble.factors(members, name)[:, None] for name in ("sun", "wind")]
        members_W = self.model.load_W(
            smooth_onwards(settled, weather, [1, *factors]), self.calendar
        )
        by_weather = members_W / self.model.load_W(
            smooth_onwards(settled, self.weather), self.calendar
        )
        # The past errors of an own forecast already hold those of the weather forecasts behind it.
        return np.asarray(ratios * np.where(np.isnan(self.own_W), by_weather, 1.0).T)

    def factor(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Return the ratio of each member's load to the expected one, by [time, member].

        The ratio is 1 before the day is planned. Beyond the hours whose errors are known, its last
        24 hours repeat. This is the `ForecastError` of `demand`, whose `anchor_s` is `start_s`.
        """
        hours = len(self.ratios)
        member_ratios = self._member_ratios(members, self._members_degC(members))
        ratios = Series(self.edges_s[: hours + 1], member_ratios[:hours])
        is_future = time_s[:, None] >= self.edges_s[0]
        return np.where(is_future, ratios.demand_at(time_s), 1.0)
