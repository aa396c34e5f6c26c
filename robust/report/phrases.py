"""The parts of sentences that several texts share: lists, periods, times of day and prices."""

import numpy as np
import pandas as pd

from robust.analysis.break_even import INVESTMENT


def join_with_and(parts: list[str]) -> str:
    """Return one or more parts as a list in words, such as "a, b and c"."""
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def true_stretches(mask: np.ndarray) -> list[slice]:
    """Return a slice for each unbroken stretch of True in a mask."""
    # With False added at both ends, the changes alternate between a stretch's start and its stop.
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False]))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def times_of_day(times: pd.DatetimeIndex) -> list[str]:
    """Return a day's times in words, each with its zone if the clocks change on that day."""
    clocks_change = times[0].utcoffset() != times[-1].utcoffset()
    words = list(times.strftime("%H:%M %Z" if clocks_change else "%H:%M"))
    if times[-1].date() != times[-2].date():
        words[-1] = "midnight"
    return words


def price_in_words(price: str) -> str:
    """Return a name from the column `price`, such as "fuel.gas", as it stands in a sentence."""
    return "the investment" if price == INVESTMENT else price.removeprefix("fuel.")
