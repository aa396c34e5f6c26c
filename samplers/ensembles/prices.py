"""The electricity prices of each member (one draw of the uncertain inputs)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise

# Columns of the members' table.
_LEVEL = "price_level_EUR_per_MWh"
_SPREAD = "price_spread"
_NOISE_SEED = "price_noise_seed"
_DAY = "price_day"


class PriceHistory(NamedTuple):
    """Past prices, from which each member draws a day."""

    EUR_per_MWh: Series
    starts_s: dict[str, float]  # the start of each day that may be drawn, keyed by its date
    column: str = _DAY  # the column of the members' table that holds such a key


@dataclass(frozen=True)
class PriceEnsemble:
    """Given prices, and the ways in which a member's prices differ from them.

        price = day's mean + level + spread * (given price - day's mean) + noise

    `spread` stretches the day's highs and lows. `level` moves all prices; it is added and not
    multiplied, so that prices near or below zero move like any other.
    """

    given_EUR_per_MWh: Series
    level_EUR_per_MWh: Distribution | None = None
    spread: Distribution | None = None
    noise_EUR_per_MWh: Noise | None = None
    history: PriceHistory | None = None  # if set, a drawn past day replaces the given prices

    @property
    def inputs(self) -> list[UncertainInput]:
        """The uncertain inputs of the prices."""
        inputs = []
        if self.level_EUR_per_MWh:
            inputs.append(UncertainInput(_LEVEL, "price", None, self.level_EUR_per_MWh))
        if self.spread:
            inputs.append(UncertainInput(_SPREAD, "price", None, self.spread))
        if self.noise_EUR_per_MWh:
            inputs.append(UncertainInput(_NOISE_SEED, "price", None, None))
        if self.history:
            days = Choices(tuple(self.history.starts_s))
            inputs.append(
                UncertainInput(
                    self.history.column, "price", None, days, is_category=True, held_out=True
                )
            )
        return inputs

    def _base_EUR_per_MWh(self, members: pd.DataFrame, edges_s: Array, day_start_s: float) -> Array:
        """Return the given prices, or those of each member's past day, by [step, member]."""
        given = self.given_EUR_per_MWh.held_means(edges_s)
        if self.history is None:
            return np.repeat(given, len(members), axis=1)

        by_member = []
        for day in members[self.history.column]:
            if day in self.history.starts_s:
                offset_s = self.history.starts_s[day] - day_start_s
                by_member.append(self.history.EUR_per_MWh.held_means(edges_s + offset_s))
            else:  # the expected member draws no day, and keeps the given prices
                by_member.append(given)
        return np.hstack(by_member)

    def means_EUR_per_MWh(
        self, members: pd.DataFrame, edges_s: Array, *, day_s: tuple[float, float]
    ) -> Array:
        """Return the members' mean prices between `edges_s`, by [step, member].

        `day_s` is the start and end of the studied day. The spread stretches the prices around
        their mean over that day.
        """
        day_start_s, _ = day_s
        prices = self._base_EUR_per_MWh(members, edges_s, day_start_s)
        if self.spread:
            day_mean = self._base_EUR_per_MWh(members, np.array(day_s), day_start_s)
            prices += (members[_SPREAD].to_numpy() - 1) * (prices - day_mean)
        if self.level_EUR_per_MWh:
            prices += members[_LEVEL].to_numpy()
        if noise := self.noise_EUR_per_MWh:
            time_s, paths = noise.paths(
                members[_NOISE_SEED],
                columns=1,
                start_s=edges_s[0],
                end_s=edges_s[-1] + noise.step_s,
                anchor_s=day_start_s,
            )
            # Like a price, the noise is constant over each of its steps.
            prices += Series(time_s, paths[:-1, 0]).held_means(edges_s)
        return prices
