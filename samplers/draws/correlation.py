"""Correlated inputs: a Gaussian copula."""

import numpy as np
from scipy.special import ndtr, ndtri

from samplers.core.arrays import Array
from samplers.draws.designs import EDGE


def correlate(points: Array, matrix: Array | None) -> Array:
    """Independent points of the unit cube, by [member, input], joined by the copula."""
    if matrix is None:
        return points
    # The symmetric root, unlike Cholesky's, exists at a correlation of 1 and favours no input.
    values, vectors = np.linalg.eigh(matrix)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    joined = np.clip(ndtr(ndtri(points) @ root), EDGE, 1 - EDGE)
    return np.where(np.count_nonzero(matrix, axis=0) > 1, joined, points)
