"""What a million members of one GenkNET case would take, from the CPU time of a smaller run.

Costs are scaled in proportion to the members. That takes fixed costs as growing too.
"""

import tempfile
import time
from pathlib import Path

import robust

TRAINING = 256
TEST = 3840
MILLION = 1_000_000
PLANTS = {
    "heat pump": {"type": "heat-pump"},
    "base and peak": {"type": "base-peak", "base_ratio": 0.95},
}
WORK = {
    "members' demand and prices": ("sample",),
    "own optima, for `perfect`": ("optimise",),
    "evaluations": ("evaluate",),
    "verifying, and the figures' data": ("verify", "figures"),
    "summary and rules": ("summarise", "discover"),
}


def measure(plant: dict, folder: Path) -> None:
    """Run one case with this plant, and print what each kind of work takes for each member."""
    overrides = {
        "days": {"winter-large": "2014-01-14"},
        "plants": {"plant": plant},
        "sensitivity": None,
        "strategies.use": ["nominal", "robust-mean", "perfect"],
        "ensemble": {"members": TRAINING, "test_members": TEST},
    }
    start_s = time.thread_time()
    results = robust.run("genk", out=folder, jobs=1, overrides=overrides, progress=False)
    cpu_s = results.manifest["cpu_seconds"]
    members = TRAINING + TEST
    costs_s = {name: sum(cpu_s[stage] for stage in stages) for name, stages in WORK.items()}
    costs_s["the page, and writing"] = time.thread_time() - start_s - cpu_s["total"]
    each_s = {name: seconds / members for name, seconds in costs_s.items()}
    each_s["`robust-mean`, a training member"] = cpu_s["optimise_ensemble"] / TRAINING
    for name, seconds in each_s.items():
        print(f"  {name:36}{1e3 * seconds:8.2f} ms{seconds * MILLION / 3600:8.2f} core-hours")
    tables_B = sum((folder / name).stat().st_size for name in results.manifest["files"])
    print(f"  tables: {tables_B / members * MILLION / 1e9:.2f} GB. All stages, in s: {cpu_s}")


if __name__ == "__main__":
    for name, plant in PLANTS.items():
        print(name)
        with tempfile.TemporaryDirectory() as folder:
            measure(plant, Path(folder))
