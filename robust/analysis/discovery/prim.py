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
    rows, count = np.arange(len(inputs)), int(happened.sum())
    sides: dict[tuple[str, str], Condition] = {}
    best, best_merit = [], 0.0
    # No later box can beat one that holds the same hits and nothing else.
    while (own := happened[rows]).mean() < 1 and merit(own.sum(), own.sum(), count) > best_merit:
        peels = [p for n, (v, levels) in columns.items() for p in _peels(n, v[rows], levels)]
        if not peels:
            break
        # The gain for each run lost, so that a whole category competes fairly with a thin slice.
        gains = [
            (own[kept].mean() - own.mean()) * kept.sum() / (~kept).sum() ** 0.5 for _, kept in peels
        ]
        condition, kept = peels[int(np.argmax(gains))]
        rows, sides[condition.name, condition.operator] = rows[kept], condition
        if (reached := merit(happened[rows].sum(), len(rows), count)) > best_merit:
            best, best_merit = list(sides.values()), reached
    return best


def _best_side(side: Condition, values: pd.Series, happened: Mask, count: int) -> Condition | None:
    """Among the runs that the other sides let in. None if the box is best without this side."""
    tally = (
        pd.Series(happened)
        .groupby(values.to_numpy(), sort=side.operator != "in")
        .agg(["sum", "size"])
    )
    if side.operator == "in":
        tally = tally.iloc[np.argsort(-(tally["sum"] / tally["size"]).to_numpy(), kind="stable")]
    elif side.operator == ">":
        tally = tally.iloc[::-1]
    last = int(merit(tally["sum"].cumsum(), tally["size"].cumsum(), count).argmax())
    if last == len(tally) - 1:
        return None
    if side.operator == "in":
        return Condition(side.name, "in", tuple(sorted(tally.index[: last + 1].tolist(), key=str)))
    return Condition(side.name, side.operator, short_number(*sorted(tally.index[last : last + 2])))


def _adjusted(box: Box, inputs: pd.DataFrame, happened: Mask) -> Box:
    box = list(box)
    for _ in range(_PASSES):
        for side in list(box):
            box.remove(side)
            rest = inside(box, inputs)
            if moved := _best_side(side, inputs[side.name][rest], happened[rest], happened.sum()):
                box.append(moved)
    return box


def find(inputs: pd.DataFrame, happened: Mask) -> Rule | None:
    box = _adjusted(_peeled(inputs, happened), inputs, happened)
    box = _adjusted(pruned(box, inputs, happened, most=_MOST_CONDITIONS), inputs, happened)
    return Rule([box]) if box else None
