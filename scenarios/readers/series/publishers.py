"""The conventions of known publishers of weather and prices, and how their files are recognised.

Such files often do not state their time zone or units, so `SeriesReader` takes them from here. A
table's *notes* are the rows above and below its values.

The weather sources are EPW (EnergyPlus weather files), Open-Meteo, PVGIS (the EU's solar data), and
the German and Dutch weather services DWD and KNMI. The price sources are Energinet (Denmark),
Nord Pool, ENTSO-E (Europe's grid operators) and SMARD (Germany).
"""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, field

from samplers.core.units import HOUR_S
from scenarios.core.errors import InputError
from scenarios.readers.series.money_units import money_unit
from scenarios.readers.stamps.zones import WIDEST_OFFSET_H, Zone, fixed_zone
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import words

_CENTRAL_EUROPE = zoneinfo.ZoneInfo("Europe/Berlin")
_EPW_OFFSET_POSITION = 8  # the index of the UTC offset among the cells of an EPW's LOCATION line
_OPEN_METEO_OFFSET = "utc_offset_seconds"
_SIGNED_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d*)?")

# These patterns apply to the `words` of a header.
# Headers by which each market's files are known.
_ENERGINET_TIME = re.compile(r"^(?:hour|time) (?:utc|dk)$")
_ENERGINET_AREA = re.compile(r"^price area$")
_NORD_POOL_TIME = re.compile(r"^delivery (?:start|period)")
_ENTSOE_TIME = re.compile(r"^mtu\b")  # the market time unit
_SMARD_VALUES = re.compile(
    r"\] (?:original ?|berechnete |calculated )(?:auflösung|resolution)"
    r"|^(?:deutschland/luxemburg|germany/luxembourg) ?\[.+/mwh\]"
)


@dataclass(frozen=True)
class Publisher:
    """The conventions of a file's publisher or format. The defaults are those of a plain table.

    Attributes:
        name: The name that `robust inspect` shows.
        zone: The zone of the stamps.
        date_order: The order of day and month.
        hours_count_from_one: Whether the hours of a day run from 1 to 24.
        typical: Whether the file is a typical year, or None to tell by its dates.
        units: The units that the headers do not name, by column.
        temperature_column: The column of the outdoor temperature.
        irradiance_columns: The columns that add up to the global irradiance.
        irradiance_precedes_stamp: Whether the irradiance is the mean over the interval that ends at
            each time stamp.
    """

    name: str = ""
    zone: Zone | None = None
    date_order: str | None = None
    hours_count_from_one: bool = False
    typical: bool | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    temperature_column: str | None = None
    irradiance_columns: tuple[str, ...] = ()
    irradiance_precedes_stamp: bool = False


def recognise_publisher(table: Table) -> Publisher:
    """Return the conventions that a table's headers and notes reveal."""
    return _weather_publisher(table) or _price_publisher(table) or Publisher()


def _has_columns(table: Table, *columns: str) -> bool:
    return all(map(table.find, columns))


def _zone_from_note(table: Table, offset: str, unit_s: int) -> Zone:
    """Return the zone with the UTC offset that a note states, in units of `unit_s` seconds."""
    if _SIGNED_NUMBER.fullmatch(offset):
        offset_s = float(offset.replace(",", ".")) * unit_s
        if abs(offset_s) <= WIDEST_OFFSET_H * HOUR_S:
            return fixed_zone(offset_s)
    raise InputError(f'{table.name}: "{offset}" above the table is no offset from UTC.')


def _open_meteo_zone(table: Table, titles: tuple[str, ...]) -> Zone:
    """Return the time zone of an Open-Meteo file.

    Above its values, the file has a small table of places with their UTC offsets. `titles` is the
    header of that table. Open-Meteo keeps one offset all year, whichever zone it names.
    """
    places = table.notes[table.notes.index(titles) + 1 :]
    position = titles.index(_OPEN_METEO_OFFSET)
    offsets = {place[position] for place in places if len(place) == len(titles)} - {""}
    if len(offsets) > 1:
        raise InputError(f"{table.name}: has places in several zones. Download one alone.")
    return _zone_from_note(table, min(offsets, default=""), unit_s=1)


def _weather_publisher(table: Table) -> Publisher | None:
    """Return the conventions of a known weather service or weather format, if the table has one."""
    for note in table.notes:
        is_location = note[0].upper() == "LOCATION" and len(note) > _EPW_OFFSET_POSITION
        if is_location and _has_columns(table, "hour", "minute"):
            zone = _zone_from_note(table, note[_EPW_OFFSET_POSITION], unit_s=HOUR_S)
            return Publisher("EPW", zone, hours_count_from_one=True, typical=True)
        if _OPEN_METEO_OFFSET in note:
            zone = _open_meteo_zone(table, note)
            return Publisher("Open-Meteo", zone, irradiance_precedes_stamp=True)

    # The columns are the month, day, hour, temperature, and direct and diffuse irradiance.
    if _has_columns(table, "MM", "DD", "HH", "t", "B", "D"):
        return Publisher(
            "DWD reference year",
            fixed_zone(HOUR_S),
            hours_count_from_one=True,
            temperature_column="t",
            irradiance_columns=("B", "D"),  # direct and diffuse
        )
    has_pvgis_note = any("PVGIS" in note[0] or "Latitude" in note[0] for note in table.notes)
    if has_pvgis_note and _has_columns(table, "T2m"):
        # A typical year lists the year from which each of its months is taken.
        lists_months = any(note[:2] == ("month", "year") for note in table.notes)
        return Publisher("PVGIS", datetime.UTC, typical=True if lists_months else None)
    if _has_columns(table, "STATIONS_ID", "MESS_DATUM"):
        return Publisher("DWD station", datetime.UTC)
    if _has_columns(table, "STN", "YYYYMMDD"):
        return Publisher(
            "KNMI",
            datetime.UTC,
            hours_count_from_one=True,
            # T is the hourly temperature, TG the daily mean, and Q the global irradiation.
            units={"T": "0.1 °C", "TG": "0.1 °C", "Q": "J/cm²"},
            temperature_column=table.find("T") or table.find("TG"),
            irradiance_columns=("Q",) if _has_columns(table, "Q") else (),
        )
    return None


def _price_publisher(table: Table) -> Publisher | None:
    """Return the conventions of a known electricity market, if the table is from one."""
    headings = {column: words(table.heading(column)) for column in table.columns}
    notes = " ".join(" ".join(note) for note in table.notes).casefold()

    def has_heading(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.search, headings.values()))

    # These markets give prices per MWh, but their headers may name only the currency.
    units = {}
    for column in table.columns:
        unit = money_unit(table.heading(column))
        if unit.codes and unit.per is None and not unit.is_hundredth:
            units[column] = f"{unit}/MWh"
    if has_heading(_ENERGINET_TIME) and has_heading(_ENERGINET_AREA):
        return Publisher("Energinet", units=units)
    if has_heading(_NORD_POOL_TIME):
        return Publisher("Nord Pool", date_order="day-first", units=units)
    if "elspot prices" in notes:
        return Publisher("Nord Pool", _CENTRAL_EUROPE, date_order="day-first")
    if has_heading(_ENTSOE_TIME):
        return Publisher("ENTSO-E", date_order="day-first", units=units)
    if has_heading(_SMARD_VALUES):
        return Publisher("SMARD", _CENTRAL_EUROPE)
    return None
