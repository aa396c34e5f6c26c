"""Stationary first-order autoregressive noise, AR(1).

Each member (one draw of the uncertain inputs) holds a seed, from which its noise is generated.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import time_grid
from samplers.draws.seeds import random_stream

NO_NOISE = -1  # the seed of the expected member, whose noise is zero


@dataclass(frozen=True)
class Noise:
    """A normal process of mean zero, in which each value is a share of the last plus a shock."""

    sd: float
    autocorrelation: float  # over one step
    step_s: float
    correlation: float = 0.0  # between any two columns

    def paths(
        self, seeds: Iterable[int], *, columns: int, start_s: float, end_s: float, anchor_s: float
    ) -> tuple[Array, Array]:
        """Return times that span the start, anchor and end, and the noise by [time, column, seed].

        `anchor_s` is the time from which each path is generated, both forwards and backwards.
        Asking for a longer span therefore does not change the values within a shorter span. That
        works since such a process has the same statistics backwards as forwards.
        """
        time_s = time_grid(
            min(start_s, anchor_s), max(end_s, anchor_s), step_s=self.step_s, anchor_s=anchor_s
        )
        anchor_row = int(np.searchsorted(time_s, anchor_s))
        shocks = [_shocks(seed, (len(time_s), columns), anchor_row, anchor_s) for seed in seeds]
        values = self._correlate_columns(np.stack(shocks, axis=-1) * self.sd)

        # The value at the anchor has the whole variance. Every other value inherits the share
        # autocorrelation² of the variance from its neighbour, so its shock adds only the rest.
        at_anchor = values[anchor_row].copy()
        values *= math.sqrt(1 - self.autocorrelation**2)
        values[anchor_row] = at_anchor
        for path in (values[anchor_row:], values[anchor_row::-1]):
            for row in range(1, len(path)):
                path[row] += self.autocorrelation * path[row - 1]
        return time_s, values

    def _correlate_columns(self, shocks: Array) -> Array:
        """Mix shocks by [time, column, seed] with the symmetric root of the correlation matrix.

        For n columns with the correlation r, that matrix has the eigenvalue 1 + (n - 1) r for the
        columns' mean, and 1 - r for any deviation from the mean. Each part is scaled by the square
        root of its eigenvalue.
        """
        if not self.correlation:
            return shocks
        deviation_scale = math.sqrt(1 - self.correlation)
        mean_scale = math.sqrt(1 + (shocks.shape[1] - 1) * self.correlation)
        mean = shocks.mean(axis=1, keepdims=True)
        return np.asarray(deviation_scale * shocks + (mean_scale - deviation_scale) * mean)


def _shocks(seed: int, shape: tuple[int, int], anchor_row: int, anchor_s: float) -> Array:
    """Return standard normal shocks by [time, column], drawn outwards from the anchor."""
    shocks = np.zeros(shape)
    if seed != NO_NOISE:
        random_stream(seed, round(anchor_s), "on").standard_normal(out=shocks[anchor_row:])
        backwards = random_stream(seed, round(anchor_s), "back")
        shocks[:anchor_row] = backwards.standard_normal(shocks[:anchor_row].shape)[::-1]
    return shocks
