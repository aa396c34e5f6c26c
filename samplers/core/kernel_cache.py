"""Numba's cache, made safe for several processes, a full disk and a read-only install."""

import hashlib
import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching


class _TemporaryLocator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):  # type: ignore[misc]
    """The last resort, where neither the install nor the user's home can be written to."""

    def __init__(self, py_func: Any, py_file: str) -> None:
        self._py_file, self._lineno = py_file, py_func.__code__.co_firstlineno
        self._user = os.getuid() if hasattr(os, "getuid") else None  # Windows has a folder each

    @property
    def _root(self) -> Path:
        return Path(tempfile.gettempdir(), f"robust-heat-kernels-{self._user or 0}")

    def get_cache_path(self) -> str:
        return str(self._root / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        self._root.mkdir(mode=0o700, exist_ok=True)
        found = self._root.lstat()
        is_private = found.st_uid == self._user and not found.st_mode & 0o077
        # The cache is code, so nobody else may have had a hand in it.
        if self._user is not None and not (is_private and stat.S_ISDIR(found.st_mode)):
            raise PermissionError(self._root)
        super().ensure_cache_path()


class _Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _Entries:
    """An index for each signature. In Numba's shared one, two processes that save at once can give
    two signatures the same file, and so run single-precision code on double-precision arrays."""

    def __init__(self, folders: list[str], name: str, stamp: Any) -> None:
        self._folders, self._name, self._stamp = folders, name, stamp

    def _index(self, folder: str, key: Any) -> Any:
        digest = hashlib.sha256(repr((key, self._stamp, numba.__version__)).encode()).hexdigest()
        return caching.IndexDataCacheFile(folder, f"{self._name}.{digest[:12]}", self._stamp)

    def load(self, key: Any) -> Any:
        for folder in self._folders:
            with suppress(Exception):  # a damaged file can raise anything; it is compiled anew
                if (found := self._index(folder, key).load(key)) is not None:
                    return found
        return None

    def save(self, key: Any, data: Any) -> None:
        index = self._index(self._folders[0], key)
        index.flush()
        index.save(key, data)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Implementation

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # An install may have been made read-only with its kernels compiled, as in a container.
        installed = Path(function.__code__.co_filename).with_name("__pycache__")
        folders = [self.cache_path] + ([] if numba.config.CACHE_DIR else [str(installed)])
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Entries(folders, self._impl.filename_base, stamp)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def cached_kernel(function: Any, **options: Any) -> Any:
    """It releases the interpreter's lock, so that a worker's threads run side by side."""
    dispatcher = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError):  # nowhere to write: each process compiles for itself
        dispatcher._cache = _Cache(function)
    return dispatcher
