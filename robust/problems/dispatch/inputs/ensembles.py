"""The series of a dispatch study, with the ways in which its members differ from them.

A *member* is one draw of the uncertain inputs.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, apply_matrix, step_means_matrix
from samplers.draws.distributions import Distribution
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise
from samplers.ensembles.meters import Meters
from samplers.ensembles.prices import PriceEnsemble
from samplers.ensembles.weather import WeatherEnsemble

_LOAD_FACTOR = "demand_factor"
_LOAD_NOISE_SEED = "demand_noise_seed"


@dataclass(frozen=True)
class Ensembles:
    """The samplers that turn a member into series. What a study does not have is None."""

    load_W: Series  # the history if there are `meters`, and else the expected load
    prices: PriceEnsemble | None
    weather: WeatherEnsemble | None
    irradiance_W_per_m2: Series | None
    meters: Meters | None = None
    load_factor: Distribution | None = None
    load_noise: Noise | None = None
    plant_inputs: tuple[UncertainInput, ...] = ()

    @property
    def inputs(self) -> list[UncertainInput]:
        """All uncertain inputs."""
        inputs = []
        if self.load_factor:
            inputs.append(UncertainInput(_LOAD_FACTOR, "demand", None, self.load_factor))
        if self.load_noise:
            inputs.append(UncertainInput(_LOAD_NOISE_SEED, "noise", None, None))
        for sampler in (self.meters, self.weather, self.prices):
            if sampler:
                inputs += sampler.inputs
        return [*inputs, *self.plant_inputs]

    def as_measured(self) -> "Ensembles":
        """Return the series as their files have them, with nothing forecast or uncertain."""
        prices = PriceEnsemble(self.prices.given_EUR_per_MWh) if self.prices else None
        weather = WeatherEnsemble(self.weather.forecast_degC) if self.weather else None
        return Ensembles(self.load_W, prices, weather, self.irradiance_W_per_m2)

    def load_ratios(self, members: pd.DataFrame, edges_s: Array, anchor_s: float) -> Array:
        """Return what the factor and the noise make of the load, as ratios by [step, member]."""
        ratios = np.ones((len(edges_s) - 1, len(members)))
        if self.load_factor:
            ratios *= members[_LOAD_FACTOR].to_numpy(float)
        if self.load_noise:
            time_s, noise = self.load_noise.paths(
                members[_LOAD_NOISE_SEED],
                columns=1,
                start_s=edges_s[0],
                end_s=edges_s[-1],
                anchor_s=anchor_s,
            )
            ratios += apply_matrix(step_means_matrix(time_s, edges_s), noise[:, 0])
        return np.maximum(ratios, 0)
