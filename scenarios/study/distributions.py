"""How a study describes the distribution of one quantity."""

import math
from abc import abstractmethod
from typing import ClassVar, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from samplers.draws.designs import EDGE
from samplers.draws.distributions import (
    HALF_WIDTH_IN_SD,
    Bounded,
    Choices,
    Distribution,
    LibraryDistribution,
    MeanAndSpread,
    Shape,
    families,
)
from scenarios.core.errors import suggestion
from scenarios.core.schema import NotNegative, Number, Section

_SHAPES: dict[str, Shape] = {name: name for name in get_args(Shape)}
_LEAST_KEPT_SHARE = 1e-4
_MEAN_SLACK = 0.01
_PROBED = np.array([EDGE, 0.01, 0.25, 0.5, 0.75, 0.99, 1 - EDGE])


def probabilities_mistake(probabilities: list[float]) -> str | None:
    total = sum(probabilities)
    return None if abs(total - 1) < 0.011 else f"the probabilities add up to {total:g}, not to 1."


class _Spread(Section):
    distribution: str = Field(
        description="`normal`, `lognormal`, `uniform`, `triangular`, `discrete`, `scipy.NAME` or "
        "`chaospy.NAME`."
    )
    min: Number | None = Field(None, description="Draws stay above it.")
    max: Number | None = Field(None, description="Draws stay below it.")
    mode: Number | None = Field(None, description="For `triangular` with `min` and `max`.")
    parameters: dict[str, Number] = Field({}, description="For SciPy's and chaospy's, by name.")
    values: list[Number] = Field([], description="For `discrete`.")
    probabilities: list[NotNegative] = Field([], description="Of `values`; by default equal.")

    _WIDTH: ClassVar[str]  # the key that gives the spread around the central value

    @property
    def _width(self) -> float | None:
        return getattr(self, self._WIDTH)  # type: ignore[no-any-return]

    def _keys_mistake(self) -> str | None:
        name, (library, _, family) = self.distribution, self.distribution.rpartition(".")
        library = library.removesuffix(".stats")
        if name == "discrete":
            needed, allowed = {"values"}, {"probabilities"}
        elif library in ("scipy", "chaospy"):
            if family not in (known := families(library)):
                return f'{library} has no distribution "{family}".{suggestion(family, known)}'
            needed, allowed = set(), {"parameters", "min", "max"}
        elif name not in _SHAPES or (name == "lognormal" and self._WIDTH == "sd"):
            simple = [shape for shape in _SHAPES if shape != name]
            choices = [*simple, "discrete", "scipy.NAME", "chaospy.NAME"]
            return f'distribution cannot be "{name}".{suggestion(name, choices)}'
        elif self._width is None and name in HALF_WIDTH_IN_SD and {"min", "max"} & self._given:
            needed, allowed = {"min", "max"}, {"mode"} if name == "triangular" else set()
        else:
            needed, allowed = {self._WIDTH}, {"min", "max"}
        if missing := sorted(needed - self._given):
            return f"a {name} distribution needs {' and '.join(missing)}."
        if unused := sorted(self._given - needed - allowed):
            return f"{unused[0]} has no meaning for this {name} distribution."
        return None

    @property
    def _given(self) -> set[str]:
        own = {key for key, value in self if value not in (None, [], {})}
        return own - {"distribution", "relative"}

    def _numbers_mistake(self) -> str | None:
        if self.min is not None and self.max is not None:
            if self.min >= self.max:
                return f"min ({self.min:g}) is not below max ({self.max:g}). Are they swapped?"
            if self.mode is not None and not self.min <= self.mode <= self.max:
                return "mode is not between min and max."
        if self.probabilities and len(self.probabilities) != len(self.values):
            return f"has {len(self.values)} values and {len(self.probabilities)} probabilities."
        return probabilities_mistake(self.probabilities) if self.probabilities else None

    def _law(self, *, centre: float, sd: float, scale: float, positive: bool) -> Distribution:
        """`scale` turns the study's numbers into those of the quantity."""
        name = self.distribution
        low = -math.inf if self.min is None else scale * self.min
        high = math.inf if self.max is None else scale * self.max
        whole: Distribution
        if name == "discrete":
            values = tuple(scale * value for value in self.values)
            return Choices(values, tuple(self.probabilities) or None)
        if name not in _SHAPES:
            library = "scipy" if name.startswith("scipy") else "chaospy"
            whole = LibraryDistribution(library, name.rpartition(".")[2], self.parameters, scale)  # type: ignore[arg-type]
        elif self._width is not None:
            whole = MeanAndSpread(_SHAPES[name], centre, sd, positive)
        elif self.mode is None or scale == 0:
            return MeanAndSpread(
                _SHAPES[name], (low + high) / 2, (high - low) / 2 / HALF_WIDTH_IN_SD[name]
            )
        else:
            corners = {"lower": low, "midpoint": scale * self.mode, "upper": high}
            return LibraryDistribution("chaospy", "Triangle", corners)
        return whole if self.min is None and self.max is None else Bounded(whole, low, high)

    def law_mistake(self, law: Distribution, *, positive: bool) -> str | None:
        if isinstance(law, MeanAndSpread):  # known without a draw, so that a check stays quick
            lowest = law.mean - HALF_WIDTH_IN_SD.get(law.shape, 0) * law.sd
        elif isinstance(law, Choices):
            lowest = min(map(float, law.values))
        else:
            try:
                probed = law.quantile(_PROBED)
            except ValueError as error:
                return f"{self.distribution} does not take these parameters: {error}."
            if not np.isfinite(probed).all() or (np.diff(probed) < 0).any():
                return f"{self.distribution} has no values for these parameters."
            if isinstance(law, Bounded) and law.kept[1] - law.kept[0] < _LEAST_KEPT_SHARE:
                return "next to nothing of the distribution lies between min and max."
            lowest = probed.min()
        if positive and lowest < -EDGE:
            return "reaches below zero, which this quantity cannot. Narrow it, or set min = 0."
        return None

    @model_validator(mode="after")
    def _can_be(self) -> Self:
        if cause := self._keys_mistake() or self._numbers_mistake() or self._own_mistake():
            raise ValueError(cause)
        return self

    @abstractmethod
    def _own_mistake(self) -> str | None:
        """What this kind of quantity forbids."""


class Shift(_Spread):
    """Of something that is added."""

    sd: NotNegative | None = Field(None, description="The standard deviation, around 0.")
    _WIDTH: ClassVar[str] = "sd"

    def law(self) -> Distribution:
        return self._law(centre=0.0, sd=self.sd or 0.0, scale=1.0, positive=False)

    def _own_mistake(self) -> str | None:
        return self.law_mistake(self.law(), positive=False)


class Factor(_Spread):
    """Of a factor, which cannot be negative."""

    cv: NotNegative | None = Field(
        None, le=3, description="The standard deviation over the mean, which is the given value."
    )
    _WIDTH: ClassVar[str] = "cv"

    def law(self, given: float = 1.0) -> Distribution:
        return self._law(centre=given, sd=(self.cv or 0.0) * given, scale=given, positive=True)

    def _own_mistake(self) -> str | None:
        return self.law_mistake(self.law(), positive=True)


class BuildingSpread(Factor):
    relative: bool | None = Field(
        None,
        strict=True,
        description="Whether the numbers besides `cv` are factors on the archetype's value, or "
        "values themselves. Needed with any of them.",
    )

    @property
    def keeps_the_mean(self) -> bool:
        if self._given == {"cv"}:
            return True
        return bool(self.relative) and abs(float(self.law().mean) - 1) < _MEAN_SLACK

    def law(self, given: float = 1.0) -> Distribution:
        scale = given if self.relative else 1.0
        return self._law(centre=given, sd=(self.cv or 0.0) * given, scale=scale, positive=True)

    def _own_mistake(self) -> str | None:
        if self.relative is None and self._given != {"cv"}:
            return (
                "needs relative = true, if its numbers are factors on the archetype's value, or "
                "relative = false, if they are values themselves."
            )
        # Around an archetype's own value, absolute bounds are checked once that is known.
        return None if self.cv is not None and self.relative is False else super()._own_mistake()
