"""The objective of a search: a risk measure of the net present values of some members.

A member is one draw of the uncertain inputs. Its net present value is a weighted sum of a few
totals of the network, such as the heat that is sold (see `totals`). This module gives the weights.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from robust.analysis.risk import Risk
from robust.plant.economics import annuity, present_value
from robust.problems.layout.model.totals import EUR_PER_KEUR, Totals
from samplers.core.arrays import Array

# A tuning choice. A power above 1 puts the levels closer together towards the highest demand, where
# the plants reach their capacity.
_LEVEL_SPACING_POWER = 1.5


class Financing(NamedTuple):
    """How long an investment lasts, and its yearly upkeep as a share of it."""

    lifetime_years: float
    upkeep_share: float


class MemberTerms(NamedTuple):
    """The demand, prices and rates in which members differ, each as an array by member."""

    connection_rate: Array
    demand_scale: Array  # on the map's demand: the connection rate times the demand factor
    heat_EUR_per_MWh: Array
    discount_rate: Array
    construction_factor: Array  # on all investments
    energy_factor: Array  # on the cost of making and pumping heat
    price_changes: Array  # each factor on a single price, less 1, indexed by [member, factor]
    pumping_factor: Array  # what those factors come to for the price of the pumps' electricity

    @property
    def member_count(self) -> int:
        """The number of members."""
        return len(self.demand_scale)

    def of_member(self, member: int) -> Self:
        """Return the terms of the member at this position, as arrays of length 1."""
        return type(self)(*(values[[member]] for values in self))


@dataclass(frozen=True)
class Objective:
    """The members' net present values as weights on the `Totals`, and the risk measure of them.

    The plants run at a few *levels* of the demand scale. A member between two levels gets a blend
    (a linear interpolation) of the operation at those two levels, which meets the member's demand
    exactly. So the part of a program that has time steps does not grow with the number of members.
    """

    terms: MemberTerms
    lifetime_years: int
    upkeep_share: float  # of the network's investment, each year
    unmet_EUR_per_MWh: float  # the penalty for unmet heat, on top of the lost sale
    may_fall_short: bool  # whether heat may go unmet at all
    risk: Risk = Risk()  # noqa: RUF009
    max_levels: int = 2
    other_financings: tuple[Financing, ...] = ()  # of units that are not financed like the network

    @property
    def financings(self) -> list[Financing]:
        """The network's financing, and then the others. A unit refers to one by its position."""
        return [Financing(self.lifetime_years, self.upkeep_share), *self.other_financings]

    @cached_property
    def levels(self) -> Array:
        """The demand scales at which the plants run, from the members' lowest to their highest."""
        scales = np.unique(self.terms.demand_scale)
        if len(scales) <= self.max_levels:
            return scales
        # The quantiles of the members' demand at which the levels lie, from 0 to 1.
        quantiles = 1 - np.linspace(1, 0, self.max_levels) ** _LEVEL_SPACING_POWER
        return np.unique(np.quantile(scales, quantiles, method="nearest"))

    @property
    def design_scale(self) -> float:
        """The highest demand scale, for which the pipes are sized."""
        return float(self.levels[-1])

    @cached_property
    def level_shares(self) -> Array:
        """The share of each level in a member's blend, indexed by [member, level]."""
        scales = self.terms.demand_scale
        indicators = np.eye(len(self.levels))
        return np.column_stack([np.interp(scales, self.levels, row) for row in indicators])

    @cached_property
    def running_shares(self) -> Array:
        """The share of each total of running costs that a member pays, by [member, total].

        The totals are each level's cost at the study's prices, and then for each factor on a price
        the part of that cost which it scales.
        """
        multiples = np.column_stack([np.ones(self.terms.member_count), self.terms.price_changes])
        shares: Array = multiples[:, :, None] * self.level_shares[:, None]
        return shares.reshape(len(shares), -1)

    @cached_property
    def present_value_factors(self) -> Array:
        """The present value to each member of 1 EUR in every year of the lifetime."""
        rates = self.terms.discount_rate
        return np.array([present_value(rate, self.lifetime_years) for rate in rates])

    @cached_property
    def investment_weights(self) -> Array:
        """The weights that give the investment in kEUR, indexed by [financing, member, total]."""
        terms = self.terms
        ones = np.ones(terms.member_count)
        by_financing = []
        for is_chosen in np.eye(len(self.financings)):
            for_network = is_chosen[0] * ones
            weights = Totals(
                sold_MWh=0 * ones,
                streets_kEUR=for_network,
                connections_kEUR=for_network * terms.connection_rate,
                peaks_kEUR=for_network * terms.demand_scale,
                pumping_kEUR=0 * ones,
                plants_kEUR=np.outer(ones, is_chosen),
                running_kEUR=np.zeros_like(self.running_shares),
                unmet_MWh=np.zeros_like(self.level_shares),
            )
            by_financing.append(terms.construction_factor[:, None] * np.column_stack(weights))
        return np.array(by_financing)

    @cached_property
    def cash_weights(self) -> Array:
        """The weights that give a year's sales less running costs in kEUR, by [member, total]."""
        terms = self.terms
        zeros = np.zeros(terms.member_count)
        # The total is the members' mean, so each member pays in proportion to its demand.
        pumping_shares = terms.demand_scale / terms.demand_scale.mean()
        shortfall_EUR_per_MWh = terms.heat_EUR_per_MWh + self.unmet_EUR_per_MWh
        weights = Totals(
            sold_MWh=terms.heat_EUR_per_MWh * terms.demand_scale / EUR_PER_KEUR,
            streets_kEUR=zeros,
            connections_kEUR=zeros,
            peaks_kEUR=zeros,
            pumping_kEUR=-terms.energy_factor * terms.pumping_factor * pumping_shares,
            plants_kEUR=np.zeros((terms.member_count, len(self.financings))),
            running_kEUR=-terms.energy_factor[:, None] * self.running_shares,
            unmet_MWh=-shortfall_EUR_per_MWh[:, None] * self.level_shares / EUR_PER_KEUR,
        )
        return np.column_stack(weights)

    @cached_property
    def npv_weights(self) -> Array:
        """The weights that give the net present value in kEUR, indexed by [member, total].

        Each investment pays its annuity and its upkeep for the project's whole lifetime. So a unit
        that wears out sooner is renewed at the same price.
        """
        yearly = self.cash_weights
        for financing, invested in zip(self.financings, self.investment_weights, strict=True):
            annuities = [
                annuity(rate, financing.lifetime_years) for rate in self.terms.discount_rate
            ]
            yearly = yearly - (np.array(annuities)[:, None] + financing.upkeep_share) * invested
        return np.asarray(self.present_value_factors[:, None] * yearly)
