"""The conversion of a plant to the numbers of a search: a unit for each part, on the steps.

A *part* is a unit or a store at one site, with a size that stands or is chosen.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.plant.converters import bought_electricity
from robust.plant.planning.parts import Part, SizedStore, SizedUnit
from robust.plant.planning.year import Performance, performances
from robust.plant.surroundings import Surroundings
from robust.problems.layout.inputs.periods import Periods
from robust.problems.layout.model.objective import Financing
from robust.problems.layout.model.town import Supply, Unit
from robust.problems.layout.schema import LayoutStudy
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW
from scenarios.plant.description import Plant, heat_follows_sun
from scenarios.plant.extensions import Investment
from scenarios.plant.units import Solar


class HourlyPlant(NamedTuple):
    """A plant with its parts, and with its units' numbers in each hour of the year."""

    plant: Plant
    parts: list[Part]
    performances: dict[str, Performance]  # by asset
    around: Surroundings

    @property
    def grid(self) -> tuple[Array, Array]:
        """The hourly price and CO2 of the electricity that is bought, for each MWh."""
        bought = bought_electricity(self.plant, self.around)
        ones = np.ones(self.around.shape)
        return (bought.EUR_per_MWh * ones)[:, 0], (bought.co2_kg_per_MWh * ones)[:, 0]

    def with_doubled(self, factor: str) -> "HourlyPlant":
        """Return the plant with a factor on a price at 2, which adds the part that it scales."""
        around = replace(self.around, factors={factor: np.full((1, 1), 2.0)})
        return self._replace(performances=performances(self.plant, around), around=around)

    def pumping_shares(self, factors: list[str]) -> dict[str, float]:
        """Return for each factor on a price the share of the mean grid price that it scales."""
        mean_EUR_per_MWh = self.grid[0].mean()
        if mean_EUR_per_MWh <= 0:
            return dict.fromkeys(factors, 0.0)
        return {
            factor: float(self.with_doubled(factor).grid[0].mean() / mean_EUR_per_MWh - 1)
            for factor in factors
        }


Plants = Mapping[str, HourlyPlant]  # the plant as it stands and under each option, by that name


def deciding_series(plants: list[HourlyPlant]) -> list[Array]:
    """Return the hourly series, besides the demand, by which representative days are chosen."""
    series = []
    irradiance = plants[0].around.irradiance_W_per_m2
    if irradiance and any(hourly.plant.needs_sun for hourly in plants):
        series.append(irradiance.values[:, 0])
    if any(hourly.plant.trades_electricity for hourly in plants):
        series.append(plants[0].grid[0])

    others = []
    for hourly in plants:
        for part in hourly.parts:
            if isinstance(part, SizedUnit) and not heat_follows_sun(part.keys):
                performance = hourly.performances[part.asset]
                others += [performance.available, performance.own_EUR_per_MWh]
    varying = {values.tobytes(): values for values in others if np.ptp(values)}
    return [*series, *varying.values()]


def capacity_per_size(part: Part) -> float:
    """Return the MW or MWh of a unit for each MW, m², MWh or m³ in which its part is measured.

    The capacity of collectors is their heat without any loss, in a sun of 1 kW/m².
    """
    if isinstance(part, SizedStore):
        return part.MWh_per_size
    return part.keys.optical_efficiency / KW_PER_MW if isinstance(part.keys, Solar) else 1.0


def unit_name(part: Part) -> str:
    """Return the name of a part in the result tables, which give its site beside it."""
    return part.name.removesuffix(f"@{part.node}")


def _financing(study: LayoutStudy, keys: Investment) -> Financing:
    """Return how an investment is financed. Nothing is worth anything after the project's end."""
    return Financing(min(keys.lifetime_years, study.economics.lifetime_years), keys.upkeep_share)


def financings_of(study: LayoutStudy, plants: Plants) -> list[Financing]:
    """Return the network's financing, and then each other one of an extension or an option."""
    parts = [part for hourly in plants.values() for part in hourly.parts]
    investments = [
        *(part.size.keys for part in parts if part.size.is_chosen),
        *study.options.values(),
    ]
    network = Financing(study.economics.lifetime_years, study.economics.upkeep_share)
    return list(dict.fromkeys([network, *(_financing(study, keys) for keys in investments)]))


def _as_producer(
    unit: Unit, part: SizedUnit, hourly: HourlyPlant, doubled: list[HourlyPlant], periods: Periods
) -> Unit:
    """Return a unit with its numbers by step. `doubled` has a plant for each price factor."""
    performance = hourly.performances[part.asset]
    price_parts = [
        dearer.performances[part.asset].price_EUR_per_MWh - performance.price_EUR_per_MWh
        for dearer in doubled
    ]
    hourly_share = performance.available / capacity_per_size(part)
    if heat_follows_sun(part.keys):
        available = periods.with_yearly_sum(hourly_share, keep_peak=False)
    else:
        available = periods.with_yearly_sum(hourly_share).clip(max=hourly_share.max())
    return unit._replace(
        price_EUR_per_MWh=periods.with_yearly_mean(performance.price_EUR_per_MWh),
        co2_kg_per_MWh=periods.with_yearly_mean(performance.co2_kg_per_MWh),
        available=available,
        price_parts=tuple(map(periods.with_yearly_mean, price_parts)),
    )


def _as_store(
    unit: Unit, part: SizedStore, around: Surroundings, periods: Periods, peak_MW: float
) -> Unit:
    # The loss must be known before the size, so it is that of a store for an hour of the peak.
    likely_size = np.clip(peak_MW / part.MWh_per_size, part.size.standing, part.size.largest)
    kept = (1 - part.loss_per_h(likely_size)) ** periods.step_h
    ones = np.ones(around.shape)
    rates_MW = [periods.step_means((rate * ones)[:, 0]) for rate in part.standing_rates_MW(around)]
    return unit._replace(
        available=kept * unit.available, rates_MW=np.array(rates_MW), MW_per_MWh=part.MW_per_MWh
    )


def supplies_of(
    study: LayoutStudy,
    plants: Plants,
    sites: pd.DataFrame,
    periods: Periods,
    peak_MW: float,
) -> dict[str, Supply]:
    """Return each plant's units at these sites, for a town with this peak of demand."""
    site_names = list(sites["site"])
    financings = financings_of(study, plants)
    ones = np.ones(len(periods.steps))

    def unit_of(part: Part, hourly: HourlyPlant, doubled: list[HourlyPlant]) -> Unit:
        size = part.size
        scale = capacity_per_size(part)
        unit = Unit(
            name=unit_name(part),
            site=site_names.index(part.node),
            is_store=isinstance(part, SizedStore),
            is_new=size.is_chosen,
            max_size=scale * size.largest,
            investment_EUR=size.prices_EUR[0] / scale if size.is_chosen else 0.0,
            area_m2=size.area_m2 / scale if size.is_chosen else 0.0,
            price_EUR_per_MWh=0 * ones,
            co2_kg_per_MWh=0 * ones,
            available=ones,
            standing=scale * size.standing,
            financing=financings.index(_financing(study, size.keys)) if size.is_chosen else 0,
        )
        if isinstance(part, SizedStore):
            return _as_store(unit, part, hourly.around, periods, peak_MW)
        return _as_producer(unit, part, hourly, doubled, periods)

    supplies = {}
    for name, hourly in plants.items():
        option = study.options.get(name)
        doubled = [hourly.with_doubled(factor) for factor in study.price_factors]
        parts = [part for part in hourly.parts if part.node in site_names]
        supplies[name] = Supply(
            steps=periods.steps,
            units=tuple(unit_of(part, hourly, doubled) for part in parts),
            areas_m2=sites["area_m2"].to_numpy(float),
            plant=name,
            option_EUR=option.investment_EUR if option else 0.0,
            option_financing=financings.index(_financing(study, option)) if option else 0,
        )
    return supplies
