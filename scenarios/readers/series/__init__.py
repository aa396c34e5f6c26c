"""Demand, prices and weather, read from tables as their publishers and users lay them out.

A problem reads its series through `StudySeries`. Below it, each quantity has a module that picks
its column, converts its unit and checks its range. They share a `SeriesReader`, which selects the
rows and gives them their time. `keys` holds what a study may say about a file.
"""

from scenarios.readers.series.demand import read_demand, read_load_W
from scenarios.readers.series.keys import (
    DemandFile,
    LoadFile,
    PriceFile,
    SeriesFile,
    SeriesSection,
    WeatherFile,
)
from scenarios.readers.series.prices import read_prices
from scenarios.readers.series.study_series import StudySeries
from scenarios.readers.series.weather import Weather, read_weather

__all__ = [
    "DemandFile",
    "LoadFile",
    "PriceFile",
    "SeriesFile",
    "SeriesSection",
    "StudySeries",
    "Weather",
    "WeatherFile",
    "read_demand",
    "read_load_W",
    "read_prices",
    "read_weather",
]
