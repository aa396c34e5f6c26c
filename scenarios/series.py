"""Demand, prices and weather, read from tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from samplers.series import Array, Series, to_stamps
from samplers.units import W_PER_KW, W_PER_MW
from scenarios.errors import Findings, InputError, raise_some, suggestion
from scenarios.schema import InputFile, Origin, Section, Timezone
from scenarios.stamps import in_order, read_stamps_s, time_column
from scenarios.tables import Table, plain

_W_PER_UNIT = {"W": 1.0, "kW": W_PER_KW, "MW": W_PER_MW}
_EUR_PER_MWH_PER_UNIT = {"EUR/MWh": 1.0, "EUR/kWh": 1e3, "ct/kWh": 10.0}
_OUTDOOR_RANGE_DEGC = (-70, 60)
_IRRADIANCE_RANGE_W_PER_M2 = (-20, 1500)  # pyranometers read a little below zero at night
_Column = Annotated[str | None, Field(description="The column, if the file has several.")]


class SeriesFile(Section):
    file: InputFile = Field(description="A table with a time column.")
    timezone: Timezone | None = Field(
        None, description="The zone of stamps that name none, if it is not the study's."
    )
    origin: Origin = Field("given", description="Anything but `given` is shown with the results.")


class DemandFile(SeriesFile):
    unit: Literal["W", "kW", "MW"] = Field(description="Of the columns, one for each consumer.")


class PriceFile(SeriesFile):
    column: _Column = None
    unit: Literal["EUR/MWh", "EUR/kWh", "ct/kWh"] | None = Field(
        None, description="Needed unless the header names it."
    )


class WeatherFile(SeriesFile):
    column: _Column = None
    irradiance_column: str | None = Field(
        None,
        description="Global horizontal irradiance in W/m². `irradiance_W_per_m2` is found unasked.",
    )


class SeriesSection(Section):
    demand: DemandFile = Field(description="Expected space heating.")
    hot_water: DemandFile | None = Field(None, description="Certain; keys as for `demand`.")
    prices: PriceFile | None = Field(None, description="Electricity; a heat pump needs it.")
    weather: WeatherFile | None = Field(
        None, description="A heat pump and uncertain buildings need it."
    )


@dataclass(frozen=True)
class Weather:
    outdoor_degC: Series
    irradiance_W_per_m2: Series | None


def _series(table: Table, timezone: str, values: Array) -> Series:
    stamps_s = read_stamps_s(table, timezone)
    order = in_order(table, stamps_s)
    stamps_s = stamps_s[order]
    lengths_s = np.diff(stamps_s)
    # The resolution may change, but a longer interval that comes only once or twice is a gap.
    starts = np.flatnonzero(np.r_[True, lengths_s[1:] != lengths_s[:-1]])
    runs = np.diff(np.r_[starts, len(lengths_s)])
    brief = np.repeat(runs < 3, runs) & (lengths_s > lengths_s.min())
    clock = to_stamps(stamps_s, timezone)
    raise_some(
        table.name,
        [
            f"{table.place(order[row + 1])}: rows are missing between "
            f"{clock[row]:%Y-%m-%d %H:%M} and {clock[row + 1]:%Y-%m-%d %H:%M}. "
            "Fill them in, or set timezone if the clocks changed there."
            for row in map(int, np.flatnonzero(brief))
        ],
    )
    return Series(np.r_[stamps_s, stamps_s[-1] + lengths_s[-1]], values[order])


def _value_column(table: Table, named: str | None, usual: str, key: str) -> str:
    if named is not None:
        table.require(named)
    others = [name for name in table.columns if name != time_column(table)]
    if found := table.find(named or usual) or (others[0] if len(others) == 1 else None):
        return found
    raise InputError(
        f"{table.name}: has several columns. Set {key}.column.{suggestion('', others)}"
    )


def read_demand(
    table: Table, spec: DemandFile, *, consumers: Sequence[str], timezone: str, findings: Findings
) -> Series:
    """Watts, with a column for each consumer in the given order."""
    table.require(*consumers)
    used = {time_column(table), *map(table.find, consumers)}
    if spare := [name for name in table.columns if name not in used]:
        findings.warnings.append(
            f"{table.name}: left out, since no consumer has that name: {', '.join(spare)}."
        )
    own, columns = Findings(), []
    for consumer in consumers:
        with own.collect():
            columns.append(table.numbers(consumer))
            table.refuse(columns[-1] < 0, consumer, "but demand cannot be negative.")
    raise_some(table.name, own.mistakes)
    values_W = np.column_stack(columns) * _W_PER_UNIT[spec.unit]
    return _series(table, spec.timezone or timezone, values_W)


def _unit_in(header: str, units: Mapping[str, float]) -> str | None:
    def letters(text: str) -> str:
        return re.sub(r"_per_|[^a-z]", "", plain(text).replace("€", "eur"))

    return next((unit for unit in units if letters(header).endswith(letters(unit))), None)


def read_prices(table: Table, spec: PriceFile, *, timezone: str) -> Series:
    """EUR/MWh."""
    column = _value_column(table, spec.column, "price_EUR_per_MWh", "series.prices")
    in_header = _unit_in(column, _EUR_PER_MWH_PER_UNIT)
    unit = spec.unit or in_header
    if unit is None:
        raise InputError(
            f'{table.name}: the header "{column}" names no known unit. Set series.prices.unit.'
            + suggestion("", _EUR_PER_MWH_PER_UNIT)
        )
    if in_header not in (None, unit):
        raise InputError(f"{table.name}: the header says {in_header}, but the study says {unit}.")
    values = table.numbers(column) * _EUR_PER_MWH_PER_UNIT[unit]
    return _series(table, spec.timezone or timezone, values[:, None])


def _within(table: Table, column: str, bounds: tuple[int, int], what: str) -> Array:
    values = table.numbers(column)
    table.refuse((values < bounds[0]) | (values > bounds[1]), column, f"which is no {what}.")
    return values[:, None]


def read_weather(table: Table, spec: WeatherFile, *, timezone: str) -> Weather:
    timezone = spec.timezone or timezone
    column = _value_column(table, spec.column, "outdoor_degC", "series.weather")
    outdoor = _series(
        table, timezone, _within(table, column, _OUTDOOR_RANGE_DEGC, "outdoor temperature in °C")
    )
    sun_column = spec.irradiance_column or table.find("irradiance_W_per_m2")
    if sun_column is None:
        return Weather(outdoor, None)
    sun = _within(table, sun_column, _IRRADIANCE_RANGE_W_PER_M2, "irradiance in W/m²")
    return Weather(outdoor, _series(table, timezone, np.maximum(sun, 0)))
