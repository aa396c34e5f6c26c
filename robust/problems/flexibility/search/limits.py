"""The range and ramp limits of a schedule."""

from dataclasses import dataclass, field

import numpy as np

from robust.problems.flexibility.search.projection import clamp, project
from samplers.core.arrays import Array


@dataclass(frozen=True)
class Limits:
    """On the rise above the nominal supply, which is at least 0. Rises are by [schedule, knot]."""

    top_K: Array  # by knot, and no higher than can be undone by the last one
    up_K: Array  # from each knot to the next
    down_K: Array
    first_K: Array = field(default_factory=lambda: np.zeros(1))  # by schedule, or one for all

    @classmethod
    def around(
        cls, nominal_degC: Array, *, max_rise_K: float, ramp_K: float, ceiling_degC: float = np.inf
    ) -> "Limits":
        """The ramp limits the supply itself, but never forbids following the nominal one."""
        slope_K = np.diff(nominal_degC)
        up_K, down_K = np.maximum(ramp_K - slope_K, 0), np.maximum(ramp_K + slope_K, 0)
        top_K = np.clip(ceiling_degC - nominal_degC, 0, max_rise_K)
        top_K[-1] = 0
        for knot in range(len(top_K) - 2, -1, -1):
            top_K[knot] = min(top_K[knot], top_K[knot + 1] + down_K[knot])
        return cls(top_K, up_K, down_K)

    @property
    def max_rise_K(self) -> float:
        return float(self.top_K.max())

    def from_knot(self, knot: int, first_K: Array) -> "Limits":
        """For the rest of schedules that have reached these rises."""
        return Limits(self.top_K[knot:], self.up_K[knot:], self.down_K[knot:], first_K)

    def _started(self, wanted_K: Array) -> Array:
        started_K = np.array(wanted_K, order="C")
        started_K[:, 0] = self.first_K
        return started_K

    def project(self, wanted_K: Array) -> Array:
        return project(self._started(wanted_K), self.top_K, self.up_K, self.down_K)

    def clamp(self, wanted_K: Array) -> Array:
        return clamp(self._started(wanted_K), self.top_K, self.up_K, self.down_K)
