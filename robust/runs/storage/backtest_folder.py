"""Reading and writing the files of a back-test: its tables, its record and its page.

A back-test may share its folder with a run, or with the user's files. So the names of its files
start with `backtest_`, and its page is `report.html` only while nothing else needs that name.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from robust.report.backtest.page import PAGE_MARK
from robust.report.backtest.stored import PERFECT, RECOMMENDED, BacktestRecord, StoredBacktest
from robust.report.csv_files import read_csv, write_csv
from robust.report.money_names import amount_name
from robust.runs.storage.files import (
    atomically,
    warnings_of_replacement,
    write_together,
    writing_to,
)
from robust.runs.storage.lock import locked
from robust.runs.storage.manifest import REPORT
from robust.runs.storage.results_folder import has_manifest
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError

RECORD = "backtest_record.json"
_SUMMARY = "backtest_summary.csv"
_DAYS = "backtest_days.csv"
_BAND = "backtest_band.csv"
_LEVELS = "backtest_levels.csv"
_SECOND_PAGE = "backtest_report.html"
_OWN_FILES = (_SUMMARY, _DAYS, _BAND, _LEVELS, RECORD, _SECOND_PAGE)

_COUNTS = ("days", "days_with_loss", "failed")
# The columns that the page reads. In the files, the study's currency stands in place of EUR.
_COLUMNS = {
    _SUMMARY: ("plant", "strategy", "saving_EUR", "share_of_perfect", "worst_day_EUR", *_COUNTS),
    _DAYS: ("day", "plant", "strategy", "status", "saving_EUR"),
    _BAND: ("time", "measured_MW", "q05_MW", "median_MW", "q95_MW"),
    _LEVELS: ("time", "plant", "strategy", "store", "level_MWh"),
}
_TEXT_COLUMNS = ("day", "time", "plant", "strategy", "status", "store")
_PAGE_HEAD_B = 2000  # a page's mark is within this many bytes of its start
_WAY_OUT = "Run the back-test again."


def _is_backtest_page(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return PAGE_MARK.encode() in file.read(_PAGE_HEAD_B)


def page_path(folder: Path) -> Path:
    """Return the place of a back-test's page, which is never that of a run's page or a user's."""
    report = folder / REPORT
    is_free = not report.exists() or _is_backtest_page(report)
    return report if is_free and not has_manifest(folder) else folder / _SECOND_PAGE


def move_page_aside(folder: Path) -> None:
    """Free the name `report.html` for a run, if a back-test's page has it."""
    if _is_backtest_page(folder / REPORT):
        with writing_to(folder):
            (folder / REPORT).replace(folder / _SECOND_PAGE)


def has_tables(folder: Path) -> bool:
    """Return whether a folder has any table of a back-test."""
    return any((folder / name).exists() for name in _COLUMNS)


@contextmanager
def claimed(folder: Path) -> Iterator[list[str]]:
    """Lock a folder for one back-test, and yield a warning for each table that it replaces."""
    with locked(folder):
        yield warnings_of_replacement(folder, list(_COLUMNS))


def write(folder: Path, stored: StoredBacktest, page: str) -> None:
    """Store a back-test in a claimed folder, in place of all files of an earlier one."""
    tables = {_SUMMARY: stored.summary, _DAYS: stored.days, _BAND: stored.band}
    if stored.levels is not None:
        tables[_LEVELS] = stored.levels
    texts = {RECORD: stored.record.model_dump_json(indent=2) + "\n", page_path(folder).name: page}
    names = [*tables, *texts]
    with write_together(folder, names, stale=_OWN_FILES) as drafts:
        draft_of = dict(zip(names, drafts, strict=True))
        for name, table in tables.items():
            write_csv(table, draft_of[name])
        for name, text in texts.items():
            draft_of[name].write_text(text, encoding="utf-8")


def write_page(folder: Path, page: str) -> None:
    """Replace the back-test's page in a folder that the caller has locked."""
    with writing_to(folder), atomically(page_path(folder)) as draft:
        draft.write_text(page, encoding="utf-8")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn a failure within the block into an `InputError` that names the file."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: is missing. {_WAY_OUT}") from None
    except ValidationError:
        raise InputError(f"{path}: is damaged, or is not robust-heat's. {_WAY_OUT}") from None
    except (OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: is damaged ({cause}). {_WAY_OUT}") from None


def _read_table(path: Path, currency: str) -> pd.DataFrame:
    """Read a table that the page can draw on. Days and times stay text, as they were written."""
    columns = [amount_name(name, currency) for name in _COLUMNS[path.name]]
    types = {name: "str" if name in _TEXT_COLUMNS else "float" for name in columns}
    types |= {name: "int" for name in columns if name in _COUNTS}
    with _reading(path):
        # A plant may be called "NA", so only an empty cell is a missing value.
        table = read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
        if absent := [name for name in columns if name not in table]:
            raise ValueError(f"it has no column {absent[0]}")
        if table.empty or table.filter(_TEXT_COLUMNS).isna().any(axis=None):
            raise ValueError("rows or names are missing")
        for name in table.columns.intersection(["day", "time"]):
            if pd.to_datetime(table[name], format="ISO8601", utc=True, errors="coerce").hasnans:
                raise ValueError(f"a {name} is not in the form of ISO 8601")
    return table


def _record_of_first_release(folder: Path) -> BacktestRecord:
    """Return what can be told of a back-test that stored its three tables alone."""
    with _reading(folder / _SUMMARY):
        columns = read_csv(folder / _SUMMARY, nrows=0).columns
    codes = [name.removeprefix("saving_") for name in columns if name.startswith("saving_")]
    return BacktestRecord(
        name=folder.resolve().name,
        problem="flexibility",  # no other problem had a back-test
        currency=codes[0] if codes else EUR,
        warnings=[
            f"The folder has no {RECORD}, so the study's notes, warnings and input files are not "
            "known. Run the back-test again to have them here."
        ],
    )


def _read_record(folder: Path) -> BacktestRecord:
    path = folder / RECORD
    if not path.exists():
        return _record_of_first_release(folder)
    with _reading(path):
        return BacktestRecord.model_validate_json(path.read_bytes())


def read(folder: Path) -> StoredBacktest:
    """Return the back-test of a folder, or raise an `InputError` that names the faulty file."""
    record = _read_record(folder)
    has_levels = (folder / _LEVELS).exists()
    stored = StoredBacktest(
        record=record,
        summary=_read_table(folder / _SUMMARY, record.currency),
        days=_read_table(folder / _DAYS, record.currency),
        band=_read_table(folder / _BAND, record.currency),
        levels=_read_table(folder / _LEVELS, record.currency) if has_levels else None,
    )
    day_counts = stored.days.groupby(["plant", "strategy"]).size()
    if day_counts.to_dict() != stored.summary.set_index(["plant", "strategy"])["days"].to_dict():
        raise InputError(f"{folder / _DAYS}: has other days than {_SUMMARY} counts. {_WAY_OUT}")
    for plant in stored.plants:
        if not {RECOMMENDED, PERFECT} <= set(stored.totals(plant).index):
            raise InputError(
                f"{folder / _SUMMARY}: lacks `{RECOMMENDED}` or `{PERFECT}` for {plant}. {_WAY_OUT}"
            )
    return stored
