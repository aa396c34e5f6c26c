"""Morris's (1991) elementary effects, on the radial design of Campolongo et al. (2011).

From a base point, each group in turn is drawn afresh. Unlike a grid, this suits unbounded inputs
and categories, and cannot step over a periodic effect. Steps are measured in probability.
"""

import numpy as np

from robust.analysis.sensitivity.indices import Indices, bounded
from robust.analysis.sensitivity.methods.replicates import estimate, likeness, mean
from robust.analysis.sensitivity.methods.sobol import two_points
from robust.analysis.sensitivity.space import Plan
from samplers.core.arrays import Array


def sample(plan: Plan, samples: int) -> Array:
    a, b = two_points(plan, samples)
    return np.concatenate([a, np.where(plan.space.membership, b, a)], axis=1)


def _mu_star(changes: Array, lengths: Array) -> Array:
    """A mean of the effects in which each counts by its step: a short step over a jump would
    otherwise outweigh all the rest."""
    return mean(np.abs(changes)) / mean(lengths)


def analyse(plan: Plan, outputs: Array) -> Indices:
    space = plan.space
    a, b = two_points(plan, len(outputs))
    base, moved = np.hsplit(outputs, [1])
    changes, sizes = moved - base, space.membership.sum(axis=1)
    steps = (b - a)[:, 0] @ space.membership.T
    lengths = np.where(np.isnan(changes), np.nan, np.abs(b - a)[:, 0] @ space.membership.T / sizes)

    table = bounded("mu_star", space.groups, *estimate(_mu_star, changes, lengths), most=np.inf)
    total = estimate(lambda one, other: 1 - likeness(one, other), base, moved)
    with np.errstate(divide="ignore", invalid="ignore"):
        mu = mean(changes * np.sign(steps)) / mean(lengths)
        sigma = np.sqrt(mean((changes - mu * steps) ** 2) / mean(lengths**2))
    # Only a single number has a direction.
    is_number = np.array([factor.type == "number" for factor in space.factors])
    directed = (sizes == 1) & (space.membership & is_number).any(axis=1)
    table["mu"], table["sigma"] = np.where(directed, [mu, sigma], np.nan)
    return Indices(table.join(bounded("total", space.groups, *total)))
