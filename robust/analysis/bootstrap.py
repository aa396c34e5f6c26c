"""95 % intervals from drawing the members again, with replacement."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from samplers.seeds import stream
from samplers.series import Array

_RESAMPLES = 1000
_INDICES_AT_ONCE = 1_000_000
_ENDS = (0.025, 0.975)


def interval(
    statistic: Callable[[NDArray[np.int64]], Array], *, members: int, seed: int
) -> tuple[Array, Array]:
    """The statistic takes members' positions by [resample, member], and keeps resamples last."""
    rng, at_once = stream(seed, "bootstrap"), max(_INDICES_AT_ONCE // members, 1)
    counts = np.diff([*range(0, _RESAMPLES, at_once), _RESAMPLES])
    values = [statistic(rng.integers(members, size=(count, members))) for count in counts]
    low, high = np.quantile(np.concatenate(values, axis=-1), _ENDS, axis=-1, method="nearest")
    return low, high


def share_interval(count: int, members: int) -> tuple[float, float]:
    """Clopper and Pearson's. A bootstrap would call a loss that was not seen impossible."""
    low = betaincinv(count, members - count + 1, _ENDS[0]) if count else 0.0
    high = betaincinv(count + 1, members - count, _ENDS[1]) if count < members else 1.0
    return float(low), float(high)
