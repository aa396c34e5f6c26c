"""The search of Capone et al. (2021): a genetic algorithm around the simulator and the dispatch.

A *shift* lets a consumer start its heating earlier. An individual has a gene for each consumer and
day with a possible shift. Its fitness is the yearly cost: the network is simulated under its
shifts, and the dispatch chooses the best sizes for that load. Each generation breeds from the
fitter individuals, by simulated binary crossover and polynomial mutation. Both work on real
numbers, so their results are rounded to whole shifts.

The algorithm is pymoo's. It knows nothing of the problem's structure, and so it needs far more
simulations and dispatches than the default search does.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robust.problems.shifting.model.evaluator import NOISE_EUR, Candidate, PlanEvaluator
from robust.problems.shifting.model.plan import Plan, Shifts
from robust.problems.shifting.schema import ShiftingStudy
from samplers.draws.seeds import random_stream

# The distribution index (eta) of crossover and mutation is a tuning choice. A low index puts
# children far from their parents, which suits genes that take only a few whole values.
_DISTRIBUTION_INDEX = 3.0
# A gene's range extends almost half a step beyond the smallest and the largest shift, so that every
# shift is rounded to from an equally wide interval.
_GENE_MARGIN = 0.499


def _genetic_algorithm(study: ShiftingStudy, max_genes: Shifts, known_genes: list[Shifts]) -> Any:
    """Return pymoo's algorithm, whose first generation is the known genes and then random ones."""
    # pymoo is an optional extra.
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.config import Config
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair

    population_size = study.genetic.population
    rng = random_stream(study.seed, "shifting", "genetic")
    random_genes = rng.integers(max_genes + 1, size=(population_size, len(max_genes)))

    Config.warnings["not_compiled"] = False
    operator_options = {"eta": _DISTRIBUTION_INDEX, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(
        pop_size=population_size,
        sampling=np.vstack([known_genes, random_genes])[:population_size],
        crossover=SBX(prob=1.0, **operator_options),
        mutation=PM(prob=1.0, **operator_options),
        eliminate_duplicates=True,
    )
    problem = Problem(n_var=len(max_genes), n_obj=1, xl=-_GENE_MARGIN, xu=max_genes + _GENE_MARGIN)
    algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**31)))
    return algorithm


def search_genetic(
    evaluator: PlanEvaluator,
    max_shifts: Shifts,
    starts: Sequence[Plan],
    on_generation: Callable[[Candidate], None] = lambda _: None,
) -> Plan:
    """Return the best plan that the genetic algorithm finds for one draw of the uncertain inputs.

    Args:
        evaluator: An evaluator of exactly one member, which is that draw.
        max_shifts: The largest shifts that are allowed, by [day, consumer].
        starts: Known plans, which join the reference plan in the first generation.
        on_generation: A function that is called after each generation, with the best plan so far.
    """
    study = evaluator.district.study
    (member,) = evaluator.members
    deadline_s = time.monotonic() + study.numerics.time_limit_s
    best = evaluator.best_start(starts)
    is_gene = max_shifts > 0
    if not is_gene.any():
        return evaluator.to_plan(best)

    known_genes = [plan.shifts[is_gene] for plan in (evaluator.district.reference_plan, *starts)]
    algorithm = _genetic_algorithm(study, max_shifts[is_gene], known_genes)
    most_added = evaluator.most_added
    stalled_generations = 0
    for _ in range(study.genetic.generations):
        if time.monotonic() > deadline_s:
            return evaluator.to_plan(best, cut_short=True)
        if stalled_generations >= study.genetic.stall_generations:
            break
        population = algorithm.ask()
        if population is None or not len(population):  # no new individual could be bred
            break

        plans = np.zeros((len(population), *max_shifts.shape), np.intp)
        plans[:, is_gene] = population.get("X")  # pymoo calls the genes "X"
        loads_MW = evaluator.loads_MW(list(plans))
        costs_EUR = np.array(
            [
                evaluator.dispatch.run(member, load_MW, most_added, or_less=True).objective
                for load_MW in loads_MW[:, 0]
            ]
        )
        population.set("F", costs_EUR[:, None])  # pymoo calls the objective "F"
        algorithm.tell(infills=population)

        fittest = costs_EUR.argmin()
        option_EUR = member.terms(evaluator.dispatch.site).option_EUR
        saving_EUR = evaluator.reference_EUR[0] + option_EUR - costs_EUR[fittest]
        if saving_EUR > best.valuation.value_EUR + NOISE_EUR:
            valuation = evaluator.evaluate(loads_MW[fittest], most_added, resize=True)
            best = Candidate(plans[fittest], valuation)
            stalled_generations = 0
        else:
            stalled_generations += 1
        on_generation(best)
    return evaluator.to_plan(best)
