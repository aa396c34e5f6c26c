"""The range and ramp limits of a schedule.

A schedule is the rise in K above the nominal (usual) supply temperature at each *knot*, which is
each quarter of an hour. The searches use `Limits` to bring a trial schedule back within bounds.
"""

from dataclasses import dataclass, field

import numpy as np

from robust.problems.flexibility.search.projection import clamp, project
from samplers.core.arrays import Array


@dataclass(frozen=True)
class Limits:
    """The limits on the rise above the nominal supply, which is never below 0.

    The methods take and return rises in K by [schedule, knot].
    """

    # The highest rise at each knot. It is low enough to ramp down to 0 by the last knot.
    top_K: Array
    up_K: Array  # the greatest increase from each knot to the next
    down_K: Array  # the greatest decrease from each knot to the next
    # The fixed rise at the first knot: one value for each schedule, or one value for all.
    first_K: Array = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def around(
        cls, nominal_degC: Array, *, max_rise_K: float, ramp_K: float, ceiling_degC: float = np.inf
    ) -> "Limits":
        """Return the limits of schedules that start and end at the nominal supply.

        `nominal_degC` is by knot. `ramp_K` limits the change of the supply itself between two
        knots, but never forbids following the nominal supply.
        """
        nominal_change_K = np.diff(nominal_degC)
        up_K = np.maximum(ramp_K - nominal_change_K, 0)
        down_K = np.maximum(ramp_K + nominal_change_K, 0)
        top_K = np.clip(ceiling_degC - nominal_degC, 0, max_rise_K)
        top_K[-1] = 0
        # Going backwards, lower each top so that the next knot's top is within one ramp.
        for knot in range(len(top_K) - 2, -1, -1):
            top_K[knot] = min(top_K[knot], top_K[knot + 1] + down_K[knot])
        return cls(top_K, up_K, down_K)

    @property
    def max_rise_K(self) -> float:
        """The highest rise that any knot allows."""
        return float(self.top_K.max())

    def from_knot(self, knot: int, first_K: Array) -> "Limits":
        """Return the limits for the rest of schedules that have reached `first_K` at this knot."""
        return Limits(self.top_K[knot:], self.up_K[knot:], self.down_K[knot:], first_K)

    def _with_first_rise(self, wanted_K: Array) -> Array:
        rises_K = np.array(wanted_K, order="C")
        rises_K[:, 0] = self.first_K
        return rises_K

    def project(self, wanted_K: Array) -> Array:
        """Return the nearest schedules that keep the limits, by the sum of squared differences."""
        return project(self._with_first_rise(wanted_K), self.top_K, self.up_K, self.down_K)

    def clamp(self, wanted_K: Array) -> Array:
        """Return schedules that keep the limits. `project` finds nearer ones, but is slower."""
        return clamp(self._with_first_rise(wanted_K), self.top_K, self.up_K, self.down_K)
