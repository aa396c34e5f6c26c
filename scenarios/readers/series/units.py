"""Units, as headers spell them, and their conversion to W, J and °C."""

import re
from collections.abc import Callable
from typing import NamedTuple

from samplers.core.units import HOUR_S, W_PER_KW, W_PER_MW, ZERO_DEGC_K
from scenarios.readers.series.money_units import money_unit, unit_words
from scenarios.readers.tables.cells import words

# A function that returns the standard spelling of the unit in a header, or None if it names none.
UnitFinder = Callable[[str], str | None]


class TemperatureScale(NamedTuple):
    """How the readings in a unit of temperature relate to °C."""

    reading_at_0_degC: float
    kelvins_per_unit: float


# Each table maps a unit's standard spelling to its size in the unit that the table is named for.
WATTS = {"W": 1.0, "kW": W_PER_KW, "MW": W_PER_MW, "GW": 1e9}
JOULES = {f"{unit}h": watts * HOUR_S for unit, watts in WATTS.items()} | {"MJ": 1e6, "GJ": 1e9}
J_PER_M2 = {
    "Wh/m²": HOUR_S,
    "kWh/m²": 1e3 * HOUR_S,
    "J/cm²": 1e4,
    "J/m²": 1,
    "kJ/m²": 1e3,
    "MJ/m²": 1e6,
}
TEMPERATURE_SCALES = {
    "°C": TemperatureScale(0, 1),
    "°F": TemperatureScale(32, 5 / 9),
    "K": TemperatureScale(ZERO_DEGC_K, 1),
    "0.1 °C": TemperatureScale(0, 0.1),
}

# The patterns below apply to the `words` of a header, which are in lower case.
# An energy that is a divisor or follows euros. In `sek kWh` or `Euro Hotel [kWh]` it is a load.
_PER_ENERGY = re.compile(r"(?:/|per|pro|pr\.?|je|za|euros?|eur|[€¢c]|cts?\.?|cents?|snt) ?[km]wh")

# A power that is written as an energy, such as MWh/h.
_ENERGY_PER_HOUR = re.compile(r"([kmg]?w)h ?/ ?h\b")
# A power or an energy, perhaps marked as thermal: kW, MWh th, GJ.
_LOAD_UNIT = re.compile(r"(?<![a-z])(?P<unit>[kmg]wh?|[mg]j|wh)(?: ?(?:th|t))?(?![a-z])")
# A lone W may be part of a name, so it counts only after a bracket, "in" or a slash.
_WATTS_ALONE = re.compile(r"(?:[(\[] ?|\bin |/ )(?P<unit>w)(?: ?th)?(?![a-z])")
# What follows a unit that is per square metre, per year or per kelvin.
_DIVIDED_AFTER = re.compile(r" ?(?:/|per ) ?(?:m|a\b|y|k\b)")
# What precedes a unit that is itself the divisor, as in kg/MWh.
_DIVIDED_BEFORE = re.compile(r"(?:\S/|per )$")


def _temperature_pattern(name: str) -> re.Pattern[str]:
    """Return the pattern of a scale's name, and of its initial as in °C, deg C, (C) or a last C."""
    letter = name[0]
    return re.compile(
        rf"{name}|(?:°|deg(?:rees?)?\.?|grad) ?{letter}\b|[(\[]{letter}[)\]]| {letter}$"
    )


_FAHRENHEIT = _temperature_pattern("fahrenheit")
_KELVIN = _temperature_pattern("kelvin")
_CELSIUS = _temperature_pattern("celsius")
_TENTHS_OF_DEGREES = re.compile(r"0[.,]1 ?(?:°|deg|grad)|1/10|tenths")
# Each unit of irradiation, with a slash or a space in it.
_IRRADIATION_UNITS = {
    unit: re.compile(r"(?<![a-z])" + unit.lower().replace("/", "[/ ]")) for unit in J_PER_M2
}


def price_unit(header: str) -> str | None:
    """Return the price of energy in any currency that a header names, such as DKK/MWh, if any."""
    unit = money_unit(header)
    is_price = unit.is_complete and _PER_ENERGY.search(unit_words(header))
    return str(unit) if is_price else None


def load_unit(header: str) -> str | None:
    """Return the unit in `WATTS` or `JOULES` that a header names, if any.

    A unit is ignored if it is part of a compound one, such as EUR/MWh, kWh/m² or MWh per year.
    """
    text = _ENERGY_PER_HOUR.sub(r"\1", unit_words(header))
    match = _LOAD_UNIT.search(text) or _WATTS_ALONE.search(text)
    if match is None:
        return "W" if header.endswith(("_w", "_W")) else None
    before = text[: match.start("unit")]
    after = text[match.end() :]
    if _DIVIDED_AFTER.match(after) or _DIVIDED_BEFORE.search(before) or price_unit(header):
        return None
    return next(unit for unit in (*WATTS, *JOULES) if unit.lower() == match["unit"])


def temperature_unit(header: str) -> str | None:
    """Return the unit in `TEMPERATURE_SCALES` that a header names, if any."""
    text = words(header)
    if _FAHRENHEIT.search(text) or text == "tmpf":  # a code for the temperature in °F
        return "°F"
    if _KELVIN.search(text):
        return "K"
    if _CELSIUS.search(text):
        return "0.1 °C" if _TENTHS_OF_DEGREES.search(text) else "°C"
    return None


def irradiation_unit(header: str) -> str | None:
    """Return the unit in `J_PER_M2` that a header names: an energy per interval, unlike W/m²."""
    text = unit_words(header).replace(" per ", "/").replace("^", "").replace("2", "²")
    for unit, pattern in _IRRADIATION_UNITS.items():
        if pattern.search(text):
            return unit
    return None
