"""The 95 % confidence intervals of statistics, such as a strategy's mean saving.

A study has a limited number of members (draws of the uncertain inputs), so each statistic over them
has a sampling error. The tables `summary` and `verdict` report that error with these intervals.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv

from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream

_RESAMPLES = 1000  # a tuning choice, which trades the precision of an interval's ends for time
_MAX_POSITIONS_AT_ONCE = 1_000_000  # bounds the memory for a large ensemble
_LOW_QUANTILE = 0.025
_HIGH_QUANTILE = 0.975


@dataclass(frozen=True)
class Bootstrap:
    """A percentile bootstrap, which draws the members again with replacement.

    Members with the same source, such as one day of history, are not independent. They form a
    cluster, which is drawn as one.
    """

    seed: int
    # The source of each member, indexed by member. If it is None, each member is its own cluster.
    sources: "pd.Series[int] | None" = None

    def _clusters(self, members: pd.Index) -> NDArray[np.int64]:
        """Return positions in `members`, indexed by [cluster, member of the cluster].

        A cluster that is shorter than the longest one is padded by repeating its own members.
        """
        if self.sources is None:
            return np.arange(len(members))[:, None]
        sources = self.sources[members].to_numpy()
        clusters = [np.flatnonzero(sources == source) for source in np.unique(sources)]
        longest = max(map(len, clusters))
        return np.array([np.resize(cluster, longest) for cluster in clusters])

    def interval(
        self, statistic: Callable[[NDArray[np.int64]], Array], members: pd.Index
    ) -> tuple[Array, Array]:
        """Return the low and the high end of a statistic's interval.

        `statistic` takes positions in `members`, indexed by [resample, member]. It returns an array
        whose last axis is the resamples, so it may compute several statistics at once.
        """
        rng = random_stream(self.seed, "bootstrap")
        clusters = self._clusters(members)
        chunk_size = max(_MAX_POSITIONS_AT_ONCE // clusters.size, 1)
        chunks = []
        for first in range(0, _RESAMPLES, chunk_size):
            resamples = min(chunk_size, _RESAMPLES - first)
            drawn = rng.integers(len(clusters), size=(resamples, len(clusters)))
            chunks.append(statistic(clusters[drawn].reshape(resamples, -1)))
        values = np.concatenate(chunks, axis=-1)
        low, high = np.quantile(values, (_LOW_QUANTILE, _HIGH_QUANTILE), axis=-1, method="nearest")
        return low, high

    def share_interval(self, share: float, members: pd.Index) -> tuple[float, float]:
        """Return the Clopper-Pearson interval of a share of the members, such as those that lose.

        The share is not resampled: if no member lost, resampling would give the interval 0 to 0, as
        if a loss were impossible. Each cluster counts as one independent trial.
        """
        trials = len(self._clusters(members))
        events = share * trials
        low = betaincinv(events, trials - events + 1, _LOW_QUANTILE) if share > 0 else 0.0
        high = betaincinv(events + 1, trials - events, _HIGH_QUANTILE) if share < 1 else 1.0
        return float(low), float(high)
