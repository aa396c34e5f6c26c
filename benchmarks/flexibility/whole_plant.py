"""Schedules for a plant of `[assets]` with a store: savings, accuracy, speed and strategies.

    python -m benchmarks.flexibility.whole_plant STUDY [--every N]
    python -m benchmarks.flexibility.whole_plant STUDY --uncertainty STUDY [--use NAME ...]

The study's store is tried in three sizes, on the study's days and on 14 January. `--every` adds
every N-th day of the year. `--uncertainty` names a study whose members and uncertainty are added,
in order to run every strategy, or those of `--use`.
"""

import argparse
import datetime
import resource
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import robust
from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.problem import build
from robust.problems.flexibility.search.gradient_descent import FROM_SCRATCH, search
from robust.runs.loading import load
from samplers.draws.members import expected_member

_STORE_SIZES_MWH = (0, 50, 400)
_BASE_PEAK = {"type": "base-peak", "base_ratio": 0.8}
_STRATEGIES = ["nominal", "robust-mean", "robust-cvar", "robust-regret", "robust-chance", "mpc"]
_TIMINGS = 3
_EXTRA_SEARCHES = 2  # each from `LANES` random starts


def _cases(study: str, days: dict[str, datetime.date], keys: dict) -> list[FlexibilityCase]:
    return build(load(study, {"days": days} | keys).inputs).cases


def _from_random_starts_EUR(case: FlexibilityCase) -> float:
    """Return the best saving from many more starts, which are random pulses of whole hours."""
    batch = case.batch(expected_member([]))
    objective = batch.search_operation().saving_and_gradient
    rng = np.random.default_rng(0)
    savings_EUR = []
    for _ in range(_EXTRA_SEARCHES):
        is_hot = rng.random((LANES, len(case.reference))) < rng.random((LANES, 1))
        starts_K = case.limits.max_rise_K * is_hot.repeat(4, axis=1)[:, : len(case.reference)]
        result = search(objective, starts_K, case.limits, FROM_SCRATCH, kinked=True)
        savings_EUR.append(batch.reported_operation.outcomes(result.rises_K)["saving_EUR"].max())
    return max(savings_EUR)


def savings(study: str, days: dict[str, datetime.date]) -> pd.DataFrame:
    """Return the claimed saving, its replay at 10-second steps, and the best from other starts."""
    (store,) = load(study).inputs.described_plants[0].stores
    rows = []
    for size_MWh in _STORE_SIZES_MWH:
        keys = {f"assets.{store}.capacity_MWh": size_MWh, f"assets.{store}.level_MWh": size_MWh / 2}
        for case in _cases(study, days, keys):
            batch = case.batch(expected_member([]))
            (optimum_K,) = batch.optimise_each(None)
            replay = batch.operation(Simulator(case.day.system.network, step_s=10))
            row = {
                "case": case.name,
                "store_MWh": size_MWh,
                "claimed": batch.evaluate([optimum_K])["saving_EUR"][0],
                "replayed": replay.outcomes(np.tile(optimum_K, (LANES, 1)))["saving_EUR"][0],
                "other_starts": _from_random_starts_EUR(case),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _optimisation_s(case: FlexibilityCase) -> float:
    start_s = time.process_time()
    case.batch(expected_member([])).optimise_each(None)
    return time.process_time() - start_s


def timings(study: str, days: dict[str, datetime.date]) -> pd.DataFrame:
    """Return the least processor time of an optimisation, for the plant and for `base-peak`."""
    cases = _cases(study, days, {"plants": {"base-peak": _BASE_PEAK}})
    index = pd.MultiIndex.from_tuples([case.name.split("/") for case in cases])
    seconds = np.min([[_optimisation_s(case) for case in cases] for _ in range(_TIMINGS)], axis=0)
    table = pd.Series(seconds, index).unstack()
    table.loc["all"] = table.sum()
    return table.assign(ratio=table["plant"] / table["base-peak"])


def shares_of_perfect(study: str, uncertain_study: Path, use: list[str]) -> pd.DataFrame:
    """Return each strategy's mean saving on the test members, and its share of `perfect`."""
    keys = tomllib.loads(uncertain_study.read_text())
    overrides = {name: keys[name] for name in ("seed", "ensemble", "uncertainty")}
    overrides |= {"strategies.use": [*use, "perfect"], "risk.frontier_points": 0}
    results = robust.run(study, jobs=1, overrides=overrides, progress=False)
    table = results.summary.query("set == 'test'").pivot_table("mean", "strategy", "case")
    total_EUR = table.sum(axis=1)
    return table.assign(share=total_EUR / total_EUR["perfect"])


def main() -> None:
    """Print the figures, and the peak memory of this process."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study")
    parser.add_argument("--every", type=int)
    parser.add_argument("--uncertainty", type=Path)
    parser.add_argument("--use", nargs="+", default=_STRATEGIES)
    arguments = parser.parse_args()
    if arguments.uncertainty:
        print(shares_of_perfect(arguments.study, arguments.uncertainty, arguments.use).round(3))
    else:
        days = load(arguments.study).inputs.study.days
        year = next(iter(days.values())).year
        print(timings(arguments.study, days).round(2), flush=True)
        days = {"january": datetime.date(year, 1, 14)} | days
        if arguments.every:
            dates = pd.date_range(f"{year}-01-01", f"{year}-12-31").date[:: arguments.every]
            days |= {str(date): date for date in dates}
        print(savings(arguments.study, days).round(1).to_string())
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
