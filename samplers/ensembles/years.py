"""Members that are whole years: their weather, the demand that follows from it, and prices.

A member is one draw of the uncertain inputs, and a row of the members' table. The *expected member*
has every input at its mean. The problems that plan for a whole year use this module.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, optimize

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_S, YEAR_H
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise
from samplers.ensembles.past_year import PastYear
from samplers.ensembles.prices import PriceEnsemble

# Columns of the members' table.
_DEMAND_FACTOR = "demand_factor"
_WEATHER_YEAR = "weather_year"
_SHIFT = "weather_shift_K"
_NOISE_SEED = "weather_noise_seed"
REAL_YEAR = "real_year"


def year_input(name: str, group: str, labels: Iterable[str]) -> UncertainInput:
    """Return the choice among years, none of which goes to both training and test members."""
    years = Choices(tuple(labels))
    return UncertainInput(name, group, None, years, is_category=True, held_out=True)


class Year(NamedTuple):
    """A year's series, as means over each step. A series that the study lacks is None."""

    demand_MW: Array  # by [step, consumer]
    outdoor_degC: Array | None
    irradiance_W_per_m2: Array | None
    prices_EUR_per_MWh: Array | None
    past_year: PastYear | None = None  # the dates of a real year, which other series can follow


class RealYear(NamedTuple):
    """A past year as means over the study's steps. What its history lacks is None."""

    calendar: PastYear
    demand_MW: Array | None  # the total, by step
    weather: tuple[Array, Array | None] | None  # the temperature and the irradiance
    prices_EUR_per_MWh: Array | None


class DegreeDayFit(NamedTuple):
    """The daily demand as a base load, plus a slope times the degrees below the heating limit."""

    base_MW: float
    slope_MW_per_K: float
    r_squared: float  # the share of the daily demand's variance that the fit explains


@dataclass(frozen=True)
class YearEnsemble:
    """A given year, and the ways in which a member's year differs from it.

    A member's weather is the given weather or another year's, plus a constant shift and noise. A
    degree-day fit says how much that change of weather changes the demand. The member's demand is
    the given demand with this change, times `demand_factor`.

    A member that has a real year takes that year's series in place of the given ones. All other
    changes apply on top of them.

    Attributes:
        edges_s: The edges of the year's steps, which are equally long.
        given: The study's own series.
        demand_factor: A factor on all demand.
        weather_years: The temperature and irradiance of other years on the study's steps, keyed by
            each year's label.
        shift_K: A change of the whole year's temperature.
        noise_K: Noise on the temperature.
        heating_limit_degC: The daily mean temperature below which buildings are heated. The default
            is an assumption.
        prices: The uncertainty of the prices.
        real_years: The past years among which the members are dealt, keyed by their labels.
    """

    edges_s: Array
    given: Year
    demand_factor: Distribution | None = None
    weather_years: Mapping[str, tuple[Array, Array | None]] = field(default_factory=dict)
    shift_K: Distribution | None = None
    noise_K: Noise | None = None
    heating_limit_degC: float = 15.0
    prices: PriceEnsemble | None = None
    real_years: Mapping[str, RealYear] = field(default_factory=dict)

    @property
    def inputs(self) -> list[UncertainInput]:
        """The uncertain inputs of the demand, the weather and the prices."""
        inputs = []
        if self.demand_factor:
            inputs.append(UncertainInput(_DEMAND_FACTOR, "demand", None, self.demand_factor))
        if self.shift_K:
            inputs.append(UncertainInput(_SHIFT, "weather", None, self.shift_K))
        if self.noise_K:
            inputs.append(UncertainInput(_NOISE_SEED, "weather", None, None))
        if self.weather_years:
            inputs.append(year_input(_WEATHER_YEAR, "weather", self.weather_years))
        if self.real_years:
            inputs.append(year_input(REAL_YEAR, REAL_YEAR, self.real_years))
        if self.prices:
            inputs += self.prices.inputs
        return inputs

    def _daily_mean(self, values: Array) -> Array:
        """Return the mean over the 24 hours around each step."""
        steps_per_day = max(round(DAY_S / (self.edges_s[1] - self.edges_s[0])), 1)
        return np.asarray(ndimage.uniform_filter1d(values, steps_per_day, mode="nearest"))

    def _below_limit_K(self, outdoor_degC: Array) -> Array:
        return np.maximum(self.heating_limit_degC - self._daily_mean(outdoor_degC), 0)

    @cached_property
    def fit(self) -> DegreeDayFit:
        """The fit of the given demand to the given weather, by non-negative least squares."""
        assert self.given.outdoor_degC is not None
        below_limit_K = self._below_limit_K(self.given.outdoor_degC)
        daily_MW = self._daily_mean(self.given.demand_MW.sum(axis=1))
        terms = np.c_[np.ones_like(below_limit_K), below_limit_K]  # columns for base and slope
        (base_MW, slope_MW_per_K), residual = optimize.nnls(terms, daily_MW)
        total_squares = daily_MW.var() * len(daily_MW)
        explained = 1 - residual**2 / total_squares if total_squares else 0.0
        return DegreeDayFit(base_MW, slope_MW_per_K, explained)

    def _fitted_MW(self, outdoor_degC: Array) -> Array:
        return self.fit.base_MW + self.fit.slope_MW_per_K * self._below_limit_K(outdoor_degC)

    def demand_in_weather_MW(self, year: Year, outdoor_degC: Array) -> Array:
        """Return a year's demand as it would be in other weather, by [step, consumer].

        On a milder day, the demand is scaled down. On a colder day, the extra demand is added
        evenly over the day, because scaling up a mild day's peaky profile would create unreal
        peaks.
        """
        assert year.outdoor_degC is not None
        new_MW = self._fitted_MW(outdoor_degC)
        usual_MW = self._fitted_MW(year.outdoor_degC)
        factor = np.divide(new_MW, usual_MW, out=np.ones_like(new_MW), where=new_MW < usual_MW)
        added_MW = self._among_consumers(np.maximum(new_MW - usual_MW, 0))
        return np.asarray(year.demand_MW * factor[:, None] + added_MW)

    def _among_consumers(self, total_MW: Array) -> Array:
        """Share a load among the consumers, by their shares of the given year's demand."""
        demand_MW = self.given.demand_MW
        return np.outer(total_MW, demand_MW.sum(axis=0) / demand_MW.sum())

    def _year_at_given_prices(self, member: pd.DataFrame) -> Year:
        """Return a member's year without its changes to the level and spread of prices."""
        measured = self.given  # the demand, with the weather in which it was measured
        _, outdoor_degC, irradiance, prices, past_year = self.given
        if self.weather_years and member[_WEATHER_YEAR].item() in self.weather_years:
            outdoor_degC, irradiance = self.weather_years[member[_WEATHER_YEAR].item()]
        # The expected member has no year's label, and keeps the given series.
        if self.real_years and (real := self.real_years.get(member[REAL_YEAR].item())):
            past_year = real.calendar
            if real.weather:
                outdoor_degC, irradiance = real.weather
            if real.prices_EUR_per_MWh is not None:
                prices = real.prices_EUR_per_MWh
            if real.demand_MW is not None:
                measured = Year(self._among_consumers(real.demand_MW), outdoor_degC, None, None)
        if self.shift_K:
            outdoor_degC = outdoor_degC + member[_SHIFT].item()
        if self.noise_K and outdoor_degC is not None:
            start_s, end_s = self.edges_s[[0, -1]]
            time_s, paths = self.noise_K.paths(
                member[_NOISE_SEED], columns=1, start_s=start_s, end_s=end_s, anchor_s=start_s
            )
            outdoor_degC = outdoor_degC + np.interp(self.edges_s[:-1], time_s, paths[:, 0, 0])

        demand_MW = measured.demand_MW
        if outdoor_degC is not None and outdoor_degC is not measured.outdoor_degC:
            demand_MW = self.demand_in_weather_MW(measured, outdoor_degC)
        factor = member[_DEMAND_FACTOR].item() if self.demand_factor else 1.0
        return Year(factor * demand_MW, outdoor_degC, irradiance, prices, past_year)

    def year(self, member: pd.DataFrame) -> Year:
        """Return the year of a member, which is given as a table of one row."""
        year = self._year_at_given_prices(member)
        if self.prices is None or year.prices_EUR_per_MWh is None:
            return year
        own_prices = Series(self.edges_s, year.prices_EUR_per_MWh[:, None])
        ensemble = replace(self.prices, given_EUR_per_MWh=own_prices)
        span_s = (self.edges_s[0], self.edges_s[-1])
        prices = ensemble.means_EUR_per_MWh(member, self.edges_s, day_s=span_s)[:, 0]
        return year._replace(prices_EUR_per_MWh=prices)

    def annual_demand_MWh(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's demand over 365 days."""
        annual_MWh = []
        for row in range(len(members)):
            year = self._year_at_given_prices(members.iloc[[row]])
            annual_MWh.append(YEAR_H * year.demand_MW.sum(axis=1).mean())
        return pd.Series(annual_MWh, members.index, name="annual_demand_MWh")
