"""Conditions, boxes and rules in the space of the inputs, and the measures of how good they are.

A box joins conditions with "and", and a rule joins boxes with "or". As text, a rule can be read by
`DataFrame.query`.

Scenario discovery looks for a rule that selects the *hits*: the runs in which an event, such as a
loss, happened. The argument `happened` marks the hits, and `inputs` is indexed by [run, input].
"""

import keyword
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import hypergeom

from robust.analysis.runs_table import is_category

Mask = NDArray[np.bool_]  # a truth value for each run
Operator = Literal["<=", ">", "in"]

SIGNIFICANCE = 0.05  # the conventional significance level
_MAX_CONDITIONS = 6  # the longest box that counts as readable; a tuning choice
_MIN_RUNS_PER_CATEGORY = 5  # on average, for an input to be informative; a tuning choice
_FLOAT_DIGITS = 17  # enough significant digits to write any float exactly
_MIN_SPREAD = 1e-12  # avoids dividing by zero


def informative_columns(inputs: pd.DataFrame) -> pd.DataFrame:
    """Return the inputs without those that are constant, or that have too many categories.

    A column with almost as many categories as runs identifies the runs, and explains nothing.
    """
    distinct = inputs.nunique()
    max_categories = max(len(inputs) // _MIN_RUNS_PER_CATEGORY, 2)
    names = []
    for name in inputs.columns:
        names_the_runs = is_category(inputs[name]) and distinct[name] > max_categories
        if distinct[name] > 1 and not names_the_runs:
            names.append(name)
    return inputs[names]


def short_threshold(below: float, above: float) -> float:
    """Return a threshold between two values: their middle, rounded to as few digits as possible.

    If no float lies between the two values, the result is `below`.
    """
    middle = below / 2 + above / 2
    for digits in range(1, _FLOAT_DIGITS + 1):
        threshold = float(f"{middle:.{digits}g}")
        if below < threshold < above:
            return threshold
    return below


def p_value(selected: Mask, happened: Mask) -> float:
    """Return the probability that a random selection of the same size has at least as many hits.

    This is Fisher's exact test, one-sided.
    """
    if not len(selected):
        return 1.0
    hits = (selected & happened).sum()
    return float(hypergeom.sf(hits - 1, len(selected), happened.sum(), selected.sum()))


def phi_coefficient(hits: Any, size: Any, happened: Mask) -> Any:
    """Return the correlation between being selected and being a hit, by which rules are scored.

    A high score needs both coverage (most hits are selected) and density (most selected runs are
    hits). Unlike the mean of those two shares, it is 0 for a rule that selects every run.

    Args:
        hits: The number of hits that a rule selects, or an array of that number for several rules.
        size: The number of runs that the rule selects, in the same shape.
        happened: Whether each run, selected or not, is a hit.
    """
    selected_share = size / len(happened)
    base_rate = happened.mean()
    covariance = hits / len(happened) - selected_share * base_rate
    spread = np.sqrt(selected_share * (1 - selected_share) * base_rate * (1 - base_rate))
    return covariance / np.maximum(spread, _MIN_SPREAD)


@dataclass(frozen=True)
class Condition:
    """A limit on one input, which is one side of a box."""

    name: str
    operator: Operator
    value: Any  # a threshold, or for "in" a tuple of categories

    def holds(self, inputs: pd.DataFrame) -> Mask:
        """Return which runs meet the condition."""
        values = inputs[self.name]
        if self.operator == "in":
            return values.isin(self.value).to_numpy(bool)
        is_above: Mask = values.to_numpy(float) > self.value
        return is_above if self.operator == ">" else ~is_above

    def __str__(self) -> str:
        is_plain = self.name.isidentifier() and not keyword.iskeyword(self.name)
        name = self.name if is_plain else f"`{self.name}`"
        if self.operator != "in":
            threshold = repr(float(self.value)).removesuffix(".0")
            return f"{name} {self.operator} {threshold}"
        if len(self.value) > 1:
            return f"{name} in {list(self.value)}"
        return f"{name} == {self.value[0]!r}"


Box = Sequence[Condition]


def in_box(box: Box, inputs: pd.DataFrame) -> Mask:
    """Return which runs meet all conditions of the box. An empty box selects every run."""
    inside = np.ones(len(inputs), bool)
    for condition in box:
        inside &= condition.holds(inputs)
    return inside


def prune(box: Box, inputs: pd.DataFrame, happened: Mask) -> Box:
    """Return the box without the conditions that chance can explain, and short enough to read.

    Each condition is tested among the runs that meet the other conditions. The least significant
    one is dropped, until all are significant and there are at most `_MAX_CONDITIONS`, or until one
    is left.

    A condition was picked as the best of many, so the significance level is divided by a rough
    count of the choices (a Bonferroni correction): two sides of each input, at log2(runs) places.
    """
    box = list(box)
    while len(box) > 1:
        p_values = []
        for position, condition in enumerate(box):
            let_in = in_box(box[:position] + box[position + 1 :], inputs)
            p_values.append(p_value(condition.holds(inputs)[let_in], happened[let_in]))
        max_p_value = SIGNIFICANCE / (2 * inputs.shape[1]) / np.log2(len(inputs))
        if len(box) <= _MAX_CONDITIONS and max(p_values) < max_p_value:
            break
        del box[int(np.argmax(p_values))]
    return box


def _box_text(box: Box) -> str:
    """Return the conditions in the order of their inputs' names, with a lower limit first."""
    ordered = sorted(box, key=lambda condition: (condition.name, condition.operator != ">"))
    return " and ".join(map(str, ordered))


@dataclass(frozen=True)
class Rule:
    """A region of the inputs, which is the union of one or more boxes."""

    boxes: Sequence[Box]

    def holds(self, inputs: pd.DataFrame) -> Mask:
        """Return which runs lie in any of the boxes."""
        return np.asarray(np.any([in_box(box, inputs) for box in self.boxes], axis=0))

    def score(self, inputs: pd.DataFrame, happened: Mask) -> float:
        """Return the rule's phi coefficient on these runs, which is 1 for a perfect rule."""
        selected = self.holds(inputs)
        return float(phi_coefficient(happened[selected].sum(), selected.sum(), happened))

    def __str__(self) -> str:
        texts = [_box_text(box) for box in self.boxes]
        if len(texts) > 1:
            texts = [f"({text})" if " and " in text else text for text in texts]
        return " or ".join(texts)
