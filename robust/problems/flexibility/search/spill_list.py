"""A list that holds its first entries in memory and the rest in a temporary file."""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")
_IN_MEMORY_B = 32_000_000


class SpillList(Generic[T]):
    """A read-only list, with which a search over all members needs no more memory for more of them.

    The file has no name and ends with the process, so nothing but its own entries is unpickled.
    All passes over the list share that file, so only one may be under way at a time.
    """

    def __init__(self, entries: Iterable[T]) -> None:
        self._in_memory: list[T] = []
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._count_in_file = 0
        weakref.finalize(self, self._file.close)

        size_B = 0
        for entry in entries:
            pickled = pickle.dumps(entry, pickle.HIGHEST_PROTOCOL)
            size_B += len(pickled)
            if size_B <= _IN_MEMORY_B:
                self._in_memory.append(entry)
            else:
                self._file.write(pickled)
                self._count_in_file += 1

    def __iter__(self) -> Iterator[T]:
        yield from self._in_memory
        self._file.seek(0)
        for _ in range(self._count_in_file):
            yield pickle.load(self._file)
