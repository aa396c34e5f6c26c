"""The keys with which a study describes the distribution of one quantity.

A `Shift` is added to a value that the study gives, and a `Factor` multiplies such a value. The
width of a shift is its standard deviation, `sd`. The width of a factor is its coefficient of
variation, `cv`, which is the standard deviation divided by the mean.
"""

import math
from abc import abstractmethod
from typing import ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from samplers.draws.designs import PROBABILITY_MARGIN
from samplers.draws.distributions import (
    HALF_WIDTH_IN_SD,
    Choices,
    Distribution,
    LibraryDistribution,
    MeanAndSpread,
    Shape,
    Truncated,
    distribution_families,
)
from scenarios.core.errors import suggestion
from scenarios.core.schema import NotNegative, Number, Positive, Section

_SHAPES: dict[str, Shape] = {name: name for name in get_args(Shape)}
_MIN_KEPT_SHARE = 1e-4  # this much of a distribution must lie between its `min` and `max`
_MEAN_TOLERANCE = 0.01  # a factor whose mean is this close to 1 counts as keeping the mean
_SUM_TOLERANCE = 0.011  # so that three probabilities of 0.33 are accepted
# A distribution is checked by computing its quantiles at these probabilities.
_PROBED_PROBABILITIES = np.array(
    [PROBABILITY_MARGIN, 0.01, 0.25, 0.5, 0.75, 0.99, 1 - PROBABILITY_MARGIN]
)


def probabilities_mistake(probabilities: list[float]) -> str | None:
    """Return a mistake unless the probabilities add up to 1, give or take rounding."""
    total = sum(probabilities)
    if abs(total - 1) < _SUM_TOLERANCE:
        return None
    return f"the probabilities add up to {total:g}, not to 1."


class _DistributionKeys(Section):
    """The keys of a distribution, which a study can give in four ways.

    It names a shape with a width (`sd` or `cv`), or a uniform or triangular shape with its ends, or
    a list of values, or a distribution of SciPy or chaospy with its parameters. In the first and
    the last way, `min` and `max` truncate the distribution.
    """

    distribution: str = Field(
        description="The kind of distribution: `normal`, `lognormal`, `uniform`, `triangular`, "
        "`discrete`, `scipy.NAME` or `chaospy.NAME`."
    )
    min: Number | None = Field(None, description="The lower bound of the draws.")
    max: Number | None = Field(None, description="The upper bound of the draws.")
    mode: Number | None = Field(
        None,
        description="The most likely value of a `triangular` distribution that is given by `min` "
        "and `max`.",
    )
    parameters: dict[str, Number] = Field(
        {}, description="The parameters of a SciPy or chaospy distribution, by name."
    )
    values: list[Number] = Field([], description="The values of a `discrete` distribution.")
    probabilities: list[NotNegative] = Field(
        [], description="The probability of each of `values`; by default all are equal."
    )

    _WIDTH_KEY: ClassVar[str]  # the key that gives the spread around the central value

    @property
    def _width(self) -> float | None:
        width: float | None = getattr(self, self._WIDTH_KEY)
        return width

    @property
    def _library_scale(self) -> float:
        """The factor on the draws of a SciPy or chaospy distribution."""
        return 1.0

    @property
    def _given_keys(self) -> set[str]:
        """The names of the numeric keys that the study has set."""
        keys = {key for key, value in self if value not in (None, [], {})}
        return keys - {"distribution", "relative"}

    def _name_mistake(self) -> str | None:
        name = self.distribution
        library, _, family = name.rpartition(".")
        library = library.removesuffix(".stats")
        if library in ("scipy", "chaospy"):
            known = distribution_families(library)
            if family in known:
                return None
            return f'{library} has no distribution "{family}".{suggestion(family, known)}'

        # A shift's `sd` is a width around zero, and a lognormal distribution cannot have mean 0.
        is_impossible = name == "lognormal" and self._WIDTH_KEY == "sd"
        if name == "discrete" or (name in _SHAPES and not is_impossible):
            return None
        other_shapes = [shape for shape in _SHAPES if shape != name]
        choices = [*other_shapes, "discrete", "scipy.NAME", "chaospy.NAME"]
        return f'distribution cannot be "{name}".{suggestion(name, choices)}'

    def _required_and_optional_keys(self) -> tuple[set[str], set[str]]:
        name = self.distribution
        bounds = {"min", "max"}
        if name == "discrete":
            return {"values"}, {"probabilities"}
        if name not in _SHAPES:
            return set(), {"parameters", "scale", *bounds}
        if self._width is None and name in HALF_WIDTH_IN_SD and bounds & self._given_keys:
            return bounds, {"mode"} if name == "triangular" else set()
        return {self._WIDTH_KEY}, bounds

    def _keys_mistake(self) -> str | None:
        required, optional = self._required_and_optional_keys()
        if missing := sorted(required - self._given_keys):
            return f"a {self.distribution} distribution needs {' and '.join(missing)}."
        if unused := sorted(self._given_keys - required - optional):
            return f"{unused[0]} has no meaning for this {self.distribution} distribution."
        return None

    def _numbers_mistake(self) -> str | None:
        if self.min is not None and self.max is not None:
            if self.min >= self.max:
                return f"min ({self.min:g}) is not below max ({self.max:g}). Are they swapped?"
            if self.mode is not None and not self.min <= self.mode <= self.max:
                return "mode is not between min and max."
        if not self.probabilities:
            return None
        if len(self.probabilities) != len(self.values):
            return f"has {len(self.values)} values and {len(self.probabilities)} probabilities."
        return probabilities_mistake(self.probabilities)

    def _between_bounds(self, low: float, high: float, scale: float) -> Distribution:
        """Return a uniform or triangular distribution that is given by its ends."""
        if self.mode is None or scale == 0:
            sd = (high - low) / 2 / HALF_WIDTH_IN_SD[self.distribution]
            return MeanAndSpread(_SHAPES[self.distribution], (low + high) / 2, sd)
        corners = {"lower": low, "midpoint": scale * self.mode, "upper": high}
        return LibraryDistribution("chaospy", "Triangle", corners)

    def _build(self, *, centre: float, sd: float, scale: float, positive: bool) -> Distribution:
        """Return the distribution that the keys describe.

        Args:
            centre: The quantity's mean, if the study gives a width.
            sd: The quantity's standard deviation in that case.
            scale: The factor that turns the study's other numbers into those of the quantity.
            positive: Whether the quantity cannot be negative.
        """
        name = self.distribution
        if name == "discrete":
            values = tuple(scale * value for value in self.values)
            return Choices(values, tuple(self.probabilities) or None)

        low = -math.inf if self.min is None else scale * self.min
        high = math.inf if self.max is None else scale * self.max
        unbounded: Distribution
        if name not in _SHAPES:
            library: Literal["scipy", "chaospy"]
            library = "scipy" if name.startswith("scipy") else "chaospy"
            _, _, family = name.rpartition(".")
            draw_scale = scale * self._library_scale
            unbounded = LibraryDistribution(library, family, self.parameters, draw_scale)
        elif self._width is not None:
            unbounded = MeanAndSpread(_SHAPES[name], centre, sd, positive)
        else:
            return self._between_bounds(low, high, scale)
        if self.min is None and self.max is None:
            return unbounded
        return Truncated(unbounded, low, high)

    def distribution_mistake(self, distribution: Distribution, *, positive: bool) -> str | None:
        """Return why a distribution that was built from these keys cannot be drawn from, or None.

        With `positive`, it must not reach below zero either.
        """
        # In the first two cases the lowest value needs no quantiles, which keeps the check quick.
        if isinstance(distribution, MeanAndSpread):
            half_width = HALF_WIDTH_IN_SD.get(distribution.shape, 0) * distribution.sd
            lowest = distribution.mean - half_width
        elif isinstance(distribution, Choices):
            lowest = min(map(float, distribution.values))
        else:
            try:
                quantiles = distribution.quantile(_PROBED_PROBABILITIES)
            except ValueError as error:
                return f"{self.distribution} does not take these parameters: {error}."
            if not np.isfinite(quantiles).all() or (np.diff(quantiles) < 0).any():
                return f"{self.distribution} has no values for these parameters."
            if isinstance(distribution, Truncated):
                probability_at_min, probability_at_max = distribution.probability_range
                if probability_at_max - probability_at_min < _MIN_KEPT_SHARE:
                    return "next to nothing of the distribution lies between min and max."
            lowest = quantiles.min()
        if positive and lowest < -PROBABILITY_MARGIN:
            return "reaches below zero, which this quantity cannot. Narrow it, or set min = 0."
        return None

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        # Each check relies on those before it.
        cause = (
            self._name_mistake()
            or self._keys_mistake()
            or self._numbers_mistake()
            or self._quantity_mistake()
        )
        if cause:
            raise ValueError(cause)
        return self

    @abstractmethod
    def _quantity_mistake(self) -> str | None:
        """Return why this kind of quantity cannot have the distribution, or None."""


class Shift(_DistributionKeys):
    """The distribution of an amount that is added to a given value."""

    sd: NotNegative | None = Field(
        None, description="The standard deviation of the added amount, around 0."
    )
    scale: Positive | None = Field(
        None,
        description="A factor on the draws of a SciPy or chaospy distribution, before `min` and "
        "`max` apply.",
    )
    _WIDTH_KEY: ClassVar[str] = "sd"
    AMOUNT_KEYS = ("sd", "min", "max", "mode", "values", "scale")

    @property
    def _library_scale(self) -> float:
        return self.scale or 1.0

    def to_distribution(self) -> Distribution:
        """Return the distribution to draw the shift from."""
        return self._build(centre=0.0, sd=self.sd or 0.0, scale=1.0, positive=False)

    def _quantity_mistake(self) -> str | None:
        return self.distribution_mistake(self.to_distribution(), positive=False)


class Factor(_DistributionKeys):
    """The distribution of a factor on a given value. A factor cannot be negative."""

    cv: NotNegative | None = Field(
        None,
        le=3,
        description="The coefficient of variation: the standard deviation divided by the mean. "
        "The mean is the value that the study gives.",
    )
    _WIDTH_KEY: ClassVar[str] = "cv"

    def to_distribution(self, given: float = 1.0) -> Distribution:
        """Return the distribution of the factor times the `given` value."""
        return self._build(centre=given, sd=(self.cv or 0.0) * given, scale=given, positive=True)

    def _quantity_mistake(self) -> str | None:
        return self.distribution_mistake(self.to_distribution(), positive=True)


class BuildingSpread(Factor):
    """The distribution of a building's parameter, such as the U-value of its walls.

    The archetype is the one building that stands for all buildings of a consumer. The keys give
    either factors on the archetype's value, or values of the parameter itself.
    """

    relative: bool | None = Field(
        None,
        strict=True,
        description="True if the numbers other than `cv` are factors on the archetype's value, "
        "and false if they are values themselves. It is required if any such number is given.",
    )

    @property
    def keeps_the_mean(self) -> bool:
        """Whether the mean of the draws is the archetype's value, whatever that value is."""
        if self._given_keys == {"cv"}:
            return True
        return bool(self.relative) and abs(float(self.to_distribution().mean) - 1) < _MEAN_TOLERANCE

    def to_distribution(self, given: float = 1.0) -> Distribution:
        """Return the parameter's distribution for an archetype that has the `given` value."""
        scale = given if self.relative else 1.0
        return self._build(centre=given, sd=(self.cv or 0.0) * given, scale=scale, positive=True)

    def _quantity_mistake(self) -> str | None:
        if self.relative is None and self._given_keys != {"cv"}:
            return (
                "needs relative = true, if its numbers are factors on the archetype's value, or "
                "relative = false, if they are values themselves."
            )
        if self.cv is not None and self.relative is False:
            return None  # Absolute bounds around an archetype's value are checked once it is known.
        return super()._quantity_mistake()
