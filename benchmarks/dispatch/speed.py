"""Billund's half year and its back-test, beside PyPSA with HiGHS.

    python -m benchmarks.dispatch.speed FOLDER --peer-python PYTHON

`FOLDER` holds Billund's studies, and `PYTHON` has PyPSA. All times are CPU times of one process.
"""

import argparse
import json
import resource
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robust
from robust.problems.dispatch.operation import Operation
from robust.runs.loading import LoadedStudy, load
from samplers.core.series import to_seconds
from samplers.core.units import HOUR_S

_FIRST_DAY = "2025-07-01"
_LAST_DAY = "2025-12-31"
_ROUNDS = 10


def _solve(loaded: LoadedStudy) -> tuple[Operation, float]:
    """Build the study's model from its series, plan it, and return it with the plan's cost."""
    (case,) = loaded.package.build(loaded.inputs).cases
    operation = case.outlook.operation(case.outlook.expected)
    (cost_EUR,) = operation.evaluate(operation.optimise_each())["cost_EUR"]
    return operation, cost_EUR


def _by_peer(python: str, operation: Operation, timezone: str) -> dict[str, Any]:
    terms = operation.terms
    (tank,) = terms.stores
    days = pd.date_range(_FIRST_DAY, pd.Timestamp(_LAST_DAY) + pd.Timedelta(days=1), tz=timezone)
    midnights_s = to_seconds(days)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "plant.npz")
        np.savez(
            file,
            load_MW=operation.load_MW[:, 0],
            price_EUR_per_MWh=terms.price_EUR_per_MWh[..., 0],
            max_MW=terms.max_MW[:, 0, 0],
            capacity_MWh=tank.capacity_MWh[0],
            start_MWh=tank.start_MWh[0],
            rate_MW=tank.max_charge_MW[0, 0],
            kept=tank.kept,
            day_ends=((midnights_s[1:] - midnights_s[0]) / HOUR_S).astype(int),
        )
        command = [python, Path(__file__).with_name("pypsa_peer.py"), file]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(printed.splitlines()[-1])


def main() -> None:
    """Print both sides' times, and the costs of the half year."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer-python", required=True)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")

    loaded = load(arguments.folder / "half-year.toml")
    whole_s = []
    for _ in range(_ROUNDS):
        began_s = time.process_time()
        operation, cost_EUR = _solve(loaded)
        whole_s.append(time.process_time() - began_s)

    began_s = time.process_time()
    with tempfile.TemporaryDirectory() as out:
        days = {"first_day": _FIRST_DAY, "last_day": _LAST_DAY}
        robust.backtest(arguments.folder / "daily.toml", **days, out=out, jobs=1, progress=False)
    backtest_s = time.process_time() - began_s
    peak_MB = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    peer = _by_peer(arguments.peer_python, operation, loaded.inputs.study.timezone)
    print(f"PyPSA {peer['version']}")
    print(f"Cost: {cost_EUR:,.2f} EUR, and {peer['cost_EUR']:,.2f} by PyPSA")
    for name, our_s, peer_s in (
        ("The half year", min(whole_s), peer["whole_s"]),
        ("The daily plans", backtest_s, peer["daily_s"]),
    ):
        print(f"{name}: {our_s:.4f} s, and {peer_s:.2f} s by PyPSA: {peer_s / our_s:.1f} times")
    print(f"Our peak memory: {peak_MB:.0f} MB")


if __name__ == "__main__":
    main()
