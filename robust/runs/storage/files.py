"""Ways to write files so that a kill or a full disk never leaves one half written."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from scenarios.core.errors import InputError


class StoppedError(OSError):
    """A run was stopped by the machine, not by its input. The message gives the way out."""


def make_folder(folder: Path) -> None:
    """Make a folder if it is missing, and raise an `InputError` if it cannot be written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written to as a folder ({error.strerror})."
        ) from None


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn a failed write within the block into a `StoppedError` that names the folder."""
    try:
        yield
    except StoppedError:
        raise
    except OSError as error:
        # Use the system's short text, because pyarrow's own message is a whole paragraph.
        cause = os.strerror(error.errno) if error.errno else str(error)
        way_out = "Make room"
        if isinstance(error, PermissionError):
            way_out = "Close any program that has one of its files open"
        raise StoppedError(
            f"{folder}: cannot be written to ({cause}). {way_out}, and run the same command again."
        ) from error


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def _flush_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield the path of a draft file, which replaces `path` once all of it is on the disk."""
    draft = _draft_of(path)
    try:
        yield draft
        _flush_to_disk(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def write_together(
    folder: Path, names: Sequence[str], *, stale: Sequence[str] = ()
) -> Iterator[list[Path]]:
    """Yield drafts of files that belong together, so that no old one stays beside a new one.

    Once all drafts are on the disk, the old files are deleted, with those named in `stale`. Then
    the drafts take their names. The first file leaves first and comes last, so a folder that has
    it has them all.
    """
    drafts = [_draft_of(folder / name) for name in names]
    with writing_to(folder):
        try:
            yield drafts
            for draft in drafts:
                _flush_to_disk(draft)
            for name in (*names, *stale):
                (folder / name).unlink(missing_ok=True)
            for draft, name in reversed(list(zip(drafts, names, strict=True))):
                draft.replace(folder / name)
        finally:
            for draft in drafts:
                draft.unlink(missing_ok=True)


def warnings_of_replacement(folder: Path, names: Sequence[str]) -> list[str]:
    """Return a warning for each of the named files that the folder already has."""
    return [f"{folder / name} is replaced." for name in names if (folder / name).exists()]
