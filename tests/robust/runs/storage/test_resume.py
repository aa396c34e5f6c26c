import os
import random
import signal
import subprocess
import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import robust
from robust.problems.common.stopwatch import Stopwatch
from robust.runs.execution.executor import Executor
from robust.runs.storage import fingerprint
from robust.runs.storage.checkpoints import Checkpoints
from robust.runs.storage.packing import pack, unpack
from samplers.core.records import Record
from tests.interruptions import KEYS, SETTINGS, assert_same_tables, fill_disk, pieces_in, wait_until
from tests.studies import edit

# The command, killed just before a file of its results gets its name for the n-th time.
KILLED = """
import itertools, os, sys, psutil
from robust.cli import main
last, count = int(sys.argv.pop(1)), itertools.count()
def kill(event, paths):
    if event == "os.rename" and ".unfinished" in str(paths[0]) and next(count) == last:
        psutil.Process().kill()
sys.addaudithook(kill)
main()
"""
CASE = SimpleNamespace(name="only", load_kernels=int)


def run(study, out, **overrides):
    return robust.run(study, out=out, jobs=1, overrides=overrides, progress=False)


def cut_short(study, out, monkeypatch, *, after, **overrides):
    with monkeypatch.context() as patch:
        fill_disk(patch, after=after)
        with pytest.raises(OSError, match=r"No space left on device\). Make room"):
            run(study, out, **overrides)


@pytest.mark.slow
def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(unbroken, tmp_path):
    rng, out, stored = random.Random(0), tmp_path / "out", 0
    # Twice among the tasks, and once among the tables.
    for point in (
        *sorted(rng.sample(range(1, unbroken.tasks), 2)),
        unbroken.tasks + rng.randrange(9),
    ):
        before = {path: path.stat().st_mtime_ns for path in pieces_in(out)}
        arguments = [point - stored, "run", unbroken.study, "--out", out, "--jobs=1", *SETTINGS]
        done = subprocess.run(
            [sys.executable, "-c", KILLED, *map(str, arguments)], capture_output=True
        )
        assert done.returncode not in (0, 1, 2), done.stderr
        stored = len(pieces_in(out))
        assert stored == min(point, unbroken.tasks)
        assert all(path.stat().st_mtime_ns == time for path, time in before.items())
        with pytest.raises(robust.InputError, match="has not finished"):
            robust.open_results(out)
    resumed = run(unbroken.study, out, **KEYS)
    assert resumed.manifest["tasks"] == {"run": 0, "resumed": unbroken.tasks}
    assert resumed.manifest["seconds"]["optimise"] > 0
    assert_same_tables(resumed, unbroken.results)
    assert not (out / ".unfinished").exists()


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one child there")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_run_on_two_workers_is_stopped_and_leaves_none_behind(unbroken, tmp_path, how):
    out = tmp_path / "out"
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from robust.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "run", unbroken.study, "--out", out, "--jobs=2"]
    with psutil.Popen(
        [*command, *SETTINGS], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        wait_until(lambda: len(pieces_in(out)) >= 2 or process.poll() is not None)
        process.suspend()
        try:
            with pytest.raises(robust.InputError, match="is in use by another run"):
                run(unbroken.study, out, **KEYS)
        finally:
            os.killpg(process.pid, signal.SIGINT) if how == "ctrl-c" else process.kill()
            os.killpg(process.pid, signal.SIGCONT)
        err = process.communicate(timeout=120)[1]  # which ends when the last worker has
    if how == "ctrl-c":
        assert process.returncode == 1
        assert err.endswith("Interrupted. To go on with a run, give the same command again.\n")
        assert "Traceback" not in err
    stored = len(pieces_in(out))
    resumed = run(unbroken.study, out, **KEYS)
    assert resumed.manifest["tasks"] == {"run": unbroken.tasks - stored, "resumed": stored}
    assert_same_tables(resumed, unbroken.results)


def test_after_a_full_disk_only_missing_and_damaged_pieces_are_made(
    unbroken, tmp_path, monkeypatch
):
    cut_short(unbroken.study, tmp_path, monkeypatch, after=7, **KEYS)
    cut, flipped, *sound = pieces_in(tmp_path)
    assert len(sound) == 5
    cut.write_bytes(cut.read_bytes()[:-20])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 3] ^= 1
    flipped.write_bytes(content)
    (tmp_path / "notes.txt").write_text("mine")
    resumed = run(unbroken.study, tmp_path, **KEYS)
    assert resumed.manifest["tasks"] == {"run": unbroken.tasks - 5, "resumed": 5}
    assert_same_tables(resumed, unbroken.results)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_closed_loop_control_resumes(uncertain_study, tmp_path, monkeypatch):
    keys = {
        "strategies.use": ["nominal", "mpc"],
        "ensemble": {"members": 4, "test_members": 2},
        "plants": {"pump": {"type": "heat-pump"}},
        "mpc.interval_h": 12,
    }
    cut_short(uncertain_study, tmp_path / "out", monkeypatch, after=3, **keys)
    resumed = run(uncertain_study, tmp_path / "out", **keys)
    assert resumed.manifest["tasks"]["resumed"] == 3
    assert_same_tables(resumed, run(uncertain_study, None, **keys))


@pytest.mark.parametrize("change", ["key", "input", "source", "version"])
def test_pieces_of_another_study_are_kept_and_not_used(study, tmp_path, monkeypatch, change):
    out = tmp_path / "out"
    cut_short(study, out, monkeypatch, after=3)
    kept = pieces_in(out)
    if change == "key":
        edit(study, "study.toml", "0.9", "0.91")
    elif change == "input":
        edit(study, "pipes.csv", "2500", "2501")
    elif change == "source":
        monkeypatch.setattr(fingerprint, "SOURCE", "edited")
    else:
        monkeypatch.setitem(fingerprint.VERSIONS, "robust-heat", "99")
    with pytest.warns(UserWarning, match="unfinished work on another study"):
        assert run(study, out).manifest["tasks"]["resumed"] == 0
    assert pieces_in(out) == kept


def mapped(folder, stages, *, jobs=1):
    watch = Stopwatch()
    executor = Executor(jobs=jobs, stopwatch=watch, progress=False)
    with executor.working_on(None, Checkpoints(folder, "same")):
        found = [executor.map("", task, [(CASE, {"n": n}) for n in range(3)]) for task in stages]
    return SimpleNamespace(
        found=found, seconds=watch, warnings=executor.warnings, **executor.counts
    )


def test_warnings_and_timings_survive_a_resume(tmp_path):
    def task(case, log, n):
        with log.stopwatch("optimise"):
            log.warnings.append(f"doubt {n}")
        return n

    first, again = mapped(tmp_path, [task]), mapped(tmp_path, [task])
    assert (again.run, again.resumed, again.found) == (0, 3, [[0, 1, 2]])
    assert again.warnings == ["only: doubt 0", "only: doubt 1", "only: doubt 2"]
    assert again.seconds == first.seconds


def test_work_is_dropped_if_what_it_was_built_on_comes_out_otherwise(tmp_path):
    mapped(tmp_path, [lambda case, log, n: n])
    lost = pieces_in(tmp_path)[0]
    mapped(tmp_path, [lambda case, log, n: n, lambda case, log, n: "old"])
    lost.unlink()
    again = mapped(tmp_path, [lambda case, log, n: n + 1e-15, lambda case, log, n: "new"])
    assert again.found == [[1e-15, 1, 2], ["new"] * 3]


@pytest.mark.slow
def test_a_dead_workers_task_is_done_again_but_not_for_ever(tmp_path):
    def dies_once(case, log, n):
        if n == 1 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return n

    assert mapped(tmp_path, [dies_once], jobs=2).found == [[0, 1, 2]]
    with pytest.raises(OSError, match="A worker has died 3 times"):
        mapped(tmp_path / "other", [lambda case, log, n: os._exit(1)], jobs=2)


def test_packed_data_comes_back_bit_for_bit():
    hours = pd.date_range("2021-10-31", periods=4, freq="h", tz="Europe/Berlin", unit="s")
    values = np.array([[-0.0, np.nan], [5e-324, np.inf], [0.1, -1], [2, 3]])
    table = pd.DataFrame(
        {"time": hours, "x": values[:, 0], "ok": True, "status": "é"}, index=[0, 1, 0, 1]
    )
    arrays = [values, values.T, values[::2].astype("f4"), np.array(["ok"]), np.zeros((0, 3))]
    plain = {"a": (None, True, 2**70, 0.1), np.int64(3): [np.float32(0.1), "x"]}
    found_table, found_hours, found_arrays, found = unpack(pack((table, hours, arrays, plain)))
    pd.testing.assert_frame_equal(found_table, table, check_exact=True)
    assert (found_hours.dtype, list(found_hours)) == (hours.dtype, list(hours))
    for one, array in zip(found_arrays, arrays, strict=True):
        assert (one.dtype, one.shape, one.tobytes("A")) == (
            array.dtype,
            array.shape,
            array.tobytes("A"),
        )
        assert one.flags.writeable
    assert repr(found) == repr(plain)


def test_objects_are_neither_packed_nor_unpacked():
    for item in (print, np.array([print])):
        with pytest.raises(TypeError, match="plain data"):
            pack(item)
    with pytest.raises(ValueError, match="OBJECT array"):
        unpack([b'["array", 1, "|O", [1], "C"]', bytes(8)])


@dataclass(frozen=True)
class Plan(Record):
    sizes_MW: np.ndarray
    gap: float
    parts: tuple = ()


def test_a_record_comes_back_with_its_type_and_fields():
    plan = unpack(pack(Plan(np.array([1.5, 2]), 0.1, parts=(Plan(np.zeros(0), 0.2),))))
    assert (type(plan), plan.sizes_MW.tolist(), plan.gap) == (Plan, [1.5, 2], 0.1)
    assert (type(plan.parts[0]), plan.parts[0].gap) == (Plan, 0.2)


def test_only_a_record_type_is_unpacked():
    with pytest.raises(ValueError, match="not packed data"):
        unpack([b'["record", "pathlib.Path", ["dict", []]]'])
