"""Members that are whole years: their weather, the demand that follows, and their prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, optimize

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, YEAR_H
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise
from samplers.ensembles.prices import PriceEnsemble

_DEMAND, _YEAR = "demand_factor", "weather_year"
_SHIFT, _NOISE_SEED = "weather_shift_K", "weather_noise_seed"


class Year(NamedTuple):
    """Means over each step. What the study has no series for is None."""

    demand_MW: Array  # by [step, consumer]
    outdoor_degC: Array | None
    irradiance_W_per_m2: Array | None
    prices_EUR_per_MWh: Array | None


class DegreeDayFit(NamedTuple):
    base_MW: float
    slope_MW_per_K: float
    explained: float  # share of the variance of the daily demand


@dataclass(frozen=True)
class YearEnsemble:
    edges_s: Array
    given: Year
    demand_factor: Distribution | None = None
    # By label, the temperature and the irradiance on the study's steps.
    weather_years: Mapping[str, tuple[Array, Array | None]] = field(default_factory=dict)
    shift_K: Distribution | None = None
    noise_K: Noise | None = None
    heating_limit_degC: float = 15.0
    prices: PriceEnsemble | None = None

    @property
    def inputs(self) -> list[UncertainInput]:
        drawn = ((_DEMAND, "demand", self.demand_factor), (_SHIFT, "weather", self.shift_K))
        inputs = [UncertainInput(name, group, None, law) for name, group, law in drawn if law]
        if self.noise_K:
            inputs.append(UncertainInput(_NOISE_SEED, "weather", None, None))
        if self.weather_years:
            years = Choices(tuple(self.weather_years))
            inputs.append(
                UncertainInput(_YEAR, "weather", None, years, is_category=True, held_out=True)
            )
        return inputs + (self.prices.inputs if self.prices else [])

    def _daily(self, values: Array) -> Array:
        per_day = max(round(DAY_S / (self.edges_s[1] - self.edges_s[0])), 1)
        return np.asarray(ndimage.uniform_filter1d(values, per_day, mode="nearest"))

    def _lack_K(self, outdoor_degC: Array) -> Array:
        return np.maximum(self.heating_limit_degC - self._daily(outdoor_degC), 0)

    @cached_property
    def fit(self) -> DegreeDayFit:
        assert self.given.outdoor_degC is not None
        lack_K, daily_MW = self._lack_K(self.given.outdoor_degC), self.given.demand_MW.sum(axis=1)
        daily_MW = self._daily(daily_MW)
        (base, slope), residual = optimize.nnls(np.c_[np.ones_like(lack_K), lack_K], daily_MW)
        spread = daily_MW.var() * len(daily_MW)
        return DegreeDayFit(base, slope, 1 - residual**2 / spread if spread else 0.0)

    def _demand_in(self, outdoor_degC: Array) -> Array:
        """Colder days add evenly, as a mild day's sharp shape scaled up would invent peaks."""
        assert self.given.outdoor_degC is not None
        base_MW, slope, _ = self.fit
        own_MW, usual_MW = (
            base_MW + slope * self._lack_K(one) for one in (outdoor_degC, self.given.outdoor_degC)
        )
        factor = np.divide(own_MW, usual_MW, out=np.ones_like(own_MW), where=own_MW < usual_MW)
        demand_MW = self.given.demand_MW
        shares = demand_MW.sum(axis=0) / demand_MW.sum()
        added_MW = np.outer(np.maximum(own_MW - usual_MW, 0), shares)
        return np.asarray(demand_MW * factor[:, None] + added_MW)

    def _weather_and_demand(self, member: pd.DataFrame) -> Year:
        demand_MW, outdoor_degC, sun, prices = self.given
        if self.weather_years:
            outdoor_degC, sun = self.weather_years.get(member[_YEAR].item(), (outdoor_degC, sun))
        if self.shift_K:
            outdoor_degC = outdoor_degC + member[_SHIFT].item()
        if self.noise_K and outdoor_degC is not None:
            start_s, end_s = self.edges_s[[0, -1]]
            time_s, paths = self.noise_K.paths(
                member[_NOISE_SEED], columns=1, start_s=start_s, end_s=end_s, anchor_s=start_s
            )
            outdoor_degC = outdoor_degC + np.interp(self.edges_s[:-1], time_s, paths[:, 0, 0])
        if outdoor_degC is not None and outdoor_degC is not self.given.outdoor_degC:
            demand_MW = self._demand_in(outdoor_degC)
        factor = member[_DEMAND].item() if self.demand_factor else 1.0
        return Year(factor * demand_MW, outdoor_degC, sun, prices)

    def year(self, member: pd.DataFrame) -> Year:
        """Of a table with one row."""
        year = self._weather_and_demand(member)
        if self.prices is None:
            return year
        span_s = (self.edges_s[0], self.edges_s[-1])
        prices = self.prices.means_EUR_per_MWh(member, self.edges_s, day_s=span_s)[:, 0]
        return year._replace(prices_EUR_per_MWh=prices)

    def annual_demand_MWh(self, members: pd.DataFrame) -> "pd.Series[float]":
        years = (self._weather_and_demand(members.iloc[[at]]) for at in range(len(members)))
        sums_MWh = [YEAR_H * year.demand_MW.sum(axis=1).mean() for year in years]
        return pd.Series(sums_MWh, members.index, name="annual_demand_MWh")
