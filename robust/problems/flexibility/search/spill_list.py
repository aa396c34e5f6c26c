"""A list that holds its first entries in memory and the rest in a temporary file.

The search over all training members (draws of the uncertain inputs) keeps their prepared data in
such a list, so that its memory does not grow with their number.
"""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")
_IN_MEMORY_B = 32_000_000  # the pickled bytes that may stay in memory; a tuning choice


class SpillList(Generic[T]):
    """A read-only list that pickles its entries to a file once they exceed `_IN_MEMORY_B`.

    The file has no name and is deleted when it is closed, so only the list's own entries are ever
    unpickled. All iterations over the list share that file, so only one may be under way at a time.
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
