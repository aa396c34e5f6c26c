"""A few days of each month, and its peak day (Résimont et al. 2021, section 2.2)."""

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from robust.periods.representative_days import Days, days_from
from samplers.core.arrays import Array


def _distances(series: Array, per_day: int) -> Array:
    """Between all days. Each quantity counts by its own spread."""
    spread = series.std(axis=0)
    by_day = (series / np.where(spread > 1e-12, spread, 1)).reshape(len(series) // per_day, -1)
    return np.asarray(spatial.distance.cdist(by_day, by_day))


def _medoids(distances: Array, count: int) -> list[int]:
    """Added one by one, and then exchanged for as long as that helps."""
    if count >= len(distances):
        return list(range(len(distances)))

    def best_beside(others: list[int]) -> int:
        nearest = distances[others].min(axis=0, initial=np.inf)
        return int(np.minimum(distances, nearest).sum(axis=1).argmin())

    chosen: list[int] = []
    while len(chosen) < count:
        chosen.append(best_beside(chosen))
    for _ in range(len(distances)):
        before = chosen.copy()
        for at in range(count):
            chosen[at] = best_beside(chosen[:at] + chosen[at + 1 :])
        if chosen == before:
            break
    return chosen


def monthly_days(
    series: Array, months: NDArray[np.intp], count: int, *, per_day: int, peak_of: Array
) -> Days:
    """`count` medoids for each month, of series by [step, quantity], and the day on which `peak_of`
    is highest, which stands for itself. `months` has each day's."""
    distances, peaks = _distances(series, per_day), peak_of.reshape(-1, per_day).max(axis=1)
    stand_in_days = np.arange(len(months))
    for month in np.unique(months):
        days = np.flatnonzero(months == month)
        if len(days := np.delete(days, peaks[days].argmax())):
            chosen = days[_medoids(distances[np.ix_(days, days)], count)]
            stand_in_days[days] = chosen[distances[np.ix_(chosen, days)].argmin(axis=0)]
            stand_in_days[chosen] = chosen
    return days_from(stand_in_days)


def named_days(series: Array, days: NDArray[np.intp], *, per_day: int, peak_of: Array) -> Days:
    """Each day stands for those that are most like it, and the peak day is added."""
    stand_in_days = days[_distances(series, per_day)[days].argmin(axis=0)]
    own = np.r_[days, peak_of.argmax() // per_day]
    stand_in_days[own] = own
    return days_from(stand_in_days)
