"""The study's keys for a series. Most are needed only where a file is ambiguous."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, WrapValidator

from scenarios.core.schema import Date, InputFiles, Origin, Section, Timezone
from scenarios.readers.series.units import UnitFinder, load_unit, price_unit, temperature_unit
from scenarios.readers.stamps.zones import parse_offset_s


def _zone_or_offset(name: Any, validate_zone: Callable[[Any], str]) -> str:
    """Accept an offset such as `UTC+1` as well as the name of a zone."""
    if isinstance(name, str) and name.startswith("UTC") and parse_offset_s(name) is not None:
        return name
    return validate_zone(name)


def _any_spelling(find_unit: UnitFinder) -> BeforeValidator:
    """Return a validator that accepts a unit as a header may spell it, such as €/MWh or degC."""

    def standard_spelling(unit: Any) -> Any:
        if not isinstance(unit, str):
            return unit
        return find_unit(f"[{unit}]") or unit

    return BeforeValidator(standard_spelling)


def _known_price_unit(unit: str) -> str:
    standard_spelling = price_unit(f"[{unit}]")
    if standard_spelling is None:
        raise ValueError(
            f'cannot be "{unit}". Give a currency and an energy, as in EUR/MWh, ct/kWh, DKK/MWh '
            "or p/kWh."
        )
    return standard_spelling


def _integer_as_text(cell: Any) -> Any:
    """Let a study write a cell such as a meter's number without quotes."""
    return str(cell) if type(cell) is int else cell


_Column = Annotated[str | None, Field(description="The column to read, if the file has several.")]
_Cell = Annotated[str, BeforeValidator(_integer_as_text)]
_LoadUnit = Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "MJ", "GJ"]
_TemperatureUnit = Literal["°C", "°F", "K", "0.1 °C"]


class SeriesFile(Section):
    """The keys that every series has: its file, and how to read its rows and their time."""

    file: InputFiles = Field(
        description="The file, which is a table with a time column. A list of files, or a pattern"
        " such as `prices-*.csv`, is [joined in time](files.md#several-files)."
    )
    timezone: Annotated[Timezone, WrapValidator(_zone_or_offset)] | None = Field(
        None,
        description="The file's time zone, such as `Europe/Berlin` or `UTC+1`, if the file names"
        " none. By default it is the study's time zone.",
    )
    time_column: str | None = Field(
        None, description="The column of times. By default it is found automatically."
    )
    stamps: Literal["start", "end"] | None = Field(
        None,
        description="Whether a time stamp marks the start or the end of its interval. By"
        " default it is the start, unless the file shows otherwise.",
    )
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        None,
        description="The order of day, month and year in dates such as 01/02/2024, if the"
        " column's other dates do not settle it.",
    )
    decimal: Literal[".", ","] | None = Field(
        None,
        description="The decimal mark in numbers such as 1.860, if the file's other numbers do"
        " not settle it.",
    )
    where: dict[str, _Cell] = Field(
        {}, description="Only the rows that have this value in the column NAME are read."
    )
    start: Date | None = Field(
        None,
        description="The day on which the file begins, if it gives elapsed time and no dates."
        " By default it is 1 January.",
    )
    origin: Origin = Field(
        "given",
        description="Where the series comes from. Any origin but `given` is shown with the"
        " results.",
    )


class LoadFile(SeriesFile):
    """The keys of a file that holds a load, as a power, an energy or a meter's total."""

    column: _Column = None
    unit: Annotated[_LoadUnit, _any_spelling(load_unit)] | None = Field(
        None,
        description="The unit of the load: a power, or an energy for each interval. It is"
        " needed unless the file names it.",
    )
    cumulative: StrictBool | None = Field(
        None, description="Whether the energies are a meter's running total."
    )


class DemandFile(LoadFile):
    """The keys of a file that holds the demand of a network's consumers."""

    per: Literal["consumer", "network", "building"] = Field(
        "consumer",
        description="Whose load the file holds: each consumer's, the total, or one building's.",
    )
    share_by: Literal["buildings", "peak"] | None = Field(
        None,
        description="How a total load is shared among the consumers. By default it is shared by"
        " peak load if every consumer has one, and otherwise by the number of"
        " buildings.",
    )


class SpaceHeatingFile(DemandFile):
    """The keys of the space-heating demand, which may be measured at the plant."""

    measured_at: Literal["consumers", "plant"] = Field(
        "consumers",
        description="Where the load was measured. If it was at the plant, the network's losses"
        " are subtracted from it.",
    )


class SupplyFile(SeriesFile):
    """The keys of a file that holds a measured supply temperature."""

    column: str | None = Field(
        None,
        description="The column of the supply temperature in °C. A column named `supply_degC`"
        " is found automatically.",
    )


class PriceFile(SeriesFile):
    """The keys of a file that holds electricity prices."""

    column: _Column = None
    unit: Annotated[str, AfterValidator(_known_price_unit)] | None = Field(
        None,
        description="The unit of the prices, such as `EUR/MWh`, `ct/kWh`, `DKK/MWh` or `p/kWh`. It"
        " is needed unless the file names it.",
    )


class WeatherFile(SeriesFile):
    """The keys of a file that holds the outdoor temperature, and perhaps sun and wind."""

    column: _Column = None
    unit: Annotated[_TemperatureUnit, _any_spelling(temperature_unit)] | None = Field(
        None,
        description="The unit of the temperature. By default it is the unit that the file"
        " names, or else °C.",
    )
    irradiance_column: str | None = Field(
        None,
        description="The column of the global horizontal irradiance. Usual names are found"
        ' automatically. With `""`, no irradiance is read.',
    )
    wind_column: str | None = Field(
        None,
        description="The column of the wind speed, which only `uncertainty.meters` uses. Usual"
        ' names are found automatically. With `""`, no wind is read.',
    )
    typical_year: StrictBool | None = Field(
        None,
        description="Whether the file is a typical year, which is repeated in each of the"
        " study's years. By default this is told from the file's format and dates.",
    )


class SeriesSection(Section):
    """The `[series]` section of a flexibility study."""

    demand: SpaceHeatingFile = Field(description="The expected demand for space heating.")
    hot_water: DemandFile | None = Field(
        None,
        description="The expected demand for hot water. It takes the same keys as `demand`,"
        " except `measured_at`.",
    )
    prices: PriceFile | None = Field(
        None, description="The prices of electricity, which a heat pump needs."
    )
    weather: WeatherFile | None = Field(
        None,
        description="The weather, which is needed for a heat pump and for uncertain buildings.",
    )
