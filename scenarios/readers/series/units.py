"""Units, as headers spell them."""

import re

from samplers.core.units import HOUR_S, W_PER_KW, W_PER_MW, ZERO_DEGC_K
from scenarios.readers.tables.cells import words

EUR_PER_MWH = {"EUR/MWh": 1.0, "EUR/kWh": 1e3, "ct/kWh": 10.0}
WATTS = {"W": 1.0, "kW": W_PER_KW, "MW": W_PER_MW, "GW": 1e9}
JOULES = {f"{unit}h": watts * HOUR_S for unit, watts in WATTS.items()} | {"MJ": 1e6, "GJ": 1e9}
# The reading at 0 °C, and the kelvins in one unit.
DEGREES = {"°C": (0, 1), "°F": (32, 5 / 9), "K": (ZERO_DEGC_K, 1), "0.1 °C": (0, 0.1)}
J_PER_M2 = {
    "Wh/m²": HOUR_S,
    "kWh/m²": 1e3 * HOUR_S,
    "J/cm²": 1e4,
    "J/m²": 1,
    "kJ/m²": 1e3,
    "MJ/m²": 1e6,
}

_PER = r"(?: ?/ ?| per | pro | je | )"
_CENTS = r"(?:c ?€|€ ?-?c(?:ents?|t)?|c ?eur|euro? ?-?c(?:ents?|t)?|cents?|cts?\.?|snt|¢|c)"
_FOREIGN = re.compile(
    r"[$£]|(?<![a-zø])(?:dkk|sek|nok|isk|gbp|usd|cad|aud|chf|pln|czk|huf|ron|bgn|uah|rsd|[øö]re|kr|zł"
    r"|pence|rp|p(?=/kwh))(?![a-z])"
)


def _spaced(header: str) -> str:
    return re.sub(r"(?<![a-z])([kmg]) (wh?)\b", r"\1\2", words(header))


def foreign_currency(header: str) -> str | None:
    match = _FOREIGN.search(_spaced(header))
    return match[0].upper() if match else None


def price_unit(header: str) -> str | None:
    text = _spaced(header)
    if foreign_currency(header):
        return None
    if re.search(rf"(?<![a-z]){_CENTS}{_PER}kwh", text):
        return "ct/kWh"
    match = re.search(rf"(?<![a-z0-9])(?<!\bc )(?<!\d )(?:euros?|eur|€){_PER}?([km])wh", text)
    match = match or re.search(rf"[a-z]\d (?:eur|€){_PER}([km])wh", text)  # after a zone, as DK1
    return {"k": "EUR/kWh", "m": "EUR/MWh"}[match[1]] if match else None


def load_unit(header: str) -> str | None:
    """Not of a price, and not of a load for each square metre or year."""
    text = re.sub(r"([kmg]?w)h ?/ ?h\b", r"\1", _spaced(header))
    prefixed = r"(?<![a-z])([kmg]wh?|[mg]j|wh)(?: ?(?:th|t))?(?![a-z])"
    # A lone W may be part of a name.
    match = re.search(prefixed, text) or re.search(
        r"(?:[(\[] ?|\bin |/ )(w)(?: ?th)?(?![a-z])", text
    )
    if match is None:
        return "W" if re.search(r"_[wW]$", header) else None
    rate = re.match(r" ?(?:/|per ) ?(?:m|a\b|y|k\b)", text[match.end() :])
    if rate or re.search(r"(?:\S/|per )$", text[: match.start(1)]) or price_unit(header):
        return None
    return next(unit for unit in (*WATTS, *JOULES) if unit.lower() == match[1])


def temperature_unit(header: str) -> str | None:
    text = words(header)
    for unit, name in (("°F", "fahrenheit"), ("K", "kelvin"), ("°C", "celsius")):
        letter = name[0]
        if re.search(
            rf"{name}|(?:°|deg(?:rees?)?\.?|grad) ?{letter}\b|[(\[]{letter}[)\]]| {letter}$", text
        ):
            in_tenths = unit == "°C" and re.search(r"0[.,]1 ?(?:°|deg|grad)|1/10|tenths", text)
            return "0.1 °C" if in_tenths else unit
    return "°F" if text == "tmpf" else None


def irradiation_unit(header: str) -> str | None:
    """An energy for each interval, as opposed to W/m²."""
    text = _spaced(header).replace(" per ", "/").replace("^", "").replace("2", "²")
    found = (u for u in J_PER_M2 if re.search(rf"(?<![a-z]){u.lower().replace('/', '[/ ]')}", text))
    return next(found, None)
