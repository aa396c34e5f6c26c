"""Spells of past electricity prices, which stand for the days whose prices are not yet known.

A *spell* is a run of consecutive days. Each is kept as it happened, since what a store earns
depends on how cheap and dear days follow each other.
"""

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_H, DAY_S


def known_days(prices: Series, known_until_s: float, most_days: int) -> Array:
    """Return the hourly prices of the last whole days before a moment, by [day, hour].

    The days are in their order, and those with a gap are left out. The last one always counts,
    since it is the planned day, which may be an hour short.
    """
    hours_s = np.linspace(known_until_s - most_days * DAY_S, known_until_s, most_days * DAY_H + 1)
    by_day = prices.before(known_until_s).held_means(hours_s).reshape(most_days, DAY_H)
    is_whole = [prices.covers(start_s, start_s + DAY_S) for start_s in hours_s[:-1:DAY_H]]
    is_whole[-1] = True
    return np.asarray(by_day[is_whole])


def price_spells(prices: Series, known_until_s: float, *, days: int, count: int) -> Array:
    """Return the latest spells of so many days before a moment, by [hour, spell].

    The spells begin one day apart. If the history is too short for that, its days repeat.
    """
    needed_days = days + count - 1
    # Looking twice as far back makes up for the days with a gap.
    by_day = known_days(prices, known_until_s, 2 * needed_days)[-needed_days:]
    first_days = len(by_day) - days - np.arange(min(count, len(by_day)))
    days_of_spells = (first_days[:, None] + np.arange(days)) % len(by_day)
    return np.asarray(by_day[days_of_spells].reshape(len(first_days), -1).T)
