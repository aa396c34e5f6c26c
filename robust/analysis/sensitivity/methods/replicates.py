"""Sobol' points in independent replicates, whose disagreement measures the error.

A bootstrap takes the points for independent, which they are not: its intervals are several times
too wide. Each further replicate costs accuracy, since a sequence gains from its length.
"""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from robust.analysis.sensitivity.indices import jackknife_margin
from samplers.core.arrays import Array
from samplers.draws.designs import EDGE
from samplers.draws.seeds import random_stream

REPLICATES = 4


def sequence(count: int, dimensions: int, seed: int, number: int = 0) -> Array:
    """The start of one scrambled sequence, which a greater count only continues."""
    engine = qmc.Sobol(dimensions, seed=random_stream(seed, "sensitivity", number))
    return np.clip(engine.random_base2((count - 1).bit_length())[:count], EDGE, 1 - EDGE)


def replicated(count: int, dimensions: int, seed: int) -> Array:
    """The replicates take turns, row by row."""
    each = [sequence(-(-count // REPLICATES), dimensions, seed, n) for n in range(REPLICATES)]
    return np.stack(each, axis=1).reshape(-1, dimensions)[:count]


def estimate(statistic: Callable[..., Array], *arrays: Array) -> tuple[Array, Array, Array]:
    """The statistic of arrays with a row for each base sample, and its margins below and above."""
    replicate = np.arange(len(arrays[0])) % REPLICATES
    with np.errstate(divide="ignore", invalid="ignore"):
        value = statistic(*arrays)
        left_out = [statistic(*(a[replicate != n] for a in arrays)) for n in range(REPLICATES)]
        margin = jackknife_margin(np.array(left_out))
    return value, margin, margin


def mean(values: Array) -> Array:
    """Over the base samples, without the runs that failed."""
    return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def likeness(one: Array, other: Array) -> Array:
    """The correlation of two outputs with one distribution, as Janon et al. (2014) estimate it."""
    middle = (one + other) / 2
    apart = mean((one - other) ** 2) / 4
    together = mean((middle - mean(middle)) ** 2)
    return np.asarray((together - apart) / (together + apart))
