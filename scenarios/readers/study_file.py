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

    Args:
        path: The file. The paths of the input files are relative to its folder.
        overrides: Values that replace the file's, by dotted key.
        text: The study as TOML. If it is given, `path` is not read, and only supplies the name
            for messages and the folder of the input files.

    Attributes:
        document: The file's keys after the overrides, not yet validated.
        findings: The mistakes and warnings so far.
        hashes: The SHA-256 of each input file that has been read, by its name in the study.
    """

    def __init__(
        self, path: Path, overrides: Mapping[str, Any] | None = None, *, text: str | None = None
    ) -> None:
        self.path = path
        self.name = path.name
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
        """Set a dotted key in the document, and add the tables that lead to it."""
        *parents, last = key.split(".")
        table = self.document
        for parent in parents:
            inner = table.get(parent, {})
            if not isinstance(inner, dict):
                raise InputError(f"{self.name}, {key}: cannot be set, as {parent} holds no keys.")
            # An earlier override may have put the caller's dict here, which must not be changed.
            table[parent] = dict(inner)
            table = table[parent]
        table[last] = value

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
