"""Borgonovo's (2007) moment-independent index, from given runs after Plischke et al. (2013).

Each input and the output are cut into classes: bins with about equally many runs. The index is
estimated from the counts of runs in each pair of classes.
"""

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import Indices
from robust.analysis.sensitivity.methods.given_data import distance_table
from samplers.core.arrays import Array

# Both numbers are tuning choices.
_CLASSES_PER_CUBE_ROOT_OF_RUNS = 1.3
_MIN_CLASSES_FILLED = 4


def _total_variation(counts: Array) -> float:
    """Return the total variation distance of the joint distribution from an independent one."""
    joint = counts / counts.sum()
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return float(np.abs(joint - independent).sum() / 2)


def analyse(inputs: pd.DataFrame, outputs: Array, seed: int) -> Indices:
    """Compute each input's delta (Borgonovo 2007; Plischke et al. 2013).

    Delta is the share of the output's distribution that moves, on average, when the input becomes
    known. It is the same on any scale of the output, so the output is classed by rank, which suits
    ties and long tails.

    Args:
        inputs: Numbers and categories, indexed by [run, input].
        outputs: A finite value for each run.
        seed: The seed of the shuffles and the bootstrap.

    Returns:
        For each input, `delta` and Sobol's `first_order` index, each with its interval.
    """

    def table_with(class_count: int) -> pd.DataFrame:
        return distance_table(
            "delta",
            _total_variation,
            inputs,
            outputs,
            input_class_count=class_count,
            output_class_count=class_count,
            seed=seed,
        )

    class_count = round(_CLASSES_PER_CUBE_ROOT_OF_RUNS * len(outputs) ** (1 / 3))
    table = table_with(class_count)
    coarse = table_with((class_count + 1) // 2)
    # Classes hide part of a sharp effect. The hidden part is taken to be as large as the further
    # loss from halving the number of classes, and is added to the interval's upper end.
    hidden = (table["delta"] - coarse["delta"]).clip(lower=0)
    # The runs of one input class spread over about (1 - delta) * class_count output classes. If
    # those are only a few, the classes are too coarse to bound delta, and the upper end is 1.
    is_unresolved = (1 - table["delta"]) * class_count < _MIN_CLASSES_FILLED
    table["delta_high"] = (table["delta_high"] + hidden).clip(upper=1).mask(is_unresolved, 1.0)
    return Indices(table)
