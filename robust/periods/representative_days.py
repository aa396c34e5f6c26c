"""A few days that stand for all."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.periods.steps import Steps
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, YEAR_H


class Days(NamedTuple):
    chosen: NDArray[np.intp]  # numbers of days, rising
    stand_ins: NDArray[np.intp]  # for each of all days, its position in `chosen`

    def steps(self, per_day: int) -> Steps:
        """Whose weights add up to a year, however many days there are."""
        counts = np.bincount(self.stand_ins, minlength=len(self.chosen))
        weights = counts * YEAR_H / DAY_H / len(self.stand_ins)
        return Steps(DAY_H / per_day, per_day, tuple(weights.tolist()))

    def of(self, values: Array) -> Array:
        """The steps of the chosen days, from those of all days along the first axis."""
        by_day = values.reshape(len(self.stand_ins), -1, *values.shape[1:])
        return by_day[self.chosen].reshape(-1, *values.shape[1:])

    def restored(self, values: Array) -> Array:
        """The steps of all days, each day taken from its stand-in."""
        by_day = values.reshape(len(self.chosen), -1, *values.shape[1:])
        return by_day[self.stand_ins].reshape(-1, *values.shape[1:])


def days_from(stand_in_days: NDArray[np.intp]) -> Days:
    """From the number of the day that stands for each day."""
    return Days(*np.unique(stand_in_days, return_inverse=True))


def representative_days(series: Array, count: int, *, per_day: int, peak_of: Array) -> Days:
    """Medoids of tsam's hierarchical clustering, of series by [step, quantity].

    One of them is the day on which `peak_of` is highest, and it stands for itself.
    """
    total = len(series) // per_day
    if count >= total:
        return days_from(np.arange(total))
    import tsam

    found = tsam.aggregate(
        pd.DataFrame(series).rename(columns=str),
        count - 1,
        temporal_resolution=DAY_H / per_day,
        preserve_column_means=False,
        numerical_tolerance=np.inf,  # only the choice of days is used, not their rescaled values
    )
    centres = np.array(found.clustering.cluster_centers)
    stand_in_days, peak_day = centres[found.cluster_assignments], peak_of.argmax() // per_day
    stand_in_days[peak_day] = peak_day
    return days_from(stand_in_days)
