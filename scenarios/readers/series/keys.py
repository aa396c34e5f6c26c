"""The study's keys for a series. Most are needed only where a file is ambiguous."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, WrapValidator

from scenarios.core.schema import Date, InputFile, Origin, Section, Timezone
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


def _integer_as_text(cell: Any) -> Any:
    """Let a study write a cell such as a meter's number without quotes."""
    return str(cell) if type(cell) is int else cell


_Column = Annotated[str | None, Field(description="The column, if the file has several.")]
_Cell = Annotated[str, BeforeValidator(_integer_as_text)]
_LoadUnit = Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "MJ", "GJ"]
_PriceUnit = Literal["EUR/MWh", "EUR/kWh", "ct/kWh"]
_TemperatureUnit = Literal["°C", "°F", "K", "0.1 °C"]


class SeriesFile(Section):
    """The keys that every series has: its file, and how to read its rows and their time."""

    file: InputFile = Field(description="A table with a time column.")
    timezone: Annotated[Timezone, WrapValidator(_zone_or_offset)] | None = Field(
        None,
        description="Such as `Europe/Berlin` or `UTC+1`, if the file names none."
        " By default the study's.",
    )
    time_column: str | None = Field(None, description="If another than the one that is found.")
    stamps: Literal["start", "end"] | None = Field(
        None, description="Which edge of its interval a stamp marks; by default as the file says."
    )
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        None, description="For dates such as 01/02/2024, if the column does not settle it."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="For numbers such as 1.860, if the file does not settle it."
    )
    where: dict[str, _Cell] = Field(
        {}, description="Keeps the rows that have this value in the column NAME."
    )
    start: Date | None = Field(
        None, description="The day from which elapsed time counts; by default 1 January."
    )
    origin: Origin = Field("given", description="Anything but `given` is shown with the results.")


class LoadFile(SeriesFile):
    """The keys of a file that holds a load, as a power, an energy or a meter's total."""

    column: _Column = None
    unit: Annotated[_LoadUnit, _any_spelling(load_unit)] | None = Field(
        None,
        description="A power, or an energy for each interval. Needed unless the file names it.",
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
        None, description="How a total is shared; by default by peak load if all nodes have one."
    )


class SpaceHeatingFile(DemandFile):
    """The keys of the space-heating demand, which may be measured at the plant."""

    measured_at: Literal["consumers", "plant"] = Field(
        "consumers", description="From a load at the plant, the network's losses are taken out."
    )


class SupplyFile(SeriesFile):
    """The keys of a file that holds a measured supply temperature."""

    column: str | None = Field(None, description="In °C. `supply_degC` is found unasked.")


class PriceFile(SeriesFile):
    """The keys of a file that holds electricity prices."""

    column: _Column = None
    unit: Annotated[_PriceUnit, _any_spelling(price_unit)] | None = Field(
        None, description="Needed unless the file names it."
    )


class WeatherFile(SeriesFile):
    """The keys of a file that holds the outdoor temperature, and perhaps the irradiance."""

    column: _Column = None
    unit: Annotated[_TemperatureUnit, _any_spelling(temperature_unit)] | None = Field(
        None, description="By default as the file says, or else °C."
    )
    irradiance_column: str | None = Field(
        None, description='Global horizontal irradiance. Usual names are found; `""` is none.'
    )
    typical_year: StrictBool | None = Field(
        None, description="Whether to lay the file on the study's years; by default if it is one."
    )


class SeriesSection(Section):
    """The `[series]` section of a flexibility study."""

    demand: SpaceHeatingFile = Field(description="Expected space heating.")
    hot_water: DemandFile | None = Field(
        None, description="Keys as for `demand`, but for `measured_at`."
    )
    prices: PriceFile | None = Field(None, description="Electricity; a heat pump needs it.")
    weather: WeatherFile | None = Field(
        None, description="A heat pump and uncertain buildings need it."
    )
