"""95 % intervals from drawing the members again, with replacement."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv

from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream

_RESAMPLES = 1000
_INDICES_AT_ONCE = 1_000_000
_ENDS = (0.025, 0.975)


@dataclass(frozen=True)
class Bootstrap:
    """Members with the same source, such as one day of history, count as one draw."""

    seed: int
    sources: "pd.Series[int] | None" = None  # by member

    def _draws(self, members: pd.Index) -> NDArray[np.int64]:
        """Positions by [draw, member of it]."""
        if self.sources is None:
            return np.arange(len(members))[:, None]
        own = self.sources[members].to_numpy()
        alike = [np.flatnonzero(own == source) for source in np.unique(own)]
        return np.array([np.resize(one, max(map(len, alike))) for one in alike])

    def interval(
        self, statistic: Callable[[NDArray[np.int64]], Array], members: pd.Index
    ) -> tuple[Array, Array]:
        """The statistic takes positions by [resample, member], and keeps the resamples last."""
        rng, draws = random_stream(self.seed, "bootstrap"), self._draws(members)
        counts = np.diff(
            [*range(0, _RESAMPLES, max(_INDICES_AT_ONCE // draws.size, 1)), _RESAMPLES]
        )
        picks = (rng.integers(len(draws), size=(count, len(draws))) for count in counts)
        values = [statistic(draws[pick].reshape(len(pick), -1)) for pick in picks]
        low, high = np.quantile(np.concatenate(values, axis=-1), _ENDS, axis=-1, method="nearest")
        return low, high

    def share_interval(self, share: float, members: pd.Index) -> tuple[float, float]:
        """Clopper and Pearson's. Resampling would call a loss that was not seen impossible."""
        count = share * (draws := len(self._draws(members)))
        low = betaincinv(count, draws - count + 1, _ENDS[0]) if share > 0 else 0.0
        high = betaincinv(count + 1, draws - count, _ENDS[1]) if share < 1 else 1.0
        return float(low), float(high)
