"""The months or years in which a dispatch's highest electric power is billed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from scenarios.plant.markets import Tariffs
from scenarios.readers.stamps import day_bounds_s


class Billing(NamedTuple):
    """The billing periods that a run of steps touches."""

    of_step: NDArray[np.intp]  # the period of each step, numbered from 0
    EUR_per_MW: Array  # by period
    free_MW: Array  # by period: the power that has been paid for already


def _length_s(period: pd.Period, timezone: str) -> float:
    """Return the length of a month or a year, with the hour that a change of the clock moves."""
    start_s, _ = day_bounds_s(period.start_time.date(), timezone)
    _, end_s = day_bounds_s(period.end_time.date(), timezone)
    return end_s - start_s


def billing(tariffs: Tariffs, edges_s: Array, timezone: str) -> Billing:
    """Return the billing periods of the steps, and what the highest power costs in each.

    If the highest power so far is known, a higher one in that period pays the whole charge. In any
    other period, the steps pay the share of the charge that they make up of the period's time, as
    if the rest of it were like them.
    """
    clock = to_stamps(edges_s[:-1], timezone).tz_localize(None)
    of_step, periods = pd.factorize(
        clock.to_period("M" if tariffs.monthly_peak_EUR_per_MW else "Y")
    )
    lengths_s = np.array([_length_s(period, timezone) for period in periods])
    shares = np.minimum(np.bincount(of_step, np.diff(edges_s)) / lengths_s, 1)
    free_MW = np.zeros(len(periods))
    if tariffs.peak_so_far_MW is not None:
        shares[0] = 1
        free_MW[0] = tariffs.peak_so_far_MW
    return Billing(of_step, tariffs.peak_EUR_per_MW * shares, free_MW)
