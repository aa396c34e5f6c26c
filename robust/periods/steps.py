"""The time steps of a model: one period or several, each standing for a share of the year."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import YEAR_H


@dataclass(frozen=True)
class Steps:
    """Steps are numbered on through all periods. A period's last step comes before its first."""

    length_h: float
    per_period: int
    weights: tuple[float, ...] = (1.0,)  # how often each period comes in a year

    @classmethod
    def as_a_year(cls, count: int, length_h: float) -> Self:
        return cls(length_h, count, (YEAR_H / (count * length_h),))

    def __len__(self) -> int:
        return self.per_period * len(self.weights)

    @property
    def all(self) -> range:
        return range(len(self))

    @cached_property
    def hours(self) -> Array:
        """Of the year, that each step stands for."""
        return np.repeat(np.array(self.weights) * self.length_h, self.per_period)

    def before(self, step: int, by: int = 1) -> int:
        period, within = divmod(step, self.per_period)
        return period * self.per_period + (within - by) % self.per_period
