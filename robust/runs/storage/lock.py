"""The lock that keeps two runs from working in one folder at the same time."""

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
    """Lock a folder, or raise an `InputError` if another run has it.

    The operating system holds the lock, and frees it however the process ends.
    """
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
            (folder / UNFINISHED).rmdir()  # fails, as intended, if it still has unfinished work
        lock.release()
