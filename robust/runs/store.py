"""The results folder: Parquet, CSV and JSON."""

import itertools
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from robust.runs.csv_files import read_csv, write_csv
from scenarios.errors import InputError

FORMAT = 1
MANIFEST, REPORT = "manifest.json", "report.html"
_CSV_TABLES = ("summary", "verdict", "sensitivity", "rules", "schedule")
_TEXT_COLUMNS = ("case", "strategy", "set", "method", "input", "tied_with", "remarks")
_EARLIER = "earlier-"
_STAGING = ".writing-"


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        number, _ = int(manifest["format"]), manifest["tables"]
    except OSError:
        raise InputError(f"{folder}: holds no results ({MANIFEST} cannot be read).") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged, or is not robust-heat's.") from None
    if number > FORMAT:
        raise InputError(f"{path}: has format {number}, newer than {FORMAT}. Upgrade robust-heat.")
    return manifest


def _file_name(table: str) -> str:
    return Path(f"{table}.csv" if table in _CSV_TABLES else f"{table}.parquet").name


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written to as a folder ({error.strerror})."
        ) from None


def claim(folder: Path) -> None:
    """Before any work: the folder must be new, empty, or hold results."""
    make_folder(folder)
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif any(not item.name.startswith((".", _EARLIER)) for item in folder.iterdir()):
        raise InputError(f"{folder}: holds other files. Choose a new or empty folder.")


def _set_aside(folder: Path, manifest: Mapping[str, Any]) -> Path | None:
    """Move the results of another study into a subfolder. A repeat is simply replaced."""
    if not (folder / MANIFEST).exists():
        return None
    earlier = read_manifest(folder)
    if all(earlier.get(key) == manifest[key] for key in ("study", "inputs", "versions")):
        return None
    places = (folder / f"{_EARLIER}{number}" for number in itertools.count(1))
    place = next(item for item in places if not item.exists())
    place.mkdir()
    for name in (*map(_file_name, earlier["tables"]), REPORT, MANIFEST):
        if (folder / name).exists():
            (folder / name).rename(place / name)
    return place


def write(
    folder: Path, manifest: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], page: str
) -> Path | None:
    """Returns where earlier results were moved to, if any were."""
    # Written in full before anything is replaced, so that a full disk costs no earlier results.
    with tempfile.TemporaryDirectory(dir=folder, prefix=_STAGING) as name:
        staging = Path(name)
        for table_name, table in tables.items():
            path = staging / _file_name(table_name)
            if table_name in _CSV_TABLES:
                write_csv(table, path)
            else:
                table.to_parquet(path, index=False)
        (staging / REPORT).write_text(page, encoding="utf-8")
        (staging / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        moved_to = _set_aside(folder, manifest)
        for file in (MANIFEST, REPORT, *map(_file_name, tables)):
            (staging / file).replace(folder / file)
    return moved_to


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
        path = folder / _file_name(name)
        try:
            tables[name] = _read_table(path, manifest["study"]["timezone"])
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: is missing or damaged ({error}).") from None
    return manifest, tables
