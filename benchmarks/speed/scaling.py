"""How a study's time and memory grow: with workers, members, days and pipes.

Each study runs in a process of its own. Its time is the wall time less loading and compiling, and
its memory the peak resident size of a worker, or with one job that of the only process.
"""

import datetime
import json
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

_STRATEGIES = ["nominal", "percentiles", "robust-mean", "perfect"]
_STUDY = """
name = "A generated network"
days = {{ winter = 2021-01-12 }}
plants = {{ base = {{ type = "base-peak", base_ratio = 0.95 }} }}
strategies = {{ use = {use} }}

[network]
nodes = "nodes.csv"
pipes = "pipes.csv"
supply_degC = 70
return_degC = 40

[series]
demand = {{ file = "demand.csv", unit = "kW", per = "building", origin = "generated" }}
weather = {{ file = "weather.csv", origin = "generated" }}

[uncertainty]
demand_noise = {{ sd = 0.05, correlation = 0.2 }}
weather = {{ sd_K = 2 }}
"""


def write_network(folder: Path, *, consumers: int, use: list[str]) -> Path:
    """Write a study of a generated network, and return its path.

    Each consumer has two pipes: a street, which branches at random, and a service pipe on it.
    """
    rng = np.random.default_rng(0)
    junctions = [f"J{n}" for n in range(consumers)]
    parents = [
        "Plant",
        *(junctions[n - 1 if rng.random() < 0.7 else rng.integers(n)] for n in range(1, consumers)),
    ]
    houses = [f"C{n}" for n in range(consumers)]
    kinds = ["plant"] + ["junction"] * consumers + ["consumer"] * consumers
    nodes = pd.DataFrame({"node": ["Plant", *junctions, *houses], "type": kinds})
    nodes.assign(buildings=np.where(nodes["type"] == "consumer", 10, np.nan)).to_csv(
        folder / "nodes.csv", index=False
    )
    lengths_m = np.r_[rng.uniform(50, 250, consumers), rng.uniform(10, 40, consumers)].round()
    pipes = {"from": parents + junctions, "to": junctions + houses, "length_m": lengths_m}
    pd.DataFrame(pipes).to_csv(folder / "pipes.csv", index=False)
    time = pd.date_range("2021-01-01", "2021-01-31", freq="h", name="time")
    load_kW = (
        7 + 3 * np.exp(-(((time.hour - 8) / 1.5) ** 2)) + 2 * np.exp(-(((time.hour - 19) / 2) ** 2))
    )
    pd.DataFrame({"load_kW": load_kW}, time).to_csv(folder / "demand.csv")
    pd.DataFrame({"outdoor_degC": 0.0}, time).to_csv(folder / "weather.csv")
    (folder / "study.toml").write_text(_STUDY.format(use=json.dumps(use)), encoding="utf-8")
    return folder / "study.toml"


def _run_here(study: str, jobs: int, overrides: dict) -> dict[str, float]:
    """Run a study in this process, and return its time, its memory and a saving."""
    from joblib.externals.loky import get_reusable_executor

    import robust

    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        results = robust.run(study, out=folder, jobs=jobs, overrides=overrides, progress=False)
    get_reusable_executor().shutdown()  # a worker's peak is counted once it has ended
    main_MB, worker_MB = (
        resource.getrusage(who).ru_maxrss / 1024
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    seconds = results.manifest["seconds"]
    means_EUR = results.summary.query("strategy == 'robust-mean'")["mean"]
    return {
        "s": seconds["total"] - seconds["load"] - seconds["compile"] / jobs,
        "main, MB": main_MB,
        "worker, MB": worker_MB if jobs > 1 else np.nan,
        "robust-mean, EUR": means_EUR.mean(),
    }


def run(study: str | Path, *, jobs: int = 2, **overrides: object) -> dict[str, float]:
    """Run a study in a new process, and return its time, its memory and a saving."""
    command = [
        sys.executable,
        "-m",
        "benchmarks.speed.scaling",
        json.dumps([str(study), jobs, overrides]),
    ]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _pairs(runs: dict[str, dict[str, float]]) -> pd.DataFrame:
    """Return a row for each run, with the time of every second run over that of the one before."""
    table = pd.DataFrame(runs).T
    return table.assign(
        ratio=(table["s"] / table["s"].shift()).where(np.arange(len(table)) % 2 == 1)
    )


def workers(study: str) -> pd.DataFrame:
    """Compare a run on one worker with a run on two."""
    return _pairs({f"{jobs} workers": run(study, jobs=jobs) for jobs in (2, 1)})


def growth(study: str) -> pd.DataFrame:
    """Compare runs with ten times the members, ten times the days and ten times the pipes."""
    plants = {f"base-{n}": {"type": "base-peak", "base_ratio": n / 100} for n in (80, 95)}
    shared = {"plants": plants, "strategies.use": _STRATEGIES, "uncertainty.buildings.variants": 50}

    def days(count: int) -> dict[str, str]:
        return {f"d{n}": str(datetime.date(2014, 1, 14 + n)) for n in range(count)}

    runs = {}
    for count in (100, 1000):
        sizes = {"ensemble.members": count, "ensemble.test_members": count}
        runs[f"{count} members"] = run(study, days=days(1), **shared, **sizes)
    runs["1 day"] = runs["100 members"]
    runs["10 days"] = run(study, days=days(10), **shared)
    for consumers in (10, 100):
        with tempfile.TemporaryDirectory() as folder:
            runs[f"{2 * consumers} pipes"] = run(
                write_network(Path(folder), consumers=consumers, use=_STRATEGIES)
            )
    return _pairs(runs)


def large() -> pd.DataFrame:
    """Run a generated network of 2,000 pipes."""
    with tempfile.TemporaryDirectory() as folder:
        study = write_network(
            Path(folder), consumers=1000, use=["nominal", "robust-mean", "perfect"]
        )
        return pd.DataFrame({"2,000 pipes, 1,000 consumers": run(study)}).T


if __name__ == "__main__":
    print(json.dumps(_run_here(*json.loads(sys.argv[1]))))
