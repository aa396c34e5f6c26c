"""Reading and writing a results folder, so that nothing is lost when a run is cut short.

New results are written in full to `.unfinished/writing`. Renaming that folder to
`.unfinished/ready` commits them in one step. Any older results then move aside to `earlier-N`, and
the new files move into place. If that is cut short, `read` looks in `ready` first, and the next run
finishes the move. The *manifest* is the JSON file that lists the results. Files that it does not
name are the user's, and are never touched.
"""

import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from robust.runs.storage.checkpoints import UNFINISHED
from robust.runs.storage.files import atomically, make_folder, writing_to
from robust.runs.storage.lock import locked
from robust.runs.storage.manifest import (
    EXPORT_PATH,
    EXPORTS,
    MANIFEST,
    REPORT,
    hashed_files,
    parse_manifest,
    read_table,
    table_file_name,
    write_table,
)
from scenarios.core.errors import InputError, first_few

_EARLIER_PREFIX = "earlier-"
_WRITING = Path(UNFINISHED, "writing")
_READY = Path(UNFINISHED, "ready")
_LEAVING = Path(UNFINISHED, "leaving")  # where older results gather, to move aside in one rename


def _newest(folder: Path, name: str) -> Path:
    """Return the path of a result file, which may still be waiting to move into place."""
    waiting = folder / _READY / name
    return waiting if waiting.exists() else folder / name


def has_manifest(folder: Path) -> bool:
    """Return whether a run has stored its results in a folder."""
    return _newest(folder, MANIFEST).exists()


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of a results folder, or raise an `InputError` that says why not."""
    path = _newest(folder, MANIFEST)
    if not path.exists() and (folder / UNFINISHED).is_dir():
        raise InputError(f"{folder}: its run has not finished. Run the same study again to go on.")
    return parse_manifest(path)


def _subfolders_of(folder: Path, name: str) -> list[Path]:
    """Return the folders between the results folder and one of its files, the innermost first."""
    return [folder / parent for parent in Path(name).parents[:-1]]


def _obstacles_to(folder: Path, name: str) -> list[Path]:
    """Return the user's links and files that stand where a result file's subfolders should be."""
    return [path for path in _subfolders_of(folder, name) if path.is_symlink() or path.is_file()]


def _files_in_place(folder: Path) -> list[str]:
    """Return the files of the results that the folder holds, with the manifest last."""
    if not (folder / MANIFEST).exists():
        return []
    names = [*hashed_files(parse_manifest(folder / MANIFEST)), REPORT, MANIFEST]
    return [name for name in names if not _obstacles_to(folder, name)]


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_unchanged(folder: Path, manifest: Mapping[str, Any]) -> bool:
    """Return whether a folder's tables and exports are just as they were written."""
    try:
        hashes = {name: _sha256(folder / name) for name in hashed_files(manifest)}
    except OSError:
        return False
    return bool(manifest.get("files") == hashes)


def _move_old_results_aside(folder: Path) -> list[str]:
    """Move the results that are in place to a new `earlier-N`, and return a warning if so."""
    leaving = folder / _LEAVING
    for name in _files_in_place(folder):
        (leaving / name).parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            (folder / name).rename(leaving / name)
        with suppress(OSError):  # a subfolder stays if it has other files
            for subfolder in _subfolders_of(folder, name):
                subfolder.rmdir()
    if not leaving.exists():
        return []
    candidates = (folder / f"{_EARLIER_PREFIX}{number}" for number in itertools.count(1))
    earlier = leaving.rename(next(path for path in candidates if not path.exists()))
    return [
        f"{folder} held the results of another study or version, or changed ones. They "
        f"are now in {earlier}."
    ]


def _move_into_place(folder: Path) -> list[str]:
    """Replace the folder's results by those that are ready, and return any warning.

    This can be cut short and begun again at any point. All old files leave before a new one comes,
    and the manifest comes last, so the folder never shows a mixture.
    """
    ready = folder / _READY
    warnings = []
    if (ready / MANIFEST).exists():
        warnings = _move_old_results_aside(folder)
        files = [path for path in ready.rglob("*") if path.is_file()]
        for file in sorted(files, key=lambda path: path == ready / MANIFEST):
            target = folder / file.relative_to(ready)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
    for leftover in (ready, folder / _WRITING):
        shutil.rmtree(leftover, ignore_errors=True)
    return warnings


def _has_user_files(folder: Path) -> bool:
    return any(not path.name.startswith((".", _EARLIER_PREFIX)) for path in folder.iterdir())


@contextmanager
def claimed(folder: Path) -> Iterator[list[str]]:
    """Lock a folder for one run, and yield warnings about what it holds.

    The folder must be new or empty, or hold results or unfinished work.
    """
    make_folder(folder)
    if has_manifest(folder):
        read_manifest(folder)  # to refuse a damaged or newer one before any work
    elif not (folder / UNFINISHED).is_dir() and _has_user_files(folder):
        raise InputError(f"{folder}: holds other files. Choose a new or empty folder.")
    with locked(folder):
        with writing_to(folder):
            warnings = _move_into_place(folder)
            (folder / UNFINISHED).mkdir(exist_ok=True)
        yield warnings


def holds(folder: Path, fingerprint: str | None) -> bool:
    """Return whether a folder has this study's tables and exports, just as they were written.

    The study is recognised by its fingerprint, a hash of all that its results depend on.
    """
    if fingerprint is None or not (folder / MANIFEST).exists():
        return False
    manifest = read_manifest(folder)
    return manifest.get("fingerprint") == fingerprint and _is_unchanged(folder, manifest)


def write_page(folder: Path, page: str) -> None:
    """Replace the report of a folder that the caller has locked with `claimed`."""
    with writing_to(folder), atomically(_newest(folder, REPORT)) as draft:
        draft.write_text(page, encoding="utf-8")


def _write_files(
    target: Path,
    manifest: dict[str, Any],
    tables: Mapping[str, pd.DataFrame],
    page: str,
    exports: Mapping[str, bytes],
) -> None:
    """Write all files of the results into `target`, the manifest last."""
    for name, table in tables.items():
        with atomically(target / table_file_name(name)) as draft:
            write_table(name, table, draft)
    for name, content in exports.items():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        with atomically(target / name) as draft:
            draft.write_bytes(content)
    if exports:
        manifest[EXPORTS] = list(exports)
    names = [*map(table_file_name, tables), *exports]
    manifest["files"] = {name: _sha256(target / name) for name in names}
    for name, text in ((REPORT, page), (MANIFEST, json.dumps(manifest, indent=2) + "\n")):
        with atomically(target / name) as draft:
            draft.write_text(text, encoding="utf-8")


def _refuse_to_overwrite(folder: Path, names: set[str]) -> None:
    """Raise an `InputError` if one of the files would take the place of one of the user's."""
    new_names = names - set(_files_in_place(folder))
    obstacles = {path for name in new_names for path in _obstacles_to(folder, name)}
    in_the_way = {path.relative_to(folder).as_posix() for path in obstacles}
    in_the_way |= {name for name in new_names if os.path.lexists(folder / name)}
    if in_the_way:
        raise InputError(
            f"{folder}: the results would overwrite your {first_few(sorted(in_the_way))}. Move "
            "that away, and run the same command again."
        )


def write(
    folder: Path,
    manifest: dict[str, Any],
    tables: Mapping[str, pd.DataFrame],
    page: str,
    exports: Mapping[str, bytes] | None = None,
) -> list[str]:
    """Store results in a claimed folder, and return a warning if older ones were moved aside.

    The manifest gains the names of the exports, and under `files` the hash of each file.
    """
    exports = {f"{EXPORTS}/{name}": content for name, content in (exports or {}).items()}
    assert all(map(EXPORT_PATH.fullmatch, exports))
    _refuse_to_overwrite(folder, {*map(table_file_name, tables), *exports, REPORT})
    writing = folder / _WRITING
    with writing_to(folder):
        try:
            writing.mkdir(parents=True)
            _write_files(writing, manifest, tables, page, exports)
            writing.rename(folder / _READY)
        finally:
            shutil.rmtree(writing, ignore_errors=True)
        return _move_into_place(folder)


def read(folder: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Return the manifest of a results folder, and its tables by name."""
    manifest = read_manifest(folder)
    tables = {}
    for name in manifest["tables"]:
        path = _newest(folder, table_file_name(name))
        try:
            tables[name] = read_table(path, manifest["study"]["timezone"])
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: is missing or damaged ({error}).") from None
    return manifest, tables
