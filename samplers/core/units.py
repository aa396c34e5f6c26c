"""Factors between units. Inside the product, time is in seconds since 1970 UTC and power in watts.

`HOUR_S` is an hour in seconds, and `W_PER_KW` is the number of watts in a kilowatt.
"""

MINUTE_S = 60
HOUR_S = 3600
DAY_S = 24 * HOUR_S
YEAR_S = 365 * DAY_S
DAY_H = 24
YEAR_H = 365 * DAY_H
QUARTER_HOUR_S = 900
W_PER_KW = 1e3
W_PER_MW = 1e6
KW_PER_MW = 1e3
KG_PER_T = 1e3
J_PER_MWH = W_PER_MW * HOUR_S
ZERO_DEGC_K = 273.15
