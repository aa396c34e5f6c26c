import importlib
import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import distributed
import pytest

import robust
from robust.problems.common.stopwatch import Stopwatch
from robust.runs.execution import cluster
from robust.runs.execution.executor import Executor
from robust.runs.storage.checkpoints import Checkpoints
from scenarios.study.common import Study
from tests.interruptions import KEYS, assert_same_tables, wait_until

ROOT = Path(robust.__file__).parents[1]
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
CASE = SimpleNamespace(name="only", load_kernels=int)


@pytest.fixture
def dask(tmp_path, monkeypatch):
    """A real scheduler, and a way to give it workers, each in a folder of its own."""
    with ExitStack() as stack:

        def start(name, *arguments, product=ROOT):
            (tmp_path / name).mkdir()
            monkeypatch.setenv("PYTHONPATH", str(product))
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK], cwd=tmp_path / name
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "scheduler", "--port=0", f"--scheduler-file={file}")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]

        def worker(name, **options):
            return start(name, "worker", address, "--nthreads=2", "--no-nanny", **options)

        def wait_for(count):
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(count, timeout=240)

        yield SimpleNamespace(
            address=address, scheduler=scheduler, worker=worker, wait_for=wait_for
        )


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_tables_of_a_local_run(
    dask, unbroken, tmp_path, monkeypatch
):
    workers = [dask.worker("one"), dask.worker("two")]
    dask.wait_for(2)
    folder = shutil.copytree(unbroken.study.parent, tmp_path / "inputs")
    save, submit, saved = Checkpoints.save, cluster.Cluster._submit, []

    def submit_without_inputs(*arguments):
        shutil.rmtree(folder, ignore_errors=True)
        return submit(*arguments)

    def save_and_kill(*arguments):
        saved.append(arguments[1])
        if len(saved) == 3:  # the first of the four tasks that apply the strategies
            workers[0].kill()
        return save(*arguments)

    monkeypatch.setattr(cluster.Cluster, "_submit", submit_without_inputs)
    monkeypatch.setattr(Checkpoints, "save", save_and_kill)
    found = robust.run(
        folder, out=tmp_path / "out", scheduler=dask.address, overrides=KEYS, progress=False
    )
    assert [one.poll() is None for one in workers] == [False, True]
    assert len(saved) == unbroken.tasks
    assert_same_tables(found, unbroken.results)

    def refuses(case, log):
        raise robust.InputError("a mistake", "another")

    def ends_the_scheduler(case, log, process):
        import psutil

        psutil.Process(process).kill()

    (tmp_path / "only_here.py").write_text("def task(case, log): pass")
    monkeypatch.syspath_prepend(tmp_path)
    executor = Executor(jobs=None, stopwatch=Stopwatch(), progress=False, scheduler=dask.address)
    with executor.working_on(Study(), None):
        with pytest.raises(robust.InputError, match="a mistake\nanother"):
            executor.map("", refuses, [(CASE, {})])
        with pytest.raises(robust.InputError, match="No module named 'only_here'"):
            executor.map("", importlib.import_module("only_here").task, [(CASE, {})])
        with pytest.raises(OSError, match="the connection is lost"):
            executor.map("", ends_the_scheduler, [(CASE, {"process": dask.scheduler.pid})])


def test_a_worker_with_another_version_is_refused_even_if_it_joins_late(dask, study, tmp_path):
    other = tmp_path / "product"
    for package in ("robust", "samplers", "scenarios"):
        shutil.copytree(ROOT / package, other / package, ignore=shutil.ignore_patterns("__py*"))
    with (other / "samplers/core/units.py").open("a") as file:
        file.write("# edited\n")
    told = []
    with cluster.connected(dask.address, told.append, thread_safe=True) as connection:
        dask.worker("other", product=other)
        with pytest.raises(robust.InputError, match=r"a worker has robust-heat .* but this is"):
            list(connection.results({0: (CASE, repr)}))
    assert "has no workers" in told[0]
    with pytest.raises(robust.InputError, match=r"the worker tcp://127.* Install the same version"):
        robust.run(study, scheduler=dask.address, progress=False)


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer_is_named(study, monkeypatch, listens):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        with pytest.raises(robust.InputError, match=f"scheduler {address}: cannot be reached"):
            robust.run(study, scheduler=address, progress=False)


def test_an_empty_address_and_a_missing_extra_are_named(study, monkeypatch):
    with pytest.raises(robust.InputError, match="must be an address"):
        robust.run(study, scheduler="")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(robust.InputError, match=r'pip install "robust-heat\[dask\]"'):
        robust.run(study, scheduler="unused")
