"""Probability distributions, as quantile functions that turn a design's points into values.

A design gives each member (one draw of the uncertain inputs) a probability for each input. The
*expected member* has every input at its mean instead. The distributions come from chaospy and
SciPy, which are imported on first use.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from samplers.core.arrays import Array
from samplers.draws.designs import PROBABILITY_MARGIN

Shape = Literal["normal", "lognormal", "uniform", "triangular"]
# Half the width of a symmetric distribution's range, in standard deviations.
HALF_WIDTH_IN_SD = {"uniform": math.sqrt(3), "triangular": math.sqrt(6)}
EXPECTED_LABEL = "expected"  # the expected member's value for a choice among labels

# The middles of equal slices of probability. The mean of their quantiles approximates a
# distribution's mean. The number of slices is a numerical choice.
_SLICES = 8192
MIDPOINT_PROBABILITIES = (np.arange(_SLICES) + 0.5) / _SLICES
_BISECTIONS = 40  # finds a probability to within 2^-40, or about 1e-12


class Distribution(Protocol):
    """The distribution of one uncertain input."""

    @property
    def mean(self) -> float | str:
        """The value that the expected member takes."""

    def quantile(self, probability: Array) -> Array:
        """Return the value at each cumulative probability, which is strictly between 0 and 1."""


@dataclass(frozen=True)
class MeanAndSpread:
    """A distribution that is given by its shape, its mean and its standard deviation.

    A `positive` normal is cut at 0 and at twice the mean, which leaves the mean as it is.
    """

    shape: Shape
    mean: float
    sd: float
    positive: bool = False

    def quantile(self, probability: Array) -> Array:
        """Return the value at each cumulative probability."""
        if self.sd == 0:
            return np.full(len(probability), self.mean)
        return np.asarray(self._to_chaospy().inv(probability), dtype=float)

    def _to_chaospy(self) -> Any:
        import chaospy

        mean = self.mean
        sd = self.sd
        if self.shape == "lognormal":
            log_variance = math.log1p((sd / mean) ** 2)
            return chaospy.LogNormal(math.log(mean) - log_variance / 2, math.sqrt(log_variance))
        if self.shape == "normal":
            if self.positive:
                return chaospy.TruncNormal(0, 2 * mean, mean, sd)
            return chaospy.Normal(mean, sd)
        half_width = HALF_WIDTH_IN_SD[self.shape] * sd
        if self.shape == "uniform":
            return chaospy.Uniform(mean - half_width, mean + half_width)
        return chaospy.Triangle(mean - half_width, mean, mean + half_width)


@dataclass(frozen=True)
class LibraryDistribution:
    """A distribution of SciPy or chaospy, by its name and parameters there, times `scale`."""

    library: Literal["scipy", "chaospy"]
    name: str
    parameters: Mapping[str, float]
    scale: float = 1.0

    def quantile(self, probability: Array) -> Array:
        """Return the value at each probability. Raise ValueError if the library refuses."""
        family = distribution_families(self.library)[self.name]
        try:
            with np.errstate(all="ignore"):
                distribution = family(**self.parameters)
                inverse_cdf = distribution.ppf if self.library == "scipy" else distribution.inv
                values = inverse_cdf(probability)
        except (AssertionError, ArithmeticError, TypeError, ValueError) as error:
            # SciPy's message names an internal function. Name the distribution in its place.
            raise ValueError(str(error).replace("_parse_args()", self.name)) from None
        if getattr(distribution, "interpret_as_integer", False):  # chaospy rounds only in `sample`
            values = np.round(values)
        return np.asarray(self.scale * values, dtype=float).reshape(len(probability))

    @cached_property
    def mean(self) -> float:
        """The mean, by the midpoint rule over the quantiles."""
        return float(self.quantile(MIDPOINT_PROBABILITIES).mean())


def distribution_families(library: str) -> dict[str, Any]:
    """Return the families of distributions that "scipy" or "chaospy" offers, by name."""
    if library == "scipy":
        from scipy import stats

        bases = (stats.rv_continuous, stats.rv_discrete)
        return {name: family for name, family in vars(stats).items() if isinstance(family, bases)}
    import chaospy

    return {
        name: family
        for name, family in vars(chaospy).items()
        if isinstance(family, type) and issubclass(family, chaospy.Distribution)
    }


@dataclass(frozen=True)
class Truncated:
    """A distribution that is truncated to the values between `low` and `high`."""

    untruncated: Distribution
    low: float
    high: float

    @cached_property
    def probability_range(self) -> tuple[float, float]:
        """The range of probabilities whose quantiles in `untruncated` lie within the bounds.

        A distribution offers only its quantiles, so both ends are found by bisection, side by side.
        """
        below = np.full(2, PROBABILITY_MARGIN)
        above = np.full(2, 1 - PROBABILITY_MARGIN)
        for _ in range(_BISECTIONS):
            middle = (below + above) / 2
            near_low, near_high = self.untruncated.quantile(middle)
            is_below = np.array([near_low < self.low, near_high <= self.high])
            below = np.where(is_below, middle, below)
            above = np.where(is_below, above, middle)
        return float(above[0]), float(below[1])

    def quantile(self, probability: Array) -> Array:
        """Return the value at each cumulative probability."""
        first, last = self.probability_range
        values = self.untruncated.quantile(first + probability * (last - first))
        return np.clip(values, self.low, self.high)

    @cached_property
    def mean(self) -> float:
        """The mean, by the midpoint rule over the quantiles."""
        return float(self.quantile(MIDPOINT_PROBABILITIES).mean())


@dataclass(frozen=True)
class Choices:
    """A choice among numbers or labels, which are equally likely without `probabilities`."""

    values: tuple[float, ...] | tuple[str, ...]
    probabilities: tuple[float, ...] | None = None

    def quantile(self, probability: Array) -> Array:
        """Return the choice at each cumulative probability, in the order of `values`."""
        cumulative = np.cumsum(self.probabilities or np.ones(len(self.values)))
        chosen = np.searchsorted(cumulative / cumulative[-1], probability)
        return np.asarray(np.array(self.values)[chosen])

    @property
    def mean(self) -> float | str:
        """The weighted mean of numbers, or `EXPECTED_LABEL` for labels."""
        if isinstance(self.values[0], str):
            return EXPECTED_LABEL
        return float(np.average(np.array(self.values), weights=self.probabilities))
