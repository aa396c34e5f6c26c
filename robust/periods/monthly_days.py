"""Representative days that are chosen month by month, or that the study names.

A representative day stands for several days of the year in a planning model. A *medoid* is the real
day that is nearest to the other days of its group. The choice of a few days of each month and its
peak day follows Résimont et al. (2021, section 2.2).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from robust.periods.representative_days import Days, days_from
from samplers.core.arrays import Array

_MIN_SD = 1e-12  # a quantity with a smaller standard deviation counts as constant


def _day_distances(series: Array, per_day: int) -> Array:
    """Return the Euclidean distances by [day, day], with each quantity scaled to an SD of 1."""
    spread = series.std(axis=0)
    normalised = series / np.where(spread > _MIN_SD, spread, 1)
    by_day = normalised.reshape(len(series) // per_day, -1)
    return np.asarray(spatial.distance.cdist(by_day, by_day))


def _medoids(distances: Array, count: int) -> list[int]:
    """Return `count` medoids, chosen to keep each day close to its nearest medoid.

    This is a local search for k-medoids. The medoids are added greedily, one by one. Then each
    medoid in turn is replaced by the day that gives the least total distance together with the
    other medoids. This repeats until no medoid changes.
    """
    if count >= len(distances):
        return list(range(len(distances)))

    def best_day_beside(others: list[int]) -> int:
        to_nearest_other = distances[others].min(axis=0, initial=np.inf)
        total_by_candidate = np.minimum(distances, to_nearest_other).sum(axis=1)
        return int(total_by_candidate.argmin())

    medoids: list[int] = []
    while len(medoids) < count:
        medoids.append(best_day_beside(medoids))
    for _ in range(len(distances)):
        previous = medoids.copy()
        for position in range(count):
            medoids[position] = best_day_beside(medoids[:position] + medoids[position + 1 :])
        if medoids == previous:
            break
    return medoids


def monthly_days(
    series: Array, months: NDArray[np.intp], count: int, *, per_day: int, peak_of: Array
) -> Days:
    """Choose for each month its peak day, which stands for itself, and medoids for its other days.

    Args:
        series: The quantities by which days are compared, by [step, quantity].
        months: The month of each day.
        count: The number of medoids in each month.
        per_day: The number of steps in a day.
        peak_of: The series, by [step], whose highest value in a month marks its peak day.
    """
    distances = _day_distances(series, per_day)
    daily_peaks = peak_of.reshape(-1, per_day).max(axis=1)
    stand_in_days = np.arange(len(months))
    for month in np.unique(months):
        month_days = np.flatnonzero(months == month)
        other_days = np.delete(month_days, daily_peaks[month_days].argmax())
        if not len(other_days):
            continue
        medoids = other_days[_medoids(distances[np.ix_(other_days, other_days)], count)]
        nearest = distances[np.ix_(medoids, other_days)].argmin(axis=0)
        stand_in_days[other_days] = medoids[nearest]
        stand_in_days[medoids] = medoids  # a medoid stands for itself, even if another is identical
    return days_from(stand_in_days)


def named_days(series: Array, days: NDArray[np.intp], *, per_day: int, peak_of: Array) -> Days:
    """Let each of the given `days` stand for the days most like it, and add the year's peak day.

    The other arguments are those of `monthly_days`.
    """
    nearest = _day_distances(series, per_day)[days].argmin(axis=0)
    stand_in_days = days[nearest]
    chosen = np.r_[days, peak_of.argmax() // per_day]
    stand_in_days[chosen] = chosen
    return days_from(stand_in_days)
