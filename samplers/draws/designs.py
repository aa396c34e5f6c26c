"""Designs: points in the unit cube, from chaospy."""

from typing import Literal

import numpy as np

from samplers.core.arrays import Array

Design = Literal["random", "latin-hypercube", "sobol"]
MAX_SOBOL_INPUTS = 1110  # chaospy's table of direction numbers
EDGE = 1e-12  # kept clear of 0 and 1, where quantiles are infinite


def unit_points(design: Design, *, count: int, inputs: int, rng: np.random.Generator) -> Array:
    """Points by [member, input], strictly between 0 and 1."""
    if count == 0 or inputs == 0:
        return np.empty((count, inputs))
    import chaospy

    if design == "sobol":
        # chaospy drops the origin, without which the first 2^m points are not balanced.
        points = chaospy.generate_samples(count - 1, domain=inputs, rule="sobol").T
        points = _scramble(np.vstack([np.zeros(inputs), points]), rng)
    else:
        # chaospy draws from NumPy's global generator, which the caller gets back as it was.
        state = np.random.get_state()
        np.random.seed(rng.integers(2**32))
        try:
            points = chaospy.generate_samples(count, domain=inputs, rule=design.replace("-", "_")).T
        finally:
            np.random.set_state(state)
    return np.asarray(np.clip(points, EDGE, 1 - EDGE))


def _scramble(points: Array, rng: np.random.Generator) -> Array:
    """Owen's nested scrambling. Plain Sobol points would be the same for every seed and set."""
    count, inputs = points.shape
    digits = max((count - 1).bit_length(), 1)
    cells = (points * 2**digits).astype(np.int64)
    scrambled = cells.copy()
    for digit in range(digits):
        flips = rng.integers(2, size=(2**digit, inputs))
        by_leading_digits = np.take_along_axis(flips, cells >> (digits - digit), axis=0)
        scrambled ^= by_leading_digits << (digits - digit - 1)
    return np.asarray((scrambled + rng.random(points.shape)) / 2**digits)
