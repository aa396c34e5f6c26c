"""The estimators that `delta` and `pawn` share, which need no design and work on any runs.

An input's values are cut into classes (bins with about equally many runs), and the outputs of each
class are compared with all outputs. The more they differ, the more the input matters. A method
supplies its own measure of distance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from robust.analysis.runs_table import is_category
from robust.analysis.sensitivity.indices import CONFIDENCE, Estimate, index_table
from robust.analysis.sensitivity.space import SensitivityPlan
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate
from samplers.draws.designs import PROBABILITY_MARGIN
from samplers.draws.seeds import random_stream

Classes = NDArray[np.intp]  # the class of each run, counted from 0
# A distance is computed from the counts of runs, indexed by [input class, output class].
Distance = Callable[[Array], float]

_STANDARD_ERRORS = ndtri((1 + CONFIDENCE) / 2)  # from an estimate to each end of its interval

# These three numbers are tuning choices.
_RESAMPLES = 100  # for the bootstrap interval
_SHUFFLES = 50  # for the distance that noise alone gives
_CLASSES_PER_ROOT_OF_RUNS = 1.5  # for the first-order index


class _InputEstimate(NamedTuple):
    """One input's index, with the distances to the ends of its interval."""

    value: float
    margin_below: float
    margin_above: float


def sample(plan: SensitivityPlan, samples: int) -> Array:
    """Return random points of the unit cube, indexed by [run, 1, input].

    The points are independent of each other, as the bootstrap assumes.
    """
    points = random_stream(plan.seed, "sensitivity").random((samples, len(plan.space.factors)))
    return correlate(
        np.clip(points, PROBABILITY_MARGIN, 1 - PROBABILITY_MARGIN), plan.space.correlation
    )[:, None]


def _classify(values: pd.Series, class_count: int) -> Classes:
    """Return each value's class. Classes are about equally full, and in the values' order.

    Equal values stay together, and each category is a class.
    """
    if is_category(values):
        return pd.factorize(values, use_na_sentinel=False)[0]
    if values.nunique() > class_count:
        values = (values.rank() - 0.5) * class_count // len(values)
    return pd.factorize(values, sort=True)[0]


def _contingency_table(input_classes: Classes, output_classes: Classes) -> Array:
    """Return the counts of runs, indexed by [input class, output class], without empty rows."""
    row_count = input_classes.max() + 1
    column_count = output_classes.max() + 1
    cells = input_classes * column_count + output_classes
    counts = np.bincount(cells, minlength=row_count * column_count).reshape(-1, column_count)
    return np.asarray(counts[counts.any(axis=1)], dtype=float)


def _estimate_distance(
    distance: Distance, input_classes: Classes, output_classes: Classes, rng: np.random.Generator
) -> _InputEstimate:
    """Return one input's distance without its bias, with a bootstrap interval.

    Sampling noise alone gives every input a distance. That noise is measured with shuffled outputs,
    and removed as sqrt(distance**2 - noise**2). The interval's upper end is not corrected for
    noise, since classes also hide some of the effect.
    """
    run_count = len(input_classes)
    raw = distance(_contingency_table(input_classes, output_classes))
    shuffled = [
        distance(_contingency_table(input_classes, rng.permutation(output_classes)))
        for _ in range(_SHUFFLES)
    ]
    noise = np.mean(shuffled)

    resampled = []
    for _ in range(_RESAMPLES):
        rows = rng.integers(run_count, size=run_count)
        resampled.append(distance(_contingency_table(input_classes[rows], output_classes[rows])))
    margin = _STANDARD_ERRORS * np.std(resampled, ddof=1)

    with_noise = np.maximum([raw, raw - margin], 0)
    value, low = np.sqrt(np.maximum(with_noise**2 - noise**2, 0))
    return _InputEstimate(value, value - low, raw + margin - value)


def _estimate_first_order(values: pd.Series, outputs: Array) -> _InputEstimate:
    """Return one input's first-order index, with the margins of its interval.

    The index is 1 - (the output's variance within the input's classes) / (its whole variance). It
    is NaN if most runs are alone in their class, since one run shows no variance.
    """
    run_count = len(outputs)
    classes = _classify(values, int(_CLASSES_PER_ROOT_OF_RUNS * run_count**0.5))
    class_count = classes.max() + 1
    class_sizes = np.bincount(classes)
    size_by_run = class_sizes[classes]
    has_classmates = size_by_run > 1
    if has_classmates.mean() < 0.5:
        return _InputEstimate(np.nan, np.nan, np.nan)

    # Each run's part in the two variances, both with Bessel's correction.
    class_means = np.bincount(classes, outputs) / class_sizes
    within = (outputs - class_means[classes]) ** 2 * size_by_run / np.maximum(size_by_run - 1, 1)
    within = np.where(has_classmates, within, within[has_classmates].mean())
    whole = (outputs - outputs.mean()) ** 2 * run_count / (run_count - 1)
    unexplained = within.mean() / whole.mean()

    # The sampling variance of the ratio `unexplained`, from a linearisation of the ratio.
    ratio_variance = np.var(within - unexplained * whole) / whole.mean() ** 2 / run_count
    # For an input without effect, the only error is the sampling noise of the class means.
    means_variance = 2 * (class_count - 1) * (unexplained / run_count) ** 2
    margin = _STANDARD_ERRORS * np.sqrt(ratio_variance + means_variance)
    # The input's effect within a class is missed. It is taken to be 1 / class_count of the index,
    # and is added to the upper margin.
    varies_within_classes = values.nunique() > class_count
    hidden = max(1 - unexplained, 0) / class_count if varies_within_classes else 0.0
    return _InputEstimate(1 - unexplained, margin, margin + hidden)


def _table(name: str, rows: list[str], estimates: list[_InputEstimate]) -> pd.DataFrame:
    values, below, above = np.reshape(estimates, (-1, len(_InputEstimate._fields))).T
    return index_table(name, rows, Estimate(values, below, above))


def distance_table(
    name: str,
    distance: Distance,
    inputs: pd.DataFrame,
    outputs: Array,
    *,
    input_class_count: int,
    output_class_count: int,
    seed: int,
) -> pd.DataFrame:
    """Return each input's `first_order` index, and its distance as the index `name`."""
    rows = list(inputs.columns)
    output_classes = _classify(pd.Series(outputs), output_class_count)
    distances = []
    first_orders = []
    for row in rows:
        input_classes = _classify(inputs[row], input_class_count)
        rng = random_stream(seed, "resample")
        distances.append(_estimate_distance(distance, input_classes, output_classes, rng))
        first_orders.append(_estimate_first_order(inputs[row], outputs))
    return _table("first_order", rows, first_orders).join(_table(name, rows, distances))
