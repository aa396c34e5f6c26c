"""The finite volumes of `solver = "pyomo"` against the compiled path, as the cells get finer.

    python -m benchmarks.flexibility.finite_volumes [STUDY CASE] [--steps S ...] [--solve-from S]

Without a study it takes the tests' network of four pipes. All is for the expected inputs, and the
simulator replays at 10-second steps.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member
from tests.studies import write_study


def compare(study: Path, name: str | None, step_s: int, solve: bool) -> list[dict]:
    """Return a row for each case, or for the named one, with both models' savings at this step."""
    overrides = {"solver": "pyomo", "pyomo.step_s": step_s, "pyomo.max_cells": 1000}
    problem = build(load(study, overrides).inputs)
    rows = []
    member = expected_member(problem.inputs)
    for case in (case for case in problem.cases if name in (None, case.name)):
        batch = case.compiled_batch(member)
        meshed = case.meshed(member)
        replay = batch.operation(Simulator(case.day.system.network, step_s=10), horizon_factor=2)
        (compiled_K,) = batch.optimise_each(None)
        row = {"case": case.name, "step_s": step_s, "cells": sum(meshed.mesh.cells)}
        row["compiled_EUR"] = replay.saving_EUR(np.tile(compiled_K, (LANES, 1)))[0]
        row["the same in cells"] = meshed.saving_EUR(compiled_K)
        if solve:
            began_s = sum(os.times()[:4])  # with the solver's own process
            (solved_K,) = case.batch(member).optimise_each(None)
            row["CPU s"] = sum(os.times()[:4]) - began_s
            row["optimum in cells"] = meshed.saving_EUR(solved_K)
            row["optimum replayed"] = replay.saving_EUR(np.tile(solved_K, (LANES, 1)))[0]
        rows.append(row)
    return rows


def main() -> None:
    """Print the comparison at each step."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?")
    parser.add_argument("case", nargs="?")
    parser.add_argument("--steps", type=int, nargs="+", default=[900, 450, 300, 150, 60])
    parser.add_argument("--solve-from", type=int, default=300, help="the shortest step to solve at")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        study = given.study or write_study(Path(folder))
        rows = [
            row
            for step_s in given.steps
            for row in compare(study, given.case, step_s, step_s >= given.solve_from)
        ]
    print(pd.DataFrame(rows).sort_values("case", kind="stable").round(2).to_string(index=False))


if __name__ == "__main__":
    main()
