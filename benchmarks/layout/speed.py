"""The layout search on generated towns, and the paper's full formulation beside it.

    python -m benchmarks.layout.speed city
    python -m benchmarks.layout.speed ladder [--streets 16 24 36] [--cap 600]

Each solve has a process of its own. Times are CPU seconds. Ours are from the case's numbers to the
rounded design; those of the paper's formulation are HiGHS's alone, without building the model.
"""

import argparse
import math
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from benchmarks.layout.paper import Money, full_model
from robust.lp.program import Program
from robust.problems.layout.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member
from scenarios import bundled
from scenarios.bundled.town import town

GAP = 0.02
_BUNDLED_STREETS = 100


def case_of(streets, price, *, seed=0, more=None):
    """Return the bundled study's case on a town of this size, with all demand to be met."""
    size = streets / _BUNDLED_STREETS
    overrides = {"uncertainty": {}, "sweeps": {}, "sensitivity": None}
    overrides["economics"] = {"heat_price_EUR_per_MWh": price, "connection_rate": 0.8}
    overrides["substations"] = {"investment_EUR_per_street": 24_588}  # as in the paper
    overrides["numerics"] = {"gap": GAP, "time_limit_s": 600}
    overrides |= {"units.incinerator.capacity_MW": 0.8 * size, "sites.area_m2.Works": 1500 * size}
    with tempfile.TemporaryDirectory() as folder:
        study = bundled.write("street-layout", Path(folder))
        for name, text in town(streets, seed=seed).items():
            Path(folder, name).write_text(text)
        return build(load(study, overrides | (more or {})).inputs).cases[0]


def _peak_GB():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def time_our_search(streets, price, **options):
    """Return the CPU seconds of our search on a generated town, and a line on its result."""
    case = case_of(streets, price, **options)
    batch = case.batch(expected_member([]))
    start_s = time.process_time()
    (design,) = batch.optimise_each(None)
    seconds = time.process_time() - start_s

    proof = design.proof
    wanted = case.town.streets.wanted
    return seconds, (
        f"{seconds:.2f} s, {_peak_GB():.2f} GB, gap {100 * proof.gap:.2f} %, "
        f"{proof.linear_EUR:,.0f} EUR, {batch.outcomes(design, 0).saving_EUR:,.0f} rounded; "
        f"{wanted[design.streets].sum()} of {wanted.sum()} streets with demand, "
        f"{len(wanted)} candidates, {len(case.town.hours)} steps"
    )


def time_papers_model(streets, price, cap_s):
    """Return HiGHS's CPU seconds on the paper's formulation, and a line on its result.

    The process is ended after `cap_s` CPU seconds of solving.
    """
    case = case_of(streets, price)
    program = Program(full_model(case.town, Money(price, 0.04, 30, 0.8)))
    start_s = time.process_time()
    # HiGHS's own limit is on the clock, which other work on the machine would eat into.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(start_s + cap_s), resource.RLIM_INFINITY))
    solution = program.solve(gap=GAP)
    seconds = time.process_time() - start_s
    return seconds, (
        f"{seconds:.1f} s, {_peak_GB():.2f} GB, gap {100 * solution.gap:.2f} %, "
        f"{1e3 * solution.objective:,.0f} EUR, {program.column_count:,} variables"
    )


def in_new_process(function, *arguments, **options):
    """Return a function's result from a process of its own, which has its own peak of memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def city():
    """Print our search's times on towns of 1,800 streets."""
    two_sites = {"units.gas.sites": ["Meadow"]}
    for price, seed, more in ((90, 0, None), (90, 1, None), (70, 0, None), (90, 0, two_sites)):
        label = f"{price} EUR/MWh, seed {seed}"
        if more:
            label += ", two sites"
        _, summary = in_new_process(time_our_search, 1800, price, seed=seed, more=more)
        print(f"{label}: {summary}", flush=True)


def ladder(sizes, price, cap_s):
    """Print both times on ever larger towns, until the paper's formulation runs out of time."""
    for streets in sizes:
        our_s, summary = in_new_process(time_our_search, streets, price)
        print(f"{streets} streets\n  ours:  {summary}", flush=True)
        try:
            papers_s, summary = in_new_process(time_papers_model, streets, price, cap_s)
        except BrokenProcessPool:
            print(f"  paper: no gap of {100 * GAP:g} % within {cap_s:g} s")
            return
        print(f"  paper: {summary}\n  ratio: {papers_s / our_s:.0f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["city", "ladder"])
    parser.add_argument("--streets", type=int, nargs="+", default=[16, 24, 36, 54, 80])
    parser.add_argument("--price", type=float, default=70)
    parser.add_argument("--cap", type=float, default=600)
    given = parser.parse_args()
    if given.part == "city":
        city()
    else:
        ladder(given.streets, given.price, given.cap)
