"""Sobol' points in independent replicates, whose disagreement measures an estimate's error.

A replicate is one independently scrambled Sobol' sequence. The points within a sequence are not
independent, so a bootstrap over the points would give intervals that are several times too wide. A
jackknife over the replicates is used instead.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from robust.analysis.sensitivity.indices import Estimate, jackknife_margin
from samplers.core.arrays import Array
from samplers.draws.designs import PROBABILITY_MARGIN
from samplers.draws.seeds import random_stream

# A tuning choice. More replicates would make each sequence shorter, and so less accurate.
_REPLICATES = 4


def sobol_points(count: int, dimensions: int, seed: int, replicate: int = 0) -> Array:
    """Return the first `count` points of a scrambled Sobol' sequence, as [point, dimension].

    A greater count gives the same first points, followed by more.
    """
    engine = qmc.Sobol(dimensions, seed=random_stream(seed, "sensitivity", replicate))
    # Draw 2**m points, for the smallest m that gives at least `count`.
    points = engine.random_base2((count - 1).bit_length())[:count]
    return np.clip(points, PROBABILITY_MARGIN, 1 - PROBABILITY_MARGIN)


def replicated_points(count: int, dimensions: int, seed: int) -> Array:
    """Return points, indexed by [point, dimension]. Row i is from replicate i % `_REPLICATES`."""
    count_each = math.ceil(count / _REPLICATES)
    sequences = [
        sobol_points(count_each, dimensions, seed, replicate) for replicate in range(_REPLICATES)
    ]
    return np.stack(sequences, axis=1).reshape(-1, dimensions)[:count]


def jackknife(statistic: Callable[..., Array], *arrays: Array) -> Estimate:
    """Return a statistic with its 95 % margins, from leaving out one replicate at a time.

    The statistic takes the arrays, each of which has a row for each of `replicated_points`.
    """
    replicate_of_row = np.arange(len(arrays[0])) % _REPLICATES
    with np.errstate(divide="ignore", invalid="ignore"):
        value = statistic(*arrays)
        left_out = []
        for replicate in range(_REPLICATES):
            remaining = [array[replicate_of_row != replicate] for array in arrays]
            left_out.append(statistic(*remaining))
        margin = jackknife_margin(np.array(left_out))
    return Estimate(value, margin, margin)


def sample_mean(values: Array) -> Array:
    """Return the mean of each column, leaving out the NaN of runs that failed."""
    return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def janon_correlation(first: Array, second: Array) -> Array:
    """Return the correlation of two outputs that have one distribution (Janon et al. 2014).

    If two runs share some inputs and draw the others independently, it is the share of the
    variance that the shared inputs explain. Both arrays have a row for each such pair of runs.
    """
    middle = (first + second) / 2
    within_pairs = sample_mean((first - second) ** 2) / 4
    between_pairs = sample_mean((middle - sample_mean(middle)) ** 2)
    return np.asarray((between_pairs - within_pairs) / (between_pairs + within_pairs))
