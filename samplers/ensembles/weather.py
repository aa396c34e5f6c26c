"""The error of a weather forecast, which moves a member's demand and its heat pump's COP.

A member is one draw of the uncertain inputs. The COP (coefficient of performance) is a heat pump's
heat for each unit of electricity.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, apply_matrix, interpolation_matrix, time_grid
from samplers.core.units import DAY_H, DAY_S, HOUR_S
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise

_ERROR_SEED = "weather_error_seed"
_MILD_DAY_K = 1.0  # assumed; keeps the ratio of degree days finite on days without heating


@dataclass(frozen=True)
class WeatherEnsemble:
    """A forecast of the outdoor temperature, and the noise by which each member differs from it.

    A member's noise is fixed by its seed and by `anchor_s`, which is the start of the studied day.
    """

    forecast_degC: Series
    error_K: Noise | None = None
    heating_limit_degC: float = 17.0  # assumed; no heating is needed at a higher daily mean

    @property
    def inputs(self) -> list[UncertainInput]:
        """The uncertain inputs: the seed of the error, or none if the forecast has no error."""
        return [UncertainInput(_ERROR_SEED, "weather", None, None)] if self.error_K else []

    def errors_K(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Return how much warmer than the forecast each member is, by [time, member]."""
        if self.error_K is None:
            return np.zeros((len(time_s), len(members)))
        knots_s, errors_K = self.error_K.paths(
            members[_ERROR_SEED], columns=1, start_s=time_s[0], end_s=time_s[-1], anchor_s=anchor_s
        )
        return apply_matrix(interpolation_matrix(knots_s, time_s), errors_K[:, 0])

    def outdoor_degC(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Return the members' outdoor temperature, by [time, member]."""
        forecast_degC = self.forecast_degC.temperature_at(time_s)[:, None]
        return forecast_degC + self.errors_K(members, time_s, anchor_s)

    def factor(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Return the ratio of members' to expected space heating, by [time, member].

        It is the ratio of their degree days: how far the mean of the last 24 hours lies below the
        heating limit, with and without the member's error. `_MILD_DAY_K` is added to both sides of
        the ratio.
        """
        hours_s = time_grid(time_s[0] - DAY_S, time_s[-1], step_s=HOUR_S, anchor_s=anchor_s)
        hourly_degC = pd.Series(self.forecast_degC.temperature_at(hours_s))
        last_day_degC = np.interp(time_s, hours_s, hourly_degC.rolling(DAY_H, min_periods=1).mean())
        below_limit_K = self.heating_limit_degC - last_day_degC[:, None]
        expected_K = np.maximum(below_limit_K, 0)
        member_K = np.maximum(below_limit_K - self.errors_K(members, time_s, anchor_s), 0)
        return np.asarray((member_K + _MILD_DAY_K) / (expected_K + _MILD_DAY_K))
