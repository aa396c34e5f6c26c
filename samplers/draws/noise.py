"""Stationary AR(1) noise."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import time_grid
from samplers.draws.seeds import random_stream

NO_NOISE = -1  # the seed of the expected member


@dataclass(frozen=True)
class Noise:
    sd: float
    autocorrelation: float  # over one step
    step_s: float
    correlation: float = 0.0  # between any two columns

    def paths(
        self, seeds: Iterable[int], *, columns: int, start_s: float, end_s: float, anchor_s: float
    ) -> tuple[Array, Array]:
        """Times that span the start, the anchor and the end, and values by [time, column, seed].

        A path grows both ways from the anchor, so a longer span leaves the shorter one's values.
        """
        start_s, end_s = min(start_s, anchor_s), max(end_s, anchor_s)
        time_s = time_grid(start_s, end_s, step_s=self.step_s, anchor_s=anchor_s)
        anchor = int(np.searchsorted(time_s, anchor_s))
        shocks = []
        for seed in seeds:
            shock = np.zeros((len(time_s), columns))
            if seed != NO_NOISE:
                random_stream(seed, round(anchor_s), "on").standard_normal(out=shock[anchor:])
                before = random_stream(seed, round(anchor_s), "back").standard_normal(
                    (anchor, columns)
                )
                shock[:anchor] = before[::-1]
            shocks.append(shock)
        values = np.stack(shocks, axis=-1) * self.sd
        if self.correlation:  # the symmetric root of the correlation matrix
            alone, together = (math.sqrt(1 + n * self.correlation) for n in (-1, columns - 1))
            values = alone * values + (together - alone) * values.mean(axis=1, keepdims=True)
        at_anchor = values[anchor].copy()
        values *= math.sqrt(1 - self.autocorrelation**2)
        values[anchor] = at_anchor
        for path in (values[anchor:], values[anchor::-1]):
            for row in range(1, len(path)):
                path[row] += self.autocorrelation * path[row - 1]
        return time_s, values
