"""Sizing without on/off rules, and Billund's second tank, beside PyPSA with HiGHS.

    python -m benchmarks.sizing.beside_pypsa FOLDER --peer-python PYTHON [--only PART]

`FOLDER` holds the reference data, and `PYTHON` has PyPSA. The parts `1`, `3` and `20` find one
design for so many members, and `tank` runs the whole study of the second tank. All times are CPU
times of one process.
"""

import argparse
import json
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robust
from robust.analysis.risk import Risk
from robust.problems.sizing.case import SizingCase
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.search.design import find_design
from robust.runs.loading import LoadedStudy, load
from robust.runs.sampling import draw_sample

_PEER_LIMIT_S = 600  # of CPU time, after which the peer is stopped
_PEER_START_S = 30  # more than the peer takes to import and to warm up
_PEER_TANK_MEMBERS = 5


def _genknet_study(data: Path, folder: Path) -> LoadedStudy:
    """Return a study of GenkNET's hourly year 2014, with the paper's costs and no on/off rules."""
    study = folder / "study.toml"
    study.write_text('problem = "sizing"')
    types = ("biomass", "heat-pump", "electric-boiler", "gas")
    keys = {
        "series.demand": {"file": str(data / "demand.csv"), "unit": "kW", "annual_MWh": 40_000},
        "series.prices.file": str(data / "prices.csv"),
        "year": {"first_day": "2014-01-01", "last_day": "2014-12-31", "step_h": 1},
        "units": {name: {"type": name, "min_load": 0, "min_on_h": 0} for name in types},
        # PyPSA has one price for a store, so it is a tank at any size.
        "storage": {"loss_per_day": 0.01, "max_MWh": 2000, "tank_up_to_MWh": 2000},
        "numerics.gap": 0.001,
        "uncertainty.demand": {"distribution": "lognormal", "cv": 0.06},
        "uncertainty.prices.level_EUR_per_MWh": {"distribution": "normal", "sd": 12},
        "uncertainty.fuel.gas": {"distribution": "lognormal", "cv": 0.2},
        "uncertainty.fuel.biomass": {"distribution": "lognormal", "cv": 0.15},
        "ensemble": {"members": 20, "test_members": 0},
    }
    return load(study, keys)


def _case_and_members(loaded: LoadedStudy, count: int) -> tuple[SizingCase, list[pd.DataFrame]]:
    """Return a study's case and its first members. One member alone is the expected one."""
    problem = loaded.package.build(loaded.inputs)
    (case,) = problem.cases
    if count == 1:
        return case, [case.expected]
    drawn = draw_sample(problem, loaded.inputs.study, None).members
    return case, [drawn.iloc[[position]] for position in range(count)]


def _series(members: list[MemberData]) -> dict[str, Any]:
    return {
        "load_MW": np.stack([member.demand_MW for member in members], axis=-1),
        "price_EUR_per_MWh": np.stack([member.prices_EUR_per_MWh for member in members], axis=-1),
    }


def _by_peer(python: str, work: str, arrays: dict[str, Any]) -> Any:
    """Return the peer's figures, or None if it has reached its time limit."""

    def limit_time() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (_PEER_LIMIT_S, _PEER_LIMIT_S))

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "plant.npz")
        np.savez(file, **arrays)
        command = [python, Path(__file__).with_name("pypsa_peer.py"), work, file]
        process = subprocess.run(command, stdout=subprocess.PIPE, preexec_fn=limit_time)
    if -process.returncode in (signal.SIGKILL, signal.SIGXCPU):
        return None
    process.check_returncode()
    return json.loads(process.stdout.splitlines()[-1])


def _peak_MB(whose: int) -> float:
    return resource.getrusage(whose).ru_maxrss / 1024


def _design(case: SizingCase, rows: list[pd.DataFrame]) -> tuple[list[MemberData], float]:
    """Build the members' series, and return them with the mean cost of their best design."""
    members = [case.member_data(row) for row in rows]
    best = find_design([Dispatcher(member) for member in members], Risk()).best
    investment_EUR = np.mean([member.investment.yearly_EUR(best.sizes) for member in members])
    return members, investment_EUR + np.mean([year.running_EUR for year in best.dispatches])


def compare_design(data: Path, python: str, count: int) -> None:
    """Print both sides' times and costs for one design that serves this many members."""
    with tempfile.TemporaryDirectory() as folder:
        case, rows = _case_and_members(_genknet_study(data / "genk", Path(folder)), count)
    _design(case, [case.expected])  # imports and loads the kernels, as the peer warms up too
    began_s = time.process_time()
    members, cost_EUR = _design(case, rows)
    our_s = time.process_time() - began_s
    peak_MB = _peak_MB(resource.RUSAGE_SELF)
    print(f"{count} members: {our_s:.2f} s, {cost_EUR:,.0f} EUR, {peak_MB:.0f} MB", flush=True)

    first = members[0]
    arrays = _series(members) | {
        "size_EUR": first.investment.linear_terms(0)[1],
        "kept": first.stores[0].kept_per_step,
        "unmet_EUR_per_MWh": first.penalties(firm=False).unmet_EUR_per_MWh,
    }
    if peer := _by_peer(python, "design", arrays):
        figures = f"{peer['cpu_s']:.1f} s, {peer['cost_EUR']:,.0f} EUR, {peer['peak_MB']:.0f} MB"
        print(f"PyPSA {peer['version']}: {figures}: {peer['cpu_s'] / our_s:.1f} times")
    else:
        used_s = _PEER_LIMIT_S - _PEER_START_S
        print(f"PyPSA: no design in {used_s} s: over {used_s / our_s:.0f} times")


def _run_command(study: Path, out: str) -> float:
    """Run a study in a process of its own, and return the CPU seconds from start to exit."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "robust", "run", study, "--out", out, "--jobs", "1"]
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare_tank(data: Path, python: str) -> None:
    """Print the time of the whole study, and the peer's for both tanks in a few of its members."""
    study = data / "billund" / "second-tank.toml"
    with tempfile.TemporaryDirectory() as out:
        our_s = _run_command(study, out)
        results = robust.open_results(out)
        running = results.evaluations.pivot(
            index="member", columns="strategy", values="running_DKK"
        )
    peak_MB = _peak_MB(resource.RUSAGE_CHILDREN)
    print(f"The second tank, {len(running)} members: {our_s:.1f} s, {peak_MB:.0f} MB", flush=True)

    loaded = load(study)
    case, rows = _case_and_members(loaded, _PEER_TANK_MEMBERS)
    members = [case.member_data(row) for row in rows]
    sizes = [plant.reference for plant in case.plants.values()]
    tanks = [case.member_data(rows[0], plant).stores[0] for plant in case.plants.values()]
    arrays = _series(members) | {
        "max_MW": sizes[0].units_MW,
        "capacity_MWh": [size.storage_MWh for size in sizes],
        "rate_MW": sizes[0].storage_MW,
        "level_MWh": [tank.level_MWh for tank in tanks],
        "kept": tanks[0].kept_per_step,
    }
    peer = _by_peer(python, "tanks", arrays)
    ours_DKK = running.loc[[row.index[0] for row in rows], ["reference", "second-tank"]].to_numpy()
    peers_DKK = (
        np.array(peer["cost_EUR"]) * members[0].repeats * loaded.inputs.study.currency_per_EUR
    )
    print(
        f"PyPSA {peer['version']}, {len(rows)} members: {peer['cpu_s']:.1f} s, and "
        f"{peer['whole_s']:.1f} s with its start. The costs differ by at most "
        f"{np.abs(ours_DKK / peers_DKK - 1).max():.1e} of themselves."
    )


def main() -> None:
    """Run the parts that are asked for, or else all."""
    parts = ["tank", "1", "3", "20"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer-python", required=True)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    data = arguments.folder.resolve()
    for part in [arguments.only] if arguments.only else parts:
        if part == "tank":
            compare_tank(data, arguments.peer_python)
        else:
            compare_design(data, arguments.peer_python, int(part))


if __name__ == "__main__":
    main()
