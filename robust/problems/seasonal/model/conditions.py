"""What a design is operated under: one member's year, or the days that stand for it.

A design is the size of every plant, store and pipe. A member is one draw of the uncertain inputs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robust.problems.seasonal.model import physics
from robust.problems.seasonal.model.physics import yield_W_per_m2
from robust.problems.seasonal.model.system import EXCESS_HEAT, System
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import DAY_H, W_PER_MW, YEAR_H
from samplers.ensembles.years import YearEnsemble

_LEAP_YEAR_DAYS = 366


class Profiles(NamedTuple):
    """The series that operation depends on, each with the step as its first axis."""

    demand_MW: Array  # on the network, by [step, node]
    boost_MW: Array  # the heat that the hot-water boosters add, at all consumers together
    outdoor_degC: Array
    solar_MW_per_m2: Array  # the collectors' yield
    geothermal_availability: Array  # 1 while the wells run, and otherwise 0
    heat_pump_electricity: Array  # per unit of heat, which is 1 over the COP
    price_EUR_per_MWh: Array  # of electricity, as it is billed
    # The price by which operation is optimised. It is always positive, because a negative price
    # would reward wasting heat.
    dispatch_price_EUR_per_MWh: Array
    primary_energy_factor: Array  # of electricity
    co2_kg_per_MWh: Array  # of electricity


class Levies(NamedTuple):
    """Notional taxes on electricity's primary energy and CO2, which weigh them against cost."""

    primary_energy_EUR_per_MWh: float
    co2_EUR_per_kg: float


class Conditions(NamedTuple):
    """One member's profiles and prices, on all days of its year or on representative days."""

    profiles: Profiles
    repeats: Array  # for each day of the profiles, the number of days in a row that it stands for
    investment_factors: dict[str, float]  # by the study's section, where they are uncertain
    booster_MW: float  # the size of all hot-water boosters together
    unmet_EUR_per_MWh: float

    @property
    def day_count(self) -> int:
        """The number of days in the profiles."""
        return len(self.repeats)

    @property
    def steps_per_day(self) -> int:
        """The number of steps in each day of the profiles."""
        return len(self.profiles.boost_MW) // self.day_count

    @property
    def hours(self) -> Array:
        """The hours that each step stands for, in a year of 365 days."""
        per_day = self.steps_per_day
        return np.repeat(self.repeats * YEAR_H / self.repeats.sum() / per_day, per_day)

    @property
    def demand_MWh(self) -> float:
        """The year's heat demand, including what the boosters give."""
        return float(self.hours @ (self.profiles.demand_MW.sum(axis=1) + self.profiles.boost_MW))

    def investment_factor(self, name: str) -> float:
        """Return the member's factor on the investment in a technology or in `pipes`."""
        return self.investment_factors.get(name, 1.0)

    def with_levies(self, levies: Levies) -> "Conditions":
        """Return these conditions with the levies added to both prices of electricity."""
        profiles = self.profiles
        surcharge_EUR_per_MWh = (
            levies.primary_energy_EUR_per_MWh * profiles.primary_energy_factor
            + levies.co2_EUR_per_kg * profiles.co2_kg_per_MWh
        )
        levied = profiles._replace(
            price_EUR_per_MWh=profiles.price_EUR_per_MWh + surcharge_EUR_per_MWh,
            dispatch_price_EUR_per_MWh=profiles.dispatch_price_EUR_per_MWh + surcharge_EUR_per_MWh,
        )
        return self._replace(profiles=levied)


class SourceProfiles(NamedTuple):
    """What the sources of heat can give and what they need, each by [source, step]."""

    available: Array  # MW of heat per unit of size
    electricity: Array  # per unit of the heat that is used
    fixed_electricity: Array  # MW per unit of size, whether the heat is used or not
    price_EUR_per_MWh: Array  # of the heat, besides its electricity


def source_profiles(system: System, profiles: Profiles) -> SourceProfiles:
    """Return the availability, electricity and price of each of a system's sources."""
    shape = (len(system.sources), len(profiles.boost_MW))
    available = np.ones(shape)
    electricity = np.zeros(shape)
    fixed_electricity = np.zeros(shape)
    price_EUR_per_MWh = np.zeros(shape)
    for source, site in enumerate(system.sources):
        if site.technology == "heat_pumps":
            electricity[source] = profiles.heat_pump_electricity
        elif site.technology == "solar":
            available[source] = profiles.solar_MW_per_m2
        elif site.technology == EXCESS_HEAT:
            price_EUR_per_MWh[source] = system.level.excess_EUR_per_MWh
        else:  # a geothermal well, which cannot be throttled
            well = system.section(site.technology)
            per_heat = physics.geothermal_electricity_per_heat(well, system.level)
            available[source] = profiles.geothermal_availability
            fixed_electricity[source] = per_heat * profiles.geothermal_availability
    return SourceProfiles(available, electricity, fixed_electricity, price_EUR_per_MWh)


class Impacts(NamedTuple):
    """The primary energy in MWh and the CO2 in kg of each MWh, which are its two *impacts*."""

    output: Array  # of the heat that is used, by [impact, source, step]
    size: Array  # of a unit of size in an hour, used or not, by [impact, source, step]
    electricity: Array  # by [impact, step]
    unmet: Array  # by [impact, step]


def impacts_of(system: System, profiles: Profiles) -> Impacts:
    """Return the impacts of a system's heat and electricity.

    Unmet heat counts as made by electric heaters, so that no limit is kept by failing to deliver.
    """
    sources = source_profiles(system, profiles)
    grid = np.array([profiles.primary_energy_factor, profiles.co2_kg_per_MWh])
    by_source = grid[:, None]
    return Impacts(
        by_source * sources.electricity, by_source * sources.fixed_electricity, grid, grid
    )


def _dispatch_prices(prices_EUR_per_MWh: Array) -> Array:
    """Return the prices with those below 1 squeezed between 0 and 1, which keeps their order."""
    # 1 / (2 - price) is 1 at a price of 1, and falls towards 0 as the price falls.
    squeezed = 1 / (2 - np.minimum(prices_EUR_per_MWh, 1))
    return np.where(prices_EUR_per_MWh < 1, squeezed, prices_EUR_per_MWh)


def _input_values(member: pd.DataFrame) -> Mapping[Any, Any]:
    """Return a member's value of each uncertain input, by the input's name."""
    records = member.to_dict("records")
    return records[0] if records else {}  # a table without columns has no records


@dataclass(frozen=True)
class Years:
    """The study's series on its steps, from which the year of any member is made."""

    ensemble: YearEnsemble  # space heating, weather and prices, and how a member changes them
    consumer_nodes: list[int]  # the node of each consumer
    hot_water_MW: Array  # by [step, consumer]
    primary_energy_factor: Array  # by step
    co2_kg_per_MWh: Array  # by step

    def annual_demand_MWh(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's yearly demand for space heating and hot water together."""
        hot_water_MWh = YEAR_H * self.hot_water_MW.sum(axis=1).mean()
        demand_factors = np.asarray(members.get("demand_factor", 1.0))
        return self.ensemble.annual_demand_MWh(members).add(hot_water_MWh * demand_factors)

    def _geothermal_availability(self, system: System) -> Array:
        """Return 1 for each step in which the wells run, and 0 on their days off."""
        edges_s = self.ensemble.edges_s
        geothermal = system.study.geothermal
        if not geothermal or not geothermal.off_days:
            return np.ones(len(edges_s) - 1)

        steps_per_day = DAY_H // system.study.year.step_h
        half_day_s = (edges_s[steps_per_day] - edges_s[0]) / 2
        noons = to_stamps(edges_s[:-1:steps_per_day] + half_day_s, "UTC")
        day_of_year = noons.tz_convert(system.study.timezone).dayofyear.to_numpy()
        # Days are counted from the stop, so that a pause may span the new year.
        stop_day, restart_day = geothermal.off_days
        days_since_stop = (day_of_year - stop_day) % _LEAP_YEAR_DAYS
        pause_days = (restart_day - stop_day) % _LEAP_YEAR_DAYS
        return np.repeat(days_since_stop >= pause_days, steps_per_day).astype(float)

    def year_of(self, system: System, member: pd.DataFrame) -> Conditions:
        """Return the whole year of a member, which is a table with one row."""
        study = system.study
        level = system.level
        values = _input_values(member)
        heating_MW, outdoor_degC, irradiance_W_per_m2, market_prices, _ = self.ensemble.year(member)
        assert outdoor_degC is not None
        assert market_prices is not None
        step_count = len(market_prices)

        hot_water_MW = values.get("demand_factor", 1.0) * self.hot_water_MW
        boosted_share = physics.boosted_share(study.hot_water, level)
        demand_MW = np.zeros((step_count, len(system.tree.names)))
        demand_MW[:, self.consumer_nodes] = heating_MW + (1 - boosted_share) * hot_water_MW

        solar_W_per_m2 = np.zeros(step_count)
        if study.solar and irradiance_W_per_m2 is not None:
            solar_W_per_m2 = yield_W_per_m2(
                study.solar, level, self.ensemble.edges_s, irradiance_W_per_m2, outdoor_degC
            )

        prices_EUR_per_MWh = market_prices + study.grid.fee_EUR_per_MWh
        profiles = Profiles(
            demand_MW=demand_MW,
            boost_MW=boosted_share * hot_water_MW.sum(axis=1),
            outdoor_degC=outdoor_degC,
            solar_MW_per_m2=solar_W_per_m2 / W_PER_MW,
            geothermal_availability=self._geothermal_availability(system),
            heat_pump_electricity=physics.electricity_per_heat(
                study.heat_pumps.carnot_efficiency, level.supply_degC, outdoor_degC
            ),
            price_EUR_per_MWh=prices_EUR_per_MWh,
            dispatch_price_EUR_per_MWh=_dispatch_prices(prices_EUR_per_MWh),
            primary_energy_factor=self.primary_energy_factor,
            co2_kg_per_MWh=self.co2_kg_per_MWh,
        )
        return Conditions(
            profiles=profiles,
            repeats=np.ones(step_count * study.year.step_h // DAY_H),
            investment_factors={
                name: values[f"{name}_investment_factor"] for name in study.uncertainty.investment
            },
            booster_MW=boosted_share * hot_water_MW.max(axis=0).sum(),
            unmet_EUR_per_MWh=study.economics.unmet_price_EUR_per_MWh,
        )
