"""The reading and checking of a study's currency and exchange rates.

They are read before all other keys, which they convert. The schema later reports a rate that is no
positive number, so such a rate is only passed over here.
"""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from scenarios.core.currency import CODE, EUR, USUAL_PER_EUR, Currency
from scenarios.core.errors import Findings

# A rate gets a warning if it is off the usual one by the first factor. It also gets one if it is
# off by the second, and its inverse is not. Both are tuning choices.
_UNLIKELY_FACTOR = 3.0
_INVERTED_FACTOR = 1.3


def _is_rate(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def _mistakes(code: Any, per_EUR: Any, others: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the key and the cause of each mistake in the three keys of the currency."""
    no_code = 'is no currency\'s code, which has three capital letters, such as "DKK".'
    if not isinstance(code, str):
        return
    if not CODE.fullmatch(code):
        yield "currency", f'"{code}" {no_code}'
    elif code != EUR and per_EUR is None:
        yield "currency_per_EUR", f"is missing. Give the price of one euro in {code}."
    elif code == EUR and _is_rate(per_EUR) and per_EUR != 1:
        cause = (
            f"must be 1 in a study in EUR, not {per_EUR:g}. Set currency, or leave the rate out."
        )
        yield "currency_per_EUR", cause

    for other in map(str, others):
        if not CODE.fullmatch(other):
            yield f"currency_per.{other}", no_code
        elif other == code:
            yield f"currency_per.{other}", "is the study's own currency. Leave it out."
        elif other == EUR:
            yield f"currency_per.{other}", "is written currency_per_EUR."


def _rate_warning(rate: float, code: str, of_code: str) -> str | None:
    """Return why `rate` is unlikely as the price of one `of_code` in `code`, or None."""
    if code not in USUAL_PER_EUR or of_code not in USUAL_PER_EUR or code == of_code:
        return None
    usual = USUAL_PER_EUR[code] / USUAL_PER_EUR[of_code]

    def is_off(value: float, factor: float) -> bool:
        return not usual / factor < value < usual * factor

    meaning = f"It is the price of one {of_code} in {code}, which is roughly {usual:.3g}."
    if is_off(rate, _INVERTED_FACTOR) and not is_off(1 / rate, _INVERTED_FACTOR):
        return f"{rate:g} looks inverted. {meaning}"
    return f"{rate:g} is unlikely. {meaning}" if is_off(rate, _UNLIKELY_FACTOR) else None


def read_currency(document: Mapping[str, Any], name: str, findings: Findings) -> Currency:
    """Return the currency of the study called `name`, and note its mistakes and warnings.

    After a mistake the result holds stand-ins, with which the study's other keys can be checked.
    """
    code = document.get("currency", EUR)
    per_EUR: Any = document.get("currency_per_EUR")
    others = document.get("currency_per")
    if not isinstance(others, Mapping):
        others = {}
    for key, cause in _mistakes(code, per_EUR, others):
        findings.mistakes.append(f"{name}, {key}: {cause}")

    code = str(code).upper() if CODE.fullmatch(str(code).upper()) else EUR
    if code == EUR or not _is_rate(per_EUR):
        per_EUR = USUAL_PER_EUR.get(code, 1.0)
    per_other = {other: float(rate) for other, rate in others.items() if _is_rate(rate)}
    for other, rate in {**per_other, EUR: per_EUR}.items():
        if warning := _rate_warning(rate, code, other):
            key = "currency_per_EUR" if other == EUR else f"currency_per.{other}"
            findings.warnings.append(f"{name}, {key}: {warning}")
    return Currency(code, float(per_EUR), per_other)
