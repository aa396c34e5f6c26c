"""The evaluations that the seeded search needs for the hypervolume of a plain NSGA-II.

    python -m benchmarks.seasonal.search [--seeds N]

The plain search has the paper's budget, 100 generations of 60, and the same operators and
constraint. So that this takes minutes, both have 10 days of three steps. Every solve that went
into the seeds counts, and a relaxed LP counts as the evaluations that its CPU time would buy. The
exit status is 1 if a seeded search needs more than a fifth.
"""

import argparse
import sys
import time
from dataclasses import replace

import numpy as np
from pymoo.indicators.hv import HV

from benchmarks.seasonal.study import base_case
from robust.problems.seasonal.model.accounts import OBJECTIVES
from robust.problems.seasonal.model.days import condense_year
from robust.problems.seasonal.search.genetic import GeneticSearch
from robust.problems.seasonal.search.seeds import SeedSearch
from robust.problems.seasonal.search.trials import Trials

POPULATION, GENERATIONS, SEEDED_GENERATIONS = 60, 100, 5
KEYS = {"year.step_h": 8, "numerics": {"days": 10}, "search": {"population": POPULATION}}


def run_search(system, days, seeds, generations):
    """Return all designs that meet the demand, and the CPU seconds of one evaluation."""
    search, spent_s = GeneticSearch(system, seeds, "benchmark"), 0.0
    for _ in range(generations):
        designs, trials, start_s = search.ask(), Trials(system, [days]), time.process_time()
        outcomes = [trials.evaluate(design).outcomes[0] for design in designs]
        spent_s += time.process_time() - start_s
        search.tell(outcomes)
    return search.tried_designs().query("meets_demand"), spent_s / generations / POPULATION


def compare(system, days, seeds, seeds_s, operated):
    """Print both searches' results, and return the share of evaluations that seeding needs."""
    plain, each_s = run_search(system, days, [], GENERATIONS)
    seeded, _ = run_search(system, days, seeds, SEEDED_GENERATIONS)
    fronts = np.vstack([one.query("on_front")[list(OBJECTIVES)] for one in (plain, seeded)])

    def volume(rows):
        points = (rows[list(OBJECTIVES)].to_numpy() - fronts.min(axis=0)) / np.ptp(fronts, axis=0)
        return HV(ref_point=np.full(3, 1.1))(points)

    volumes = [volume(seeded[seeded["generation"] <= n + 1]) for n in range(SEEDED_GENERATIONS)]
    aim = volume(plain.query("on_front"))
    searching = POPULATION * next((n for n, one in enumerate(volumes, 1) if one >= aim), np.inf)
    needed = searching + max(seeds_s / each_s, operated)
    print(
        f"Seed {system.study.seed}: plain {aim:.3f} after {POPULATION * GENERATIONS}, from "
        f"{plain['cost_EUR_per_MWh'].min():.2f} EUR/MWh; seeded {volumes[0]:.3f} to "
        f"{volumes[-1]:.3f}, from {seeded['cost_EUR_per_MWh'].min():.2f}. It is ahead after "
        f"{searching + operated} evaluations, or {needed:.0f} with the relaxed LPs' time.",
        flush=True,
    )
    return needed / (POPULATION * GENERATIONS)


def main():
    """Compare the searches for each random seed, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    count = parser.parse_args().seeds
    case, year = base_case(KEYS)
    system, days = case.system, condense_year(case.system, year)
    Trials(system, [days])  # builds the operating LP, which both searches need
    start_s, seeding = time.process_time(), SeedSearch(system, year)
    seeds = seeding.sweep(system.study.search.relaxed_designs)
    seeds_s = time.process_time() - start_s
    studies = (system.study.model_copy(update={"seed": seed}) for seed in range(count))
    shares = [
        compare(replace(system, study=one), days, seeds, seeds_s, seeding.evaluation_count)
        for one in studies
    ]
    print(f"The seeded search needs at most {max(shares):.1%} of the evaluations.")
    return int(max(shares) > 0.2)


if __name__ == "__main__":
    sys.exit(main())
