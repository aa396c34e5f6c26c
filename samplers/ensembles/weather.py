"""The error of a weather forecast, which moves a member's demand and its heat pump's COP.

A member is one draw of the uncertain inputs. The COP (coefficient of performance) is a heat pump's
heat for each unit of electricity.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, apply_matrix, interpolation_matrix, time_grid
from samplers.core.units import DAY_H, DAY_S, HOUR_S
from samplers.draws.distributions import MeanAndSpread
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise
from samplers.draws.seeds import random_stream

_ERROR_SEED = "weather_error_seed"
_SEED_LIMIT = 2**52  # the exclusive upper bound of a seed, as for the seeds of drawn members
_MILD_DAY_K = 1.0  # assumed; keeps the ratio of degree days finite on days without heating


@dataclass(frozen=True)
class WeatherEnsemble:
    """A forecast of the outdoor temperature, and the noise by which each member differs from it.

    A member's noise is fixed by its seed and by `anchor_s`, which is the start of the studied day.

    A load model may also use the "sun" and the "wind". A member then has one lognormal factor of
    mean 1 on each, for all hours. Buildings smooth both over many hours, so a lasting error is the
    kind that matters.
    """

    forecast_degC: Series
    error_K: Noise | None = None
    heating_limit_degC: float = 17.0  # assumed; no heating is needed at a higher daily mean
    factor_sds: Mapping[str, float] = field(default_factory=dict)  # of the members' factors
    # The forecast of sun and wind over the weather file's. Only a generated forecast has any.
    forecast_factors: Mapping[str, float] = field(default_factory=dict)

    @property
    def inputs(self) -> list[UncertainInput]:
        """The uncertain inputs: the seed of the temperature's error, and any factors."""
        inputs = [UncertainInput(_ERROR_SEED, "weather", None, None)] if self.error_K else []
        for name, sd in self.factor_sds.items():
            distribution = MeanAndSpread("lognormal", 1.0, sd)
            inputs.append(UncertainInput(f"{name}_factor", "weather", None, distribution))
        return inputs

    def factors(self, members: pd.DataFrame, name: str) -> Array:
        """Return each member's factor on the forecast of the "sun" or the "wind"."""
        if name not in self.factor_sds:
            return np.ones(len(members))
        return members[f"{name}_factor"].to_numpy(float)

    def known_until(self, end_s: float) -> "WeatherEnsemble":
        """Return the ensemble without the temperatures from `end_s` on.

        A long gap that reaches that far is cut off too, since it was filled from later days.
        """
        gaps_s = self.forecast_degC.gaps_within(end_s - HOUR_S, end_s)
        return replace(
            self, forecast_degC=self.forecast_degC.before(gaps_s[:, 0].min(initial=end_s))
        )

    def generated_forecast(
        self, start_s: float, planned_at_s: float, span_s: tuple[float, float], seed: int
    ) -> "WeatherEnsemble":
        """Return the ensemble of a back-test's planner, who must not know the measured weather.

        In a back-test this ensemble holds measurements. The result holds them for `span_s`, with
        one draw of the errors after `planned_at_s`. The draw is fixed by `seed` and by `start_s`,
        which is the start of the studied day.
        """
        if self.error_K is None:
            return self
        edges_s = time_grid(*span_s, step_s=HOUR_S, anchor_s=start_s)
        hours_s = edges_s[:-1]
        error_seed = int(random_stream(seed, "forecast").integers(_SEED_LIMIT))
        errors_K = self._paths_K([error_seed], hours_s, start_s)
        errors_K[hours_s <= planned_at_s] = 0
        measured_degC = self.forecast_degC.temperature_at(hours_s)[:, None]

        # The measurement is the forecast times a factor like a member's, so the draw divides it.
        factors = {}
        for name, sd in self.factor_sds.items():
            log_variance = math.log1p(sd**2)
            rng = random_stream(seed, "forecast", name, round(start_s))
            factors[name] = 1 / rng.lognormal(-log_variance / 2, math.sqrt(log_variance))
        forecast_degC = Series(edges_s, measured_degC + errors_K)
        return replace(self, forecast_degC=forecast_degC, forecast_factors=factors)

    def _paths_K(self, seeds: list[int], time_s: Array, anchor_s: float) -> Array:
        """Return the temperature's error by [time, seed]."""
        assert self.error_K is not None
        knots_s, errors_K = self.error_K.paths(
            seeds, columns=1, start_s=time_s[0], end_s=time_s[-1], anchor_s=anchor_s
        )
        return apply_matrix(interpolation_matrix(knots_s, time_s), errors_K[:, 0])

    def errors_K(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Return how much warmer than the forecast each member is, by [time, member]."""
        if self.error_K is None:
            return np.zeros((len(time_s), len(members)))
        return self._paths_K(members[_ERROR_SEED].tolist(), time_s, anchor_s)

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
