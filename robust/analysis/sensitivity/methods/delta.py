"""Borgonovo's (2007) delta from given runs, after Plischke et al. (2013): the share of the output's
distribution that moves, on average, when an input becomes known."""

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import Indices
from robust.analysis.sensitivity.methods import given_data
from samplers.core.arrays import Array

_FEW_CLASSES = 4


def _moved(counts: Array) -> float:
    joint = counts / counts.sum()
    return float(np.abs(joint - np.outer(joint.sum(axis=1), joint.sum(axis=0))).sum() / 2)


def analyse(inputs: pd.DataFrame, outputs: Array, seed: int) -> Indices:
    # Delta is the same on any scale of the output, so ranks do, and they suit ties and long tails.
    count = round(1.3 * len(outputs) ** (1 / 3))
    table, coarse = (
        given_data.indices("delta", _moved, inputs, outputs, (size, size), seed)
        for size in (count, (count + 1) // 2)
    )
    # Classes hide part of a sharp effect: about as much again as half as many classes would.
    hidden = (table["delta"] - coarse["delta"]).clip(lower=0)
    # Once a class's outputs fill only a few classes, there is no telling how much sharper it is.
    is_unresolved = (1 - table["delta"]) * count < _FEW_CLASSES
    table["delta_high"] = (table["delta_high"] + hidden).clip(upper=1).mask(is_unresolved, 1.0)
    return Indices(table)
