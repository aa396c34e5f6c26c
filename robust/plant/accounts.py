"""The accounts of a dispatch: its cost, its CO2, its renewable heat and its electricity.

CO2 is that of the fuels burnt, the electricity bought and the heat from sources. A CHP's whole fuel
counts, and the electricity that it sells earns no credit. The heat that a heat pump takes from its
source, and the sun's, count as renewable. A *member* is one draw of the uncertain inputs.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from robust.plant.converters import Converter
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import Terms
from robust.plant.performance import Values
from samplers.core.arrays import Array
from samplers.core.units import KG_PER_T


@dataclass(frozen=True, eq=False)
class Accounts:
    """The amounts of a dispatch, by [step, member], or by member once they are summed."""

    cost_EUR: Array  # with the price of unmet heat
    co2_t: Array
    heat_MWh: Array  # all that the units make
    renewable_MWh: Array
    bought_MWh: Array  # of electricity
    sold_MWh: Array
    unmet_MWh: Array
    dumped_MWh: Array
    starts: Array

    def total(self, steps: slice = slice(None)) -> Self:
        """Return the sums over some steps, or over all."""
        return type(self)(*(getattr(self, field.name)[steps].sum(axis=0) for field in fields(self)))

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in names))

    @property
    def renewable_share(self) -> Array:
        """The share of the units' heat that is renewable, or 0 where they make none."""
        share = np.zeros_like(self.heat_MWh)
        return np.divide(self.renewable_MWh, self.heat_MWh, out=share, where=self.heat_MWh > 0)


def keep_accounts(
    converters: list[Converter], terms: Terms, dispatch: Dispatch, supply_degC: Values
) -> Accounts:
    """Return the accounts of each step of a dispatch, whose costs add up to the dispatch's own.

    The charge on the highest power is spread evenly over the steps. Heat that a store misses at the
    end is unmet heat of the last step.
    """
    heat_MWh = terms.step_h * dispatch.output_MW
    unmet_MWh = terms.step_h * dispatch.unmet_MW
    unmet_MWh[-1] += dispatch.missing_MWh
    cost_EUR = (heat_MWh * terms.price_EUR_per_MWh).sum(axis=0)
    cost_EUR += terms.unmet_EUR_per_MWh * unmet_MWh + dispatch.peak_EUR / len(cost_EUR)
    for position, rules in terms.rules.items():
        cost_EUR += rules.start_EUR * dispatch.starts[position]

    co2_t, renewable_MWh, bought_MWh, sold_MWh = np.zeros((4, *cost_EUR.shape))
    for unit, unit_MWh in zip(converters, heat_MWh, strict=True):
        electricity_per_heat = unit.electricity_per_heat(supply_degC)
        co2_t += unit_MWh * unit.all_co2_kg_per_MWh(supply_degC) / KG_PER_T
        renewable_MWh += unit_MWh * unit.all_renewable_share(electricity_per_heat)
        bought_MWh += unit_MWh * np.maximum(electricity_per_heat, 0)
        sold_MWh += unit_MWh * np.maximum(-electricity_per_heat, 0)
    return Accounts(
        cost_EUR=cost_EUR,
        co2_t=co2_t,
        heat_MWh=heat_MWh.sum(axis=0),
        renewable_MWh=renewable_MWh,
        bought_MWh=bought_MWh,
        sold_MWh=sold_MWh,
        unmet_MWh=unmet_MWh,
        dumped_MWh=terms.step_h * dispatch.dumped_MW,
        starts=dispatch.starts.sum(axis=0).astype(float),
    )
