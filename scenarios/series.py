"""Demand, prices and weather, read from tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from samplers.series import Array, Series
from samplers.units import HOUR_S, W_PER_KW, W_PER_MW
from scenarios.errors import Findings, InputError, raise_some, suggestion
from scenarios.network import Node
from scenarios.schema import InputFile, Origin, Section, Timezone
from scenarios.stamps import in_order, read_stamps_s, time_column
from scenarios.tables import Table, plain
from scenarios.timeline import Timeline, interval_lengths_s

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


class LoadFile(SeriesFile):
    column: _Column = None
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] = Field(
        description="A power, or an energy for each interval."
    )


class DemandFile(LoadFile):
    per: Literal["consumer", "network", "building"] = Field(
        "consumer", description="A column for each consumer, one total, or one building's load."
    )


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


def _series(table: Table, timezone: str, values: Array, findings: Findings) -> Series:
    return _timeline(table, timezone, values).filled(timezone, findings.warnings)


def _timeline(table: Table, timezone: str, values: Array) -> Timeline:
    stamps_s = read_stamps_s(table, timezone)
    order = in_order(table, stamps_s)
    if np.isnan(values).all(axis=0).any():
        raise InputError(f"{table.name}: a column holds no values.")
    starts_s = stamps_s[order]
    return Timeline.of_rows(table.name, starts_s, interval_lengths_s(starts_s), values[order])


def _value_column(table: Table, named: str | None, usual: str, key: str) -> str:
    if named is not None:
        table.require(named)
    others = [name for name in table.columns if name != time_column(table)]
    if found := table.find(named or usual) or (others[0] if len(others) == 1 else None):
        return found
    raise InputError(
        f"{table.name}: has several columns. Set {key}.column.{suggestion('', others)}"
    )


def _load_W(
    table: Table, spec: LoadFile, columns: Sequence[str], timezone: str, findings: Findings
) -> Series:
    own, values = Findings(), []
    for column in columns:
        with own.collect():
            values.append(table.numbers(column, default=np.nan))
            table.refuse(values[-1] < 0, column, "but demand cannot be negative.")
    raise_some(table.name, own.mistakes)
    line = _timeline(table, spec.timezone or timezone, np.column_stack(values))
    scale = _W_PER_UNIT[spec.unit.removesuffix("h")]
    hours = line.lengths_s[:, None] / HOUR_S if spec.unit.endswith("h") else 1.0
    return line.with_values(line.values * scale / hours).filled(timezone, findings.warnings)


def read_total_W(
    table: Table, spec: LoadFile, *, key: str, timezone: str, findings: Findings
) -> Series:
    """Watts, in one column. `key` is the study's key for the file."""
    column = _value_column(table, spec.column, "total", key)
    return _load_W(table, spec, [column], timezone, findings)


def read_demand(
    table: Table,
    spec: DemandFile,
    *,
    key: str,
    consumers: Sequence[Node],
    timezone: str,
    findings: Findings,
) -> Series:
    """Watts, with a column for each consumer in the given order."""
    if spec.per != "consumer":
        one = read_total_W(table, spec, key=key, timezone=timezone, findings=findings)
        weights = np.array([node.buildings for node in consumers])
        weights = weights / weights.sum() if spec.per == "network" else weights
        return replace(one, values=one.values * weights)
    names = [node.name for node in consumers]
    table.require(*names)
    used = {time_column(table), *map(table.find, names)}
    if spare := [name for name in table.columns if name not in used]:
        findings.warnings.append(
            f"{table.name}: left out, since no consumer has that name: {', '.join(spare)}."
        )
    return _load_W(table, spec, names, timezone, findings)


def _unit_in(header: str, units: Mapping[str, float]) -> str | None:
    def letters(text: str) -> str:
        return re.sub(r"_per_|[^a-z]", "", plain(text).replace("€", "eur"))

    return next((unit for unit in units if letters(header).endswith(letters(unit))), None)


def read_prices(table: Table, spec: PriceFile, *, timezone: str, findings: Findings) -> Series:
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
    values = table.numbers(column, default=np.nan) * _EUR_PER_MWH_PER_UNIT[unit]
    return _series(table, spec.timezone or timezone, values[:, None], findings)


def _within(table: Table, column: str, bounds: tuple[int, int], what: str) -> Array:
    table.require(column)
    values = table.numbers(column, default=np.nan)
    table.refuse((values < bounds[0]) | (values > bounds[1]), column, f"which is no {what}.")
    return values[:, None]


def read_weather(table: Table, spec: WeatherFile, *, timezone: str, findings: Findings) -> Weather:
    timezone = spec.timezone or timezone
    column = _value_column(table, spec.column, "outdoor_degC", "series.weather")
    outdoor = _series(
        table,
        timezone,
        _within(table, column, _OUTDOOR_RANGE_DEGC, "outdoor temperature in °C"),
        findings,
    )
    sun_column = spec.irradiance_column or table.find("irradiance_W_per_m2")
    if sun_column is None:
        return Weather(outdoor, None)
    sun = _within(table, sun_column, _IRRADIANCE_RANGE_W_PER_M2, "irradiance in W/m²")
    return Weather(outdoor, _series(table, timezone, np.maximum(sun, 0), findings))
