"""The nominal supply temperature, at which a network runs when no heat is stored in it."""

from dataclasses import dataclass

import numpy as np

from robust.problems.flexibility.schema import KNOT_S, FlexibilityStudy
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, time_grid


@dataclass(frozen=True)
class NominalSupply:
    """The study's constant supply temperature, or its heating curve.

    A heating curve follows the given weather and not a member's, so that one schedule serves every
    member.
    """

    study: FlexibilityStudy
    outdoor_degC: Series | None

    def at_degC(self, time_s: Array) -> Array:
        """Return the nominal supply at each of these times."""
        curve = self.study.control.heating_curve
        _, highest_degC = self.study.nominal_range_degC
        if curve is None:
            return np.full(len(time_s), highest_degC)
        assert self.outdoor_degC is not None
        outdoor_degC = self.outdoor_degC.temperature_at(time_s)
        return np.minimum(curve.supply_at(outdoor_degC), highest_degC)

    def means_degC(self, edges_s: Array, *, anchor_s: float) -> Array:
        """Return the mean nominal supply in each step between `edges_s`.

        Like a schedule, the supply is a straight line between knots, one of which is at `anchor_s`.
        """
        if self.study.control.heating_curve is None:
            return self.at_degC(edges_s[1:])
        knots_s = time_grid(edges_s[0], edges_s[-1], step_s=KNOT_S, anchor_s=anchor_s)
        return np.asarray(step_means_matrix(knots_s, edges_s) @ self.at_degC(knots_s))
