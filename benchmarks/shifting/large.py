"""The bundled district with ten times the buildings, pipes and plant: time and peak memory.

Run: python -m benchmarks.shifting.large [MEMBERS], where members add the ensemble's strategy.
"""

import resource
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import pandas as pd

import robust
from scenarios import bundled
from scenarios.bundled import load_shifting

SCALE = 10


def overrides(study: Path, members: int) -> dict:
    """Return the keys that scale the plant and set the members. With 0, nothing is uncertain."""
    plant = tomllib.loads(study.read_text("utf-8"))["plant"]
    sizes = {
        f"plant.{name}.{key}": SCALE * value
        for name, unit in plant.items()
        if isinstance(unit, dict)
        for key, value in unit.items()
        if key.endswith("_MW")
    }
    ensemble = {"members": members, "test_members": members} if members else {}
    use = ["nominal", "robust-mean"]
    rest = {"sensitivity": None, "ensemble": ensemble, "strategies.use": use}
    return sizes | rest | ({} if members else {"uncertainty": {}})


def main(members: int) -> None:
    """Run the large district, and print its results, its CPU time and its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        study = bundled.write("load-shifting", Path(folder, "study"))
        for name, table in load_shifting.tables(58 * SCALE).items():
            table.to_csv(study.parent / name)
        out = Path(folder, "results")
        began_s = time.process_time()
        results = robust.run(study, out=out, jobs=1, overrides=overrides(study, members))
        print(pd.read_parquet(out / "comparison.parquet").iloc[:, :6].to_string())
    print(results.summary[["strategy", "set", "mean"]].to_string(), results.manifest["cpu_seconds"])
    peak_GB = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{time.process_time() - began_s:.0f} CPU seconds, and at most {peak_GB:.2f} GB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
