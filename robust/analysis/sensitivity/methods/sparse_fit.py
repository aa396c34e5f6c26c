"""Sparse least squares: forward selection of regression terms, stopped by cross-validation.

`pce` fits its polynomial chaos expansion with this module. The runs are split into folds, and the
fit that leaves out a fold chooses its own terms. If the terms were chosen on all runs, the
cross-validated error would be too low, especially with many candidate terms.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array

EXACT_ERROR = 1e-10  # a fit with less error counts as exact, and the search stops

# The number of folds, the limits on terms and the patience are tuning choices.
_FOLDS = 8
_FIT_COUNT = _FOLDS + 1  # fit 0 uses all runs, and fit k leaves out fold k
_MAX_TERMS = 400
_MAX_TERMS_PER_RUN = 0.7
# The selection stops after step `_PATIENCE_FACTOR * best_step + _PATIENCE_STEPS`.
_PATIENCE_STEPS = 12
_PATIENCE_FACTOR = 1.25

# A term counts as linearly dependent on the chosen terms if the squared norm of its orthogonal part
# is within these tolerances of 0.
_RELATIVE_ROUNDING = 1e-9
_ABSOLUTE_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Fit:
    """The coefficients of a sparse regression, and its cross-validated error."""

    coefficients: Array  # indexed by [fit, term]: the fit to all runs, then one without each fold
    error: float  # the penalised squared error on held-out runs, as a share of the variance


class _ForwardSelection:
    """Orthogonal least squares, in all fits at once. The first axis of every array is the fit.

    Each step takes the term that lowers the squared residual most, and makes it orthogonal to the
    earlier ones (Gram-Schmidt). The values of this orthogonal direction at the runs are never
    computed. Only its inner products with all terms are stored, and the combination of chosen
    terms that makes it.

    Args:
        terms: The values of the candidate terms, indexed by [run, term].
        outputs: The value to fit in each run.
        is_training: 1 where a fit uses a run and 0 elsewhere, indexed by [fit, run].
        max_steps: The largest number of terms that will be chosen.
    """

    def __init__(self, terms: Array, outputs: Array, is_training: Array, max_steps: int) -> None:
        self._terms = terms
        self._is_training = is_training
        self._max_steps = max_steps
        self._products = np.zeros((_FIT_COUNT, max_steps, terms.shape[1]))  # [fit, step, term]
        self._combinations = np.zeros((_FIT_COUNT, max_steps, max_steps))  # [fit, step, step]
        self._residual_products = (is_training * outputs) @ terms
        # The squared norm of the part of each term that is orthogonal to the chosen terms.
        self._squared_norms = is_training @ terms**2
        self._negligible = _RELATIVE_ROUNDING * self._squared_norms + _ABSOLUTE_ROUNDING

        self.chosen = np.zeros((_FIT_COUNT, max_steps), dtype=int)  # the term of each step
        self.coefficients = np.zeros((_FIT_COUNT, max_steps))  # of the chosen terms
        self.inverse_gram_traces = np.zeros(_FIT_COUNT)

    def best_terms(self) -> NDArray[np.intp] | None:
        """Return each fit's best next term, or None if a fit has no independent term left."""
        gains = self._residual_products**2 / np.maximum(self._squared_norms, self._negligible)
        gains = np.where(self._squared_norms > self._negligible, gains, -1)
        if (gains.max(axis=1) < 0).any():
            return None
        return np.asarray(gains.argmax(axis=1))

    def add(self, step: int, new_terms: NDArray[np.intp]) -> None:
        """Add one term to each fit, and update the coefficients of all its chosen terms."""
        fits = np.arange(_FIT_COUNT)
        self.chosen[:, step] = new_terms
        along_earlier = self._products[fits, :step, new_terms][:, None]
        norms = np.sqrt(self._squared_norms[fits, new_terms])[:, None]

        # The new direction is the new term minus its parts along the earlier directions, scaled to
        # a norm of 1.
        term_products = (self._is_training * self._terms[:, new_terms].T) @ self._terms
        products = (term_products - (along_earlier @ self._products[:, :step])[:, 0]) / norms
        term_alone = np.eye(1, self._max_steps, step)
        combination = (term_alone - (along_earlier @ self._combinations[:, :step])[:, 0]) / norms
        self._products[:, step] = products
        self._combinations[:, step] = combination

        residual_along = self._residual_products[fits, new_terms][:, None] / norms
        self.coefficients += residual_along * combination
        self._residual_products -= residual_along * products
        self._squared_norms -= products**2
        self.inverse_gram_traces += (combination**2).sum(axis=1)

    def coefficients_by_term(self, step_count: int) -> Array:
        """Return the coefficients, indexed by [fit, term]. A term that was not chosen has 0."""
        by_term = np.zeros((_FIT_COUNT, self._terms.shape[1]))
        chosen = self.chosen[:, :step_count]
        np.put_along_axis(by_term, chosen, self.coefficients[:, :step_count], axis=1)
        return by_term


def fit(terms: Array, outputs: Array) -> Fit:
    """Return the sparse fit with the least cross-validated error.

    Args:
        terms: Orthonormal functions, indexed by [run, term]. The first is the constant 1.
        outputs: A value for each run, scaled to a variance of 1.
    """
    run_count, term_count = terms.shape
    runs = np.arange(run_count)
    # A fold is a block of consecutive runs. Consecutive points of a Sobol' sequence are spread
    # evenly over the inputs, but every eighth point is not.
    fold_of_run = runs * _FOLDS // run_count + 1
    is_training = (fold_of_run != np.arange(_FIT_COUNT)[:, None]).astype(float)
    max_steps = min(term_count, _MAX_TERMS, int(_MAX_TERMS_PER_RUN * is_training[1].sum()))

    selection = _ForwardSelection(terms, outputs, is_training, max_steps)
    # Indexed by [run, step]: the run's value of each term chosen by the fit that leaves it out.
    held_out_terms = np.zeros((run_count, max_steps))
    best = Fit(np.zeros((_FIT_COUNT, term_count)), np.inf)
    best_step = 0
    for step in range(max_steps):
        new_terms = selection.best_terms()
        if new_terms is None or step > _PATIENCE_FACTOR * best_step + _PATIENCE_STEPS:
            break
        if step == 0:  # every fit starts with the constant
            new_terms = np.zeros_like(new_terms)
        selection.add(step, new_terms)

        step_count = step + 1
        held_out_terms[:, step] = terms[runs, new_terms[fold_of_run]]
        held_out_coefficients = selection.coefficients[fold_of_run, :step_count]
        predicted = np.einsum("rt,rt->r", held_out_terms[:, :step_count], held_out_coefficients)
        # A polynomial can have much of its variance in tails that no run reached, which
        # cross-validation cannot see. The trace of the inverse Gram matrix is then large (Chapelle
        # et al. 2002). For a well-sampled fit it is about step_count / run_count, and the penalty
        # is about 1.
        penalty = max((1 + selection.inverse_gram_traces[0]) / (1 + step_count / run_count), 1)
        error = penalty * float(np.mean((outputs - predicted) ** 2))
        if error < best.error:
            best = Fit(selection.coefficients_by_term(step_count), error)
            best_step = step
            if error < EXACT_ERROR:
                break
    return best
