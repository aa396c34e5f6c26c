"""Representative days: a few real days, each of which stands for the days that are most like it.

A model on these days is far smaller than one on the whole year. Such a model loses the order of the
days, so it suits only heat stores that cycle within a day. For a seasonal store, see
`runs_of_days`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.periods.steps import Steps
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, YEAR_H


class Days(NamedTuple):
    """A choice of representative days, and which of them stands for each day of the series."""

    chosen: NDArray[np.intp]  # the indices of the representative days in the series, rising
    stand_ins: NDArray[np.intp]  # for each day, the position in `chosen` of the day standing for it

    def steps(self, per_day: int) -> Steps:
        """Return the chosen days' steps, weighted to a year however long the series is."""
        days_represented = np.bincount(self.stand_ins, minlength=len(self.chosen))
        weights = days_represented * YEAR_H / DAY_H / len(self.stand_ins)
        return Steps(DAY_H / per_day, per_day, tuple(weights.tolist()))

    def select(self, values: Array) -> Array:
        """Return the chosen days' part of a series over all days. Both are by [step, ...]."""
        by_day = values.reshape(len(self.stand_ins), -1, *values.shape[1:])
        return by_day[self.chosen].reshape(-1, *values.shape[1:])

    def expand(self, values: Array) -> Array:
        """Return a series over all days, in which each day has the values of its stand-in.

        `values` covers the chosen days. Both series are by [step, ...].
        """
        by_day = values.reshape(len(self.chosen), -1, *values.shape[1:])
        return by_day[self.stand_ins].reshape(-1, *values.shape[1:])


def days_from(stand_in_days: NDArray[np.intp]) -> Days:
    """Return the representative days, given the index of the day that stands for each day."""
    chosen, stand_ins = np.unique(stand_in_days, return_inverse=True)
    return Days(chosen, stand_ins)


def representative_days(series: Array, count: int, *, per_day: int, peak_of: Array) -> Days:
    """Choose days by tsam's hierarchical clustering, and add the peak day.

    Each cluster is represented by its medoid, the real day that is nearest to the others in it. A
    medoid is seldom extreme, so the peak day is added, standing for itself.

    Args:
        series: The quantities by which days are compared, by [step, quantity].
        count: The greatest number of days to choose, the peak day included.
        per_day: The number of steps in a day.
        peak_of: The series, by [step], whose highest value marks the peak day.
    """
    day_count = len(series) // per_day
    if count >= day_count:
        return days_from(np.arange(day_count))
    import tsam

    aggregation = tsam.aggregate(
        pd.DataFrame(series).rename(columns=str),
        count - 1,
        temporal_resolution=DAY_H / per_day,
        preserve_column_means=False,
        numerical_tolerance=np.inf,  # only the choice of days is used, not their rescaled values
    )
    medoids = np.array(aggregation.clustering.cluster_centers)
    stand_in_days = medoids[aggregation.cluster_assignments]
    peak_day = peak_of.argmax() // per_day
    stand_in_days[peak_day] = peak_day
    return days_from(stand_in_days)
