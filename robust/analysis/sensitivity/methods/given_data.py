"""What indices from given runs share: an input's values are cut into classes, and the outputs of
each class are compared with all outputs."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from robust.analysis.discovery.box import is_category
from robust.analysis.sensitivity.indices import CONFIDENCE, bounded
from robust.analysis.sensitivity.space import Plan
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate
from samplers.draws.designs import EDGE
from samplers.draws.seeds import random_stream

Codes = NDArray[np.intp]
Distance = Callable[[Array], float]  # of the counts by [class of the input, class of the output]

_RESAMPLES = 100
_Z = ndtri((1 + CONFIDENCE) / 2)


def sample(plan: Plan, samples: int) -> Array:
    """Independent runs, which the bootstrap assumes."""
    points = random_stream(plan.seed, "sensitivity").random((samples, len(plan.space.factors)))
    return correlate(np.clip(points, EDGE, 1 - EDGE), plan.space.correlation)[:, None]


def classes(values: pd.Series, count: int) -> Codes:
    """About equally full, and in order. Equal values stay together; a category is a class."""
    if is_category(values):
        return pd.factorize(values, use_na_sentinel=False)[0]
    if values.nunique() > count:
        values = (values.rank() - 0.5) * count // len(values)
    return pd.factorize(values, sort=True)[0]


def _counts(rows: Codes, columns: Codes) -> Array:
    width = columns.max() + 1
    counts = np.bincount(rows * width + columns, minlength=(rows.max() + 1) * width)
    table = counts.reshape(-1, width)
    return np.asarray(table[table.any(axis=1)], dtype=float)


def _distance(distance: Distance, x: Codes, y: Codes, rng: np.random.Generator) -> list[float]:
    """Sampling noise alone gives every input a distance. Shuffled runs show how much, and that is
    taken off, in squares. The upper end keeps it, since classes also hide some of the effect."""
    raw, runs = distance(_counts(x, y)), len(x)
    noise = np.mean([distance(_counts(x, rng.permutation(y))) for _ in range(_RESAMPLES // 2)])
    drawn = (rng.integers(runs, size=runs) for _ in range(_RESAMPLES))
    margin = _Z * np.std([distance(_counts(x[rows], y[rows])) for rows in drawn], ddof=1)
    value, low = np.sqrt(np.maximum(np.maximum([raw, raw - margin], 0) ** 2 - noise**2, 0))
    return [value, value - low, raw + margin - value]


def _first_order(values: pd.Series, y: Array) -> list[float]:
    """One less the variance within classes over the whole variance, with its standard error."""
    x = classes(values, int(1.5 * len(y) ** 0.5))
    sizes = np.bincount(x)[x]
    if (sizes > 1).mean() < 0.5:
        return [np.nan] * 3
    shared = sizes > 1
    squares = (y - (np.bincount(x, y) / np.bincount(x))[x]) ** 2
    within = squares * sizes / np.maximum(sizes - 1, 1)
    within = np.where(shared, within, within[shared].mean())
    whole = (y - y.mean()) ** 2 * len(y) / (len(y) - 1)
    left = within.mean() / whole.mean()
    # The second term is the noise of the classes' means, which is all there is for an idle input.
    variance = np.var(within - left * whole) / whole.mean() ** 2 / len(y)
    margin = _Z * np.sqrt(variance + 2 * x.max() * (left / len(y)) ** 2)
    # What an input does within its classes is missed, at about one class's share of its effect.
    hidden = max(1 - left, 0) / (x.max() + 1) * (values.nunique() > x.max() + 1)
    return [1 - left, margin, margin + hidden]


def indices(
    name: str, distance: Distance, inputs: pd.DataFrame, y: Array, sizes: tuple[int, int], seed: int
) -> pd.DataFrame:
    """The distance under `name`, for so many classes of an input and of the output."""
    rows, y_classes = list(inputs.columns), classes(pd.Series(y), sizes[1])
    own = [
        _distance(
            distance, classes(inputs[row], sizes[0]), y_classes, random_stream(seed, "resample")
        )
        for row in rows
    ]
    first = [_first_order(inputs[row], y) for row in rows]
    table = bounded("first_order", rows, *np.reshape(first, (-1, 3)).T)
    return table.join(bounded(name, rows, *np.reshape(own, (-1, 3)).T))
