"""The search for the front by NSGA-II (Deb et al. 2002), one generation at a time.

The *front* is the set of designs that no other design beats in cost, primary energy and CO2
together. A design gives a size to each *site* (a unit or store at one node) and to each pipe.

NSGA-II is a genetic algorithm for several objectives. It breeds new designs from its population by
crossover and mutation. Of parents and offspring it keeps first those that no other beats in all
objectives, and among equals those with the fewest close neighbours. So the population moves to the
front and spreads along it. The one constraint is that a design meets the demand. The limits on
primary energy and CO2 are ignored, so that the whole front is seen.

From a random start it takes thousands of evaluations to get near the front, as plants, stores and
pipes must all suit each other. So the first generation is *seeded*: it holds the designs of `seeds`
and blends of them, which lie near the front already. Random designs only fill what room is left.

pymoo varies real numbers, the *genes*, and a repair step turns them into designs. A size's gene may
fall below zero, so that building nothing has a fair chance, and a pipe's gene is rounded.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.seasonal.model.accounts import OBJECTIVES, Accounts
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream

# How far a size's gene may go below 0, as a share of its range. It is a tuning choice, as is
# `_MIN_SITE_SHARE`.
_SIZE_MARGIN = 0.1
_OPTION_MARGIN = 0.499  # so that rounding makes a pipe's first and last option as likely as others
_MIN_SITE_SHARE = 0.002  # of an asset's total size; a site with less is not built
_FAILURE_PENALTY = 1e9  # the objectives and the constraint of a design that was not solved
_UNMET_TOLERANCE = 1e-9  # as a share of the demand


def _blends(seeds: Sequence[Array], count: int, site_count: int) -> list[Array]:
    """Return `count` designs that are spread evenly between neighbouring seeds.

    A blend's site sizes are interpolated. Each of its pipes is the wider of the two seeds' pipes,
    so that the pipes are unlikely to keep it from meeting the demand.
    """
    if len(seeds) < 2:
        return []
    blends = []
    for position in np.linspace(0, len(seeds) - 1, count + 2)[1:-1]:
        before = seeds[int(position)]
        after = seeds[int(position) + 1]
        share = position % 1 or 0.5  # a whole position would repeat a seed
        blend = np.maximum(before, after)
        blend[:site_count] = (before + share * (after - before))[:site_count]
        blends.append(blend)
    return blends


def _gene_bounds(system: System) -> tuple[Array, Array]:
    """Return the lower and the upper bound of the gene of each part of a design."""
    size_margins = _SIZE_MARGIN * system.site_sizes(system.largest)
    option_margins = np.full(len(system.pipes), _OPTION_MARGIN)
    lower = -np.r_[size_margins, option_margins]
    upper = system.largest + np.r_[np.zeros(system.site_count), option_margins]
    return lower, upper


def _repair_operator(system: System) -> Any:
    """Return the pymoo operator that turns genes, by [design, part], into valid designs."""
    from pymoo.core.repair import Repair

    site_count = system.site_count
    assets = np.array([site.part.asset for site in system.sites])
    same_asset = assets[:, None] == assets

    def to_designs(_problem: Any, genes: Array, **_options: Any) -> Array:
        rounded = np.c_[genes[:, :site_count], genes[:, site_count:].round()]
        designs = np.maximum(rounded, 0) + 0.0  # adding 0 turns -0.0 into 0.0
        sizes = designs[:, :site_count]  # a view
        # The product sums, for each site, the sizes of all sites of the same asset.
        min_sizes = (_MIN_SITE_SHARE * sizes) @ same_asset
        sizes *= sizes >= min_sizes
        return np.asarray(designs)

    repair = Repair()
    repair._do = to_designs
    return repair


class GeneticSearch:
    """One case's NSGA-II, which alternates between `ask` for designs and `tell` of their outcomes.

    The designs that it asks for depend only on the study's random seed, the first generation and
    the outcomes so far. So a resumed run can replay it from stored outcomes.

    Args:
        system: What may be built.
        seeds: The designs that start the first generation, in their order along the front.
        name: The name of the case's random stream.
    """

    def __init__(self, system: System, seeds: Sequence[Array], name: str) -> None:
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.config import Config
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        Config.warnings["not_compiled"] = False
        self._system = system
        self._offspring: Any = None  # the population that `ask` gave last
        self._generations: list[pd.DataFrame] = []

        rng = random_stream(system.study.seed, "search", name)
        population = system.study.search.population
        lower, upper = _gene_bounds(system)
        gene_count = len(lower)
        blends = _blends(seeds, population - len(seeds), system.site_count)
        seeded = np.unique(np.reshape([*seeds, *blends], (-1, gene_count)), axis=0)
        at_random = rng.uniform(lower, upper, (population - len(seeded), gene_count))

        self._algorithm = NSGA2(
            pop_size=population,
            sampling=np.vstack([seeded, at_random]),
            repair=_repair_operator(system),
        )
        problem = Problem(gene_count, len(OBJECTIVES), n_ieq_constr=1, xl=lower, xu=upper)
        self._algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**31)))

    def ask(self) -> Array:
        """Return the next generation by [design, part]. It is empty if nothing new can be bred."""
        offspring = self._algorithm.ask()
        if offspring is None:
            self._offspring = None
            return np.empty((0, len(self._system.largest)))
        # Similar designs go side by side, as a solve starts from the basis of the one before.
        overall_sizes = (offspring.get("X") / self._system.largest.clip(1)).sum(axis=1)
        self._offspring = offspring[np.argsort(overall_sizes, kind="stable")]
        return np.asarray(self._offspring.get("X"), float)

    def tell(self, outcomes: Sequence[Accounts]) -> None:
        """Take the outcomes of the last `ask`, by design. A failed design's are empty."""
        if self._offspring is None:
            return
        table = pd.DataFrame(list(outcomes))
        main_outcomes = table.reindex(columns=[*OBJECTIVES, "unmet_MWh", "demand_MWh"])
        other_outcomes = table.drop(columns=main_outcomes.columns, errors="ignore")
        unmet_share = main_outcomes["unmet_MWh"] / main_outcomes["demand_MWh"]
        violation = unmet_share - self._system.study.limits.unmet_share

        # pymoo calls the objectives F, and the constraints G. A constraint is kept at 0 and below.
        objectives = main_outcomes[list(OBJECTIVES)].fillna(_FAILURE_PENALTY).to_numpy()
        constraints = violation.fillna(_FAILURE_PENALTY).to_numpy()[:, None] - _UNMET_TOLERANCE
        self._offspring.set("F", objectives, "G", constraints)
        self._algorithm.tell(infills=self._offspring)

        labels = pd.DataFrame(
            {
                "generation": len(self._generations) + 1,
                "meets_demand": violation <= _UNMET_TOLERANCE,
                "status": np.where(violation.isna(), "failed", "ok"),
            }
        )
        designs = pd.DataFrame(self._offspring.get("X"), columns=self._system.columns)
        generation = pd.concat([labels, main_outcomes, other_outcomes, designs], axis=1)
        self._generations.append(generation)

    def tried_designs(self) -> pd.DataFrame:
        """Return a row for each distinct design so far, with its outcomes and `on_front`.

        The front is that of all generations, and not only of the last. The columns of the pipes
        hold option numbers, as a design does.
        """
        from pymoo.util.nds.non_dominated_sorting import find_non_dominated

        table = pd.concat(self._generations)
        table = table.drop_duplicates(self._system.columns, ignore_index=True)
        front_rows = feasible_rows = np.flatnonzero(table["meets_demand"])
        if len(feasible_rows):
            objectives = table[list(OBJECTIVES)].to_numpy()[feasible_rows]
            front_rows = feasible_rows[find_non_dominated(objectives)]
        table.insert(1, "on_front", table.index.isin(front_rows))
        return table
