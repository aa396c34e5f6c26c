"""The numbers that one member gives to the program of a site.

A *member* is one draw of the uncertain inputs. The steps are those of all days, laid end to end.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robust.plant.converters import cooling_converters
from robust.plant.economics import annuity
from robust.plant.multi_energy.site import Site
from robust.plant.planning.year import Performance, performance_of, performances
from robust.plant.surroundings import Surroundings
from samplers.core.arrays import Array


class Market(NamedTuple):
    """The needs other than heat, and the prices of electricity. All are by [day, step]."""

    cold_MW: Array
    electricity_MW: Array
    buy_EUR_per_MWh: Array
    sell_EUR_per_MWh: Array


class SiteTerms(NamedTuple):
    """What the units and stores of a site can do and what they cost, for one member.

    The first three are by [flow, step], in the order of `Site.unit_flows`.

    Attributes:
        available: The MW that each MW or m² of a unit can give, or the MW of a heat pump's cold.
        EUR_per_MWh: The cost of the output, without that of the electricity.
        electricity: The electricity that each MWh of output takes. Below zero, it gives some.
        store_factor: The factor on each store's size.
        charge_MW: The fastest charging that stands, by [store, step].
        discharge_MW: The fastest discharging that stands, likewise.
        added_EUR: The annuity and the upkeep of each MW, MWh, m² or m³ added, by addition.
        option_EUR: The annuity and the upkeep of the option.
    """

    available: Array
    EUR_per_MWh: Array
    electricity: Array
    store_factor: Array
    charge_MW: Array
    discharge_MW: Array
    added_EUR: Array
    option_EUR: float


def _flow_performances(site: Site, around: Surroundings) -> list[Performance]:
    by_asset = performances(site.plant, around)
    cooling = {
        pump.name: performance_of(pump, around, around.nominal_degC)
        for pump in cooling_converters(site.plant, around)
    }
    flows = site.unit_flows.values()
    return [(cooling if flow.is_cooling else by_asset)[flow.unit.asset] for flow in flows]


def _store_rates_MW(site: Site, around: Surroundings) -> Array:
    """Return the rates that stand, by [charging or discharging, store, step]."""
    rates_MW = np.empty((2, len(site.stores), *around.shape))
    for row, store in enumerate(site.stores):
        rates_MW[0, row], rates_MW[1, row] = store.standing_rates_MW(around)
    return rates_MW[..., 0]


def site_terms(site: Site, days: Sequence[Surroundings], factors: Mapping[str, float]) -> SiteTerms:
    """Return the terms of the member that has these surroundings on each day, and these factors."""
    by_day = [_flow_performances(site, around) for around in days]
    charge_MW, discharge_MW = np.concatenate([_store_rates_MW(site, day) for day in days], axis=2)
    addition_count = len(site.additions)
    yearly_EUR = [
        outlay.amount_EUR
        * (annuity(site.discount_rate, outlay.lifetime_years) + outlay.upkeep_share)
        for outlay in site.outlays(np.ones(addition_count), factors).values()
    ]
    return SiteTerms(
        available=np.hstack([[flow.available for flow in day] for day in by_day]),
        EUR_per_MWh=np.hstack([[flow.own_EUR_per_MWh for flow in day] for day in by_day]),
        electricity=np.hstack([[flow.electricity for flow in day] for day in by_day]),
        store_factor=np.array(
            [days[0].member_factor("capacity", store.asset)[0] for store in site.stores]
        ),
        charge_MW=charge_MW,
        discharge_MW=discharge_MW,
        added_EUR=np.array(yearly_EUR[:addition_count]),
        option_EUR=sum(yearly_EUR[addition_count:]),
    )
