"""A study's keys as the manifest records them: with every default, and in the study's currency."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from robust.runs.conversion import Conversion
from scenarios.core.currency import EUR, with_code
from scenarios.readers.study_keys.key_types import KeyType
from scenarios.study.common import Study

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


def _scaled_section(keys: dict[str, Any], kind: KeyType, conversion: Conversion) -> dict[str, Any]:
    """Convert the amounts of a section, such as a distribution, under a key that holds money."""
    # The parameters of a SciPy or chaospy distribution have no known units, so it gets a scale.
    amounts = {"scale": 1.0} if "." in keys.get("distribution", "") else {}
    for section in kind.sections:
        amounts |= {name: keys[name] for name in section.AMOUNT_KEYS if name in keys}
    return keys | dict(_scaled(amounts, conversion))


@dataclass(frozen=True)
class _Recorder:
    """The conversion of a study's plain data, guided by its schema.

    The schema tells the product's keys from the names that the user chose, which never change.
    """

    conversion: Conversion
    file_currencies: Mapping[str, str]

    def _key(self, path: tuple[str, ...], value: Any, kind: KeyType) -> tuple[str, Any]:
        """Return the name and the value of one of the product's keys, in the new currency."""
        key = path[-1]
        # A file's numbers cannot be converted, so its key stays as it was typed.
        if code := self.file_currencies.get(".".join(path)):
            return with_code(key, EUR, code), value
        new_key = self.conversion.name(key)
        if new_key == key:
            return key, self.converted(path, value, kind)
        if isinstance(value, dict) and not kind.has_own_names:
            return new_key, _scaled_section(value, kind, self.conversion)
        return new_key, _scaled(value, self.conversion)

    def converted(self, path: tuple[str, ...], value: Any, kind: KeyType) -> Any:
        """Return the part of a study that stands at `path`, in the new currency."""
        match value:
            case dict():
                return dict(
                    self._key((*path, name), part, kind.under(name))
                    if kind.has_key(name)
                    else (name, self.converted((*path, name), part, kind.under(name)))
                    for name, part in value.items()
                )
            case list():
                return [self.converted(path, item, kind.of_items()) for item in value]
            case str() if path[-1] in _NAMING_KEYS:
                return self.conversion.name(value)
        return value


def recorded_keys(study: Study, file_currencies: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Return a study's keys as plain data. A study in euros names no currency.

    `file_currencies` is that of the `StudyFile` from which the study was read.
    """
    keys = study.model_dump(mode="json", exclude_none=True)
    if not study.currency_per:
        del keys["currency_per"]
    conversion = Conversion.to(study.money)
    if conversion.changes_nothing:
        del keys["currency"]
    recorder = _Recorder(conversion, file_currencies or {})
    return dict(recorder.converted((), keys, KeyType.of(type(study))))
