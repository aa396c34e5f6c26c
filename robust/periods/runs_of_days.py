"""The year cut into runs of like days, and a day to stand for each run.

A store is sized by a spell, and not by a day. Days that stand for their neighbours alone keep the
year's sums and the order of its spells, which days picked from all over the year do not.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from samplers.core.arrays import Array
from samplers.core.units import DAY_H

_SUPPLY_LEVELS = 40
_NEGLIGIBLE_DAYS = 0.03  # of the highest daily load
_CLUSTERED_SHARE = 0.4  # of the runs; the others go to the spells that size a store


def _clustered(daily: Array, count: int, weights: Array) -> set[int]:
    import tsam

    found = tsam.aggregate(
        pd.DataFrame(daily).rename(columns=str),
        count,
        temporal_resolution=DAY_H,
        cluster=tsam.ClusterConfig(method="contiguous", representation="mean"),
        weights={str(column): weight for column, weight in enumerate(weights)},
        preserve_column_means=False,
    )
    return {0, *(np.flatnonzero(np.diff(found.cluster_assignments)) + 1).tolist()}


def _worst_spells(load: Array, supplies: Array) -> tuple[Array, NDArray[np.intp]]:
    """For each steady supply: the most that a store has to give, and that spell's two edges."""
    lacking = np.cumsum(np.r_[0, load, load][None, :] - supplies[:, None], axis=1)
    drawn = lacking - np.minimum.accumulate(lacking, axis=1)
    ends = drawn.argmax(axis=1)
    starts = [row[: end + 1].argmin() for row, end in zip(lacking, ends, strict=True)]
    return drawn.max(axis=1), np.column_stack([starts, ends]) % len(load)


def _supplies(load: Array, most_stored: float) -> Array:
    """Falling: the steady supplies with which the largest store is enough."""
    levels = np.linspace(load.max(), load.mean(), _SUPPLY_LEVELS + 1)[:-1]
    enough = int((_worst_spells(load, levels)[0] <= most_stored).sum())
    return np.linspace(load.max(), levels[min(enough, len(levels) - 1)], _SUPPLY_LEVELS)


def _lengths(starts: Iterable[int], total: int) -> NDArray[np.intp]:
    return np.diff([*sorted(starts), total])


def _evened(daily: Array, lengths: NDArray[np.intp]) -> Array:
    return np.repeat(np.add.reduceat(daily, lengths.cumsum() - lengths) / lengths, lengths)


def runs_of_days(
    daily: Array,
    count: int,
    *,
    weights: Array,
    load: Array,
    balance: Array,
    most_stored: float,
    starts: Iterable[int] = (),
) -> NDArray[np.intp]:
    """The lengths of `count` runs, from daily means by [day, quantity] and the load by [day, step].

    The day of the load's peak is a run of its own, and runs begin on the days `starts`. tsam finds
    some of the rest. Further cuts go where the runs understate a store's size the most, up to
    `most_stored` in the load's unit times steps; without a store, around the next highest days.
    The last go where the running sum of the daily `balance` is furthest off.
    """
    total, highest = len(daily), np.argsort(-load.max(axis=1), kind="stable").tolist()
    if count >= total:
        return np.ones(total, np.intp)
    around_peaks = [(day + after) % total for day in highest for after in (0, 1)]
    cuts, means = {0, *around_peaks[:2], *starts}, load.mean(axis=1)
    if (clusters := int(_CLUSTERED_SHARE * (count - len(cuts))) + 1) > 1:
        cuts |= _clustered(daily, clusters, weights)
    supplies = _supplies(load.ravel(), most_stored)
    needed, spells = _worst_spells(means, supplies)
    while len(cuts) < count:
        lengths = _lengths(cuts, total)
        missed = needed - _worst_spells(_evened(means, lengths), supplies)[0]
        wanted = [] if most_stored > load.max() else around_peaks
        if missed.max() > _NEGLIGIBLE_DAYS * means.max():
            wanted = wanted or spells[missed.argmax()].tolist()
        off = np.abs(np.r_[0, np.cumsum(balance - _evened(balance, lengths))[:-1]])
        cuts.add(next(day for day in wanted + np.argsort(-off).tolist() if day not in cuts))
    return _lengths(cuts, total)


def condensing(
    lengths: NDArray[np.intp], per_day: int, ranked_by: Array | None = None
) -> sparse.csr_array:
    """The matrix from all steps to those of one day for each run. It keeps each run's sum.

    That day is the run's mean day. With `ranked_by` it also keeps how that series is spread over
    the run, its values taking the order of the mean day's.
    """
    runs = np.repeat(np.arange(len(lengths)), lengths * per_day)
    slots = runs * per_day + np.arange(len(runs)) % per_day
    if ranked_by is not None:
        sums = np.bincount(slots, ranked_by)
        rising = np.lexsort((sums, np.arange(len(sums)) // per_day))
        slots[np.lexsort((ranked_by, runs))] = np.repeat(rising, np.repeat(lengths, per_day))
    return sparse.csr_array((1 / lengths[runs], (slots, np.arange(len(runs)))))


def with_hard_spells(
    condensed: Array, lengths: NDArray[np.intp], load: Array, most_stored: float, ceiling: Array
) -> Array:
    """The load of the runs' days, raised towards the `ceiling` until no steady supply does with a
    smaller store than on the real `load`. A run's days are all alike, which eases every spell."""
    per_day, raised = len(condensed) // len(lengths), condensed.copy()
    slots = np.repeat(np.arange(len(condensed)).reshape(-1, per_day), lengths, axis=0).ravel()
    supplies = _supplies(load, most_stored)
    for supply, needed in zip(supplies, _worst_spells(load, supplies)[0], strict=True):
        (found,), ((start, end),) = _worst_spells(raised[slots], np.array([supply]))
        if found < needed <= most_stored:
            spell = np.roll(slots, -start)[: (end - start) % len(slots)]
            room = np.zeros(len(raised))
            room[spell] = np.maximum(ceiling - raised, 0)[spell]
            raised += room * (needed - found) / max(room[spell].sum(), needed - found)
    return raised
