"""The value of each street at fixed prices of heat, which is all that the heuristics know.

The heuristics look for an outline: the streets that get a pipe, as trees whose roots are the
plants' sites. At fixed prices the plants drop out of that problem. As a pipe's cost and loss are
linear in its capacity, an outline's value is then near to a sum over its streets: what each earns
by itself, less a cost for each metre that its heat travels. The sum is not exact, partly because
the streets' peaks are added up as if they all came at once.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.operation import ShadowPrices
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.totals import (
    EUR_PER_KEUR,
    PUMPING,
    STREET_TOTALS,
    STREETS,
    street_totals,
)
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array

_LOAD_SLICES = 20  # the resolution of `estimate_prices`, a tuning choice


class StreetValues(NamedTuple):
    """The two parts of what each street adds to the objective."""

    standalone_kEUR: Array  # the street's value if a plant stood right at its entrance
    transport_kEUR_per_m: Array  # for each metre between the root and the street; never positive

    def in_outline_kEUR(self, town: Town, outline: Outline) -> Array:
        """Return the value of each street of an outline, at its distance from its root."""
        streets = outline.streets
        length_m = town.streets.length_m[streets]
        distance_m = outline.path_sums(length_m) - length_m
        transport_kEUR = self.transport_kEUR_per_m[streets] * distance_m
        return np.asarray(self.standalone_kEUR[streets] + transport_kEUR)


def street_values_at(town: Town, objective: Objective, prices: ShadowPrices) -> StreetValues:
    """Return the streets' values at these prices.

    The prices are changes of the objective, so a cost is negative, and all terms are added.
    """
    capacity_MW, losses_MW = town.minimum_pipes(objective.design_scale)
    totals = street_totals(town, town.linear_cost_EUR_per_m(capacity_MW))
    # The price of 1 MW in every step and at every level of demand, which is how heat losses occur.
    steady_load_kEUR_per_MW = prices.heat.sum()
    demand_kEUR = town.demand_MW @ (objective.levels @ prices.heat)
    heat_kEUR = demand_kEUR + losses_MW * steady_load_kEUR_per_MW

    mean_flow_MW = objective.terms.demand_scale.mean() * town.demand_MW + losses_MW[:, None]
    pumping_kEUR_per_m = prices.pumping * mean_flow_MW @ town.pumping_EUR_per_MW_m / EUR_PER_KEUR
    # Each MW of capacity adds to a metre's investment and to its heat loss.
    capacity_kEUR_per_MW_m = (
        prices.street_totals[STREETS] * town.pipe_cost.per_MW / EUR_PER_KEUR
        + steady_load_kEUR_per_MW * town.pipe_loss.per_MW
    )

    own_pumping_kEUR = pumping_kEUR_per_m * town.streets.length_m
    transport_kEUR_per_m = capacity_kEUR_per_MW_m * capacity_MW + pumping_kEUR_per_m
    return StreetValues(
        standalone_kEUR=prices.street_totals @ totals + heat_kEUR + own_pumping_kEUR,
        transport_kEUR_per_m=np.minimum(transport_kEUR_per_m, 0),
    )


def estimate_prices(town: Town, objective: Objective) -> ShadowPrices:
    """Return estimated prices, for use before any outline has been operated.

    The prices are means over the members (the draws of the uncertain inputs). Heat gets its mean
    cost by the screening-curve method. The whole town's load is cut into horizontal slices, and
    each slice goes to the unit that is cheapest for its hours, investment included. Only units that
    can run in every step take part, each up to its largest size.
    """
    load_MW = objective.terms.demand_scale.mean() * town.demand_MW.sum(axis=0)
    present_value_factor = objective.present_value_factors.mean()
    units = [unit for unit in town.supply.producers if unit.available.min() > 0]
    unused_MW = np.array([unit.max_size for unit in units])
    slice_MW = load_MW.max() / _LOAD_SLICES

    # The cost and the hours are summed over the slices, as if each slice were 1 MW high. Their
    # ratio is the mean cost of a MWh.
    yearly_EUR = 0.0
    served_h = 0.0
    for middle_MW in slice_MW * np.arange(0.5, _LOAD_SLICES):
        if not (unused_MW > 0).any():
            break
        hours = town.hours * (load_MW > middle_MW)
        costs_EUR = [
            unit.investment_EUR / present_value_factor + hours @ unit.price_EUR_per_MWh
            for unit in units
        ]
        cheapest = np.where(unused_MW > 0, costs_EUR, np.inf).argmin()
        unused_MW[cheapest] -= slice_MW
        yearly_EUR += costs_EUR[cheapest]
        served_h += hours.sum()

    lifetime_EUR_per_MWh = present_value_factor * yearly_EUR / max(served_h, 1)
    heat_kEUR_per_MW = -lifetime_EUR_per_MWh * town.hours / EUR_PER_KEUR
    weights = objective.npv_weights.mean(axis=0)
    return ShadowPrices(
        street_totals=weights[STREET_TOTALS],
        pumping=weights[PUMPING],
        heat=np.outer(objective.level_shares.mean(axis=0), heat_kEUR_per_MW),
    )
