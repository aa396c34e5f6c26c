"""A study file on disk, and the input files that it names."""

import hashlib
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.core.currency import EUR, Currency
from scenarios.core.errors import Findings, InputError, suggestion
from scenarios.core.schema import file_names
from scenarios.core.validation import S, validate
from scenarios.readers.file_patterns import is_pattern, matching_files
from scenarios.readers.study_keys.key_types import KeyType
from scenarios.readers.study_keys.layers import read_layers
from scenarios.readers.study_keys.merging import MergedKeys
from scenarios.readers.study_keys.rates import read_currency
from scenarios.readers.study_keys.rewording import reworded, typed_key
from scenarios.readers.tables import Table, read_table, split_sheet


def parse_setting(setting: str) -> tuple[str, Any]:
    """Return the key and value of `--set KEY=VALUE`. The value is TOML, or text without quotes."""
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {setting}: write it as KEY=VALUE, such as ensemble.members=20.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


class StudyFile:
    """A parsed study file, with what is learned while its inputs are read and checked.

    The checks see one study in euros, whose paths are all relative to this file. They name this
    file and the schema's keys in their messages. `as_typed` then puts a message into the terms of
    the user, who may have typed the key in an included file and in another currency.

    Args:
        path: The file. The paths of the input files are relative to its folder.
        overrides: Values that replace the file's, by dotted key.
        text: The study as TOML. If it is given, `path` is not read, and only supplies the name
            for messages and the folder of the input files.

    Attributes:
        currency: The study's currency with its exchange rates.
        findings: The mistakes and warnings so far.
        hashes: The SHA-256 of each input file that has been read, by its path from the study.
    """

    def __init__(
        self, path: Path, overrides: Mapping[str, Any] | None = None, *, text: str | None = None
    ) -> None:
        self.path = path
        self.name = path.name
        self.findings = Findings()
        self.hashes: dict[str, str] = {}
        self._layers = read_layers(path, text, overrides or {}, self.hashes, self.findings.warnings)
        # Until `validate` is given a schema, the keys are merged without regard to their meaning.
        self._merged = MergedKeys(self._layers, KeyType.of(Any), Currency())
        self.currency = read_currency(self.document, self.name, self.findings)

    @property
    def document(self) -> dict[str, Any]:
        """The keys of all files and overrides. After `validate`, their amounts are in euros."""
        return self._merged.document

    def validate(self, schema: type[S]) -> S:
        """Return the study in euros, or a partial one after noting its mistakes in `findings`."""
        self._merged = MergedKeys(self._layers, KeyType.of(schema), self.currency)
        self.findings.mistakes += self._merged.findings.mistakes
        self.findings.warnings += self._merged.findings.warnings
        return validate(schema, self.document, self.name, self.findings)

    def typed_key(self, key: str) -> str:
        """Return a dotted key of the schema as it was typed, or else in the study's currency."""
        return typed_key(self._merged, key)

    def currency_of(self, key: str) -> str:
        """Return the code in which a key such as `fuels.gas.price_EUR_per_MWh` was typed."""
        return self._merged.typed[key].code or EUR

    @property
    def file_currencies(self) -> dict[str, str]:
        """The code in which each key was typed that holds money and names a file, by dotted key.

        Numbers are converted as the keys are merged. A file is not, so the study alone does not
        tell what its numbers mean.
        """
        typed = self._merged.typed
        return {key: was.code for key, was in typed.items() if was.code and f"{key}.file" in typed}

    def as_typed(self, message: str) -> str:
        """Return a mistake or a warning with the file, the keys and the amounts as typed."""
        return reworded(self._merged, message)

    @contextmanager
    def mistakes_as_typed(self) -> Iterator[None]:
        """Apply `as_typed` to the mistakes that a `with` block raises."""
        try:
            yield
        except InputError as error:
            raise InputError(*dict.fromkeys(map(self.as_typed, error.mistakes))) from None

    def mistake(self, key: str, cause: str) -> None:
        """Note a mistake at a dotted key, without raising it."""
        self.findings.mistakes.append(f"{self.name}, {key}: {cause}")

    def find(self, key: str, file: str, *, or_folder: bool = False) -> Path:
        """Return the path of an input file, or raise a mistake at `key` if there is none.

        `file` is relative to the study, and may name a sheet, as in `book.xlsx#pipes`.
        """
        path = self.path.parent / Path(file.replace("\\", "/")).expanduser()
        path_on_disk, _ = split_sheet(path)
        if path_on_disk.is_file() or (or_folder and path.is_dir()):
            return path
        hint = suggestion(path.name, [neighbour.name for neighbour in path.parent.glob("*.*")])
        raise InputError(f'{self.name}, {key}: there is no file "{file}".{hint}')

    def table(self, key: str, file: str) -> Table:
        """Read the table in the input file that `key` names, and note the hash of that file."""
        path = self.find(key, file)
        table = read_table(path)
        path_on_disk, _ = split_sheet(path)
        self.hashes[file] = hashlib.sha256(path_on_disk.read_bytes()).hexdigest()
        return table

    def tables(self, key: str, files: str) -> list[Table]:
        """Read each table of a key that may be a list or a pattern, and note each file's hash."""
        names = [name for typed in file_names(files) for name in self._expanded(key, typed)]
        name_by_path = {self.find(key, name).resolve(): name for name in names}
        if len(name_by_path) == 1:
            return [self.table(key, names[0])]
        # Files in different folders may have one name, so messages give their paths.
        return [replace(self.table(key, name), name=name) for name in sorted(name_by_path.values())]

    def _expanded(self, key: str, typed: str) -> list[str]:
        """Return the files that a pattern matches, or else the one that is named."""
        if not is_pattern(typed):
            return [typed]
        names = matching_files(self.path.parent, typed)
        if not names:
            folder = (self.path.parent / typed).parent
            hint = suggestion(Path(typed).name, [other.name for other in folder.glob("*.*")])
            raise InputError(f'{self.name}, {key}: no file matches "{typed}".{hint}')
        return names
