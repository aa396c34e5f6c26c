"""The electricity prices of each member."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise

_LEVEL, _SPREAD, _NOISE_SEED = "price_level_EUR_per_MWh", "price_spread", "price_noise_seed"
_DAY = "price_day"


class PriceHistory(NamedTuple):
    EUR_per_MWh: Series
    starts_s: dict[str, float]  # of the days that may be drawn, by date


@dataclass(frozen=True)
class PriceEnsemble:
    """price = day's mean + level + spread * (given price - day's mean) + noise.

    The level is added and not multiplied, so that prices near or below zero move like any other.
    """

    given_EUR_per_MWh: Series
    level_EUR_per_MWh: Distribution | None = None
    spread: Distribution | None = None
    noise_EUR_per_MWh: Noise | None = None
    history: PriceHistory | None = None  # whose days replace the given prices

    @property
    def inputs(self) -> list[UncertainInput]:
        drawn = ((_LEVEL, self.level_EUR_per_MWh), (_SPREAD, self.spread))
        inputs = [UncertainInput(name, "price", None, shape) for name, shape in drawn if shape]
        if self.noise_EUR_per_MWh:
            inputs.append(UncertainInput(_NOISE_SEED, "price", None, None))
        if self.history:
            days = Choices(tuple(self.history.starts_s))
            inputs.append(
                UncertainInput(_DAY, "price", None, days, is_category=True, held_out=True)
            )
        return inputs

    def _drawn(self, members: pd.DataFrame, edges_s: Array, start_s: float) -> Array:
        given = self.given_EUR_per_MWh.held_means(edges_s)
        if self.history is None:
            return np.repeat(given, len(members), axis=1)
        history, starts_s = self.history
        return np.hstack(
            [
                history.held_means(edges_s + (starts_s[day] - start_s))
                if day in starts_s
                else given
                for day in members[_DAY]
            ]
        )

    def means_EUR_per_MWh(
        self, members: pd.DataFrame, edges_s: Array, *, day_s: tuple[float, float]
    ) -> Array:
        """By [step, member]."""
        prices = self._drawn(members, edges_s, day_s[0])
        if self.spread:
            day_mean = self._drawn(members, np.array(day_s), day_s[0])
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
