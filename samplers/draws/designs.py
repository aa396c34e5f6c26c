"""Designs of experiments: sets of points in the unit cube, from chaospy.

Each point becomes a member (one draw of the uncertain inputs). Its coordinates are cumulative
probabilities, which each input's distribution turns into a value.
"""

from typing import Literal

import numpy as np

from samplers.core.arrays import Array

Design = Literal["random", "latin-hypercube", "sobol"]
MAX_SOBOL_INPUTS = 1110  # the size of chaospy's table of direction numbers
PROBABILITY_MARGIN = 1e-12  # how far a probability stays from 0 and 1, where quantiles are infinite


def unit_points(design: Design, *, count: int, inputs: int, rng: np.random.Generator) -> Array:
    """Return a design's points by [member, input], strictly between 0 and 1."""
    if count == 0 or inputs == 0:
        return np.empty((count, inputs))
    if design == "sobol":
        points = _scramble(_sobol_points(count, inputs), rng)
    else:
        points = _random_points(design, count, inputs, rng)
    return np.asarray(np.clip(points, PROBABILITY_MARGIN, 1 - PROBABILITY_MARGIN))


def _random_points(design: Design, count: int, inputs: int, rng: np.random.Generator) -> Array:
    import chaospy

    # chaospy draws from NumPy's global generator, so that generator's state is restored afterwards.
    global_state = np.random.get_state()
    np.random.seed(rng.integers(2**32))
    try:
        points = chaospy.generate_samples(count, domain=inputs, rule=design.replace("-", "_"))
    finally:
        np.random.set_state(global_state)
    return np.asarray(points.T)


def _sobol_points(count: int, inputs: int) -> Array:
    import chaospy

    # chaospy drops the origin, without which the first 2^m points are not balanced.
    points = chaospy.generate_samples(count - 1, domain=inputs, rule="sobol").T
    return np.vstack([np.zeros(inputs), points])


def _scramble(points: Array, rng: np.random.Generator) -> Array:
    """Randomise Sobol points by Owen's nested scrambling.

    Plain Sobol points would be the same for every seed, and for training and test members. Here
    each binary digit is flipped at random, and points that share the digits before it share the
    flip, which keeps them as evenly spread as they were. The first log2(count) digits tell the
    points apart. All later digits are drawn uniformly.
    """
    count, inputs = points.shape
    digits = max((count - 1).bit_length(), 1)
    cells = (points * 2**digits).astype(np.int64)
    scrambled = cells.copy()
    for digit in range(digits):
        flips_by_prefix = rng.integers(2, size=(2**digit, inputs))
        prefixes = cells >> (digits - digit)
        flips = np.take_along_axis(flips_by_prefix, prefixes, axis=0)
        scrambled ^= flips << (digits - digit - 1)
    return np.asarray((scrambled + rng.random(points.shape)) / 2**digits)
