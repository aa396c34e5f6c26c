"""A study file on disk, and the input files that it names."""

import hashlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.core.errors import Findings, InputError, suggestion
from scenarios.readers.tables import Table, read_table, read_text, split_sheet
from scenarios.readers.tables.files import is_unicode


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, with the value as TOML writes it. Text needs no quotes."""
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {setting}: write it as KEY=VALUE, such as ensemble.members=20.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


class StudyFile:
    def __init__(
        self, path: Path, overrides: Mapping[str, Any] | None = None, *, text: str | None = None
    ) -> None:
        """With `text`, the path only lends its name and its folder."""
        self.path, self.name = path, path.name
        self.findings = Findings()
        self.hashes: dict[str, str] = {}
        try:
            self.document: dict[str, Any] = tomllib.loads(read_text(path) if text is None else text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{self.name}: is not valid TOML. {error}.") from None
        if text is None and not is_unicode(path.read_bytes()):
            self.findings.warnings.append(
                f"{self.name}: is not in UTF-8, so its letters are taken to be Western European. "
                "If names look wrong, save it in UTF-8."
            )
        for key, value in (overrides or {}).items():
            self._override(key, value)

    def _override(self, key: str, value: Any) -> None:
        *parents, last = key.split(".")
        table = self.document
        for parent in parents:
            table[parent] = inner = table.get(parent, {})
            if not isinstance(inner, dict):
                raise InputError(f"{self.name}, {key}: cannot be set, as {parent} holds no keys.")
            # A copy, since the table may be the caller's own from an earlier override.
            table[parent] = table = dict(inner)
        table[last] = value

    def mistake(self, key: str, cause: str) -> None:
        self.findings.mistakes.append(f"{self.name}, {key}: {cause}")

    def find(self, key: str, file: str, *, or_folder: bool = False) -> Path:
        """The file that `key` names. Its path is relative to the study."""
        path = self.path.parent / Path(file.replace("\\", "/")).expanduser()
        if not (split_sheet(path)[0].is_file() or (or_folder and path.is_dir())):
            beside = [item.name for item in path.parent.glob("*.*")]
            raise InputError(
                f'{self.name}, {key}: there is no file "{file}".{suggestion(path.name, beside)}'
            )
        return path

    def table(self, key: str, file: str) -> Table:
        path = self.find(key, file)
        table = read_table(path)
        self.hashes[file] = hashlib.sha256(split_sheet(path)[0].read_bytes()).hexdigest()
        return table
