"""Rules from the patient rule induction method (PRIM; Friedman and Fisher 1999).

PRIM looks for a box (a set of limits on the inputs) that selects the *hits*: the runs in which an
event happened, which the argument `happened` marks. A good box has high *coverage* (it contains
most hits) and high *density* (most of its runs are hits). The score that balances the two is the
phi coefficient, the correlation between being in the box and being a hit.

PRIM starts from a box that contains all runs, and peels one thin slice off it at a time. Of the
boxes on the way, the one with the best score is kept. Each of its sides is then moved to its best
place, either outwards (which PRIM calls pasting) or inwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from robust.analysis.discovery.box import (
    Box,
    Condition,
    Mask,
    Operator,
    Rule,
    in_box,
    phi_coefficient,
    prune,
    short_threshold,
)
from robust.analysis.runs_table import is_category

# Both numbers are tuning choices.
_PEELED_SHARE = 0.07  # the share of the box's runs that one step peels off a numeric input
_ADJUSTING_PASSES = 3  # how often each side is moved, since moving one side affects the others


@dataclass(frozen=True, eq=False)
class _Peel:
    """One way to take a slice off a box."""

    side: Condition  # the box's new side
    kept: Mask  # whether each run in the box stays in it

    def gain(self, happened: Mask) -> float:
        """Return the merit of this peel, given which of the runs in the box are hits.

        The rise in density times the number of kept runs is the number of hits that the slice
        lacks, compared with an average slice of its size. By chance alone, that number grows as the
        square root of the slice's size. Dividing by the square root therefore lets a large slice,
        such as a whole category, compete fairly with a thin one.
        """
        density_rise = happened[self.kept].mean() - happened.mean()
        return float(density_rise * self.kept.sum() / (~self.kept).sum() ** 0.5)


@dataclass(frozen=True, eq=False)
class _Column:
    """One input as a plain array, which is quicker to peel than a Series."""

    name: str
    values: np.ndarray  # numbers, or positions in `categories`
    categories: list[object] | None

    @classmethod
    def from_series(cls, name: str, values: pd.Series) -> Self:
        if not is_category(values):
            return cls(name, values.to_numpy(float), None)
        codes, categories = pd.factorize(values)
        return cls(name, codes, categories.tolist())

    def candidate_peels(self, rows: np.ndarray) -> Iterator[_Peel]:
        """Yield each way to peel this input: one category off, or the low or the high end.

        `rows` are the positions of the runs that are still in the box.
        """
        values = self.values[rows]
        if self.categories is None:
            yield from _peels_of_ends(self.name, values)
            return
        present = np.unique(values)
        if len(present) > 1:
            for code in present:
                others = tuple(self.categories[other] for other in present if other != code)
                yield _Peel(Condition(self.name, "in", others), values != code)


def _peels_of_ends(name: str, values: np.ndarray) -> Iterator[_Peel]:
    """Yield the peels of a numeric input's low and high ends. Equal values stay together."""
    ordered = np.sort(values)
    peeled_count = int(_PEELED_SHARE * len(values))

    def next_below(value: float) -> float:
        position = int(np.searchsorted(ordered, value))
        return float(ordered[max(position - 1, 0)])

    low = ordered[peeled_count]
    if low == ordered[-1]:  # the slice would take every run
        low = next_below(low)
    if low < ordered[-1]:
        yield _Peel(Condition(name, ">", low), values > low)
        high = next_below(ordered[-1 - peeled_count])
        yield _Peel(Condition(name, "<=", high), values <= high)


def _best_peeled_box(inputs: pd.DataFrame, happened: Mask) -> Box:
    """Peel slice after slice off the box of all runs, and return the best box on the way."""
    columns = [_Column.from_series(name, inputs[name]) for name in inputs.columns]
    rows = np.arange(len(inputs))
    sides: dict[tuple[str, str], Condition] = {}
    best_box: Box = []
    best_score = 0.0
    while True:
        happened_in_box = happened[rows]
        hits = happened_in_box.sum()
        # At best, further peeling keeps all these hits and removes every other run.
        can_improve = hits < len(rows) and phi_coefficient(hits, hits, happened) > best_score
        if not can_improve:
            return best_box
        peels = [peel for column in columns for peel in column.candidate_peels(rows)]
        if not peels:
            return best_box

        chosen = max(peels, key=lambda peel: peel.gain(happened_in_box))
        rows = rows[chosen.kept]
        sides[chosen.side.name, chosen.side.operator] = chosen.side
        score = phi_coefficient(happened[rows].sum(), len(rows), happened)
        if score > best_score:
            best_box = list(sides.values())
            best_score = score


def _best_side(
    name: str, operator: Operator, inputs: pd.DataFrame, happened: Mask, let_in: Mask
) -> Condition | None:
    """Return the best place for one side of a box, or None if the box is best without that side.

    `let_in` marks the runs that meet the box's other sides. The input's distinct values among those
    runs are added to the box one by one: numbers in order, and categories by falling density. The
    side is placed after the value at which the score is highest.
    """
    codes, distinct_values = pd.factorize(inputs[name][let_in], sort=operator != "in")
    hits = np.bincount(codes, happened[let_in])
    sizes = np.bincount(codes)
    if operator == "in":
        order = np.argsort(-hits / sizes, kind="stable")
    elif operator == ">":
        order = np.arange(len(distinct_values))[::-1]
    else:
        order = np.arange(len(distinct_values))

    scores = phi_coefficient(hits[order].cumsum(), sizes[order].cumsum(), happened)
    last = int(scores.argmax())
    if last == len(order) - 1:
        return None
    if operator == "in":
        categories = distinct_values[order[: last + 1]].tolist()
        return Condition(name, "in", tuple(sorted(categories, key=str)))
    below, above = sorted(distinct_values[order[last : last + 2]])
    return Condition(name, operator, short_threshold(below, above))


def _adjust_sides(box: Box, inputs: pd.DataFrame, happened: Mask) -> Box:
    """Return the box with each side in turn moved to its best place, or dropped."""
    box = list(box)
    for _ in range(_ADJUSTING_PASSES):
        for side in list(box):
            box.remove(side)
            let_in = in_box(box, inputs)
            if moved := _best_side(side.name, side.operator, inputs, happened, let_in):
                box.append(moved)
    return box


def _one_sided_boxes(inputs: pd.DataFrame, happened: Mask) -> Iterator[Box]:
    """Yield the best box of a single condition, for each input and direction."""
    all_runs = np.ones(len(inputs), bool)
    for name in inputs.columns:
        operators: list[Operator] = ["in"] if is_category(inputs[name]) else ["<=", ">"]
        for operator in operators:
            if side := _best_side(name, operator, inputs, happened, all_runs):
                yield [side]


def find_rule(inputs: pd.DataFrame, happened: Mask) -> Rule | None:
    """Return a rule of one box for the hits, or None if no box does better than all runs."""
    peeled = _adjust_sides(_best_peeled_box(inputs, happened), inputs, happened)
    pruned = _adjust_sides(prune(peeled, inputs, happened), inputs, happened)
    # With few runs and many inputs, peeling can miss a good box that has a single condition, so
    # those boxes compete too.
    boxes = [*_one_sided_boxes(inputs, happened), pruned]
    rules = [Rule([box]) for box in boxes if box]
    return max(rules, key=lambda rule: rule.score(inputs, happened), default=None)
