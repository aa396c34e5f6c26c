"""What a search is to maximise: a risk measure of the net present values of some members."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from robust.analysis.risk import Risk
from robust.plant.economics import present_value
from samplers.core.arrays import Array

KILO = 1e3  # programs count money in thousands, which keeps their numbers within a solver's range


class Terms(NamedTuple):
    """By member."""

    connection_rate: Array
    scale: Array  # its demand over the map's: the connection rate times the factor on demand
    heat_EUR_per_MWh: Array
    discount_rate: Array
    construction: Array  # a factor, as is the next
    energy: Array

    def of(self, member: int) -> Self:
        return type(self)(*(values[[member]] for values in self))


class Totals(NamedTuple):
    """All that a member's money depends on: as values, as a program's columns, or as weights."""

    sold_MWh: Any  # a year, at a scale of 1
    streets_kEUR: Any  # the pipes, and a substation for each street with demand
    connections_kEUR: Any  # at a connection rate of 1
    peaks_kEUR: Any  # the substations' capacity, at a scale of 1
    plants_kEUR: Any
    pumping_kEUR: Any  # a year, on the members' average
    running_kEUR: Any  # a year, by level
    unmet_MWh: Any  # likewise


@dataclass(frozen=True)
class Objective:
    """The plants run at a few `levels` of the scale. A member between two gets a blend of their
    operations, which meets its demand exactly; so the size of a program does not grow with them."""

    terms: Terms
    lifetime_years: int
    upkeep_share: float
    unmet_EUR_per_MWh: float
    may_fall_short: bool
    risk: Risk = Risk()  # noqa: RUF009
    most_levels: int = 2

    @cached_property
    def levels(self) -> Array:
        """Closer towards the top, where the plants run out."""
        if len(scales := np.unique(self.terms.scale)) <= self.most_levels:
            return scales
        ranks = 1 - np.linspace(1, 0, self.most_levels) ** 1.5
        return np.unique(np.quantile(scales, ranks, method="nearest"))

    @property
    def top(self) -> float:
        """The scale for which pipes are sized."""
        return float(self.levels[-1])

    @cached_property
    def blend(self) -> Array:
        """By [member, level]."""
        each = np.eye(len(self.levels))
        return np.column_stack([np.interp(self.terms.scale, self.levels, one) for one in each])

    @cached_property
    def years(self) -> Array:
        """What 1 a year is worth to each member."""
        return np.array([present_value(r, self.lifetime_years) for r in self.terms.discount_rate])

    @cached_property
    def invested(self) -> Array:
        """In kEUR, by [member, total]."""
        terms, none = self.terms, 0 * self.blend
        zero, one = none[:, 0], none[:, 0] + 1
        weights = Totals(zero, one, terms.connection_rate, terms.scale, one, zero, none, none)
        return np.asarray(terms.construction[:, None] * np.column_stack(weights))

    @cached_property
    def yearly(self) -> Array:
        """What is left of a year's sales, in kEUR, by [member, total]."""
        terms, zero = self.terms, np.zeros(len(self.blend))
        missed_EUR = terms.heat_EUR_per_MWh + self.unmet_EUR_per_MWh
        weights = Totals(
            terms.heat_EUR_per_MWh * terms.scale / KILO,
            *(zero, zero, zero, zero),
            pumping_kEUR=-terms.energy * terms.scale / terms.scale.mean(),
            running_kEUR=-terms.energy[:, None] * self.blend,
            unmet_MWh=-missed_EUR[:, None] * self.blend / KILO,
        )
        return np.asarray(np.column_stack(weights) - self.upkeep_share * self.invested)

    @cached_property
    def worth(self) -> Array:
        """The net present value in kEUR, by [member, total]."""
        return np.asarray(self.years[:, None] * self.yearly - self.invested)
