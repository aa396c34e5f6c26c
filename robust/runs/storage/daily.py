"""The results folder of a daily job, which runs one study with `--day` into it again and again."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from robust.runs.storage import results_folder
from robust.runs.storage.checkpoints import discard_work
from robust.runs.storage.fingerprint import digest
from robust.runs.storage.manifest import DAY
from scenarios.core.errors import InputError


def work_name(study_name: str, fingerprint: str | None) -> str:
    """Return the name for a run's checkpoints. Up to its hyphen, it is the same on every day."""
    return f"{digest(study_name)}-{fingerprint}"


@contextmanager
def claimed(folder: Path, *, work_name: str) -> Iterator[list[str]]:
    """Lock a folder for one day's run, and delete what the job's other runs left unfinished."""
    with results_folder.claimed(folder) as warnings:
        job, hyphen, _ = work_name.partition("-")
        discard_work(folder, prefix=job + hyphen, but=work_name)
        yield warnings


def _remarks_on_older_results(folder: Path | None) -> list[str]:
    try:
        manifest = results_folder.read_manifest(folder) if folder else None
    except (InputError, OSError):
        return []
    if manifest is None:
        return []
    of_day = f", for {manifest[DAY]}" if DAY in manifest else ""
    return [f"{folder}: still holds older results{of_day}. Do not take them for this run's."]


@contextmanager
def telling_of_older_results(folder: Path | None) -> Iterator[None]:
    """Add a line to the mistakes that a `with` block raises, if the folder holds results."""
    try:
        yield
    except InputError as error:
        if remarks := _remarks_on_older_results(folder):
            raise InputError(*error.mistakes, *remarks) from None
        raise
