"""Correlation between uncertain inputs, by a Gaussian copula.

A point is one member (one draw of the uncertain inputs), given as a probability for each input.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from samplers.core.arrays import Array
from samplers.draws.designs import PROBABILITY_MARGIN


def correlate(points: Array, matrix: Array | None) -> Array:
    """Return independent points of the unit cube, by [member, input], with a correlation imposed.

    The points are turned into normal scores, mixed by a square root of the correlation `matrix`,
    and turned back. Each input thus stays uniform, and keeps its own distribution later on. An
    input that is correlated with no other keeps its exact values. If `matrix` is None, the points
    are returned unchanged.
    """
    if matrix is None:
        return points
    # The symmetric root, unlike Cholesky's, exists at a correlation of 1 and favours no input.
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    root = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))) @ eigenvectors.T
    # `ndtr` is the standard normal distribution function, and `ndtri` is its inverse.
    correlated = np.clip(ndtr(ndtri(points) @ root), PROBABILITY_MARGIN, 1 - PROBABILITY_MARGIN)
    is_correlated = np.count_nonzero(matrix, axis=0) > 1
    return np.where(is_correlated, correlated, points)
