"""A study's keys as the manifest records them: with every default, and in the study's currency."""

from typing import Any

from robust.runs.conversion import Conversion
from scenarios.core.schema import Section
from scenarios.study.common import Study
from scenarios.study.distributions import Shift

# These keys name outcomes, series or uncertain inputs, whose names may carry the currency.
_NAMING_KEYS = ("outcome", "series", "inputs")
# An amount was rounded when it was converted to euros. With fewer significant digits than that, it
# comes back as it was typed.
_DIGITS = 10


def _scaled(amounts: Any, conversion: Conversion) -> Any:
    """Convert a number, or every number in a list or a table. A text stays as it is."""
    match amounts:
        case dict():
            return {name: _scaled(amount, conversion) for name, amount in amounts.items()}
        case list():
            return [_scaled(amount, conversion) for amount in amounts]
        case int() | float():
            return float(f"{amounts * conversion.rate:.{_DIGITS}g}")
    return amounts


def _converted_key(key: str, value: Any, dumped: Any, conversion: Conversion) -> tuple[str, Any]:
    """Return the name and the plain data of one key of a section, in the new currency."""
    new_key = conversion.name(key)
    if new_key == key:
        return key, _converted(value, dumped, conversion, is_name=key in _NAMING_KEYS)
    if not isinstance(value, Section):
        return new_key, _scaled(dumped, conversion)
    # The parameters of a SciPy or chaospy distribution have no known units, so it gets a scale.
    is_from_library = isinstance(value, Shift) and "." in value.distribution
    defaults = {"scale": 1.0} if is_from_library else {}
    amounts = defaults | {name: dumped[name] for name in value.AMOUNT_KEYS if name in dumped}
    return new_key, dumped | _scaled(amounts, conversion)


def _converted(value: Any, dumped: Any, conversion: Conversion, *, is_name: bool = False) -> Any:
    """Return `dumped`, the plain data of a part of a study, in the new currency.

    `value` is that part itself. It tells a section, whose keys are the product's, from a table
    whose keys are names that the user chose. Those names are never changed.
    """
    match dumped:
        case dict() if isinstance(value, Section):
            return dict(
                _converted_key(key, getattr(value, key, None), part, conversion)
                for key, part in dumped.items()
            )
        case dict() if isinstance(value, dict):
            return {
                name: _converted(value.get(name), part, conversion) for name, part in dumped.items()
            }
        case list() if isinstance(value, list | tuple):
            pairs = zip(value, dumped, strict=True)
            return [_converted(item, part, conversion, is_name=is_name) for item, part in pairs]
        case str() if is_name:
            return conversion.name(dumped)
    return dumped


def recorded_keys(study: Study) -> dict[str, Any]:
    """Return a study's keys as plain data. A study in euros names no currency."""
    keys = study.model_dump(mode="json", exclude_none=True)
    if not study.currency_per:
        del keys["currency_per"]
    conversion = Conversion.to(study.money)
    if conversion.changes_nothing:
        del keys["currency"]
        return keys
    return dict(_converted(study, keys, conversion))
