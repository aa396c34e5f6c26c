"""Forward selection of regression terms, stopped by cross-validation.

Each fold chooses its own terms. Leave-one-out errors of terms that were chosen on all runs would
flatter the fit, the more so the more candidates there are.
"""

from typing import NamedTuple

import numpy as np

from samplers.core.arrays import Array

FOLDS = 8
_MOST_TERMS = 400
_PATIENCE = 12  # steps without a better error, and a quarter of those before them
EXACT = 1e-10


class Fit(NamedTuple):
    coefficients: Array  # [fit, term]: the fit to all runs, and then one without each fold
    error: float  # on runs that were held out, as a share of the variance


def fit(terms: Array, outputs: Array) -> Fit:
    """`terms` are orthonormal functions by [run, term], the first being 1. `outputs` have
    variance 1."""
    runs, count = terms.shape
    # A stretch of a Sobol' sequence is spread evenly, where every eighth point of it is not.
    fold = np.arange(runs) * FOLDS // runs + 1
    fits = np.arange(FOLDS + 1)
    trains = (fold != fits[:, None]).astype(float)
    most = min(count, _MOST_TERMS, int(0.7 * trains[1].sum()))

    # Gram and Schmidt in every fit at once, with each orthogonal direction kept as its overlaps
    # with all terms, and as the mix of chosen terms that makes it.
    overlaps, mixes = np.zeros((len(fits), most, count)), np.zeros((len(fits), most, most))
    chosen, slopes = np.zeros((len(fits), most), dtype=int), np.zeros((len(fits), most))
    with_residual, left = (trains * outputs) @ terms, trains @ terms**2
    spent = 1e-9 * left + 1e-12
    held_out, instability = np.zeros((runs, most)), np.zeros(len(fits))
    best, best_step = Fit(np.zeros((len(fits), count)), np.inf), 0
    for step in range(most):
        gain = np.where(left > spent, with_residual**2 / np.maximum(left, spent), -1)
        if (gain.max(axis=1) < 0).any() or step > 1.25 * best_step + _PATIENCE:
            break
        chosen[:, step] = new = gain.argmax(axis=1) if step else np.zeros_like(fits)
        earlier, size = overlaps[fits, :step, new][:, None], np.sqrt(left[fits, new])[:, None]
        plain = (trains * terms[:, new].T) @ terms
        overlaps[:, step] = (plain - (earlier @ overlaps[:, :step])[:, 0]) / size
        mixes[:, step] = (np.eye(1, most, step) - (earlier @ mixes[:, :step])[:, 0]) / size
        along = with_residual[fits, new][:, None] / size
        slopes += along * mixes[:, step]
        with_residual -= along * overlaps[:, step]
        left -= overlaps[:, step] ** 2

        held_out[:, step] = terms[np.arange(runs), new[fold]]
        predicted = np.einsum("rt,rt->r", held_out[:, : step + 1], slopes[fold, : step + 1])
        # A polynomial can have its variance in tails that no run reached, held out or not. The
        # trace of the inverse Gram matrix shows that (Chapelle et al. 2002).
        instability += (mixes[:, step] ** 2).sum(axis=1)
        penalty = max((1 + instability[0]) / (1 + (step + 1) / runs), 1)
        error = penalty * float(np.mean((outputs - predicted) ** 2))
        if error < best.error:
            best, best_step = Fit(np.zeros((len(fits), count)), error), step
            np.put_along_axis(best.coefficients, chosen[:, : step + 1], slopes[:, : step + 1], 1)
            if error < EXACT:
                break
    return best
