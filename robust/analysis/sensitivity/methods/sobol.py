"""Sobol indices on the design of Saltelli et al. (2010).

A base sample is two independent points A and B, and for each group A with that group taken from B.
Second-order indices also need the reverse: B with the group taken from A.
"""

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import Indices, bounded, pair_names
from robust.analysis.sensitivity.methods.replicates import estimate, likeness, mean, replicated
from robust.analysis.sensitivity.space import Plan
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate


def two_points(plan: Plan, samples: int) -> tuple[Array, Array]:
    """A and B, each by [base sample, 1, factor]."""
    points = replicated(samples, 2 * len(plan.space.factors), plan.seed)
    a, b = (correlate(points[:, n::2], plan.space.correlation)[:, None] for n in (0, 1))
    return a, b


def sample(plan: Plan, samples: int) -> Array:
    """Points of the unit cube, by [base sample, run, factor]."""
    a, b = two_points(plan, samples)
    taken = plan.space.membership
    reverse = [np.where(taken, a, b)] if plan.options.second_order else []
    return np.concatenate([a, b, np.where(taken, b, a), *reverse], axis=1)


def _first_and_total(a: Array, b: Array, mixed: Array) -> Array:
    """The regression of the mixed runs on A and B has the slopes 1 - total and first order.

    Unlike plain correlations, slopes are rid of the likeness that A and B have by chance, so that
    an idle input gets exactly 0, and a sole one exactly 1.
    """
    chance, to_a, to_b = likeness(a, b), likeness(a, mixed), likeness(b, mixed)
    slopes = np.array([to_b - chance * to_a, to_a - chance * to_b]) / (1 - chance**2)
    return np.array([slopes[0], 1 - slopes[1]])


def _second(a: Array, b: Array, mixed: Array, reverse: Array) -> Array:
    """What changing i from B and j from A have in common is the interaction of i and j."""
    from_a, from_b = mixed - a, reverse - b
    products = np.array([mean(from_b[:, [i]] * from_a) for i in range(mixed.shape[1])])
    variance = mean((a - b) ** 2) / 2
    return np.asarray((products + products.T)[np.triu_indices(len(products), 1)] / 2 / variance)


def analyse(plan: Plan, outputs: Array) -> Indices:
    """From the outputs by [base sample, run]."""
    groups = plan.space.groups
    a, b, mixed, reverse = np.hsplit(outputs, [1, 2, 2 + len(groups)])
    first, total = np.stack(estimate(_first_and_total, a, b, mixed), axis=1)
    table = bounded("first_order", groups, *first).join(bounded("total", groups, *total))
    if plan.options.second_order:
        pairs = estimate(_second, a, b, mixed, reverse)
        table = pd.concat([table, bounded("second_order", pair_names(groups), *pairs)])
    return Indices(table)
