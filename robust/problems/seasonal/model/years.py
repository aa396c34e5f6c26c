"""The whole year of any member, which is one draw of the uncertain inputs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.plant.converters import bought_electricity
from robust.plant.planning.size import investment_factor
from robust.plant.planning.year import performances, year_surroundings
from robust.plant.surroundings import Surroundings
from robust.problems.seasonal.model.conditions import Conditions, Profiles
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.schema import Level, SeasonalStudy
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, YEAR_H
from samplers.ensembles.years import Year, YearEnsemble

_AMPLE_RATE_MW = 1e5  # stands for a store's rate that has no limit


def _always_positive(prices_EUR_per_MWh: Array) -> Array:
    """Return the prices with those below 1 squeezed between 0 and 1, which keeps their order."""
    # 1 / (2 - price) is 1 at a price of 1, and falls towards 0 as the price falls.
    squeezed = 1 / (2 - np.minimum(prices_EUR_per_MWh, 1))
    return np.where(prices_EUR_per_MWh < 1, squeezed, prices_EUR_per_MWh)


def _source_profiles(system: System, around: Surroundings) -> dict[str, Array]:
    """Return the fields of `Profiles` that describe the sources."""
    by_asset = performances(system.plant, around)
    units = [by_asset[site.part.asset] for site in system.sources]

    def by_source(field: str) -> Array:
        return np.column_stack([getattr(unit, field) for unit in units])

    available = by_source("available")
    sunny = [source for source, site in enumerate(system.sources) if site.follows_sun]
    buys = by_source("electricity") > 0
    return {
        "solar_MW_per_m2": available[:, sunny[:1]].sum(axis=1),
        "available": available,
        "electricity": buys * by_source("electricity"),
        "own_EUR_per_MWh": np.where(
            buys, by_source("own_EUR_per_MWh"), by_source("price_EUR_per_MWh")
        ),
        "own_primary_energy": ~buys * by_source("primary_energy"),
        "own_co2_kg_per_MWh": ~buys * by_source("co2_kg_per_MWh"),
    }


def _store_profiles(system: System, around: Surroundings) -> dict[str, Array]:
    """Return the fields of `Profiles` that describe the stores."""
    rates_MW = np.zeros((2, around.shape[0], len(system.stores)))
    for position, site in enumerate(system.stores):
        for direction, rate_MW in enumerate(site.part.standing_rates_MW(around)):
            rates_MW[direction, :, [position]] = np.minimum(np.ravel(rate_MW), _AMPLE_RATE_MW)
        rates_MW[1, :, position] *= site.part.can_feed(system.level.supply_degC)
    return {"charge_MW": rates_MW[0], "discharge_MW": rates_MW[1]}


def _grid_profiles(system: System, around: Surroundings) -> dict[str, Array]:
    """Return the fields of `Profiles` that describe the electricity."""
    grid = bought_electricity(system.plant, around)
    prices_EUR_per_MWh, primary_energy_factor, co2_kg_per_MWh = (
        np.full(around.shape, values)[:, 0]
        for values in (grid.EUR_per_MWh, grid.primary_energy_factor, grid.co2_kg_per_MWh)
    )
    return {
        "price_EUR_per_MWh": prices_EUR_per_MWh,
        "dispatch_price_EUR_per_MWh": _always_positive(prices_EUR_per_MWh),
        "primary_energy_factor": primary_energy_factor,
        "co2_kg_per_MWh": co2_kg_per_MWh,
    }


@dataclass(frozen=True)
class Years:
    """The study's series on its steps, from which the year of any member is made."""

    ensemble: YearEnsemble  # space heating, weather and prices, and how a member changes them
    consumer_nodes: list[int]  # the node of each consumer
    hot_water_MW: Array  # by [step, consumer]
    metered_loss_MW: float  # the pipes' loss within a demand that was measured at the plant

    def annual_demand_MWh(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's yearly demand for space heating and hot water together."""
        hot_water_MWh = YEAR_H * self.hot_water_MW.sum(axis=1).mean()
        demand_factors = np.asarray(members.get("demand_factor", 1.0))
        return self.ensemble.annual_demand_MWh(members).add(hot_water_MWh * demand_factors)

    def _at_consumers_MW(self, heating_MW: Array) -> Array:
        """Return a load by [step, consumer] without the pipes' loss that its meter has counted."""
        total_MW = np.maximum(heating_MW.sum(axis=1, keepdims=True), self.metered_loss_MW)
        return (
            heating_MW * (1 - self.metered_loss_MW / total_MW)
            if self.metered_loss_MW
            else heating_MW
        )

    def surroundings(
        self, study: SeasonalStudy, level: Level, year: Year, member: pd.DataFrame
    ) -> Surroundings:
        """Return what the plant meets in a member's year, at the temperatures of one case."""
        temperatures = {"nominal_degC": level.supply_degC, "return_degC": level.return_degC}
        return year_surroundings(
            year, self.ensemble.edges_s, study.timezone, member, **temperatures
        )

    def year_of(self, system: System, member: pd.DataFrame) -> Conditions:
        """Return the whole year of a member, which is a table with one row."""
        study = system.study
        year = self.ensemble.year(member)
        assert year.outdoor_degC is not None
        around = self.surroundings(study, system.level, year, member)
        step_count = len(year.outdoor_degC)

        hot_water_MW = np.asarray(member.get("demand_factor", 1.0)) * self.hot_water_MW
        boosted_share = study.hot_water.boosted_share(system.level.supply_degC)
        heating_MW = self._at_consumers_MW(year.demand_MW)
        demand_MW = np.zeros((step_count, len(system.tree.names)))
        demand_MW[:, self.consumer_nodes] = heating_MW + (1 - boosted_share) * hot_water_MW

        profiles = Profiles(
            demand_MW=demand_MW,
            boost_MW=boosted_share * hot_water_MW.sum(axis=1),
            outdoor_degC=year.outdoor_degC,
            **_source_profiles(system, around),
            **_store_profiles(system, around),
            **_grid_profiles(system, around),
        )
        return Conditions(
            profiles=profiles,
            repeats=np.ones(step_count * study.year.step_h // DAY_H),
            investment_factors={
                name: investment_factor(member, name) for name in study.uncertainty.investment
            },
            booster_MW=boosted_share * hot_water_MW.max(axis=0).sum(),
            unmet_EUR_per_MWh=study.economics.unmet_price_EUR_per_MWh,
        )
