"""Rules: boxes in the space of the inputs, written so that `DataFrame.query` can read them."""

import keyword
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import hypergeom

Mask = NDArray[np.bool_]
Operator = Literal["<=", ">", "in"]

_RUNS_FOR_A_CATEGORY = 5
_CHANCE = 0.05


def is_category(values: pd.Series) -> bool:
    return values.dtype.kind not in "iuf"


def usable(inputs: pd.DataFrame) -> pd.DataFrame:
    """Without columns that are constant, or whose categories merely name the runs."""
    counts = inputs.nunique()
    most = max(len(inputs) // _RUNS_FOR_A_CATEGORY, 2)
    return inputs[
        [
            n
            for n in inputs.columns
            if counts[n] > 1 and not (is_category(inputs[n]) and counts[n] > most)
        ]
    ]


def short_number(below: float, above: float) -> float:
    """The number with the fewest digits that parts two neighbouring values."""
    middle = below / 2 + above / 2
    shortened = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next((number for number in shortened if below < number < above), below)


def chance(inside: Mask, happened: Mask) -> float:
    """That as many runs, picked blindly, hold at least as many in which it happened."""
    if not len(inside):
        return 1.0
    hits = (inside & happened).sum()
    return float(hypergeom.sf(hits - 1, len(inside), happened.sum(), inside.sum()))


def merit(hits: Any, size: Any, happened: Mask) -> Any:
    """The correlation between lying in a rule of this size and having happened.

    It asks for both coverage and density. Unlike their mean, it gives nothing to a rule that
    holds everywhere.
    """
    share, rate = size / len(happened), happened.mean()
    spread = np.sqrt(share * (1 - share) * rate * (1 - rate))
    return (hits / len(happened) - share * rate) / np.maximum(spread, 1e-12)


@dataclass(frozen=True)
class Condition:
    name: str
    operator: Operator
    value: Any

    def holds(self, inputs: pd.DataFrame) -> Mask:
        values = inputs[self.name]
        if self.operator == "in":
            return values.isin(self.value).to_numpy(bool)
        return np.asarray((values.to_numpy(float) > self.value) == (self.operator == ">"))

    def __str__(self) -> str:
        is_plain = self.name.isidentifier() and not keyword.iskeyword(self.name)
        name = self.name if is_plain else f"`{self.name}`"
        if self.operator != "in":
            return f"{name} {self.operator} {repr(float(self.value)).removesuffix('.0')}"
        return f"{name} in {list(self.value)}" if self.value[1:] else f"{name} == {self.value[0]!r}"


Box = Sequence[Condition]


def inside(box: Box, inputs: pd.DataFrame) -> Mask:
    return np.asarray(np.all([np.ones(len(inputs), bool), *(c.holds(inputs) for c in box)], axis=0))


def pruned(box: Box, inputs: pd.DataFrame, happened: Mask, *, most: int) -> Box:
    """Without the conditions that chance can explain, given how many there were to choose from."""
    box = list(box)
    while len(box) > 1:
        rests = [inside(box[:n] + box[n + 1 :], inputs) for n in range(len(box))]
        chances = [
            chance(condition.holds(inputs)[rest], happened[rest])
            for condition, rest in zip(box, rests, strict=True)
        ]
        if len(box) <= most and max(chances) < _CHANCE / (2 * inputs.shape[1]) / np.log2(
            len(inputs)
        ):
            break
        del box[int(np.argmax(chances))]
    return box


@dataclass(frozen=True)
class Rule:
    """It holds in any of its boxes."""

    boxes: Sequence[Box]

    def holds(self, inputs: pd.DataFrame) -> Mask:
        return np.asarray(np.any([inside(box, inputs) for box in self.boxes], axis=0))

    def merit(self, inputs: pd.DataFrame, happened: Mask) -> float:
        held = self.holds(inputs)
        return float(merit(happened[held].sum(), held.sum(), happened))

    def __str__(self) -> str:
        texts = [
            " and ".join(map(str, sorted(box, key=lambda c: (c.name, c.operator != ">"))))
            for box in self.boxes
        ]
        return " or ".join(f"({t})" if " and " in t and texts[1:] else t for t in texts)
