"""Numba's disk cache, made safe for several processes, a full disk and a read-only install.

Compiling the kernels (the functions that Numba turns into machine code) takes longer than a small
study, so it should happen once. Numba's own cache falls short in three ways, which this module
mends by replacing parts of it:

- It fails if neither the install nor the user's home can be written to. `_TemporaryLocator` adds a
  private temporary folder as a third place.
- It lists all signatures of a function in one index file. Two processes that save at once can then
  give two signatures the same data file, and so run single-precision code on double-precision
  arrays. `_IndexPerSignature` gives each signature files of its own.
- A damaged file or a full disk raises an error. With this module, the kernel is just compiled
  again.

These parts are not public in Numba. tests/samplers/core/test_kernel_cache.py checks that the
replacements work with the installed Numba.
"""

import hashlib
import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_GROUP_AND_OTHERS = stat.S_IRWXG | stat.S_IRWXO


class _TemporaryLocator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):  # type: ignore[misc]
    """A folder among the temporary files, for when Numba's usual places cannot be written to."""

    def __init__(self, py_func: Any, py_file: str) -> None:
        self._py_file = py_file
        self._lineno = py_func.__code__.co_firstlineno
        # Windows has no user ids, but gives each user a temporary folder.
        self._user_id = os.getuid() if hasattr(os, "getuid") else None

    @property
    def _root(self) -> Path:
        return Path(tempfile.gettempdir(), f"robust-heat-kernels-{self._user_id or 0}")

    def get_cache_path(self) -> str:
        return str(self._root / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        """Make the folder. Cached code is executed, so refuse a folder that others can reach."""
        self._root.mkdir(mode=stat.S_IRWXU, exist_ok=True)
        status = self._root.lstat()
        is_private = status.st_uid == self._user_id and not status.st_mode & _GROUP_AND_OTHERS
        if self._user_id is not None and not (is_private and stat.S_ISDIR(status.st_mode)):
            raise PermissionError(self._root)
        super().ensure_cache_path()


class _CacheImplementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's choice of a folder, with the temporary one as the last resort."""

    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _IndexPerSignature:
    """A stand-in for Numba's `IndexDataCacheFile` that keeps an index for each signature.

    It loads from any of `folders`, and saves to the first.
    """

    def __init__(self, folders: list[str], base_name: str, source_stamp: Any) -> None:
        self._folders = folders
        self._base_name = base_name
        self._source_stamp = source_stamp

    def _index(self, folder: str, key: Any) -> Any:
        identity = repr((key, self._source_stamp, numba.__version__))
        digest = hashlib.sha256(identity.encode()).hexdigest()
        name = f"{self._base_name}.{digest[:12]}"
        return caching.IndexDataCacheFile(folder, name, self._source_stamp)

    def load(self, key: Any) -> Any:
        for folder in self._folders:
            with suppress(Exception):  # a damaged file can raise anything; it is compiled anew
                data = self._index(folder, key).load(key)
                if data is not None:
                    return data
        return None

    def save(self, key: Any, data: Any) -> None:
        index = self._index(self._folders[0], key)
        index.flush()  # empty the old index, which may be damaged
        index.save(key, data)


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """The disk cache of one function."""

    _impl_class = _CacheImplementation

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        folders = [self.cache_path]
        if not numba.config.CACHE_DIR:
            # An install may have been made read-only with its kernels compiled, as in a container.
            folders.append(str(Path(function.__code__.co_filename).with_name("__pycache__")))
        source_stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _IndexPerSignature(folders, self._impl.filename_base, source_stamp)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # such as a full disk
            super().save_overload(sig, data)


def cached_kernel(function: Any, **options: Any) -> Any:
    """Return `numba.njit(**options)` of a function, with this module's cache.

    The kernel releases the interpreter's lock, so that a worker's threads run side by side.
    """
    dispatcher = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError):  # nowhere to write: each process compiles for itself
        dispatcher._cache = _KernelCache(function)
    return dispatcher
