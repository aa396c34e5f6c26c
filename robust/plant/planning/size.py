"""One size that a planning problem chooses: what stands, what may be added, and at what cost."""

import math
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from robust.plant.economics import Segment, annuity, cost_segments, piecewise_EUR
from scenarios.plant.extensions import Investment
from scenarios.study.factors import factor_name


def yearly_share(keys: Investment, discount_rate: float, *, in_advance: bool = False) -> float:
    """Return the annuity plus the upkeep of an extension or option, as a share of its price."""
    return annuity(discount_rate, keys.lifetime_years, in_advance=in_advance) + keys.upkeep_share


def investment_factor(member: pd.DataFrame, name: str) -> float:
    """Return the factor of one member on the investment in an asset or an option, or else 1."""
    column = factor_name("investment", name)
    return float(member[column].item()) if column in member else 1.0


@dataclass(frozen=True)
class Size:
    """The range and the cost of one size. A size includes what stands, which costs nothing.

    Attributes:
        unit: What the size is measured in.
        standing: The size that stands, which is also the smallest.
        largest: The largest size. It is infinite if the study sets no limit.
        prices_EUR: The investment in each further MW, m², MWh or m³, for each bracket of the added
            size. Only a store's capacity can have more than one.
        up_to: The added size at which each bracket but the last ends.
        keys: The lifetime and the upkeep of what is added.
        area_m2: The area of its site that each added MW, m², MWh or m³ takes up.
    """

    unit: Literal["MW", "m2", "MWh", "m3"]
    standing: float
    largest: float
    prices_EUR: tuple[float, ...] = (0.0,)
    up_to: tuple[float, ...] = ()
    keys: Investment = field(default_factory=Investment)
    area_m2: float = 0.0

    @property
    def is_chosen(self) -> bool:
        """Whether anything may be added."""
        return self.largest > self.standing

    def segments(self, largest: float = math.inf, scale: float = 1.0) -> list[Segment]:
        """Return the investment times `scale`, as linear pieces of the size up to `largest`."""
        most_added = max(largest - self.standing, 0.0)
        limits = [*(limit for limit in self.up_to if limit < most_added), most_added]
        prices_EUR = [scale * price_EUR for price_EUR in self.prices_EUR[: len(limits)]]
        return [
            Segment(
                smallest=piece.smallest + self.standing,
                largest=piece.largest + self.standing,
                fixed_EUR=piece.fixed_EUR - piece.unit_EUR * self.standing,
                unit_EUR=piece.unit_EUR,
            )
            for piece in cost_segments(prices_EUR, limits)
        ]

    def investment_EUR(self, size: float) -> float:
        """Return the investment that brings the size from what stands to this."""
        return piecewise_EUR(self.segments(), size) if size > self.standing else 0.0

    def yearly_share(self, discount_rate: float, *, in_advance: bool = False) -> float:
        """Return the annuity plus the upkeep, as a share of the investment."""
        return yearly_share(self.keys, discount_rate, in_advance=in_advance)
