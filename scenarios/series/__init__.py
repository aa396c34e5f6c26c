"""Demand, prices and weather, read from tables as their publishers and users lay them out."""

from scenarios.series.demand import read_demand, read_total_W
from scenarios.series.keys import (
    DemandFile,
    LoadFile,
    PriceFile,
    SeriesFile,
    SeriesSection,
    WeatherFile,
)
from scenarios.series.prices import read_prices
from scenarios.series.weather import Weather, read_weather

__all__ = [
    "DemandFile",
    "LoadFile",
    "PriceFile",
    "SeriesFile",
    "SeriesSection",
    "Weather",
    "WeatherFile",
    "read_demand",
    "read_prices",
    "read_total_W",
    "read_weather",
]
