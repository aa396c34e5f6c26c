"""Rules from a small classification tree (CART; Breiman et al. 1984).

The tree separates the *hits* (the runs in which an event happened, marked by `happened`) from the
other runs. Each leaf of the tree is a box: a set of limits on the inputs. The best few leaves make
the rule, which can therefore name several separate regions.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.discovery.box import Box, Condition, Mask, Rule, in_box, prune, short_threshold
from robust.analysis.runs_table import is_category

# These limits are tuning choices, which keep a rule short enough to read.
_MAX_DEPTH = 6
_MAX_LEAVES = 10
_MIN_RUNS_PER_LEAF = 3
_MAX_BOXES = 3
_MIN_SCORE_GAIN = 0.05  # a further box must raise the rule's phi coefficient by this much


def _as_numbers(values: pd.Series, happened: Mask) -> pd.Series:
    """Return a column as numbers, with each category replaced by the share of hits among its runs.

    When the categories are ordered by that share, their best split is a threshold on it.
    """
    if not is_category(values):
        return values.astype(float)
    hits = pd.Series(happened, values.index)
    return hits.groupby(values.to_numpy(), sort=False).transform("mean")


def _split_conditions(name: str, left: pd.Series, right: pd.Series) -> tuple[Condition, Condition]:
    """Return the conditions for the two branches of a split, from the input's values in each."""

    def among(values: pd.Series) -> Condition:
        return Condition(name, "in", tuple(sorted(values.drop_duplicates().tolist(), key=str)))

    if is_category(left):
        return among(left), among(right)
    threshold = short_threshold(left.max(), right.min())
    return Condition(name, "<=", threshold), Condition(name, ">", threshold)


def _leaf_boxes(
    tree: Any, node: int, inputs: pd.DataFrame, ranks: pd.DataFrame, box: Box
) -> Iterator[Box]:
    """Yield the box of each leaf below a node. `box` is the box of the node itself.

    The tree was fitted to `ranks`, and the boxes are in terms of `inputs`.
    """
    if tree.children_left[node] < 0:  # scikit-learn's mark of a leaf
        yield box
        return
    name = inputs.columns[tree.feature[node]]
    at_node = in_box(box, inputs)
    values = inputs[name][at_node]
    goes_left = ranks[name][at_node] <= tree.threshold[node]
    sides = _split_conditions(name, values[goes_left], values[~goes_left])
    children = (tree.children_left[node], tree.children_right[node])
    for side, child in zip(sides, children, strict=True):
        # The new condition is tighter than an earlier one with the same input and operator, and
        # replaces it.
        kept = [
            earlier for earlier in box if (earlier.name, earlier.operator) != (name, side.operator)
        ]
        yield from _leaf_boxes(tree, child, inputs, ranks, [*kept, side])


def find_rule(inputs: pd.DataFrame, happened: Mask) -> Rule | None:
    """Return a rule of up to three boxes for the hits, or None if the tree finds no split.

    Each leaf's box is pruned of conditions that chance can explain. Boxes are then added to the
    rule, best first, while each raises its score by at least `_MIN_SCORE_GAIN`.
    """
    from sklearn.tree import DecisionTreeClassifier  # slow to import

    # The tree works in single precision, which could merge close values but keeps ranks apart.
    numbers = pd.DataFrame({name: _as_numbers(inputs[name], happened) for name in inputs})
    ranks = numbers.rank(method="dense")
    classifier = DecisionTreeClassifier(
        criterion="entropy",
        max_depth=_MAX_DEPTH,
        max_leaf_nodes=_MAX_LEAVES,
        min_samples_leaf=_MIN_RUNS_PER_LEAF,
        random_state=0,
    ).fit(ranks.to_numpy(), happened)
    leaves = _leaf_boxes(classifier.tree_, 0, inputs, ranks, [])
    candidates = [prune(box, inputs, happened) for box in leaves if box]

    chosen: list[Box] = []
    while candidates and len(chosen) < _MAX_BOXES:
        scores = [Rule([*chosen, box]).score(inputs, happened) for box in candidates]
        if chosen and max(scores) < Rule(chosen).score(inputs, happened) + _MIN_SCORE_GAIN:
            break
        chosen.append(candidates.pop(int(np.argmax(scores))))
    return Rule(chosen) if chosen else None
