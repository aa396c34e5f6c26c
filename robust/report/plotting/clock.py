"""Times for Plotly's date axes, which know no time zones."""

from typing import Any

import numpy as np
import pandas as pd


def steady_clock(times: "pd.Series[Any]") -> pd.DatetimeIndex:
    """Return the times without a time zone, all at the UTC offset of the first time.

    Local times would repeat an hour when summer time ends, and Plotly would draw the two hours on
    top of each other.
    """
    index = pd.DatetimeIndex(times)
    return index.tz_convert(None) + (index[0].utcoffset() or pd.Timedelta(0))


def clock_labels(times: "pd.Series[Any]") -> list[str]:
    """Return times on the `steady_clock` as text, such as `2021-01-12T06:15`."""
    return list(np.datetime_as_string(steady_clock(times).to_numpy(), unit="m").tolist())
