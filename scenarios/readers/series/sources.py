"""What publishers leave unsaid in their files, and how each is recognised."""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, field

from samplers.core.units import HOUR_S
from scenarios.core.errors import InputError
from scenarios.readers.stamps.zones import Zone, fixed
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import words

_CENTRAL_EUROPE = zoneinfo.ZoneInfo("Europe/Berlin")
_WIDEST_OFFSET_S = 14 * HOUR_S


@dataclass(frozen=True)
class Source:
    name: str = ""
    zone: Zone | None = None
    date_order: str | None = None
    counted_hours: bool = False
    typical: bool | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # by column
    temperature: str | None = None
    sun: tuple[str, ...] = ()  # columns that add up to the global irradiance
    sun_precedes: bool = False  # it is the mean of the interval before the stamp


def _offset(table: Table, text: str, unit_s: int) -> Zone:
    match = re.fullmatch(r"[-+]?\d+(?:[.,]\d*)?", text)
    offset_s = float(text.replace(",", ".")) * unit_s if match else None
    if offset_s is None or abs(offset_s) > _WIDEST_OFFSET_S:
        raise InputError(f'{table.name}: "{text}" above the table is no offset from UTC.')
    return fixed(offset_s)


def _has(table: Table, *columns: str) -> bool:
    return all(map(table.find, columns))


def _weather_source(table: Table) -> Source | None:
    for row in table.notes:
        if row[0].upper() == "LOCATION" and len(row) > 8 and _has(table, "hour", "minute"):
            return Source("EPW", _offset(table, row[8], HOUR_S), counted_hours=True, typical=True)
        if "utc_offset_seconds" in row:
            # It keeps one offset all year, whichever zone it names.
            places = table.notes[table.notes.index(row) + 1 :]
            offsets = {p[row.index("utc_offset_seconds")] for p in places if len(p) == len(row)} - {
                ""
            }
            if len(offsets) > 1:
                raise InputError(f"{table.name}: has places in several zones. Download one alone.")
            zone = _offset(table, min(offsets, default=""), 1)
            return Source("Open-Meteo", zone, sun_precedes=True)
    if _has(table, "MM", "DD", "HH", "t", "B", "D"):
        return Source(
            "DWD reference year", fixed(HOUR_S), counted_hours=True, temperature="t", sun=("B", "D")
        )
    if _has(table, "T2m") and any("PVGIS" in row[0] or "Latitude" in row[0] for row in table.notes):
        typical = any(row[:2] == ("month", "year") for row in table.notes)
        return Source("PVGIS", datetime.UTC, typical=typical or None)
    if _has(table, "STATIONS_ID", "MESS_DATUM"):
        return Source("DWD station", datetime.UTC)
    if _has(table, "STN", "YYYYMMDD"):
        return Source(
            "KNMI",
            datetime.UTC,
            counted_hours=True,
            units={"T": "0.1 °C", "TG": "0.1 °C", "Q": "J/cm²"},
            temperature=table.find("T") or table.find("TG"),
            sun=("Q",) if _has(table, "Q") else (),
        )
    return None


def _price_source(table: Table) -> Source | None:
    headers = {name: words(table.heading(name)) for name in table.columns}
    title = " ".join(" ".join(row) for row in table.notes).casefold()

    def any_header(pattern: str) -> bool:
        return any(re.search(pattern, header) for header in headers.values())

    # These markets quote by the megawatt-hour, and write only the currency.
    per_MWh = {
        n: "EUR/MWh" for n, h in headers.items() if re.search(r"\beur\b(?! ?/| per| kwh)", h)
    }
    if any_header(r"^(?:hour|time) (?:utc|dk)$") and any_header(r"^price area$"):
        return Source("Energinet", units=per_MWh)
    if any_header(r"^delivery (?:start|period)"):
        return Source("Nord Pool", date_order="day-first", units=per_MWh)
    if "elspot prices" in title:
        return Source("Nord Pool", _CENTRAL_EUROPE, date_order="day-first")
    if any_header(r"^mtu\b"):
        return Source("ENTSO-E", date_order="day-first", units=per_MWh)
    if any_header(
        r"\] (?:original ?|berechnete |calculated )(?:auflösung|resolution)"
    ) or any_header(r"^(?:deutschland/luxemburg|germany/luxembourg) ?\[.+/mwh\]"):
        return Source("SMARD", _CENTRAL_EUROPE)
    return None


def recognise(table: Table) -> Source:
    return _weather_source(table) or _price_source(table) or Source()
