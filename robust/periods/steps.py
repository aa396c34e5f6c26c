"""The time steps of a model: one period or several, each standing for a share of the year."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import YEAR_H


@dataclass(frozen=True)
class Steps:
    """Time steps of equal length, in periods of equal length such as representative days.

    Steps are numbered consecutively across all periods. Each period is a cycle of its own: the step
    before its first step is its last step.
    """

    length_h: float  # of one step
    per_period: int  # the number of steps in each period
    weights: tuple[float, ...] = (1.0,)  # how often each period occurs in a year

    @classmethod
    def as_a_year(cls, count: int, length_h: float) -> Self:
        """Return one period of `count` steps, weighted so that it stands for a whole year."""
        return cls(length_h, count, (YEAR_H / (count * length_h),))

    def __len__(self) -> int:
        return self.per_period * len(self.weights)

    @property
    def all(self) -> range:
        """The numbers of all steps, as an index set for Pyomo."""
        return range(len(self))

    @cached_property
    def hours(self) -> Array:
        """The hours of the year that each step stands for."""
        return np.repeat(np.array(self.weights) * self.length_h, self.per_period)

    def before(self, step: int, by: int = 1) -> int:
        """Return the step that comes `by` steps earlier, going round within the same period."""
        period, step_in_period = divmod(step, self.per_period)
        return period * self.per_period + (step_in_period - by) % self.per_period
