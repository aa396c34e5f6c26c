"""Sobol indices from a sparse polynomial chaos expansion (Sudret 2008; Blatman and Sudret 2011).

The output is fitted as a sum of terms. Each term is a product of one function of every factor
(uncertain input), and its *order* is the sum of those functions' degrees. The terms are
orthonormal, so a term's variance is its coefficient squared, and an index is a sum of such
variances. The variance that the expansion leaves unexplained may belong to any input, so it is
added to the upper end of every interval.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.analysis.sensitivity.indices import (
    POOR_FIT,
    Estimate,
    Indices,
    index_table,
    jackknife_margin,
    pair_names,
)
from robust.analysis.sensitivity.methods import polynomials, sparse_fit
from robust.analysis.sensitivity.methods.polynomials import Family
from robust.analysis.sensitivity.methods.replicates import sobol_points
from robust.analysis.sensitivity.space import InputSpace, SensitivityPlan
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate

Terms = NDArray[np.intp]  # indexed by [term, input]: which of the input's functions the term uses
Basis = dict[int, Family]  # the functions of each factor that can be expanded, by factor number

# These limits are tuning choices, which trade accuracy for time and memory.
_MAX_CANDIDATES = 2000
_MAX_MATRIX_ENTRIES = 40_000_000  # candidate terms times runs, which is 320 MB of floats
_IMPROVEMENT = 0.97  # another order or basis must bring the error below this share of the best
_PATIENCE_ORDERS = 2  # the search stops this many orders after the best one
# A model's lowest term may have a high order, and then the first orders bring no improvement.
_ORDERS_ALWAYS_TRIED = 4

_ROUNDING = 1e-6  # the smallest margin of an index


@dataclass(frozen=True, eq=False)
class _Expansion:
    """A fit, with the candidate terms that its coefficients belong to. Term 0 is the constant."""

    fit: sparse_fit.Fit
    terms: Terms
    order: int


def sample(plan: SensitivityPlan, samples: int) -> Array:
    """Return the design, indexed by [run, 1, factor], which is one Sobol' sequence."""
    points = sobol_points(samples, len(plan.space.factors), plan.seed)
    return correlate(points, plan.space.correlation)[:, None]


def _basis(space: InputSpace, points: Array, *, in_values: bool) -> Basis:
    """Return each factor's orthonormal functions, evaluated at the points.

    A numeric factor gets polynomials in its value if `in_values` is true, and otherwise in its
    cumulative probability.

    `points` are independent, since the copula has not yet correlated them. A correlated factor is
    expanded in its independent coordinate, which does not change its group's indices. Factors that
    are seeds of noise, or that have very many categories, get no functions.
    """
    basis = {}
    for number, (factor, probabilities) in enumerate(zip(space.factors, points.T, strict=True)):
        is_correlated = space.is_correlated[number]
        if factor.type == "seed":
            continue
        if factor.type == "category" and not is_correlated:
            if contrasts := polynomials.contrast_family(factor, probabilities):
                basis[number] = contrasts
        elif not in_values:
            basis[number] = polynomials.legendre_family(probabilities)
        elif is_correlated:
            basis[number] = polynomials.hermite_family(probabilities)
        else:
            basis[number] = polynomials.stieltjes_family(factor, probabilities)
    return basis


def _candidates(families: list[Family], order: int, parents: Terms, max_count: int) -> Terms:
    """Return terms up to the order: the constant, the parents, and the neighbours of both.

    Listing all terms would be too slow: up to order 3, 45 inputs have 17,296. So the candidates
    grow from `parents`, the most promising terms of the previous order. A neighbour of a term
    differs from it in the function of one input. That change may skip degrees, since a symmetric
    model has only even ones. The constant's neighbours are the terms of one input. Parents are
    taken in turn, until there are at least `max_count` terms.
    """
    # For every function of every family: its input, its number in the family, and its degree.
    sizes = [len(family.degrees) for family in families]
    inputs = np.repeat(np.arange(len(families)), sizes)
    functions = np.concatenate([np.arange(size) for size in sizes])
    degrees = np.concatenate([family.degrees for family in families])
    family_starts = np.flatnonzero(functions == 0)

    constant = np.zeros_like(parents[0])
    candidates = dict.fromkeys(map(tuple, [constant, *parents]))  # a set that keeps its order
    for parent in list(candidates):
        parent_degrees = degrees[family_starts + parent]
        order_after_swap = parent_degrees.sum() - parent_degrees[inputs] + degrees
        swaps = np.flatnonzero(order_after_swap <= order)
        neighbours = np.tile(parent, (len(swaps), 1))
        neighbours[np.arange(len(swaps)), inputs[swaps]] = functions[swaps]
        candidates |= dict.fromkeys(map(tuple, neighbours.tolist()))
        if len(candidates) >= max_count:
            break
    return np.array(list(candidates))


def _term_values(families: list[Family], terms: Terms, run_count: int) -> Array:
    """Return the terms' values, indexed by [run, term]."""
    values = np.ones((len(terms), run_count))
    for family, functions in zip(families, terms.T, strict=True):
        has_input = functions > 0
        values[has_input] *= family.values.T[functions[has_input]]
    return values.T


def _expand(basis: Basis, outputs: Array) -> _Expansion:
    """Return the best expansion in one basis, raising the order until the fit stops improving."""
    families = list(basis.values()) or [polynomials.constant_family(len(outputs))]
    max_candidates = min(_MAX_CANDIDATES, _MAX_MATRIX_ENTRIES // len(outputs))
    parents = np.zeros((1, len(families)), dtype=np.intp)
    best = None
    for order in range(1, polynomials.MAX_ORDER + 1):
        terms = _candidates(families, order, parents, max_candidates)
        fit = sparse_fit.fit(_term_values(families, terms, len(outputs)), outputs)
        if best is None or fit.error < _IMPROVEMENT * best.fit.error:
            best = _Expansion(fit, terms, order)
        last_order = max(best.order + _PATIENCE_ORDERS, _ORDERS_ALWAYS_TRIED)
        if best.fit.error < sparse_fit.EXACT_ERROR or order >= last_order:
            break
        # The next parents are the terms with the largest coefficients, followed by terms that the
        # fit did not use, since inputs can interact without having an effect alone.
        largest_first = np.argsort(-np.abs(fit.coefficients[0]), kind="stable")
        parents = terms[largest_first][: max_candidates // 2]
    assert best is not None
    return best


def _best_expansion(
    space: InputSpace, points: Array, outputs: Array
) -> tuple[_Expansion, list[int]]:
    """Return the expansion in the better of the two bases, and the expanded factors' numbers."""
    basis = _basis(space, points, in_values=True)
    best = _expand(basis, outputs)
    if best.fit.error >= sparse_fit.EXACT_ERROR:
        in_probabilities = _expand(_basis(space, points, in_values=False), outputs)
        if in_probabilities.fit.error < _IMPROVEMENT * best.fit.error:
            best = in_probabilities
    return best, list(basis)


def _indices_table(
    plan: SensitivityPlan, expansion: _Expansion, expanded_factors: list[int], run_count: int
) -> pd.DataFrame:
    """Return the indices that follow from an expansion's coefficients."""
    groups = plan.space.groups
    membership = plan.space.membership[:, expanded_factors]
    is_expanded = np.asarray(membership.any(axis=1))  # by group
    has_factor = expansion.terms[1:, : len(expanded_factors)] > 0
    has_group = has_factor @ membership.T  # indexed by [term, group]
    groups_in_term = has_group.sum(axis=1, keepdims=True)

    error = min(expansion.fit.error, 1.0)
    variances = expansion.fit.coefficients[:, 1:] ** 2  # indexed by [fit, term]
    explained = variances.sum(axis=1, keepdims=True)
    shares = (1 - error) * variances / np.where(explained > 0, explained, 1)
    # The error is itself an estimate. A mean of n squared normal residuals has a relative standard
    # error of sqrt(2 / n), and sqrt(8 / n) is twice that.
    min_margin = error * np.sqrt(8 / run_count) + _ROUNDING

    def sum_of_terms(name: str, rows: list[str], is_counted: NDArray[np.bool_]) -> pd.DataFrame:
        by_fit = shares @ is_counted
        of_all_runs = by_fit[0]
        without_each_fold = by_fit[1:]
        margin = np.hypot(jackknife_margin(without_each_fold), min_margin)
        return index_table(name, rows, Estimate(of_all_runs, margin, margin + error))

    table = sum_of_terms("first_order", groups, has_group & (groups_in_term == 1))
    table = table.join(sum_of_terms("total", groups, has_group))
    table.loc[~is_expanded, ["first_order", "total"]] = np.nan
    if plan.options.second_order:
        first, second = np.triu_indices(len(groups), 1)
        has_only_pair = has_group[:, first] & has_group[:, second] & (groups_in_term == 2)
        pairs = sum_of_terms("second_order", pair_names(groups), has_only_pair)
        pairs.loc[~(is_expanded[first] & is_expanded[second]), "second_order"] = np.nan
        table = pd.concat([table, pairs])
    return table.assign(order=float(expansion.order), fit_error=error)


def analyse(plan: SensitivityPlan, outputs: Array) -> Indices:
    """Compute Sobol indices from a polynomial chaos expansion (Blatman and Sudret 2011).

    Args:
        plan: The plan that `sample` was given. Its groups must be independent of each other.
        outputs: The output at the points of `sample`, indexed by [run, 1]. It is NaN where a run
            failed.

    Returns:
        For each group, `first_order` and `total`, and if the plan asks, `second_order` for each
        pair. The intervals are from a jackknife over the folds of the cross-validation. A group
        that cannot be expanded has an interval but no estimate. `order` is the order of the
        expansion, and `fit_error` is the share of the variance that it misses in cross-validation.
        A poor fit comes with a warning.
    """
    space = plan.space
    succeeded = np.isfinite(outputs[:, 0])
    points = sobol_points(len(outputs), len(space.factors), plan.seed)[succeeded]
    finite = outputs[succeeded]
    standardised = (finite[:, 0] - finite.mean()) / finite.std()
    expansion, expanded_factors = _best_expansion(space, points, standardised)

    indices = Indices(_indices_table(plan, expansion, expanded_factors, len(points)))
    error = min(expansion.fit.error, 1.0)
    if error > POOR_FIT:
        misses_factors = len(expanded_factors) < len(space.factors)
        reason = " It cannot follow noise or many categories." if misses_factors else ""
        indices.warnings["poor fit"] = (
            f"the expansion is too poor a fit to use: cross-validation leaves {error:.0%} of the "
            f'variance unexplained.{reason} Raise samples, or use method "sobol".'
        )
    return indices
