"""A study's currency, and the conversion of amounts between it and the euro.

The product computes in euros, so every name in the code that ends in `_EUR` holds euros. A study in
another currency is converted when it is read, and its results when they are shown or stored. The
product's defaults and thresholds are thereby converted too, and the decisions do not depend on the
currency.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

EUR = "EUR"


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
