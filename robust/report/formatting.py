"""Numbers and phrases as text, written alike on the page, in figures and in the terminal."""

import math
import re
from collections.abc import Mapping
from typing import Any

_DECIMALS_BELOW = 10  # a smaller amount is shown with two decimals, in any currency
_ALL_BUT_ROUNDING = 0.99995  # a share of at least this is 1 up to rounding, and shown as "100 %"


def money(value: float) -> str:
    """Return an amount without its currency: as a whole number, or with decimals if it is small."""
    if math.isnan(value):
        return "n/a"
    if abs(value) >= _DECIMALS_BELOW or value == 0:
        return f"{value:z,.0f}"
    return f"{value:z.2f}"


def percent(share: float) -> str:
    """Return a share in whole percent. A share near 0 or 1 is written "<1 %" or ">99 %"."""
    if math.isnan(share):
        return "n/a"
    if 0 < share <= 0.005:
        return "<1 %"
    if 0.995 <= share < _ALL_BUT_ROUNDING:
        return ">99 %"
    return f"{100 * share:z.0f} %"


def fine_percent(share: float) -> str:
    """Return a share in percent with one decimal."""
    return "n/a" if math.isnan(share) else f"{100 * share:z.1f} %"


def cell_text(value: Any) -> str:
    """Return a decision's value as text. A float has four digits, or no decimals from 1,000 up."""
    if isinstance(value, float):
        return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
    return str(value)


def tail_name(study: Mapping[str, Any]) -> str:
    """Return the name of the worst share of outcomes that the CVaR averages, as "worst 10 %"."""
    return f"worst {100 * study['risk']['tail']:g} %"


def split_sentences(text: str) -> list[str]:
    """Return the sentences of a text, each with its full stop."""
    return re.split(r"(?<=\.) ", text) if text else []
