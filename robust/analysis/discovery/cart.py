"""A small classification tree (Breiman et al. 1984), whose leaves can name several regions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.discovery.box import (
    Box,
    Condition,
    Mask,
    Rule,
    inside,
    is_category,
    pruned,
    short_number,
)

_DEPTH, _MOST_LEAVES, _SMALLEST_LEAF = 6, 10, 3
_MOST_BOXES, _MOST_CONDITIONS = 3, 6
_WORTH_A_BOX = 0.05  # in merit


def _ordered(values: pd.Series, happened: Mask) -> pd.Series:
    """Categories in the order of their density, in which a tree's best split is a threshold."""
    if not is_category(values):
        return values.astype(float)
    return (
        pd.Series(happened, values.index).groupby(values.to_numpy(), sort=False).transform("mean")
    )


def _leaves(
    tree: Any, node: int, inputs: pd.DataFrame, ranks: pd.DataFrame, box: Box
) -> Iterator[Box]:
    if tree.children_left[node] < 0:
        yield box
        return
    name = inputs.columns[tree.feature[node]]
    rest = inside(box, inputs)
    values, is_left = inputs[name][rest], ranks[name][rest] <= tree.threshold[node]
    if is_category(values):
        levels = (values[side].drop_duplicates().tolist() for side in (is_left, ~is_left))
        sides = [Condition(name, "in", tuple(sorted(own, key=str))) for own in levels]
    else:
        limit = short_number(values[is_left].max(), values[~is_left].min())
        sides = [Condition(name, "<=", limit), Condition(name, ">", limit)]
    for side, child in zip(sides, (tree.children_left, tree.children_right), strict=True):
        others = [c for c in box if (c.name, c.operator) != (name, side.operator)]
        yield from _leaves(tree, child[node], inputs, ranks, [*others, side])


def find(inputs: pd.DataFrame, happened: Mask) -> Rule | None:
    from sklearn.tree import DecisionTreeClassifier

    # Ranks, since the tree works in single precision.
    ranks = pd.DataFrame({n: _ordered(inputs[n], happened) for n in inputs}).rank(method="dense")
    tree = DecisionTreeClassifier(
        criterion="entropy",
        max_depth=_DEPTH,
        max_leaf_nodes=_MOST_LEAVES,
        min_samples_leaf=_SMALLEST_LEAF,
        random_state=0,
    ).fit(ranks.to_numpy(), happened)
    leaves = [box for box in _leaves(tree.tree_, 0, inputs, ranks, []) if box]
    leaves = [pruned(box, inputs, happened, most=_MOST_CONDITIONS) for box in leaves]

    chosen: list[Box] = []
    while leaves and len(chosen) < _MOST_BOXES:
        merits = [Rule([*chosen, box]).merit(inputs, happened) for box in leaves]
        if chosen and max(merits) < Rule(chosen).merit(inputs, happened) + _WORTH_A_BOX:
            break
        chosen.append(leaves.pop(int(np.argmax(merits))))
    return Rule(chosen) if chosen else None
