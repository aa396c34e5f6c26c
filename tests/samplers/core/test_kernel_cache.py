import errno
import os
import runpy
import tempfile

import numba
import numpy as np
import pytest
from numba.core import caching

SOURCE = """
from samplers.core.compiled import compiled

@compiled
def first(values):
    return values[0] + 1
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A module with a kernel. Its home and its temporary folder are beside it."""
    for name in ("install", "home", "temporary"):
        (tmp_path / name).mkdir()
    (tmp_path / "install/kernels.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(caching.AppDirs, "user_cache_dir", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return tmp_path


def compiles(install, dtype=float):
    """Whether a new import of the kernel has to compile it."""
    first = runpy.run_path(str(install / "install/kernels.py"), run_name=__name__)["first"]
    assert first(np.array([2, 7], dtype)) == 3
    return bool(first.stats.cache_misses)


def make_read_only(monkeypatch, *folders):
    """By Numba's own probe, since permissions do not hold for root, nor on Windows."""
    probe = tempfile.TemporaryFile

    def refusing(*, dir):
        if dir.startswith(tuple(map(str, folders))):
            raise PermissionError(dir)
        return probe(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", refusing)


@pytest.mark.parametrize("closed", range(3))
def test_a_kernel_compiles_once_into_the_first_place_that_is_open(install, monkeypatch, closed):
    places = [install / name for name in ("install", "home", "temporary")]
    make_read_only(monkeypatch, *places[:closed])
    assert [compiles(install), compiles(install)] == [True, False]
    assert [file.is_relative_to(places[closed]) for file in install.rglob("*.nbc")] == [True]


def test_a_read_only_install_uses_the_kernels_that_it_came_with(install, monkeypatch):
    assert compiles(install)
    make_read_only(monkeypatch, install / "install")
    assert not compiles(install)


def test_a_kernel_runs_with_nowhere_to_write(install, monkeypatch):
    make_read_only(monkeypatch, install)
    assert [compiles(install), compiles(install)] == [True, True]


@pytest.mark.skipif(os.name == "nt", reason="each user has a temporary folder")
def test_a_temporary_folder_that_others_can_write_to_is_not_used(install, monkeypatch):
    make_read_only(monkeypatch, install / "install", install / "home")
    assert compiles(install)
    next((install / "temporary").iterdir()).chmod(0o777)
    assert compiles(install)


def test_a_full_disk_and_a_damaged_cache_only_cost_time(install, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert compiles(install)
    assert compiles(install)
    for file in install.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:30])
    assert [compiles(install), compiles(install)] == [True, False]


def test_two_signatures_that_are_saved_at_once_keep_their_own_code(install, monkeypatch):
    save_index = caching.IndexDataCacheFile._save_index

    def overtaken(self, overloads):
        if overloads:  # after this one has chosen its file, and before it says so
            monkeypatch.setattr(caching.IndexDataCacheFile, "_save_index", save_index)
            assert compiles(install, np.float32)
        save_index(self, overloads)

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_index", overtaken)
    assert compiles(install)
    assert [compiles(install), compiles(install, np.float32)] == [False, False]


def test_a_changed_source_is_compiled_anew(install):
    assert compiles(install)
    (install / "install/kernels.py").write_text(SOURCE.replace("+ 1", "+ 2 - 1"))
    assert compiles(install)
