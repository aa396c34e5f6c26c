"""Claimed savings against a replay at 10-second steps with twice the run-in and run-out.

    python -m benchmarks.flexibility.accuracy STUDY [--every N]

For the expected inputs, each plant is optimised on the study's own days, and on every N-th day of
the year of its first day. A heat pump is judged in EUR and a base unit in MWh of avoided peak.
"""

import argparse
import datetime

import joblib
import numpy as np
import pandas as pd

from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.case import FlexibilityCase, load_kernels
from robust.problems.flexibility.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member

_SHARE = 0.015
_MARGINS = {"saving_EUR": 3.0, "avoided_peak_MWh": 0.3}


def compare(cases: list[FlexibilityCase]) -> list[dict]:
    """Optimise each case, and return its claimed and replayed figures with their allowance."""
    rows = []
    for case in cases:
        batch = case.batch(expected_member([]))
        (optimum_K,) = batch.optimise_each(None)
        replay = batch.operation(Simulator(case.day.system.network, step_s=10), horizon_factor=2)
        claimed = batch.evaluate([optimum_K])
        replayed = replay.outcomes(np.tile(optimum_K, (LANES, 1)))
        day, plant = case.name.split("/")
        rows += [
            {"day": day, "plant": plant, "measure": name}
            | {"claimed": claimed[name][0], "replayed": replayed[name][0]}
            | {"allowed": max(_SHARE * abs(replayed[name][0]), margin)}
            for name, margin in _MARGINS.items()
            if name in claimed
        ]
    return rows


def measure(study: str, days: dict[str, datetime.date]) -> pd.DataFrame:
    """Compare all plants on these days. The column `used` is the error over its allowance."""
    overrides = {"uncertainty": {}, "sensitivity": None, "days": days}
    cases = build(load(study, overrides).inputs).cases
    parts = (joblib.delayed(compare)(cases[first : first + 8]) for first in range(0, len(cases), 8))
    rows = pd.DataFrame(
        [row for part in joblib.Parallel(-1, max_nbytes=None)(parts) for row in part]
    )
    rows["error"] = (rows["claimed"] - rows["replayed"]).abs()
    return rows.assign(used=rows["error"] / rows["allowed"])


def main() -> None:
    """Print the replayed figures of the study's days, and the worst errors of the year."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study")
    parser.add_argument("--every", type=int, default=1)
    arguments = parser.parse_args()
    load_kernels()
    days = load(arguments.study).inputs.study.days
    studied = measure(arguments.study, days).drop_duplicates(["day", "plant"], keep="last")
    print(studied.pivot_table("replayed", "day", "plant", sort=False).round(1), flush=True)

    year = next(iter(days.values())).year
    dates = pd.date_range(f"{year}-01-01", f"{year}-12-31").date[:: arguments.every]
    rows = measure(arguments.study, {str(date): date for date in dates})
    print(f"\n{len(dates)} days. Outside the allowance: {(rows['used'] > 1).sum()}. The worst:")
    print(rows.loc[rows.groupby(["plant", "measure"])["used"].idxmax()].round(3).to_string())


if __name__ == "__main__":
    main()
