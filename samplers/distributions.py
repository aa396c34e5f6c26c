"""Distributions that are given by their mean and spread, from chaospy."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from samplers.series import Array

Shape = Literal["normal", "lognormal", "uniform", "triangular"]
HALF_WIDTH_IN_SD = {"uniform": math.sqrt(3), "triangular": math.sqrt(6)}


@dataclass(frozen=True)
class Distribution:
    """A `positive` normal is cut at 0 and at twice the mean, which keeps the mean."""

    shape: Shape
    mean: float
    sd: float
    positive: bool = False

    def quantile(self, probability: Array) -> Array:
        if self.sd == 0:
            return np.full(len(probability), self.mean)
        return np.asarray(self._to_chaospy().inv(probability), dtype=float)

    def _to_chaospy(self) -> Any:
        import chaospy

        mean, sd = self.mean, self.sd
        if self.shape == "lognormal":
            variance = math.log1p((sd / mean) ** 2)
            return chaospy.LogNormal(math.log(mean) - variance / 2, math.sqrt(variance))
        if self.shape == "normal":
            if self.positive:
                return chaospy.TruncNormal(0, 2 * mean, mean, sd)
            return chaospy.Normal(mean, sd)
        reach = HALF_WIDTH_IN_SD[self.shape] * sd
        if self.shape == "uniform":
            return chaospy.Uniform(mean - reach, mean + reach)
        return chaospy.Triangle(mean - reach, mean, mean + reach)
