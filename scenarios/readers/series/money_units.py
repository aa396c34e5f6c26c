"""Units of money in any currency, as headers spell them: DKK/MWh, øre/kWh, £ or EUR/t.

A *sign* is a currency's code, symbol or name, or that of its hundredth. Some signs, such as kr, are
shared by several currencies, so a unit lists all currencies that it may be in.
"""

import re
from typing import NamedTuple

from scenarios.core.currency import EUR, USUAL_PER_EUR
from scenarios.readers.tables.cells import words

# Each table maps what a price is for to how many of it make one MWh, or one tonne.
ENERGIES = {"MWh": 1.0, "kWh": 1e3}
DIVISORS = {"MWh": ENERGIES | {"GJ": 3.6}, "t": {"t": 1.0, "kg": 1e3}}
UNKNOWN = "?"  # what a price is for if that is not understood, or if it is in thousands


class _Sign(NamedTuple):
    """A sign with its pattern in the `words` of a header, and the currencies that it may mean."""

    spelling: str
    pattern: str
    codes: tuple[str, ...]
    is_hundredth: bool = False


# A unit that has been parted from its prefix, as in `k wh`.
_PARTED_PREFIX = re.compile(r"(?<![a-z])([kmg]) (wh?)\b")
# What stands between a currency and its energy. It is a lone space in `ct_kWh`, as `words` turns
# underscores into spaces.
_PER = r"(?: ?/ ?| per | pro | je | )"
_CENTS = r"(?:usd?)?c(?:ents?|ts?\.?)?|snt"
_EURO_CENTS = r"c ?(?:€|eur)|(?:€|euro?) ?-?c(?:ents?|t)?"
# A sign that is also a common abbreviation counts only before an energy.
_BEFORE_ENERGY = r"(?=\.?(?: ?/ ?| per | pro | za )[km]wh)"
_DOLLARS = ("USD", "CAD", "AUD")
_SIGNS = (
    *(_Sign(code, f"[ktm]?{code.lower()}", (code,)) for code in USUAL_PER_EUR),
    _Sign("€", "€|euros?", (EUR,)),
    _Sign("£", "£", ("GBP",)),
    _Sign("US$", r"us ?\$|us(?= ?(?:¢|cents?|ct?)(?![a-z]))", ("USD",)),
    _Sign("$", r"\$", _DOLLARS),
    _Sign("zł", f"zł|zl{_BEFORE_ENERGY}", ("PLN",)),
    _Sign("Kč", f"kč|kc{_BEFORE_ENERGY}", ("CZK",)),
    _Sign("Fr.", rf"sfr|franken|fr(?=\.){_BEFORE_ENERGY}", ("CHF",)),
    _Sign("kr", "kr|kron(?:er?|or|a)", ("DKK", "SEK", "NOK", "ISK")),
    _Sign("øre", "øre", ("DKK", "NOK"), True),
    _Sign("öre", "öre", ("SEK",), True),
    _Sign("ore", f"oe?re{_BEFORE_ENERGY}", ("DKK", "SEK", "NOK"), True),
    _Sign("gr", f"grosz[ey]?|gr{_BEFORE_ENERGY}", ("PLN",), True),
    _Sign("haléř", f"hal[ée][řr][eůu]?|hal{_BEFORE_ENERGY}", ("CZK",), True),
    _Sign("Rp.", "rp|rappen", ("CHF",), True),
    _Sign("p", f"pence|gbx|p{_BEFORE_ENERGY}|p(?=/th)", ("GBP",), True),
    _Sign("ct", _EURO_CENTS, (EUR,), True),
    _Sign("¢", "¢", (EUR, *_DOLLARS), True),
    _Sign("ct", f"(?:{_CENTS})(?={_PER}kwh|{_BEFORE_ENERGY})", (EUR, *_DOLLARS, "CHF"), True),
)
# A sign stands apart from other letters, unless it is a symbol or they are its energy or its cents.
_START = r"(?:(?<![^\W\d])|(?=[€£$¢]))"
_END = r"(?:(?![^\W\d])|(?=[km]wh|c(?:ents?|t)?\b))"
_PATTERNS = [re.compile(f"{_START}(?:{sign.pattern}){_END}") for sign in _SIGNS]
# Three capitals before an energy are the code of a currency, even if it is not a well-known one.
_ANY_CODE = re.compile(r"(?<![A-Za-z])(?!CTS|SNT|ORE|HAL|GBX|PER)[A-Z]{3}(?=(?:/|_per_)[kM]Wh)")
# A sign after a number or a prefix, as in `1000 dkk` and `k€`. The digit of DK1 is no number.
_MULTIPLIER = re.compile(r"(?:(?<![a-z])\d[\d.,]*|\bmio\.?|\bmill?\.?) ?$|\b[km]$")
_DIVISOR_AFTER_SIGN = re.compile(r"\.?(?: ?/ ?| per | pro | je | za | pr\.? )(\d* ?[^\W\d]+)")
_DIVISOR_ANYWHERE = re.compile(
    r"(?<![a-z])[km]wh|(?:(?<=/)|(?<=per ))(?:gj|t|tco|tonne|kg)(?![a-z])"
)
_DIVISOR_SPELLINGS = {name.lower(): name for table in DIVISORS.values() for name in table}
_DIVISOR_SPELLINGS |= dict.fromkeys(("ton", "tonne", "tonnes", "tco"), "t") | {"kgco": "kg"}
_DIVISOR_SPELLINGS |= {"mwhth": "MWh", "kwhth": "kWh", "mwhel": "MWh", "kwhel": "kWh"}


class MoneyUnit(NamedTuple):
    """What a text says about the unit of a price. Any part of it may be left unsaid.

    Attributes:
        sign: The sign of the money, or "" if the text has none.
        codes: The currencies that it may be in. There are none if the text's signs disagree.
        is_hundredth: Whether the money is a small unit, such as a cent.
        per: What the price is for: a key of `DIVISORS`' tables, `UNKNOWN`, or None if unsaid.
    """

    sign: str = ""
    codes: tuple[str, ...] = ()
    is_hundredth: bool = False
    per: str | None = None

    @property
    def is_complete(self) -> bool:
        """Whether the unit names both a money and an energy."""
        return bool(self.codes) and self.per in ENERGIES

    def factor(self, per: str = "MWh") -> float:
        """Return the factor that turns a price in this unit into whole money per MWh or per t."""
        return DIVISORS[per][self.per or per] / (100 if self.is_hundredth else 1)

    def __str__(self) -> str:
        """Return the standard spelling, which is read as this unit again."""
        money = self.sign
        if len(self.codes) == 1 and not self.is_hundredth:
            money = self.codes[0]
        elif self.codes == (EUR,):
            money = "ct"
        elif len(self.codes) == 1 and self.codes != money_unit(f"{money}/kWh").codes:
            money = f"{self.codes[0]} {money}"
        return f"{money}/{self.per}" if self.per not in (None, UNKNOWN) else money


def unit_words(header: str) -> str:
    """Return the `words` of a header, with each unit joined to its prefix."""
    return _PARTED_PREFIX.sub(r"\1\2", words(header))


def _divisor(text: str, matches: list[re.Match[str]], *, is_hundredth: bool) -> str | None:
    """Return what a price is for, given where the signs stand in the words of its header."""
    for match in matches:
        has_prefix = match[0][1:].upper() in USUAL_PER_EUR and match[0][0] in "ktm"
        is_multiplied = has_prefix or _MULTIPLIER.search(text[: match.start()])
        if is_multiplied and not is_hundredth:  # Nobody counts cents in thousands.
            return UNKNOWN
    for match in matches:
        if divisor := _DIVISOR_AFTER_SIGN.match(text, match.end()):
            return _DIVISOR_SPELLINGS.get(divisor[1], UNKNOWN)
    anywhere = _DIVISOR_ANYWHERE.search(text) or re.search("[km]wh", text)
    return _DIVISOR_SPELLINGS[anywhere[0]] if anywhere else None


def money_unit(header: str) -> MoneyUnit:
    """Return what a header, a note or a study's `unit` says about the unit of a price."""
    text = unit_words(header.replace("GBp", "GBX"))  # Traders write pence with a small p.
    signs = []
    matches = []
    for sign, pattern in zip(_SIGNS, _PATTERNS, strict=True):
        if match := pattern.search(text):
            signs.append(sign)
            matches.append(match)
    if not signs and (code := _ANY_CODE.search(header)):
        signs.append(_Sign(code[0], "", (code[0],)))
    per = _divisor(text, matches, is_hundredth=any(sign.is_hundredth for sign in signs))
    if not signs:
        return MoneyUnit(per=per)

    codes = [code for code in signs[0].codes if all(code in sign.codes for sign in signs)]
    if not codes:
        return MoneyUnit(" and ".join(sign.spelling for sign in signs), per=per)
    smallest = max(signs, key=lambda sign: sign.is_hundredth)
    return MoneyUnit(smallest.spelling, tuple(codes), smallest.is_hundredth, per)
