"""The PAWN index, from given runs (Pianosi and Wagener 2018)."""

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import Indices
from robust.analysis.sensitivity.methods.given_data import distance_table
from samplers.core.arrays import Array

# Values are cut into classes: bins with about equally many runs. These counts are tuning choices.
_MAX_INPUT_CLASSES = 10
_MIN_RUNS_PER_CLASS = 10
_OUTPUT_CLASSES = 256  # the number of points at which distribution functions are compared


def _median_ks_distance(counts: Array) -> float:
    """Return the median, over the input's classes, of the Kolmogorov-Smirnov distance.

    `counts` has the numbers of runs, indexed by [input class, output class].
    """
    cumulative = counts.cumsum(axis=1)
    conditional_cdfs = cumulative / cumulative[:, -1:]
    overall_cdf = cumulative.sum(axis=0) / counts.sum()
    return float(np.median(np.abs(conditional_cdfs - overall_cdf).max(axis=1)))


def analyse(inputs: pd.DataFrame, outputs: Array, seed: int) -> Indices:
    """Compute each input's PAWN index (Pianosi and Wagener 2018).

    It is the median, over the input's classes, of the Kolmogorov-Smirnov distance between the
    outputs of the class and all outputs.

    Args:
        inputs: Numbers and categories, indexed by [run, input].
        outputs: A finite value for each run.
        seed: The seed of the shuffles and the bootstrap.

    Returns:
        For each input, `pawn` and Sobol's `first_order` index, each with its interval.
    """
    table = distance_table(
        "pawn",
        _median_ks_distance,
        inputs,
        outputs,
        input_class_count=min(_MAX_INPUT_CLASSES, len(outputs) // _MIN_RUNS_PER_CLASS),
        output_class_count=_OUTPUT_CLASSES,
        seed=seed,
    )
    return Indices(table)
