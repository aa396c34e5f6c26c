"""The supply temperature that a network runs at when nothing is done."""

from dataclasses import dataclass

import numpy as np

from robust.problems.flexibility.schema import FlexibilityStudy
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, time_grid
from samplers.core.units import QUARTER_HOUR_S

KNOT_S = QUARTER_HOUR_S


@dataclass(frozen=True)
class NominalSupply:
    """A heating curve follows the given weather, so that one schedule serves every member."""

    study: FlexibilityStudy
    outdoor_degC: Series | None

    def at_degC(self, time_s: Array) -> Array:
        control, highest_degC = self.study.control, self.study.nominal_range_degC[1]
        if (curve := control.heating_curve) is None:
            return np.full(len(time_s), highest_degC)
        assert self.outdoor_degC is not None
        outdoor_degC = self.outdoor_degC.temperature_at(time_s)
        return np.minimum(curve.at(outdoor_degC), highest_degC)

    def means_degC(self, edges_s: Array, *, anchor_s: float) -> Array:
        """Over steps, of the line through a schedule's knots."""
        if self.study.control.heating_curve is None:
            return self.at_degC(edges_s[1:])
        knots_s = time_grid(edges_s[0], edges_s[-1], step_s=KNOT_S, anchor_s=anchor_s)
        return np.asarray(step_means_matrix(knots_s, edges_s) @ self.at_degC(knots_s))
