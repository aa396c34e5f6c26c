"""PAWN from given runs (Pianosi and Wagener 2018): the median, over an input's classes, of the
Kolmogorov-Smirnov distance between the outputs of the class and all outputs."""

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import Indices
from robust.analysis.sensitivity.methods import given_data
from samplers.core.arrays import Array

_CLASSES, _RUNS_IN_A_CLASS, _STEPS = 10, 10, 256


def _median_distance(counts: Array) -> float:
    below = counts.cumsum(axis=1)
    gaps = below / below[:, -1:] - below.sum(axis=0) / counts.sum()
    return float(np.median(np.abs(gaps).max(axis=1)))


def analyse(inputs: pd.DataFrame, outputs: Array, seed: int) -> Indices:
    sizes = min(_CLASSES, len(outputs) // _RUNS_IN_A_CLASS), _STEPS
    return Indices(given_data.indices("pawn", _median_distance, inputs, outputs, sizes, seed))
