"""A typical day, and the steps in which it is counted.

The buildings work in *steps* of five minutes, and the plant in *quarters* of an hour. A *shift*
lets a consumer start its heating earlier, and is counted in multiples of `shifting.step_min`.
"""

import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robust.plant.surroundings import Surroundings
from samplers.buildings.warm_up import Starts
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix
from samplers.core.units import DAY_H, DAY_S, HOUR_S, QUARTER_HOUR_S
from samplers.ensembles.prices import PriceEnsemble
from scenarios.readers.stamps import day_bounds_s

QUARTERS = DAY_S // QUARTER_HOUR_S  # in a day
QUARTER_H = QUARTER_HOUR_S / HOUR_S


@dataclass(frozen=True)
class Day:
    """A typical day, with its loads and prices before any uncertain input is drawn.

    Attributes:
        name: The day's name in the study, or its date if it was found by clustering.
        weight: The number of days of a year that it stands for.
        edges_s: The times at which its quarters begin and end.
        starts: Each consumer's space heating and room temperature under each shift.
        max_shifts: The largest shift that each consumer may take.
        hot_water_W: The hot water by [consumer, step]. It has no rows if the study has none.
        cooling_MW: The cold that leaves the plant, by quarter.
        electricity_MW: The district's use of electricity, by quarter.
        surroundings: The weather and the network's temperatures, as the plant meets them.
        prices: The prices of electricity, with their uncertainty.
        premium_EUR_per_MWh: What a sale fetches on top of the price, by [quarter, 1].
    """

    name: str
    weight: float
    edges_s: Array
    starts: Starts
    max_shifts: NDArray[np.intp]
    hot_water_W: NDArray[np.float32]
    cooling_MW: Array
    electricity_MW: Array
    surroundings: Surroundings
    prices: PriceEnsemble
    premium_EUR_per_MWh: Array


def day_edges_s(date: datetime.date, timezone: str, step_s: int) -> Array:
    """Return the edges of the steps in the 24 hours from a date's midnight."""
    midnight_s, _ = day_bounds_s(date, timezone)
    return midnight_s + np.arange(0.0, DAY_S + 1, step_s)


def mean_loads_W(loads_W: Series, edges_s: Array) -> Array:
    """Return the mean load in each step, by [step, column].

    Each given value is placed at the middle of its interval, and the load is linear between them.
    """
    nearby_W = loads_W.around(edges_s[0], edges_s[-1])
    return np.asarray(step_means_matrix(nearby_W.middles_s, edges_s) @ nearby_W.values)


def clock_time(after_midnight_s: float) -> str:
    """Return a time of day as `HH:MM`. A negative time lies in the evening before."""
    hour, minute = divmod(round(after_midnight_s / 60), 60)
    return f"{hour % DAY_H:02}:{minute:02}"
