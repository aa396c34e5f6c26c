"""Optimisations per core-second: the product against single shooting in CasADi with Ipopt.

    python -m benchmarks.optimiser_speed STUDY [--members N]

Both sides get the same members and the same starts: for each member the best of the study's
`reference`, `nominal` and percentile strategies, as in a real run. They take turns batch by batch,
on one thread, timed in CPU seconds. Drawing the demand and compiling are left out on both sides;
the run-in is counted on both. Savings come from a replay at 10-second steps.
"""

import argparse
import os
import time

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import numpy as np
import pandas as pd

from benchmarks.casadi_baseline import STEP_S, TUNINGS, CasadiBaseline
from robust.analysis.cross_application import percentile_members
from robust.physics.network import Simulator
from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.day import fill_lanes
from robust.problems.flexibility.problem import build, load_kernels
from robust.runs import tasks
from robust.runs.loading import load
from samplers.members import draw_members, expected_member, in_parts
from scenarios.study import PERCENTILES


def measure(case: FlexibilityCase, members: pd.DataFrame, expected: pd.DataFrame) -> list[dict]:
    day, network = case.day, case.day.system.network
    training, test = (members[members["set"] == name] for name in ("training", "test"))
    made = tasks.make_strategies(
        case,
        tasks.Log(),
        names=["reference", "nominal", *PERCENTILES],
        expected=expected,
        training=training,
        percentiles=percentile_members(training["annual_demand_MWh"], PERCENTILES),
        risks={},
    )
    known_K = list(made.values())
    # The baseline is compiled for one horizon: the one that the product searches the expected
    # member over, which is shorter than that of any batch.
    edges_s = case.batch(expected).search_conditions.edges_s
    horizon = day.horizon(expected)._replace(run_out_s=edges_s[-1] - day.end_s)
    example = day.conditions(expected, horizon, step_s=STEP_S)
    limits = {"max_rise_K": case.limits.max_rise_K, "ramp_K": case.limits.up_K[0]}
    peers = {
        name: CasadiBaseline(network, example, case.knots_s, tuning=tuning, **limits)
        for name, tuning in TUNINGS.items()
    }
    rows = []
    for part in in_parts(test.sort_values("annual_demand_MWh"), case.batch_size):
        batch = case.batch(part)
        savings_EUR = [batch.evaluate([one] * len(part))["saving_EUR"] for one in known_K]
        starts_K = [known_K[best] for best in np.argmax(savings_EUR, axis=0)]
        replay = batch.operation(Simulator(network, step_s=10), horizon_factor=2)
        shared = horizon._replace(demand=day.horizon(part).demand)
        conditions = day.conditions(part, shared, step_s=STEP_S)
        _ = batch.search_conditions  # the demand by step, which the baseline is handed too
        for name in ("product", *peers):
            began_s = time.process_time()
            if name == "product":
                found_K = batch.optimise_each(starts_K)
            else:
                found_K = [peers[name].optimise(conditions, *item) for item in enumerate(starts_K)]
            seconds = time.process_time() - began_s
            outcomes = replay.outcomes(np.array(found_K)[fill_lanes(len(part))])
            rows.append(
                {"plant": case.name.split("/")[1], "side": name, "count": len(part)}
                | {"seconds": seconds, "saving_EUR": outcomes["saving_EUR"][: len(part)].sum()}
            )
    return rows


def table(rows: pd.DataFrame) -> pd.DataFrame:
    sums = pd.concat([rows, rows.assign(plant="all")]).groupby(["side", "plant"], sort=False).sum()
    product = sums.loc["product"]
    columns = {"product, ms": 1e3 * product["seconds"] / product["count"]}
    for name in TUNINGS:
        peer = sums.loc[name]
        columns[f"{name}, ms"] = 1e3 * peer["seconds"] / peer["count"]
        columns[f"{name}, ratio"] = peer["seconds"] / product["seconds"]
        columns[f"{name}, % of our saving"] = 100 * peer["saving_EUR"] / product["saving_EUR"]
    return pd.DataFrame(columns).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study")
    parser.add_argument("--members", type=int, default=48, help="optimised in each case")
    arguments = parser.parse_args()
    inputs = load(arguments.study).inputs
    load_kernels()
    problem, ensemble = build(inputs), inputs.study.ensemble
    members = draw_members(
        problem.inputs,
        training=ensemble.members,
        test=arguments.members,
        design=ensemble.design,
        seed=inputs.study.seed,
    )
    members["annual_demand_MWh"] = problem.size(members)
    expected = expected_member(problem.inputs)
    rows = [row for case in problem.cases for row in measure(case, members, expected)]
    print(table(pd.DataFrame(rows)).round(2).to_string())


if __name__ == "__main__":
    main()
