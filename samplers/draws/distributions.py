"""Distributions, as quantile functions. They come from chaospy and SciPy, imported on first use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from samplers.core.arrays import Array
from samplers.draws.designs import EDGE

Shape = Literal["normal", "lognormal", "uniform", "triangular"]
HALF_WIDTH_IN_SD = {"uniform": math.sqrt(3), "triangular": math.sqrt(6)}
EXPECTED = "expected"  # the label of the expected member, where the choices have no mean
MIDDLES = (np.arange(8192) + 0.5) / 8192
_BISECTIONS = 40


class Distribution(Protocol):
    @property
    def mean(self) -> float | str: ...

    def quantile(self, probability: Array) -> Array: ...


@dataclass(frozen=True)
class MeanAndSpread:
    """By mean and spread. A `positive` normal is cut at 0 and twice the mean, which keeps it."""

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


@dataclass(frozen=True)
class LibraryDistribution:
    """One of SciPy's or chaospy's, times `scale`. Raises ValueError if it cannot be."""

    library: Literal["scipy", "chaospy"]
    name: str
    parameters: Mapping[str, float]
    scale: float = 1.0

    def quantile(self, probability: Array) -> Array:
        family = families(self.library)[self.name]
        try:
            with np.errstate(all="ignore"):
                made = family(**self.parameters)
                values = made.ppf(probability) if self.library == "scipy" else made.inv(probability)
        except (AssertionError, ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(str(error).replace("_parse_args()", self.name)) from None
        if getattr(made, "interpret_as_integer", False):  # chaospy rounds only in `sample`
            values = np.round(values)
        return np.asarray(self.scale * values, dtype=float).reshape(len(probability))

    @cached_property
    def mean(self) -> float:
        return float(self.quantile(MIDDLES).mean())


def families(library: str) -> dict[str, Any]:
    if library == "scipy":
        from scipy import stats

        kinds = (stats.rv_continuous, stats.rv_discrete)
        return {name: item for name, item in vars(stats).items() if isinstance(item, kinds)}
    import chaospy

    classes = {name: item for name, item in vars(chaospy).items() if isinstance(item, type)}
    return {name: item for name, item in classes.items() if issubclass(item, chaospy.Distribution)}


@dataclass(frozen=True)
class Bounded:
    """The part of a distribution between two bounds."""

    whole: Distribution
    low: float
    high: float

    @cached_property
    def kept(self) -> tuple[float, float]:
        """The probabilities between which the whole lies within the bounds."""
        below, above = np.full(2, EDGE), np.full(2, 1 - EDGE)
        for _ in range(_BISECTIONS):
            middle = (below + above) / 2
            first, second = self.whole.quantile(middle)
            under = np.array([first < self.low, second <= self.high])
            below, above = np.where(under, middle, below), np.where(under, above, middle)
        return float(above[0]), float(below[1])

    def quantile(self, probability: Array) -> Array:
        first, last = self.kept
        return np.clip(
            self.whole.quantile(first + probability * (last - first)), self.low, self.high
        )

    @cached_property
    def mean(self) -> float:
        return float(self.quantile(MIDDLES).mean())


@dataclass(frozen=True)
class Choices:
    """Numbers or labels, equally likely unless `probabilities` are given."""

    values: tuple[float, ...] | tuple[str, ...]
    probabilities: tuple[float, ...] | None = None

    def quantile(self, probability: Array) -> Array:
        ends = np.cumsum(self.probabilities or np.ones(len(self.values)))
        return np.asarray(np.array(self.values)[np.searchsorted(ends / ends[-1], probability)])

    @property
    def mean(self) -> float | str:
        if isinstance(self.values[0], str):
            return EXPECTED
        return float(np.average(np.array(self.values), weights=self.probabilities))
