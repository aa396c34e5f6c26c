"""One run at a time in a folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from robust.runs.storage.checkpoints import UNFINISHED
from robust.runs.storage.files import make_folder, writing_to
from scenarios.core.errors import InputError

LOCK = ".robust-heat.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system holds the lock, and frees it when the process ends in any way."""
    make_folder(folder)
    lock = filelock.FileLock(folder / LOCK)
    with writing_to(folder):
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(
                f"{folder}: is in use by another run. Wait for it, or choose another folder."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / UNFINISHED).rmdir()  # if it is empty
        lock.release()
