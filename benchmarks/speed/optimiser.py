"""Optimisations per core-second: the product against single shooting in CasADi with Ipopt.

Both sides get the same members and the same starts: for each member the best of the study's
`reference`, `nominal` and percentile strategies, as in a real run. They take turns batch by batch,
on one thread, timed in CPU seconds. Drawing the demand and compiling are left out on both sides;
the run-in is counted on both. Savings come from a replay at 10-second steps.
"""

import time

import numpy as np
import pandas as pd

from benchmarks.speed.casadi_baseline import STEP_S, TUNINGS, CasadiBaseline
from benchmarks.speed.same_starts import best_starts_K, known_schedules_K, members_of
from robust.physics.network import Simulator
from robust.problems.flexibility.case import FlexibilityCase, load_kernels
from robust.problems.flexibility.problem import FlexibilityProblem, build
from robust.problems.flexibility.simulation.day import fill_lanes
from robust.runs.loading import load
from samplers.draws.members import expected_member, in_batches


def _measure_case(
    case: FlexibilityCase, members: pd.DataFrame, problem: FlexibilityProblem
) -> list[dict]:
    """Return a row for each batch of a case's test members and each optimiser."""
    day = case.day
    network = case.day.system.network
    test = members[members["set"] == "test"]
    known_K = known_schedules_K(case, members, problem)
    expected = expected_member(problem.inputs)
    # The baseline is compiled for one horizon: the one that the product searches the expected
    # member over, which is shorter than that of any batch.
    edges_s = case.batch(expected).search_conditions.edges_s
    horizon = day.horizon(expected)._replace(run_out_s=edges_s[-1] - day.end_s)
    example = day.conditions(expected, horizon, step_s=STEP_S)
    limits = {"max_rise_K": case.limits.max_rise_K, "ramp_K": case.limits.up_K[0]}
    peers = {
        name: CasadiBaseline(network, example, case.day.knots_s, tuning=tuning, **limits)
        for name, tuning in TUNINGS.items()
    }
    rows = []
    for part in in_batches(test.sort_values("annual_demand_MWh"), case.batch_size):
        batch = case.batch(part)
        starts_K = best_starts_K(batch, known_K, len(part))
        replay = batch.operation(Simulator(network, step_s=10), horizon_factor=2)
        shared = horizon._replace(demand=day.horizon(part).demand)
        conditions = day.conditions(part, shared, step_s=STEP_S)
        _ = batch.search_conditions  # the demand by step, which the baseline is handed too
        for name in ("product", *peers):
            began_s = time.process_time()
            if name == "product":
                optima_K = batch.optimise_each(starts_K)
            else:
                optima_K = [
                    peers[name].optimise(conditions, lane, start_K)
                    for lane, start_K in enumerate(starts_K)
                ]
            seconds = time.process_time() - began_s
            outcomes = replay.outcomes(np.array(optima_K)[fill_lanes(len(part))])
            rows.append(
                {"plant": case.name.split("/")[1], "side": name, "count": len(part)}
                | {"seconds": seconds, "saving_EUR": outcomes["saving_EUR"][: len(part)].sum()}
            )
    return rows


def table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each optimiser's time and saving against the product's, in a column for each plant."""
    sums = pd.concat([rows, rows.assign(plant="all")]).groupby(["side", "plant"], sort=False).sum()
    product = sums.loc["product"]
    columns = {"product, ms": 1e3 * product["seconds"] / product["count"]}
    for name in TUNINGS:
        peer = sums.loc[name]
        columns[f"{name}, ms"] = 1e3 * peer["seconds"] / peer["count"]
        columns[f"{name}, ratio"] = peer["seconds"] / product["seconds"]
        columns[f"{name}, % of our saving"] = 100 * peer["saving_EUR"] / product["saving_EUR"]
    return pd.DataFrame(columns).T


def measure(study: str, members_per_case: int) -> pd.DataFrame:
    """Time all optimisers on so many test members of each case, and return the table."""
    inputs = load(study).inputs
    load_kernels()
    problem = build(inputs)
    members = members_of(problem, inputs.study, test=members_per_case)
    rows = []
    for case in problem.cases:
        rows += _measure_case(case, members, problem)
    return table(pd.DataFrame(rows))
