"""How good a load forecast was. A *band* table has each hour's measured load and its quantiles."""

import math

import pandas as pd


def is_within_band(band: pd.DataFrame) -> "pd.Series[bool]":
    """Return for each hour whether the measured load lay within the forecast's 90 % band."""
    return band["measured_MW"].between(band["q05_MW"], band["q95_MW"])


def band_coverage(band: pd.DataFrame) -> float:
    """Return the share of the hours whose measured load lay within the forecast's 90 % band."""
    return float(is_within_band(band).mean())


def forecast_miss(band: pd.DataFrame) -> float:
    """Return the absolute error of the forecast's median as a share of the measured load.

    Both are summed over the hours first, so that an hour of little load does not count for more.
    """
    error_MW = (band["median_MW"] - band["measured_MW"]).abs()
    load_MWh = band["measured_MW"][error_MW.notna()].sum()
    return float(error_MW.sum() / load_MWh) if load_MWh > 0 else math.nan
