"""What a design is operated under: one member's year, or the days that stand for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.problems.seasonal.model import physics
from robust.problems.seasonal.model.sun import yield_W_per_m2
from robust.problems.seasonal.model.system import EXCESS, System
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import DAY_H, W_PER_MW, YEAR_H
from samplers.ensembles.years import YearEnsemble


class Profiles(NamedTuple):
    """By step."""

    demand_MW: Array  # on the network, by [step, node]
    boost_MW: Array  # of heat that the boosters add
    outdoor_degC: Array
    solar_MW_per_m2: Array
    geothermal_runs: Array
    heat_pump_electricity: Array  # over heat
    price_EUR_per_MWh: Array
    # What operation goes by. It is never negative, as it would then pay to waste heat.
    steering_EUR_per_MWh: Array
    primary_energy_factor: Array
    co2_kg_per_MWh: Array


class Conditions(NamedTuple):
    profiles: Profiles
    repeats: Array  # by day of the profiles, how many days in a row it stands for
    investment_factors: dict[str, float]
    booster_MW: float
    unmet_EUR_per_MWh: float

    @property
    def hours(self) -> Array:
        """Of a year of 365 days, that each step stands for."""
        per_day = len(self.profiles.boost_MW) // len(self.repeats)
        return np.repeat(self.repeats * YEAR_H / self.repeats.sum() / per_day, per_day)

    @property
    def demand_MWh(self) -> float:
        return float(self.hours @ (self.profiles.demand_MW.sum(axis=1) + self.profiles.boost_MW))

    def factor(self, name: str) -> float:
        return self.investment_factors.get(name, 1.0)

    def with_levy(self, primary_EUR_per_MWh: float, co2_EUR_per_kg: float) -> "Conditions":
        """On what electricity brings with it."""
        own = self.profiles
        levy = primary_EUR_per_MWh * own.primary_energy_factor + co2_EUR_per_kg * own.co2_kg_per_MWh
        prices = own._replace(
            price_EUR_per_MWh=own.price_EUR_per_MWh + levy,
            steering_EUR_per_MWh=own.steering_EUR_per_MWh + levy,
        )
        return self._replace(profiles=prices)


class Supplies(NamedTuple):
    """By [source, step]."""

    available: Array  # MW over the size
    electricity: Array  # over the heat that is used
    fixed_electricity: Array  # MW over the size, whether the heat is used or not
    price_EUR_per_MWh: Array  # besides the electricity


def supplies(system: System, profiles: Profiles) -> Supplies:
    found = Supplies(*np.zeros((4, len(system.sources), len(profiles.boost_MW))))
    for at, (technology, _, _) in enumerate(system.sources):
        found.available[at] = 1.0
        if technology == "heat_pumps":
            found.electricity[at] = profiles.heat_pump_electricity
        elif technology == "solar":
            found.available[at] = profiles.solar_MW_per_m2
        elif technology == EXCESS:
            found.price_EUR_per_MWh[at] = system.level.excess_EUR_per_MWh
        else:  # a well cannot be throttled
            share = physics.geothermal_electricity_per_heat(
                system.section(technology), system.level
            )
            found.available[at] = profiles.geothermal_runs
            found.fixed_electricity[at] = share * profiles.geothermal_runs
    return found


@dataclass(frozen=True)
class Years:
    """The study's series on its steps, and how a member changes them."""

    ensemble: YearEnsemble
    consumer_nodes: list[int]
    hot_water_MW: Array  # by [step, consumer]
    primary_energy_factor: Array
    co2_kg_per_MWh: Array

    def annual_demand_MWh(self, members: pd.DataFrame) -> "pd.Series[float]":
        hot_water_MWh = YEAR_H * self.hot_water_MW.sum(axis=1).mean()
        added_MWh = hot_water_MWh * np.asarray(members.get("demand_factor", 1.0))
        return self.ensemble.annual_demand_MWh(members).add(added_MWh)

    def _geothermal_runs(self, system: System) -> Array:
        edges_s, plant = self.ensemble.edges_s, system.study.geothermal
        if not plant or not plant.off_days:
            return np.ones(len(edges_s) - 1)
        per_day, (stop, start) = DAY_H // system.study.year.step_h, plant.off_days
        noons = to_stamps(edges_s[:-1:per_day] + (edges_s[per_day] - edges_s[0]) / 2, "UTC")
        day = noons.tz_convert(system.study.timezone).dayofyear.to_numpy()
        return np.repeat((day - stop) % 366 >= (start - stop) % 366, per_day).astype(float)

    def of(self, system: System, member: pd.DataFrame) -> Conditions:
        """The whole year of a table with one row."""
        study, level, given = system.study, system.level, member.to_dict("records") or [{}]
        heating_MW, outdoor_degC, sun, prices = self.ensemble.year(member)
        assert outdoor_degC is not None
        assert prices is not None
        hot_water_MW = given[0].get("demand_factor", 1.0) * self.hot_water_MW
        boosted = physics.boosted_share(study.hot_water, level)
        demand_MW = np.zeros((len(prices), len(system.tree.names)))
        demand_MW[:, self.consumer_nodes] = heating_MW + (1 - boosted) * hot_water_MW
        solar_W = np.zeros(len(prices))
        if study.solar and sun is not None:
            solar_W = yield_W_per_m2(study.solar, level, self.ensemble.edges_s, sun, outdoor_degC)
        prices, carnot = prices + study.grid.fee_EUR_per_MWh, study.heat_pumps.carnot_efficiency
        profiles = Profiles(
            demand_MW,
            boosted * hot_water_MW.sum(axis=1),
            outdoor_degC,
            solar_W / W_PER_MW,
            self._geothermal_runs(system),
            physics.electricity_per_heat(carnot, level.supply_degC, outdoor_degC),
            prices,
            np.where(prices < 1, 1 / (2 - np.minimum(prices, 1)), prices),  # keeps their order
            self.primary_energy_factor,
            self.co2_kg_per_MWh,
        )
        factors = {n: given[0][f"{n}_investment_factor"] for n in study.uncertainty.investment}
        days = np.ones(len(prices) * study.year.step_h // DAY_H)
        booster_MW = boosted * hot_water_MW.max(axis=0).sum()
        unmet_EUR = study.economics.unmet_price_EUR_per_MWh
        return Conditions(profiles, days, factors, booster_MW, unmet_EUR)
