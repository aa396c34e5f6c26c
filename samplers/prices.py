"""The electricity prices of each member."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from samplers.distributions import Distribution
from samplers.members import UncertainInput
from samplers.noise import Noise
from samplers.series import Array, Series

_LEVEL, _SPREAD, _NOISE_SEED = "price_level_EUR_per_MWh", "price_spread", "price_noise_seed"


@dataclass(frozen=True)
class PriceEnsemble:
    """price = day's mean + level + spread * (given price - day's mean) + noise.

    The level is added and not multiplied, so that prices near or below zero move like any other.
    """

    given_EUR_per_MWh: Series
    level_EUR_per_MWh: Distribution | None = None
    spread: Distribution | None = None
    noise_EUR_per_MWh: Noise | None = None

    @property
    def inputs(self) -> list[UncertainInput]:
        drawn = ((_LEVEL, self.level_EUR_per_MWh), (_SPREAD, self.spread))
        inputs = [UncertainInput(name, "price", None, shape) for name, shape in drawn if shape]
        if self.noise_EUR_per_MWh:
            inputs.append(UncertainInput(_NOISE_SEED, "price", None, None))
        return inputs

    def means_EUR_per_MWh(
        self, members: pd.DataFrame, edges_s: Array, *, day_s: tuple[float, float]
    ) -> Array:
        """By [step, member]."""
        prices = np.repeat(self.given_EUR_per_MWh.held_means(edges_s), len(members), axis=1)
        if self.spread:
            day_mean = self.given_EUR_per_MWh.held_means(np.array(day_s))
            prices += (members[_SPREAD].to_numpy() - 1) * (prices - day_mean)
        if self.level_EUR_per_MWh:
            prices += members[_LEVEL].to_numpy()
        if noise := self.noise_EUR_per_MWh:
            time_s, values = noise.paths(
                members[_NOISE_SEED],
                columns=1,
                start_s=edges_s[0],
                end_s=edges_s[-1] + noise.step_s,
                anchor_s=day_s[0],
            )
            prices += Series(time_s, values[:-1, 0]).held_means(edges_s)
        return prices
