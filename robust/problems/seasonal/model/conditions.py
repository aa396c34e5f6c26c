"""What a design is operated under: one member's year, or the days that stand for it.

A design is the size of every plant, store and pipe. A member is one draw of the uncertain inputs.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from samplers.core.units import YEAR_H


class Profiles(NamedTuple):
    """The series that operation depends on, each with the step as its first axis."""

    demand_MW: Array  # on the network, by [step, node]
    boost_MW: Array  # the heat that the hot-water boosters add, at all consumers together
    outdoor_degC: Array
    solar_MW_per_m2: Array  # the yield of the first source that follows the sun, or else 0
    # These five are by [step, source]. The first is per unit of size, the others per MWh of heat.
    available: Array
    electricity: Array  # that is bought
    own_EUR_per_MWh: Array  # the cost besides bought electricity, less what is sold
    own_primary_energy: Array  # besides that of bought electricity
    own_co2_kg_per_MWh: Array
    charge_MW: Array  # the rate that stands, by [step, store]
    discharge_MW: Array
    price_EUR_per_MWh: Array  # of electricity, as it is billed
    # The same price, but always positive, because a negative one would reward wasted pumping.
    dispatch_price_EUR_per_MWh: Array
    primary_energy_factor: Array  # of electricity
    co2_kg_per_MWh: Array  # of electricity


class Levies(NamedTuple):
    """Notional taxes on primary energy and CO2, which weigh them against cost."""

    primary_energy_EUR_per_MWh: float
    co2_EUR_per_kg: float


class Conditions(NamedTuple):
    """One member's profiles and prices, on all days of its year or on representative days."""

    profiles: Profiles
    repeats: Array  # for each day of the profiles, the number of days in a row that it stands for
    investment_factors: dict[str, float]  # by asset, option or `pipes`, where they are uncertain
    booster_MW: float  # the size of all hot-water boosters together
    unmet_EUR_per_MWh: float
    dimming: Array | float = 1.0  # by step, the factor by which representative days lower the sun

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
        """Return the member's factor on the investment in an asset, an option or `pipes`."""
        return self.investment_factors.get(name, 1.0)

    def with_levies(self, levies: Levies) -> "Conditions":
        """Return these conditions with the levies added to all prices."""
        profiles = self.profiles
        surcharge_EUR_per_MWh = (
            levies.primary_energy_EUR_per_MWh * profiles.primary_energy_factor
            + levies.co2_EUR_per_kg * profiles.co2_kg_per_MWh
        )
        own_surcharge_EUR_per_MWh = (
            levies.primary_energy_EUR_per_MWh * profiles.own_primary_energy
            + levies.co2_EUR_per_kg * profiles.own_co2_kg_per_MWh
        )
        levied = profiles._replace(
            own_EUR_per_MWh=profiles.own_EUR_per_MWh + own_surcharge_EUR_per_MWh,
            price_EUR_per_MWh=profiles.price_EUR_per_MWh + surcharge_EUR_per_MWh,
            dispatch_price_EUR_per_MWh=profiles.dispatch_price_EUR_per_MWh + surcharge_EUR_per_MWh,
        )
        return self._replace(profiles=levied)


class Split(NamedTuple):
    """An amount that the sources of heat take, by [source, step]."""

    per_output: Array  # for each MWh of heat that is used
    per_size: Array  # for each unit of size and each hour, whether the heat is used or not

    def by_source(self, output_MW: Array, sizes: Array) -> Array:
        """Return the amount that each source takes in an hour of each step."""
        return self.per_output * output_MW + self.per_size * sizes[:, None]


def split(system: System, profiles: Profiles, per_heat: Array) -> Split:
    """Split an amount for each MWh of heat, given by [step, source], by how it is incurred.

    A well, or a source that must be taken, incurs it for all the heat that it has available. What
    is not used of that heat is dumped.
    """
    must_take = np.array([site.must_take for site in system.sources])
    return Split((per_heat * ~must_take).T, (per_heat * must_take * profiles.available).T)


def dispatch_prices(system: System, profiles: Profiles) -> Array:
    """Return the price of heat by which operation is optimised, by [source, step].

    Pipes that lose a share of their flow could waste heat for pay. So the sources then see the
    price of electricity that is always positive.
    """
    can_waste = system.study.pipes.loss_follows == "flow"
    prices = profiles.dispatch_price_EUR_per_MWh if can_waste else profiles.price_EUR_per_MWh
    heat_EUR_per_MWh = profiles.own_EUR_per_MWh + profiles.electricity * prices[:, None]
    return split(system, profiles, heat_EUR_per_MWh).per_output


def base_rates_MW(system: System, profiles: Profiles, store: int) -> Array:
    """Return a store's fastest charging and discharging by step, less their `rate_growth`."""
    standing_MWh = system.stores[store].standing * system.MWh_per_size[store]
    rates_MW = np.array([profiles.charge_MW[:, store], profiles.discharge_MW[:, store]])
    return np.asarray(rates_MW - standing_MWh * system.rate_growth[store][:, None])


class Impacts(NamedTuple):
    """The primary energy in MWh and the CO2 in kg of each MWh, which are its two *impacts*."""

    output: Array  # of the heat that is used, by [impact, source, step]
    size: Array  # of a unit of size in an hour, used or not, by [impact, source, step]
    electricity: Array  # by [impact, step]
    unmet: Array  # by [impact, step]


def impacts_of(system: System, profiles: Profiles) -> Impacts:
    """Return the impacts of a system's heat and electricity.

    Unmet heat counts as made by electric heaters, or by the dirtiest source if that is worse. So no
    limit is kept by failing to deliver.
    """
    grid = np.array([profiles.primary_energy_factor, profiles.co2_kg_per_MWh])
    own = np.array([profiles.own_primary_energy, profiles.own_co2_kg_per_MWh])
    per_heat = own + grid[:, :, None] * profiles.electricity
    output, size = np.stack([split(system, profiles, impact) for impact in per_heat], axis=1)
    return Impacts(output, size, grid, np.maximum(grid, per_heat.max(axis=2)))
