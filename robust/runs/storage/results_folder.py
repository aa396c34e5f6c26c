"""The results folder: Parquet, CSV and JSON, and under `exports/` a problem's own files.

New results are written in full beside the old ones, and one rename makes them count. They are then
moved into place. If that is cut short, `read` finds them all the same and the next run ends it.
"""

import hashlib
import itertools
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from robust.report.csv_files import read_csv, write_csv
from robust.runs.storage.checkpoints import UNFINISHED
from robust.runs.storage.files import atomically, make_folder, writing_to
from robust.runs.storage.lock import locked
from scenarios.core.errors import InputError, first_few

FORMAT = 1
MANIFEST, REPORT = "manifest.json", "report.html"
_CSV_TABLES = ("summary", "verdict", "sensitivity", "rules", "schedule")
_TEXT_COLUMNS = ("case", "strategy", "set", "method", "input", "tied_with", "remarks")
EXPORTS = "exports"
# A manifest may be anybody's, and must not lead out of its folder.
_EXPORTED = re.compile(rf"{EXPORTS}(/\w[\w.-]*)+")
_EARLIER = "earlier-"
_WRITING, _READY, _LEAVING = (Path(UNFINISHED, name) for name in ("writing", "ready", "leaving"))


def _find(folder: Path, name: str) -> Path:
    ready = folder / _READY / name
    return ready if ready.exists() else folder / name


def read_manifest(folder: Path) -> dict[str, Any]:
    path = _find(folder, MANIFEST)
    if not path.exists() and (folder / UNFINISHED).is_dir():
        raise InputError(f"{folder}: its run has not finished. Run the same study again to go on.")
    return _manifest_at(path)


def _manifest_at(path: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        # The number comes first, as a newer format may have other keys.
        number = int(manifest["format"])
        if number == FORMAT:
            _ = manifest["study"]["timezone"], manifest["name"], [*manifest["tables"]]
            if not all(map(_EXPORTED.fullmatch, manifest.get(EXPORTS, ()))):
                number = 0
    except OSError:
        raise InputError(f"{path.parent}: holds no results ({MANIFEST} cannot be read).") from None
    except (ValueError, KeyError, TypeError, OverflowError):
        number = 0
    if number < 1:
        raise InputError(f"{path}: is damaged, or is not robust-heat's.")
    if number > FORMAT:
        raise InputError(f"{path}: has format {number}, newer than {FORMAT}. Upgrade robust-heat.")
    return manifest


def _file_name(table: str) -> str:
    return Path(f"{table}.csv" if table in _CSV_TABLES else f"{table}.parquet").name


def _hashed_files(manifest: Mapping[str, Any]) -> list[str]:
    return [*map(_file_name, manifest["tables"]), *manifest.get(EXPORTS, ())]


def _folders_of(folder: Path, name: str) -> list[Path]:
    """Those between the results folder and one of its files, the innermost first."""
    return [folder / parent for parent in Path(name).parents[:-1]]


def _is_barred(place: Path) -> bool:
    return place.is_symlink() or place.is_file()


def _files_in_place(folder: Path) -> list[str]:
    """Those of the results that the folder holds, the manifest last. Others are the user's."""
    if not (folder / MANIFEST).exists():
        return []
    names = [*_hashed_files(_manifest_at(folder / MANIFEST)), REPORT, MANIFEST]
    return [name for name in names if not any(map(_is_barred, _folders_of(folder, name)))]


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _move_into_place(folder: Path) -> list[str]:
    """Can be cut short and begun again at any point. Returns a warning of earlier results.

    All old files leave before a new one comes, so that the folder never shows a mixture.
    """
    ready, leaving, warnings = folder / _READY, folder / _LEAVING, []
    if (ready / MANIFEST).exists():
        for name in _files_in_place(folder):
            (leaving / name).parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                (folder / name).rename(leaving / name)
            with suppress(OSError):  # unless it holds more
                for place in _folders_of(folder, name):
                    place.rmdir()
        if leaving.exists():
            places = (folder / f"{_EARLIER}{number}" for number in itertools.count(1))
            place = leaving.rename(next(item for item in places if not item.exists()))
            warnings.append(
                f"{folder} held the results of another study or version, or changed ones. They "
                f"are now in {place}."
            )
        files = filter(Path.is_file, ready.rglob("*"))
        for file in sorted(files, key=lambda path: path == ready / MANIFEST):
            (place := folder / file.relative_to(ready)).parent.mkdir(parents=True, exist_ok=True)
            file.replace(place)
    for left in (ready, folder / _WRITING):
        shutil.rmtree(left, ignore_errors=True)
    return warnings


@contextmanager
def claimed(folder: Path) -> Iterator[list[str]]:
    """Hold a folder that is new, empty, or has results or unfinished work. Gives warnings."""
    make_folder(folder)
    if _find(folder, MANIFEST).exists():
        read_manifest(folder)
    elif not (folder / UNFINISHED).is_dir() and any(
        not item.name.startswith((".", _EARLIER)) for item in folder.iterdir()
    ):
        raise InputError(f"{folder}: holds other files. Choose a new or empty folder.")
    with locked(folder):
        with writing_to(folder):
            warnings = _move_into_place(folder)
            (folder / UNFINISHED).mkdir(exist_ok=True)
        yield warnings


def holds(folder: Path, fingerprint: str | None) -> bool:
    """Whether the folder has this study's tables and exports, just as they were written."""
    if fingerprint is None or not (folder / MANIFEST).exists():
        return False
    manifest = read_manifest(folder)
    if manifest.get("fingerprint") != fingerprint:
        return False
    with suppress(OSError):
        names = _hashed_files(manifest)
        return bool(manifest.get("files") == {name: _sha256(folder / name) for name in names})
    return False


def write_page(folder: Path, page: str) -> None:
    with writing_to(folder), atomically(_find(folder, REPORT)) as draft:
        draft.write_text(page, encoding="utf-8")


def _write_files(
    place: Path,
    manifest: dict[str, Any],
    tables: Mapping[str, pd.DataFrame],
    page: str,
    exports: Mapping[str, bytes],
) -> None:
    for name, table in tables.items():
        with atomically(place / _file_name(name)) as draft:
            if name in _CSV_TABLES:
                write_csv(table, draft)
            else:
                table.to_parquet(draft, index=False)
    for name, content in exports.items():
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        with atomically(place / name) as draft:
            draft.write_bytes(content)
    manifest |= {EXPORTS: list(exports)} if exports else {}
    names = [*map(_file_name, tables), *exports]
    manifest["files"] = {name: _sha256(place / name) for name in names}
    for name, text in ((REPORT, page), (MANIFEST, json.dumps(manifest, indent=2) + "\n")):
        with atomically(place / name) as draft:
            draft.write_text(text, encoding="utf-8")


def write(
    folder: Path,
    manifest: dict[str, Any],
    tables: Mapping[str, pd.DataFrame],
    page: str,
    exports: Mapping[str, bytes] | None = None,
) -> list[str]:
    """Into a claimed folder. Adds the hashes of the `files` to the manifest, and gives warnings."""
    exports = {f"{EXPORTS}/{name}": content for name, content in (exports or {}).items()}
    assert all(map(_EXPORTED.fullmatch, exports))
    new = {*map(_file_name, tables), *exports, REPORT} - {*_files_in_place(folder)}
    barred = {place for name in new for place in _folders_of(folder, name) if _is_barred(place)}
    new |= {place.relative_to(folder).as_posix() for place in barred}
    if taken := sorted(name for name in new if os.path.lexists(folder / name)):
        raise InputError(
            f"{folder}: the results would overwrite your {first_few(taken)}. Move that away, "
            "and run the same command again."
        )
    writing = folder / _WRITING
    with writing_to(folder):
        try:
            writing.mkdir(parents=True)
            _write_files(writing, manifest, tables, page, exports)
            writing.rename(folder / _READY)
        finally:
            shutil.rmtree(writing, ignore_errors=True)
        return _move_into_place(folder)


def _read_table(path: Path, timezone: str) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    table = read_csv(
        path,
        dtype=dict.fromkeys(_TEXT_COLUMNS, "str"),
        keep_default_na=False,
        na_values=[""],
    )
    table = table.fillna({"tied_with": "", "remarks": ""})
    if "time" in table:
        table["time"] = pd.to_datetime(table["time"], utc=True).dt.tz_convert(timezone)
    return table


def read(folder: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    manifest, tables = read_manifest(folder), {}
    for name in manifest["tables"]:
        path = _find(folder, _file_name(name))
        try:
            tables[name] = _read_table(path, manifest["study"]["timezone"])
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: is missing or damaged ({error}).") from None
    return manifest, tables
