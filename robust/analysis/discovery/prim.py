"""The patient rule induction method (Friedman and Fisher 1999): one box, peeled a little at a time.

Of the boxes on the way, the one that best balances coverage and density is kept. Its sides are then
moved to their best places, which is PRIM's pasting and its reverse.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from robust.analysis.discovery.box import (
    Box,
    Condition,
    Mask,
    Operator,
    Rule,
    inside,
    is_category,
    merit,
    pruned,
    short_number,
)

_PEEL = 0.07
_MOST_CONDITIONS = 6
_PASSES = 3


def _peels(
    name: str, values: np.ndarray, levels: list[object] | None
) -> Iterator[tuple[Condition, Mask]]:
    """Each way to take a slice off, and the runs that it keeps."""
    if levels is not None:
        present = np.unique(values)
        for code in present if len(present) > 1 else ():
            kept = tuple(levels[other] for other in present if other != code)
            yield Condition(name, "in", kept), values != code
        return
    ordered, count = np.sort(values), int(_PEEL * len(values))
    if (low := ordered[count]) == ordered[-1]:
        low = ordered[max(np.searchsorted(ordered, low) - 1, 0)]
    if low < ordered[-1]:
        yield Condition(name, ">", low), values > low
        high = ordered[max(np.searchsorted(ordered, ordered[-1 - count]) - 1, 0)]
        yield Condition(name, "<=", high), values <= high


def _peeled(inputs: pd.DataFrame, happened: Mask) -> Box:
    columns: dict[str, tuple[np.ndarray, list[object] | None]] = {}
    for name in inputs.columns:
        codes, levels = pd.factorize(values := inputs[name])
        columns[name] = (
            (codes, levels.tolist()) if is_category(values) else (values.to_numpy(float), None)
        )
    rows = np.arange(len(inputs))
    sides: dict[tuple[str, str], Condition] = {}
    best, best_merit = [], 0.0
    # No later box can beat one that holds the same hits and nothing else.
    while (own := happened[rows]).mean() < 1 and merit(own.sum(), own.sum(), happened) > best_merit:
        peels = [p for n, (v, levels) in columns.items() for p in _peels(n, v[rows], levels)]
        if not peels:
            break
        # The gain for each run lost, so that a whole category competes fairly with a thin slice.
        gains = [
            (own[kept].mean() - own.mean()) * kept.sum() / (~kept).sum() ** 0.5 for _, kept in peels
        ]
        condition, kept = peels[int(np.argmax(gains))]
        rows, sides[condition.name, condition.operator] = rows[kept], condition
        if (reached := merit(happened[rows].sum(), len(rows), happened)) > best_merit:
            best, best_merit = list(sides.values()), reached
    return best


def _best_side(
    name: str, operator: Operator, inputs: pd.DataFrame, happened: Mask, rest: Mask
) -> Condition | None:
    """Among the runs that the other sides let in. None if the box is best without this side."""
    codes, levels = pd.factorize(inputs[name][rest], sort=operator != "in")
    hits, sizes = np.bincount(codes, happened[rest]), np.bincount(codes)
    by_value = np.arange(len(levels))[:: -1 if operator == ">" else 1]
    order = np.argsort(-hits / sizes, kind="stable") if operator == "in" else by_value
    last = int(merit(hits[order].cumsum(), sizes[order].cumsum(), happened).argmax())
    if last == len(order) - 1:
        return None
    if operator == "in":
        return Condition(name, "in", tuple(sorted(levels[order[: last + 1]].tolist(), key=str)))
    return Condition(name, operator, short_number(*sorted(levels[order[last : last + 2]])))


def _adjusted(box: Box, inputs: pd.DataFrame, happened: Mask) -> Box:
    box = list(box)
    for _ in range(_PASSES):
        for side in list(box):
            box.remove(side)
            if moved := _best_side(side.name, side.operator, inputs, happened, inside(box, inputs)):
                box.append(moved)
    return box


def _single_sides(inputs: pd.DataFrame, happened: Mask) -> Iterator[Box]:
    for name in inputs.columns:
        operators: list[Operator] = ["in"] if is_category(inputs[name]) else ["<=", ">"]
        for operator in operators:
            if side := _best_side(name, operator, inputs, happened, inside([], inputs)):
                yield [side]


def find(inputs: pd.DataFrame, happened: Mask) -> Rule | None:
    box = _adjusted(_peeled(inputs, happened), inputs, happened)
    box = _adjusted(pruned(box, inputs, happened, most=_MOST_CONDITIONS), inputs, happened)
    # With few runs and many inputs, thin slices can lead past a limit that one cut finds at once.
    rules = [Rule([one]) for one in (*_single_sides(inputs, happened), box) if one]
    return max(rules, key=lambda rule: rule.merit(inputs, happened), default=None)
