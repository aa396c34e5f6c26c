"""The nominal supply temperature: the one at which a network runs when it stores no heat.

A schedule is a rise above this temperature, given at each *knot* (quarter of an hour).
"""

from dataclasses import dataclass

import numpy as np

from robust.problems.flexibility.schema import KNOT_S, FlexibilityStudy
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, time_grid


@dataclass(frozen=True)
class NominalSupply:
    """The study's constant supply temperature, or its heating curve.

    A heating curve follows the study's weather file, and not the weather of each member (draw of
    the uncertain inputs). So one schedule means the same supply temperatures for every member.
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
            return self.at_degC(edges_s[1:])  # a constant, so any time within a step will do
        knots_s = time_grid(edges_s[0], edges_s[-1], step_s=KNOT_S, anchor_s=anchor_s)
        return np.asarray(step_means_matrix(knots_s, edges_s) @ self.at_degC(knots_s))
