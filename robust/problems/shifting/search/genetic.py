"""The search of Capone et al. (2021): a genetic algorithm around the simulator and the dispatch."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from robust.problems.shifting.model.district import Shifts
from robust.problems.shifting.model.evaluator import NOISE_EUR, Candidate, Plan, PlanEvaluator
from samplers.draws.seeds import random_stream

_SPREAD = 3.0  # the distribution index of crossover and mutation; low, as suits a few integers


def search_genetic(
    judge: PlanEvaluator,
    most: Shifts,
    starts: Sequence[Plan],
    on_generation: Callable[[Candidate], None] = lambda _: None,
) -> Plan:
    """For one member. The first generation holds the starts, and is otherwise drawn at random."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.config import Config
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair

    study, (member,), free = judge.district.study, judge.members, most > 0
    deadline_s, best = time.monotonic() + study.numerics.time_limit_s, judge.first(starts)
    if not free.any():
        return best.plan(cut_short=False)
    section, rng = study.genetic, random_stream(study.seed, "shifting", "genetic")
    drawn = rng.integers(most[free] + 1, size=(section.population, free.sum()))
    known = [0 * most[free], *(one["shifts"][free] for one in starts)]
    Config.warnings["not_compiled"] = False
    integers = {"eta": _SPREAD, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(
        pop_size=section.population,
        sampling=np.vstack([known, drawn])[: section.population],
        crossover=SBX(prob=1.0, **integers),
        mutation=PM(prob=1.0, **integers),
        eliminate_duplicates=True,
    )
    # Half a step beyond each end, so that rounding favours no shift.
    problem = Problem(n_var=free.sum(), n_obj=1, xl=-0.499, xu=most[free] + 0.499)
    algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**31)))
    size, stalled = None if judge.most_store_MWh else 0.0, 0
    for _ in range(section.generations):
        if time.monotonic() > deadline_s:
            return best.plan(cut_short=True)
        population = algorithm.ask() if stalled < section.stall_generations else None
        if population is None or not len(population):  # none that is new could be bred
            break
        plans = np.zeros((len(population), *most.shape), np.intp)
        plans[:, free] = population.get("X")
        loads_MW = judge.loads_MW(list(plans))
        costs_EUR = np.array(
            [judge.dispatch.solve(member, one[0], size).objective for one in loads_MW]
        )
        population.set("F", costs_EUR[:, None])
        algorithm.tell(infills=population)
        at, stalled = costs_EUR.argmin(), stalled + 1
        if judge.reference_EUR[0] - costs_EUR[at] > best.priced.value_EUR + NOISE_EUR:
            best, stalled = Candidate(plans[at], judge.price(loads_MW[at], 0.0, resize=True)), 0
        on_generation(best)
    return best.plan(cut_short=False)
