"""A list that holds its first items in memory and the rest in a temporary file."""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")
_IN_MEMORY_B = 32_000_000


class SpillList(Generic[T]):
    """So that a search over all members needs no more memory for more of them.

    The file has no name and ends with the process, so nothing but its own items is unpickled.
    """

    def __init__(self, items: Iterable[T]) -> None:
        self._kept: list[T] = []
        self._file, self._filed, size_B = tempfile.TemporaryFile(), 0, 0  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for item in items:
            size_B += len(packed := pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
            if size_B <= _IN_MEMORY_B:
                self._kept.append(item)
            else:
                self._file.write(packed)
                self._filed += 1

    def __iter__(self) -> Iterator[T]:
        """One pass at a time."""
        yield from self._kept
        self._file.seek(0)
        for _ in range(self._filed):
            yield pickle.load(self._file)
