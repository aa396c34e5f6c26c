"""Times for Plotly's date axes, which know no time zones."""

from typing import Any

import numpy as np
import pandas as pd


def steady_clock(times: "pd.Series[Any]") -> pd.DatetimeIndex:
    """Return times without a zone, as a clock would show them that keeps the first one's offset.

    On the local clock, Plotly would fold the hour that repeats when summer time ends.
    """
    index = pd.DatetimeIndex(times)
    return index.tz_convert(None) + (index[0].utcoffset() or pd.Timedelta(0))


def clock_labels(times: "pd.Series[Any]") -> list[str]:
    """Return times on the `steady_clock` as text, such as `2021-01-12T06:15`."""
    return list(np.datetime_as_string(steady_clock(times).to_numpy(), unit="m").tolist())
