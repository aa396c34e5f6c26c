"""The format of a results folder: its manifest, the names of its files, and their tables.

The manifest is a JSON file that lists the folder's tables, and records how they were made.
"""

import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from robust.report.csv_files import read_csv, write_csv
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError

# The newest format. Increase it with any change that older versions could not read. Format 2 is
# format 1 with its amounts in another currency than the euro, with the dispatch problem, or with
# the table `appraisal`.
FORMAT = 2
_FORMAT_IN_EUROS = 1
MANIFEST = "manifest.json"
REPORT = "report.html"
DAY = "day"  # the manifest's key for the date that `--day` chose
EXPORTS = "exports"  # the folder of a problem's own files, and their key in the manifest
# A manifest may come from anyone, so a path in it must not point outside the results folder.
EXPORT_PATH = re.compile(rf"{EXPORTS}(/\w[\w.-]*)+")

# People open these tables in a spreadsheet. All others are Parquet.
_CSV_TABLES = ("summary", "verdict", "sensitivity", "rules", "schedule", "appraisal")
_TEXT_COLUMNS = ("case", "strategy", "set", "method", "input", "tied_with", "remarks")
_DAMAGED = 0  # stands in for the format number of a damaged manifest


def format_for(currency: str, problem: str, tables: Collection[str] = ()) -> int:
    """Return the oldest format that can hold a problem's tables in a currency."""
    is_newer = currency != EUR or problem == "dispatch" or "appraisal" in tables
    return FORMAT if is_newer else _FORMAT_IN_EUROS


def _format_of(manifest: Any) -> int:
    """Return a manifest's format, or `_DAMAGED`. A missing or ill-formed key raises an error."""
    number = int(manifest["format"])
    if not _DAMAGED < number <= FORMAT:
        return number  # a newer format may have other keys
    # These look-ups are made only to raise an error if a required key is missing.
    _required = manifest["study"]["timezone"], manifest["name"], list(manifest["tables"])
    study = manifest["study"]
    # Results that name no currency are in euros. Some of format 2 may be.
    if (
        number > format_for(EUR, study.get("problem", ""), manifest["tables"])
        or "currency" in study
    ):
        has_currency = str(study["currency"]).isalpha() and study["currency_per_EUR"] > 0
        if not has_currency:
            return _DAMAGED
    stays_in_folder = all(map(EXPORT_PATH.fullmatch, manifest.get(EXPORTS, ())))
    return number if stays_in_folder else _DAMAGED


def parse_manifest(path: Path) -> dict[str, Any]:
    """Read a manifest, and refuse one that is missing, damaged or of a newer format."""
    try:
        manifest: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        number = _format_of(manifest)
    except OSError:
        raise InputError(f"{path.parent}: holds no results ({MANIFEST} cannot be read).") from None
    except (ValueError, KeyError, TypeError, OverflowError):
        number = _DAMAGED
    if number <= _DAMAGED:
        raise InputError(f"{path}: is damaged, or is not robust-heat's.")
    if number > FORMAT:
        raise InputError(f"{path}: has format {number}, newer than {FORMAT}. Upgrade robust-heat.")
    return manifest


def table_file_name(table: str) -> str:
    """Return the name of a table's file, without any folder that a manifest may have put in it."""
    suffix = "csv" if table in _CSV_TABLES else "parquet"
    return Path(f"{table}.{suffix}").name


def hashed_files(manifest: Mapping[str, Any]) -> list[str]:
    """Return the files whose hashes a manifest holds: the tables and the exports."""
    return [*map(table_file_name, manifest["tables"]), *manifest.get(EXPORTS, ())]


def write_table(name: str, table: pd.DataFrame, path: Path) -> None:
    """Write a result table, as CSV or as Parquet according to its name."""
    if name in _CSV_TABLES:
        write_csv(table, path)
    else:
        table.to_parquet(path, index=False)


def read_table(path: Path, timezone: str) -> pd.DataFrame:
    """Read a result table with the types that it was written with."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    table = read_csv(
        path,
        dtype=dict.fromkeys(_TEXT_COLUMNS, "str"),
        keep_default_na=False,  # a case may be called "NA"
        na_values=[""],
    )
    table = table.fillna({"tied_with": "", "remarks": ""})
    if "time" in table:
        table["time"] = pd.to_datetime(table["time"], utc=True).dt.tz_convert(timezone)
    return table
