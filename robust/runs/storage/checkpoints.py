"""Checkpoints, from which an interrupted run resumes.

Each task's output is one Parquet file, under `.unfinished/` in the results folder. The files are
deleted once the run's tables are stored. They are filed under the study's *fingerprint*, a hash of
all that its results depend on.
"""

import hashlib
import shutil
from contextlib import suppress
from dataclasses import dataclass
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
_FOLDER_PREFIX = "pieces-"  # followed by the study's fingerprint


@dataclass(frozen=True)
class TaskOutput:
    """A task's result, with its timings and warnings."""

    result: Any
    log: TaskLog


def _checksum(rows: list[bytes]) -> str:
    return digest([hashlib.sha256(row).hexdigest() for row in rows])


def warnings_of_unused_work(folder: Path, fingerprint: str | None) -> list[str]:
    """Return a warning for each other study that was left unfinished in a results folder."""
    return [
        f"{place} holds unfinished work on another study, other inputs or another version. It is "
        "not used. Run that study again to finish it, or delete it."
        for place in sorted((folder / UNFINISHED).glob(f"{_FOLDER_PREFIX}*"))
        if place.name != f"{_FOLDER_PREFIX}{fingerprint}" and any(place.glob("*.parquet"))
    ]


def discard_work(folder: Path, *, prefix: str, but: str) -> None:
    """Delete the checkpoints that are filed under names with a prefix, but those under one name."""
    for place in (folder / UNFINISHED).glob(f"{_FOLDER_PREFIX}{prefix}*"):
        if place.name != f"{_FOLDER_PREFIX}{but}":
            shutil.rmtree(place, ignore_errors=True)


class Checkpoints:
    """The stored outputs of one study's tasks, each known by its stage and its number in it.

    A stage's key is a hash of all results before it. Suppose that an earlier result is lost, and is
    computed again with slightly different numbers on another processor. Then the later keys change,
    and the work that was built on the lost result is not found again, so two runs are never mixed.

    A file has one column of bytes: a checksum, the packed log, and then the packed result.
    """

    def __init__(self, results_folder: Path, fingerprint: str) -> None:
        self._results_folder = results_folder
        self._folder = results_folder / UNFINISHED / f"{_FOLDER_PREFIX}{fingerprint}"
        self._stage_key = fingerprint
        self._result_checksums: dict[int, str] = {}  # of this stage, by task number

    def begin_stage(self, label: str, task_count: int) -> None:
        """Move on to the next stage, whose tasks are numbered from 0."""
        checksums = sorted(self._result_checksums.items())
        self._stage_key = digest(self._stage_key, checksums, label, task_count)
        self._result_checksums = {}

    def _path(self, number: int) -> Path:
        return self._folder / f"{self._stage_key}-{number}.parquet"

    def _unpack(self, number: int, rows: list[bytes]) -> TaskOutput:
        log_row, *result_rows = rows
        result = unpack(result_rows)
        warnings, seconds, cpu_seconds = unpack([log_row])
        self._result_checksums[number] = _checksum(result_rows)
        return TaskOutput(result, TaskLog(Stopwatch(seconds, cpu_seconds), warnings))

    def load(self, number: int) -> TaskOutput | None:
        """Return a task's stored output, or None if its file is missing or damaged."""
        with suppress(OSError, ValueError, KeyError, pa.ArrowException):
            with self._path(number).open("rb") as file:
                checksum, *rows = pq.ParquetFile(file).read(use_threads=False)["row"].to_pylist()
            if None not in rows and checksum == _checksum(rows).encode():
                return self._unpack(number, rows)
        return None

    def save(self, number: int, output: TaskOutput) -> TaskOutput:
        """Store a task's output, and return it as `load` would.

        The run continues with that copy, so a fresh run and a resumed run work on identical data.
        """
        stopwatch = output.log.stopwatch
        log_rows = pack([output.log.warnings, stopwatch.seconds, stopwatch.cpu_seconds])
        rows = log_rows + pack(output.result)
        table = pa.table({"row": pa.array([_checksum(rows).encode(), *rows], pa.large_binary())})
        with writing_to(self._results_folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomically(self._path(number)) as draft, draft.open("wb") as file:
                pq.write_table(table, file, use_dictionary=False, write_statistics=False)
        return self._unpack(number, rows)

    def discard(self) -> None:
        """Delete all checkpoints of this study."""
        shutil.rmtree(self._folder, ignore_errors=True)
