"""The year cut into runs of consecutive, similar days, and one day to stand for each run.

A heat store's size is set by a spell of high load over many days, and not by one day. If each
modelled day stands only for consecutive days, the model keeps the year's sums and the order of its
spells. Representative days picked from all over the year lose that order. The `seasonal` problem
uses three steps:

1. `runs_of_days` chooses where the runs begin.
2. `condensing_matrix` turns a series of the year into one day for each run.
3. `with_hard_spells` raises the load where the averaging has made its worst spells too mild.

Steps 1 and 3 must know how large a store the load needs, before any plant is chosen. They estimate
this for the simplest plant, a constant supply, at many values of that supply. A store without
losses must then hold the largest sum of load minus supply over any stretch of time. That stretch is
the *worst spell*.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from samplers.core.arrays import Array
from samplers.core.units import DAY_H

# These three are tuning choices.
_SUPPLY_LEVELS = 40  # how many constant supplies are tried
# A store that is too small by less than this many days of the highest daily load is close enough.
_NEGLIGIBLE_DAYS = 0.03
_CLUSTERED_SHARE = 0.4  # the share of the free runs that clustering places


class _Spells(NamedTuple):
    """The worst spell of a load, for each of some steady supplies."""

    store_sizes: Array  # what a store has to give in the spell, in the load's unit times steps
    starts: NDArray[np.intp]  # the spell's first step
    ends: NDArray[np.intp]  # the step after the spell; below `starts` if it spans the new year


def _worst_spells(load: Array, supplies: Array) -> _Spells:
    """Return the worst spell for each constant supply. `load` is indexed by step, and repeats."""
    two_years = np.r_[0, load, load]  # so that a spell can span the new year
    deficits = np.cumsum(two_years[None, :] - supplies[:, None], axis=1)
    # The store is full whenever the running deficit is at its lowest so far.
    drawn = deficits - np.minimum.accumulate(deficits, axis=1)
    ends = drawn.argmax(axis=1)
    starts = [deficit[: end + 1].argmin() for deficit, end in zip(deficits, ends, strict=True)]
    return _Spells(drawn.max(axis=1), np.array(starts) % len(load), ends % len(load))


def _supply_levels(load: Array, most_stored: float) -> Array:
    """Return evenly spaced constant supplies, from the peak load downwards.

    They end near the mean load, or earlier where a store of size `most_stored` is too small.
    """
    levels = np.linspace(load.max(), load.mean(), _SUPPLY_LEVELS + 1)[:-1]
    feasible_count = int((_worst_spells(load, levels).store_sizes <= most_stored).sum())
    lowest = levels[min(feasible_count, len(levels) - 1)]
    return np.linspace(load.max(), lowest, _SUPPLY_LEVELS)


def _cluster_starts(daily: Array, count: int, weights: Array) -> set[int]:
    """Return the first days of `count` clusters of consecutive days, as tsam finds them."""
    # Clustering is slow, and is asked for again whenever a member is prepared anew.
    rows = tuple(map(tuple, daily.tolist()))
    return set(_cached_cluster_starts(rows, count, tuple(weights.tolist())))


@lru_cache(maxsize=64)
def _cached_cluster_starts(
    daily: tuple[tuple[float, ...], ...], count: int, weights: tuple[float, ...]
) -> tuple[int, ...]:
    import tsam

    aggregation = tsam.aggregate(
        pd.DataFrame(daily).rename(columns=str),
        count,
        temporal_resolution=DAY_H,
        cluster=tsam.ClusterConfig(method="contiguous", representation="mean"),
        weights={str(column): weight for column, weight in enumerate(weights)},
        preserve_column_means=False,
    )
    later_starts = np.flatnonzero(np.diff(aggregation.cluster_assignments)) + 1
    return (0, *later_starts.tolist())


def _starts_around_peaks(load: Array) -> list[int]:
    """Return run starts that would isolate the days, ordered from the highest peak down.

    `load` is indexed by [day, step]. Each day is followed in the list by the next day, because a
    day is a run of its own if one run begins on it and another on the next day.
    """
    day_count = len(load)
    starts = []
    for day in np.argsort(-load.max(axis=1), kind="stable").tolist():
        starts += [day, (day + 1) % day_count]
    return starts


def _run_lengths(starts: Iterable[int], day_count: int) -> NDArray[np.intp]:
    return np.diff([*sorted(starts), day_count])


def _averaged_over_runs(daily: Array, lengths: NDArray[np.intp]) -> Array:
    """Return a series by [day] in which each day has the mean of its run."""
    starts = lengths.cumsum() - lengths
    return np.repeat(np.add.reduceat(daily, starts) / lengths, lengths)


def _days_by_drift(balance: Array, lengths: NDArray[np.intp]) -> list[int]:
    """Return all days in order of falling drift.

    A day's drift is the error that averaging over the runs has caused in the cumulative sum of
    `balance` by the start of that day.
    """
    errors = balance - _averaged_over_runs(balance, lengths)
    drift = np.abs(np.r_[0, np.cumsum(errors)[:-1]])
    days: list[int] = np.argsort(-drift).tolist()
    return days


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
    """Cut the year into `count` runs of days, and return their lengths in order.

    The day of the load's peak is a run of its own, and clustering finds some of the other runs. The
    remaining run starts are added one at a time. Each goes at an edge of the spell for which the
    runs so far understate the needed store the most. Once no store is understated, each goes where
    the cumulative sum of `balance` has its largest error. If there is no store, they isolate the
    days with the next highest peaks instead.

    Args:
        daily: The daily means by which days are clustered, by [day, quantity].
        count: The number of runs. There are more if the peak day and `starts` alone need more.
        weights: The weight of each quantity in the clustering.
        load: The load, by [day, step].
        balance: The daily load minus the supply that cannot be controlled, by [day].
        most_stored: The size of the largest store, in the load's unit times steps.
        starts: Days on which a run must begin.
    """
    day_count = len(daily)
    if count >= day_count:
        return np.ones(day_count, np.intp)

    around_peaks = _starts_around_peaks(load)
    run_starts = {0, *around_peaks[:2], *starts}
    cluster_count = int(_CLUSTERED_SHARE * (count - len(run_starts))) + 1
    if cluster_count > 1:
        run_starts |= _cluster_starts(daily, cluster_count, weights)

    has_store = most_stored > load.max()  # a store counts if it covers over one step of peak load
    daily_load = load.mean(axis=1)
    supplies = _supply_levels(load.ravel(), most_stored)
    real_spells = _worst_spells(daily_load, supplies)
    while len(run_starts) < count:
        lengths = _run_lengths(run_starts, day_count)
        eased_spells = _worst_spells(_averaged_over_runs(daily_load, lengths), supplies)
        understated = real_spells.store_sizes - eased_spells.store_sizes
        if not has_store:
            preferred = around_peaks
        elif understated.max() > _NEGLIGIBLE_DAYS * daily_load.max():
            worst = understated.argmax()
            preferred = [int(real_spells.starts[worst]), int(real_spells.ends[worst])]
        else:
            preferred = []
        candidates = preferred + _days_by_drift(balance, lengths)
        run_starts.add(next(day for day in candidates if day not in run_starts))
    return _run_lengths(run_starts, day_count)


def condensing_matrix(
    lengths: NDArray[np.intp], per_day: int, ranked_by: Array | None = None
) -> sparse.csr_array:
    """Return the matrix that turns a series over all steps into one day for each run.

    Each step of that day is called a *slot*. In a run of n days, a slot is the mean of n real
    steps. So the day, repeated, keeps the run's sum. By default a slot takes the same time of each
    day, which gives the run's mean day, but flattens peaks that come at different times.

    Args:
        lengths: The number of days in each run.
        per_day: The number of steps in a day.
        ranked_by: A series over all steps whose spread within each run is to be kept. In a run of n
            days, the n steps with the lowest values go to the slot in which the run's mean day is
            lowest, the next n steps to the next lowest slot, and so on.
    """
    run_of_step = np.repeat(np.arange(len(lengths)), lengths * per_day)
    all_steps = np.arange(len(run_of_step))
    slot_of_step = run_of_step * per_day + all_steps % per_day
    if ranked_by is not None:
        slot_sums = np.bincount(slot_of_step, ranked_by)
        run_of_slot = np.arange(len(slot_sums)) // per_day
        # Both are sorted by run, and within a run by their values.
        rising_slots = np.lexsort((slot_sums, run_of_slot))
        rising_steps = np.lexsort((ranked_by, run_of_step))
        slot_of_step[rising_steps] = np.repeat(rising_slots, np.repeat(lengths, per_day))
    return sparse.csr_array((1 / lengths[run_of_step], (slot_of_step, all_steps)))


def with_hard_spells(
    condensed: Array, lengths: NDArray[np.intp], load: Array, most_stored: float, ceiling: Array
) -> Array:
    """Return the load of the runs' days, raised so that it needs as large a store as the real load.

    A run's days are all alike, which makes every spell milder and would make a store too small. So
    for each constant supply, the load in the worst spell is raised until the spell needs the same
    store as the real load, as far as `ceiling` allows. The extra load is shared among the spell's
    steps in proportion to their room below the ceiling. Spells that need more than `most_stored`
    are left as they are.

    Args:
        condensed: The load on one day for each run, by [slot], as `condensing_matrix` gives it.
        lengths: The number of days in each run.
        load: The real load, by [step].
        most_stored: The size of the largest store, in the load's unit times steps.
        ceiling: The load above which no slot is raised, as one number or by [slot].
    """
    per_day = len(condensed) // len(lengths)
    slots_by_run = np.arange(len(condensed)).reshape(-1, per_day)
    slot_of_step = np.repeat(slots_by_run, lengths, axis=0).ravel()
    supplies = _supply_levels(load, most_stored)
    real_sizes = _worst_spells(load, supplies).store_sizes

    raised = condensed.copy()
    for supply, real_size in zip(supplies, real_sizes, strict=True):
        (eased_size,), (start,), (end,) = _worst_spells(raised[slot_of_step], np.array([supply]))
        if eased_size < real_size <= most_stored:
            spell_length = (end - start) % len(slot_of_step)
            # A slot is listed once for each day of the spell on which it occurs.
            spell_slots = np.roll(slot_of_step, -start)[:spell_length]
            room = np.zeros(len(raised))
            room[spell_slots] = np.maximum(ceiling - raised, 0)[spell_slots]
            lacking = real_size - eased_size
            raised += room * lacking / max(room[spell_slots].sum(), lacking)
    return raised
