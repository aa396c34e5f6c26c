"""The results of a run's tasks, a Parquet file each, kept until the run's tables are whole."""

import hashlib
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from robust.problems.common.stopwatch import Stopwatch
from robust.problems.common.task_log import TaskLog
from robust.runs.storage.files import atomically, writing_to
from robust.runs.storage.fingerprint import digest
from robust.runs.storage.packing import pack, unpack

UNFINISHED = ".unfinished"
_PREFIX = "pieces-"


def _checksum(rows: list[bytes]) -> str:
    return digest([hashlib.sha256(row).hexdigest() for row in rows])


def warnings_of_unused_work(folder: Path, fingerprint: str | None) -> list[str]:
    """A warning for each other study that was left unfinished in the folder."""
    return [
        f"{place} holds unfinished work on another study, other inputs or another version. It is "
        "not used. Run that study again to finish it, or delete it."
        for place in sorted((folder / UNFINISHED).glob(f"{_PREFIX}*"))
        if place.name != f"{_PREFIX}{fingerprint}" and any(place.glob("*.parquet"))
    ]


class Checkpoints:
    """Tasks come in stages, and a piece is known by its stage and its number in it."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._folder, self._place = folder, folder / UNFINISHED / f"{_PREFIX}{fingerprint}"
        self._stage = fingerprint
        self._checksums: dict[int, str] = {}

    def begin_stage(self, label: str, count: int) -> None:
        # A stage is named after all results before it. Should one of them be lost, and come out
        # otherwise on another processor, then what was built on it is not found again.
        self._stage = digest(self._stage, sorted(self._checksums.items()), label, count)
        self._checksums = {}

    def _path(self, number: int) -> Path:
        return self._place / f"{self._stage}-{number}.parquet"

    def _opened(self, number: int, rows: list[bytes]) -> tuple[Any, TaskLog]:
        log_row, *result_rows = rows
        result, (warnings, seconds, cpu_seconds) = unpack(result_rows), unpack([log_row])
        self._checksums[number] = _checksum(result_rows)
        return result, TaskLog(Stopwatch(seconds, cpu_seconds), warnings)

    def load(self, number: int) -> tuple[Any, TaskLog] | None:
        """None if it is missing or damaged."""
        with suppress(OSError, ValueError, KeyError, pa.ArrowException):
            with self._path(number).open("rb") as file:
                checksum, *rows = pq.ParquetFile(file).read(use_threads=False)["row"].to_pylist()
            if None not in rows and checksum == _checksum(rows).encode():
                return self._opened(number, rows)
        return None

    def save(self, number: int, result: Any, log: TaskLog) -> tuple[Any, TaskLog]:
        """Returns them as `load` would, so that a run cannot tell whether it was resumed."""
        watch = log.stopwatch
        rows = pack([log.warnings, watch.seconds, watch.cpu_seconds]) + pack(result)
        table = pa.table({"row": pa.array([_checksum(rows).encode(), *rows], pa.large_binary())})
        with writing_to(self._folder):
            self._place.mkdir(parents=True, exist_ok=True)
            with atomically(self._path(number)) as draft, draft.open("wb") as file:
                pq.write_table(table, file, use_dictionary=False, write_statistics=False)
        return self._opened(number, rows)

    def discard(self) -> None:
        shutil.rmtree(self._place, ignore_errors=True)
