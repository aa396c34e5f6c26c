"""A generated history whose load follows the temperature, sun, wind and holidays by a known law."""

import datetime

import numpy as np
import pandas as pd
from scipy.signal import lfilter

ZONE = "Europe/Copenhagen"
# Denmark's public holidays on weekdays, from January to May 2025, after New Year's Day.
HOLIDAYS = [datetime.date(2025, *day) for day in ((4, 17), (4, 18), (4, 21), (5, 29))]
SUN_MW = -3.0  # for each 500 W/m² and 10 K of cold
WIND_MW = 4.0  # for each 10 m/s and 10 K of cold
DAY_OFF_MW = -2.0


def midnight_s(day):
    return pd.Timestamp(day, tz=ZONE).timestamp()


def lagged(values, lag_h):
    return lfilter([1 / lag_h], [1, 1 / lag_h - 1], values - values[0]) + values[0]


def history(noise=0.0, first_day="2025-02-01", days=78):
    """Return a table by the hour, with the load and the weather as files would hold them."""
    rng = np.random.default_rng(0)
    time = pd.date_range(first_day, periods=24 * days, freq="h", tz=ZONE, name="time")

    def wander(kept):
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=len(time)))

    outdoor_degC = 4 + 3 * wander(0.98)
    daylight = np.maximum(-np.cos(2 * np.pi * time.tz_convert("UTC").hour.to_numpy() / 24), 0)
    sun_W_per_m2 = daylight * rng.uniform(50, 700, days).repeat(24)
    wind_m_per_s = np.abs(5 + 3 * wander(0.95))

    middle_degC = (outdoor_degC + np.r_[outdoor_degC[1:], outdoor_degC[-1]]) / 2
    slow_degC = lagged(middle_degC, 18)
    cold = (17 - (middle_degC + slow_degC) / 2) / 10
    is_day_off = (time.day_of_week >= 5) | np.isin(time.date, HOLIDAYS)
    load_MW = (
        4
        + 0.8 * (16 - slow_degC)
        + 2 * np.sin(2 * np.pi * time.hour.to_numpy() / 24)
        + SUN_MW * cold * lagged(sun_W_per_m2, 4) / 500
        + WIND_MW * cold * lagged(wind_m_per_s, 12) / 10
        + DAY_OFF_MW * is_day_off
    )
    columns = {
        "load_MW": load_MW * (1 + noise * wander(0.9)),
        "outdoor_degC": outdoor_degC,
        "irradiance": sun_W_per_m2,
        "wind_speed": wind_m_per_s,
    }
    return pd.DataFrame(columns, time)
