"""Sobol indices from a sparse polynomial chaos expansion (Sudret 2008; Blatman and Sudret 2011).

The terms are orthonormal, so each one's variance is its coefficient squared. What the expansion
leaves unexplained may be any input's, and is added to the upper end of every interval.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.analysis.sensitivity.indices import (
    POOR_FIT,
    Indices,
    bounded,
    jackknife_margin,
    pair_names,
)
from robust.analysis.sensitivity.methods import polynomials, sparse_fit
from robust.analysis.sensitivity.methods.polynomials import Family
from robust.analysis.sensitivity.methods.replicates import sequence
from robust.analysis.sensitivity.space import Plan, Space
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate

Terms = NDArray[np.intp]  # [term, input]: which of the input's functions is in the product

_MOST_CANDIDATES, _MOST_VALUES = 2000, 40_000_000
_WORTH_AN_ORDER = 0.97  # of the best error so far


class _Expansion(NamedTuple):
    fit: sparse_fit.Fit
    terms: Terms
    order: int


def sample(plan: Plan, samples: int) -> Array:
    points = sequence(samples, len(plan.space.factors), plan.seed)
    return correlate(points, plan.space.correlation)[:, None]


def _bases(space: Space, points: Array) -> Iterator[dict[int, Family]]:
    """By factor, polynomials in its value, and then in its probability. Seeds have none."""
    for by_value in (True, False):
        basis: dict[int, Family | None] = {}
        for number, (factor, column) in enumerate(zip(space.factors, points.T, strict=True)):
            if space.is_correlated[number] and factor.type != "seed":
                make = polynomials.of_score if by_value else polynomials.of_probability
                basis[number] = make(column)
            elif factor.type != "number":
                basis[number] = polynomials.of_category(factor, column)
            elif by_value:
                basis[number] = polynomials.of_value(factor, column)
            else:
                basis[number] = polynomials.of_probability(column)
        yield {number: family for number, family in basis.items() if family}


def _candidates(families: list[Family], order: int, parents: Terms, most: int) -> Terms:
    """Terms up to the order: those of one input, and those next to a parent, first parents first.

    All terms of order 3 in 45 inputs would be 17,296. A neighbour has another function of one
    input, which may skip degrees, as a symmetric model does.
    """
    inputs = np.concatenate([np.full(len(f.degrees), i) for i, f in enumerate(families)])
    functions = np.concatenate([np.arange(len(family.degrees)) for family in families])
    degrees = np.concatenate([family.degrees for family in families])
    starts = np.flatnonzero(functions == 0)
    found = dict.fromkeys(map(tuple, [0 * parents[0], *parents]))
    for parent in list(found):
        own = degrees[starts + parent]
        fitting = np.flatnonzero(own.sum() - own[inputs] + degrees <= order)
        neighbours = np.tile(parent, (len(fitting), 1))
        neighbours[np.arange(len(fitting)), inputs[fitting]] = functions[fitting]
        found |= dict.fromkeys(map(tuple, neighbours.tolist()))
        if len(found) >= most:
            break
    return np.array(list(found))


def _expand(families: list[Family], outputs: Array) -> _Expansion:
    """Raises the order until two in a row bring nothing."""
    most = min(_MOST_CANDIDATES, _MOST_VALUES // len(outputs))
    parents, best = np.zeros((1, len(families)), dtype=np.intp), None
    for order in range(1, polynomials.HIGHEST_ORDER + 1):
        terms = _candidates(families, order, parents, most)
        values = np.ones((len(terms), len(outputs)))
        for family, functions in zip(families, terms.T, strict=True):
            values[functions > 0] *= family.values.T[functions[functions > 0]]
        fit = sparse_fit.fit(values.T, outputs)
        if best is None or fit.error < _WORTH_AN_ORDER * best.fit.error:
            best = _Expansion(fit, terms, order)
        # Nothing is explained before the order of the lowest term, which may be high.
        if best.fit.error < sparse_fit.EXACT or order >= max(best.order + 2, 4):
            break
        # Terms that the fit passed over follow, since an interaction needs no main effect.
        parents = terms[np.argsort(-np.abs(fit.coefficients[0]), kind="stable")][: most // 2]
    assert best is not None
    return best


def analyse(plan: Plan, outputs: Array) -> Indices:
    space, sound = plan.space, np.isfinite(outputs[:, 0])
    points = sequence(len(outputs), len(space.factors), plan.seed)[sound]
    y = (outputs[sound, 0] - outputs[sound].mean()) / outputs[sound].std()
    best = None
    for basis in _bases(space, points):
        found = _expand(list(basis.values()) or [polynomials.constant(points)], y)
        if best is None or found.fit.error < _WORTH_AN_ORDER * best.fit.error:
            best = found
        if best.fit.error < sparse_fit.EXACT:
            break
    assert best is not None

    expanded = space.membership[:, list(basis)]
    involves = (best.terms[1:, : len(basis)] > 0) @ expanded.T  # [term, group]
    variances, error = best.fit.coefficients[:, 1:] ** 2, min(best.fit.error, 1.0)
    explained = variances.sum(axis=1, keepdims=True)
    shares = (1 - error) * variances / np.where(explained > 0, explained, 1)
    involved = involves.sum(axis=1, keepdims=True)
    # An estimated error is itself uncertain, and no fit is sure to less than rounding.
    floor = error * np.sqrt(8 / len(y)) + 1e-6

    def index(name: str, rows: list[str], counted: NDArray[np.bool_]) -> pd.DataFrame:
        each = shares @ counted
        margin = np.hypot(jackknife_margin(each[1:]), floor)
        return bounded(name, rows, each[0], margin, margin + error)

    table = index("first_order", space.groups, involves & (involved == 1))
    table = table.join(index("total", space.groups, involves))
    is_seen = np.asarray(expanded.any(axis=1))
    table.loc[~is_seen, ["first_order", "total"]] = np.nan
    if plan.options.second_order:
        i, j = np.triu_indices(len(space.groups), 1)
        both = involves[:, i] & involves[:, j] & (involved == 2)
        pairs = index("second_order", pair_names(space.groups), both)
        pairs.loc[~(is_seen[i] & is_seen[j]), "second_order"] = np.nan
        table = pd.concat([table, pairs])

    indices = Indices(table.assign(order=float(best.order), fit_error=error))
    if error > POOR_FIT:
        noise = " It cannot follow noise or many categories." * (len(basis) < len(space.factors))
        indices.doubts["poor fit"] = (
            f"the expansion is too poor a fit to use: cross-validation leaves {error:.0%} of the "
            f'variance unexplained.{noise} Raise samples, or use method "sobol".'
        )
    return indices
