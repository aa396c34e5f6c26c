"""The merging of a study's layers (its files and overrides) into one document in euros.

The layers are laid over each other key by key, guided by the schema. On the way, a key such as
`price_DKK_per_MWh` gets the schema's name `price_EUR_per_MWh` and its *amounts* (the numbers that
are money) are converted, and a path is made relative to the study's own file. How each key was
typed is kept for the messages.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.core.currency import CODE, EUR, USUAL_PER_EUR, Currency, rounded, with_code
from scenarios.core.errors import Findings, InputError
from scenarios.core.schema import FileList, NamesColumn, NamesPath
from scenarios.readers.study_keys.key_types import KeyType
from scenarios.readers.study_keys.layers import Layer

_RATE_KEY = "currency_per_EUR"  # the one key with a currency in its name that holds no amount


@dataclass(frozen=True)
class TypedKey:
    """A key as the user typed it.

    Attributes:
        layer: The layer that has it.
        key: Its dotted name in the schema.
        spelling: Its dotted name as typed.
        code: The currency of its amounts, or None if it holds none.
        amounts: Each of its amounts as typed, by its value in euros.
    """

    layer: Layer
    key: str = ""
    spelling: str = ""
    code: str | None = None
    amounts: dict[float, Any] = field(default_factory=dict)

    def child(self, name: str, typed_name: str, code: str | None) -> "TypedKey":
        """Return a key within this one's table."""
        key = f"{self.key}.{name}" if self.key else name
        spelling = f"{self.spelling}.{typed_name}" if self.key else typed_name
        return TypedKey(self.layer, key, spelling, code)

    @property
    def leads_to_override(self) -> bool:
        """Whether the key is one of the tables on the way to an override's key."""
        override = self.layer.override
        return override is not None and (not self.key or override.startswith(f"{self.spelling}."))


def _is_of_another_kind(old: Mapping[str, Any], new: Mapping[str, Any], kind: KeyType) -> bool:
    """Return whether a table describes another kind of thing than the earlier one in its place."""
    sections = kind.sections
    for tag in ("type", "distribution"):
        fields = [section.model_fields[tag] for section in sections if tag in section.model_fields]
        # An optional `type` of a single section is a setting like any other.
        is_tag = len(fields) > 1 or any(field.is_required() for field in fields)
        if is_tag and tag in old and tag in new and old[tag] != new[tag]:
            return True
    if kind.has_key("type"):
        return False

    def fits(*tables: Mapping[str, Any]) -> bool:
        names = {name for table in tables for name in table}
        return any(names <= section.model_fields.keys() for section in sections)

    # The tables are of two kinds that share a key, such as a curve and a file for a COP.
    return fits(old) and fits(new) and not fits(old, new)


def _listed_files(table: Mapping[str, Any]) -> list[str]:
    """Return the texts under a table's key `file`, which has not been validated yet."""
    files = table.get("file")
    names = files if isinstance(files, list) else [files]
    return [name for name in names if isinstance(name, str)]


class MergedKeys:
    """The layers of a study as one document, with a record of how each key was typed.

    Attributes:
        document: The keys, as the schema names them.
        typed: How each key was last typed, by its dotted name in the schema.
        texts: The user's own names and texts as typed, by their form in the document.
        paths: The paths in the document.
        findings: The mistakes and warnings that the merging has shown.
    """

    def __init__(self, layers: Sequence[Layer], schema: KeyType, currency: Currency) -> None:
        self.layers = layers
        self.study_name = layers[-1].name
        self.currency = currency
        self.document: dict[str, Any] = {}
        self.typed: dict[str, TypedKey] = {}
        self.texts: dict[str, str] = {}
        self.paths: set[str] = set()
        self.findings = Findings()
        self._own_names: set[str] = set()
        self._columns: list[tuple[dict[str, Any], str]] = []  # each as its table and its key
        for layer in layers:
            self._merge_table(self.document, layer.keys, schema, TypedKey(layer))

        # These wait until all layers are merged, since they depend on keys in any of them.
        for table, name in self._columns:
            table[name] = self._column_in_euros(table[name])
        for typed in self.typed.values():
            self._check_rate(typed)

    def rate(self, code: str) -> float:
        """Return the price of a euro in a currency, or a stand-in after a mistake."""
        return self.currency.rate(code) or USUAL_PER_EUR.get(code, 1.0)

    def _check_rate(self, typed: TypedKey) -> None:
        name = typed.spelling.rpartition(".")[2]
        if typed.code and typed.code in name and self.currency.rate(typed.code) is None:
            cause = self.currency.lacks_rate(typed.code)
            self.findings.mistakes.append(f"{self.study_name}, {typed.key}: {cause}")

    def _schema_name(self, typed_name: str, kind: KeyType) -> tuple[str, str | None]:
        """Return the schema's name for a key of a table, and the currency that the key names."""
        for code in CODE.findall(typed_name):
            name = with_code(typed_name, code, EUR)
            # A misspelt key is renamed too, so that the schema's most similar key is suggested.
            is_misspelt = code == self.currency.code and kind.sections and not kind.has_own_names
            if f"_{EUR}" in name and name != _RATE_KEY and (kind.has_key(name) or is_misspelt):
                return name, code
        return typed_name, None

    def _merge_table(
        self, into: dict[str, Any], table: Mapping[Any, Any], kind: KeyType, place: TypedKey
    ) -> None:
        """Lay one layer's table over what the earlier layers have put `into` its place."""
        is_file = "file" in table or "file" in into
        amount_keys = {name for section in kind.sections for name in section.AMOUNT_KEYS}
        spellings: dict[str, str] = {}
        for typed_name, value in table.items():
            name, code = self._schema_name(str(typed_name), kind)
            is_own_name = kind.has_own_names and not kind.has_key(name)
            if is_own_name:
                self._own_names.add(name)
                self.texts[name] = name
            if not code and not is_file and (is_own_name or name in amount_keys):
                code = place.code
            typed = place.child(name, str(typed_name), code)
            if spellings.setdefault(name, typed_name) != typed_name:
                cause = f"is given in {self.typed[typed.key].code} too. Keep one of the two."
                self.findings.mistakes.append(f"{self.study_name}, {typed.key}: {cause}")
            self._merge_key(into, name, value, kind.under(name), typed)

        # Which parameters of a SciPy or chaospy distribution are amounts is unknown, so its draws
        # are converted instead.
        if place.code not in (None, EUR) and "." in str(table.get("distribution", "")):
            into.setdefault("scale", 1 / self.rate(place.code or EUR))

    def _merge_key(
        self, into: dict[str, Any], name: str, value: Any, kind: KeyType, typed: TypedKey
    ) -> None:
        """Set one key of a table. If it held a table and gets one, the two are merged."""
        old = into.get(name)
        if typed.leads_to_override and name in into and not isinstance(old, dict):
            cause = f"cannot be set, as {typed.spelling.rpartition('.')[2]} holds no keys."
            raise InputError(f"{self.study_name}, {typed.layer.override}: {cause}")

        if isinstance(old, dict) and self._continues(old, value, kind, typed):
            self._warn_of_kept_keys(old, value, typed)
            if typed.leads_to_override:  # The table as a whole is still that of its file.
                self.typed[typed.key] = replace(typed, layer=self.typed[typed.key].layer)
            else:
                self.typed[typed.key] = typed
            self._merge_table(old, value, kind, typed)
            return

        if isinstance(old, dict | list):
            within = f"{typed.key}."
            self.typed = {key: was for key, was in self.typed.items() if not key.startswith(within)}
        self.typed[typed.key] = typed
        into[name] = self._converted(value, kind, typed)
        if kind.marker(NamesColumn) or kind.of_items().marker(NamesColumn):
            self._columns.append((into, name))

    def _continues(self, old: dict[str, Any], new: Any, kind: KeyType, typed: TypedKey) -> bool:
        """Return whether a new value is merged with an earlier table, and does not replace it."""
        if not isinstance(new, Mapping):
            return False
        # A file's numbers and a library's parameters are not converted, so they keep their key.
        is_unconverted = "file" in old or "." in str(old.get("distribution", ""))
        if is_unconverted and typed.code != self.typed[typed.key].code:
            return False
        if typed.layer.override is not None:
            return typed.leads_to_override
        return not _is_of_another_kind(old, new, kind)

    def _warn_of_kept_keys(
        self, old: Mapping[str, Any], new: Mapping[str, Any], typed: TypedKey
    ) -> None:
        """Warn if a table names another file, and keeps keys that were meant for the first."""
        old_files = _listed_files(old)
        new_files = [typed.layer.path_from_study(name) for name in _listed_files(new)]
        if typed.layer.override or not old_files or not new_files:
            return
        kept = [name for name in old if name not in new]
        if kept and new_files != old_files:
            self.findings.warnings.append(
                f"{self.study_name}, {typed.key}.file: is read with the {', '.join(kept)} given "
                f'for "{FileList.of(old_files)}". Repeat those keys here to confirm or to '
                "change them."
            )

    def _converted(self, value: Any, kind: KeyType, typed: TypedKey) -> Any:
        """Return a copy of a value with its amounts in euros and its paths from the study."""
        if isinstance(value, Mapping):
            table: dict[str, Any] = {}
            self._merge_table(table, value, kind, typed)
            return table
        if isinstance(value, str):
            return self._converted_text(value, kind, typed.layer)
        is_foreign = typed.code not in (None, EUR)
        if isinstance(value, list | tuple) or (is_foreign and np.ndim(value)):
            item_kind = kind if kind.marker(NamesPath) else kind.of_items()  # a list of paths
            return [self._converted(item, item_kind, typed) for item in value]
        if is_foreign and isinstance(value, Real) and not isinstance(value, bool):
            amount_EUR = rounded(float(value) / self.rate(typed.code or EUR))
            typed.amounts[amount_EUR] = value
            return amount_EUR
        return value

    def _converted_text(self, text: str, kind: KeyType, layer: Layer) -> str:
        marker = kind.marker(NamesPath)
        if marker and not (marker.is_program and Path(text).name == text):
            text = layer.path_from_study(text)
            self.paths.add(text)
        self.texts[text] = text
        return text

    def _column_in_euros(self, value: Any) -> Any:
        """Return the product's name for a column that is typed with the study's currency."""
        if isinstance(value, list):
            return [self._column_in_euros(item) for item in value]
        if not isinstance(value, str):
            return value
        code = self.currency.code
        name = with_code(value, code, EUR)
        for own_name in self._own_names:  # such as that of a unit `boiler_DKK`
            if own_name in value:
                name = name.replace(with_code(own_name, code, EUR), own_name, 1)
        self.texts[name] = value
        return name
