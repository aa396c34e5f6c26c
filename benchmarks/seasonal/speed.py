"""An evaluation of the seasonal search, against building and solving the same LP anew.

    python -m benchmarks.seasonal.speed

The designs are those of a real second generation. The exit status is 1 below 10 times, or past
2 GB.
"""

import resource
import sys
import time

import numpy as np
import pyomo.environ as pyo

from benchmarks.seasonal.study import base_case
from robust.lp.highs import Highs
from robust.lp.interior_point import solve_banded
from robust.lp.matrices import Request
from robust.problems.common.task_log import TaskLog
from robust.problems.seasonal import tasks
from robust.problems.seasonal.model import program, whole_year
from robust.problems.seasonal.model.days import condense_year
from robust.problems.seasonal.model.operation import Operator
from robust.problems.seasonal.problem import split_into_tasks
from robust.problems.seasonal.search.genetic import GeneticSearch
from robust.problems.seasonal.search.seeds import SeedSearch
from robust.problems.seasonal.search.trials import Trials

REBUILT_COUNT = 3  # of the designs, which are also built and solved anew


def timed(call, *arguments):
    """Return a call's result and its CPU seconds."""
    start_s = time.process_time()
    return call(*arguments), time.process_time() - start_s


def operate_generation(case, days, designs):
    """Return the outcomes of a generation's designs, operated in tasks as in a run."""
    outcomes = []
    for part in split_into_tasks(designs):
        outcomes += tasks.operate_designs(case, TaskLog(), days=days, designs=part).outcomes
    return outcomes


def time_from_scratch(system, days, design, kept):
    """Return the CPU seconds of Pyomo's usual way, and of the kept LP without a basis.

    Copying the parameters' values, which Pyomo's way needs too, is not timed.
    """
    built, build_s = timed(lambda: program.build_model(system, len(days.repeats), relaxed=False))
    objective = kept.operate(design, days).solution.objective
    values = iter(kept.program._parameters)
    for parameter in built.component_objects(pyo.Param):
        for one in parameter.values():
            one.set_value(next(values))
    _, solve_s = timed(pyo.SolverFactory("highs").solve, built)
    assert abs(pyo.value(built.cost_EUR) / objective - 1) < 1e-6
    kept.program.restart()
    return build_s + solve_s, timed(kept.operate, design, days)[1]


def main():
    """Print the times and the memory, and return the exit status."""
    case, year = base_case({})
    system, days = case.system, condense_year(case.system, year)
    seeds = SeedSearch(system, year).sweep(system.study.search.relaxed_designs)
    case.warm_starts = list(map(Trials(system, [days]).warm_start, seeds))
    search = GeneticSearch(system, seeds, case.name)
    search.tell(operate_generation(case, days, search.ask()))
    designs = search.ask()
    each_s = timed(operate_generation, case, days, designs)[1] / len(designs)

    lp = whole_year.matrices(system, seeds[len(seeds) // 2], year)
    banded, banded_s = timed(solve_banded, lp)
    peak_GB = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    kept = Operator(system, len(days.repeats))
    times_s = [time_from_scratch(system, days, design, kept) for design in designs[:REBUILT_COUNT]]
    anew_s, cold_s = np.mean(times_s, axis=0)
    simplex, simplex_s = timed(Highs().solve, lp, Request(0, np.inf, None, {}))
    print(f"An evaluation: {each_s:.3f} CPU s, over {len(designs)} designs")
    print(f"Built and solved anew: {anew_s:.2f} s, {anew_s / each_s:.0f} times as long")
    print(f"The kept LP without a basis: {cold_s:.2f} s, {cold_s / each_s:.1f} times as long")
    apart = abs(lp.costs @ banded.values / simplex.bound - 1)
    print(f"The whole year: {banded_s:.1f} s, and with HiGHS {simplex_s:.1f} s; {apart:.0e} apart")
    print(f"Memory with both programs and a whole year: {peak_GB:.2f} GB")
    return int(anew_s < 10 * each_s or peak_GB > 2)


if __name__ == "__main__":
    sys.exit(main())
