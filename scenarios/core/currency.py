"""A study's currency, and the conversion of amounts between it and the euro.

The product computes in euros, so every name in the code that ends in `_EUR` holds euros. A study in
another currency is converted when it is read, and its results when they are shown or stored. The
product's defaults and thresholds are thereby converted too, and the decisions do not depend on the
currency.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

EUR = "EUR"
CODE = re.compile("[A-Z]{3}")  # the form of a currency's code in ISO 4217
# The rough price of a euro in well-known currencies, assumed for about 2025. It serves to judge
# whether a rate or a price is plausible, and never converts an amount that reaches a result.
USUAL_PER_EUR = {
    "EUR": 1.0,
    "DKK": 7.46,
    "SEK": 11.0,
    "NOK": 11.5,
    "ISK": 145.0,
    "PLN": 4.3,
    "CZK": 25.0,
    "HUF": 400.0,
    "RON": 5.0,
    "BGN": 1.96,
    "RSD": 117.0,
    "UAH": 47.0,
    "CHF": 0.95,
    "GBP": 0.85,
    "USD": 1.1,
    "CAD": 1.55,
    "AUD": 1.75,
}


def rounded(amount: float) -> float:
    """Return a converted amount to 12 significant digits, which drops the division's error.

    So 261.1 DKK at a rate of 7.46 is the very number that a study in euros writes as 35.
    """
    return float(f"{amount:.12g}")


def with_code(name: str, old: str, new: str) -> str:
    """Return a name such as `price_EUR_per_MWh` with the currency `new` in place of `old`."""
    return re.sub(rf"(?<=_){old}(?![^\W_])", new, name)


@dataclass(frozen=True)
class Currency:
    """The currency in which a study gives its amounts and gets its results."""

    code: str = EUR  # of ISO 4217
    per_EUR: float = 1.0
    # How much of this currency one unit of a third currency costs, by that currency's code.
    per_other: Mapping[str, float] = field(default_factory=dict)

    def amount(self, amount_EUR: float, spec: str = ",.2f") -> str:
        """Return an amount of euros as text in this currency, such as "7.46 DKK"."""
        return f"{amount_EUR * self.per_EUR:{spec}} {self.code}"

    def rate(self, code: str) -> float | None:
        """Return the price of one euro in the currency `code`, or None if the study lacks it."""
        if code == EUR:
            return 1.0
        if code == self.code:
            return self.per_EUR
        return self.per_EUR / self.per_other[code] if code in self.per_other else None

    def lacks_rate(self, code: str) -> str:
        """Return the cause and the way out for an input in a currency that has no rate."""
        cause = (
            f"is in {code}, but the study is in {self.code}. Set currency_per.{code} to the price "
            f"of one {code} in {self.code}"
        )
        if self.code == EUR:
            return f'{cause}, or set currency = "{code}" and currency_per_EUR.'
        return f"{cause}."
