"""NSGA-II (Deb et al. 2002), one generation at a time, and the front of all that it has tried."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.problems.seasonal.model.accounts import OBJECTIVES
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from samplers.draws.seeds import random_stream

_BELOW_NOTHING = 0.1  # of a size's range; what lands there is not built
_LEAST_SHARE = 0.002  # of a technology's total; a site with less is not built
_FAILED = 1e9


def _between(seeds: Sequence[Array], count: int, site_count: int) -> list[Array]:
    """The seeds, and blends of neighbours. With the wider pipes, a blend meets the demand too."""
    found = list(seeds)
    places = np.linspace(0, len(seeds) - 1, count - len(seeds) + 2 if len(seeds) > 1 else 0)[1:-1]
    for place in places:
        before, after, share = seeds[int(place)], seeds[int(place) + 1], place % 1 or 0.5
        found.append(np.maximum(before, after))
        found[-1][:site_count] = (before + share * (after - before))[:site_count]
    return found


class Search:
    """Its course follows from the study's seed and what it is told, so it can be run again."""

    def __init__(self, system: System, seeds: Sequence[Array], name: str) -> None:
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.config import Config
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        Config.warnings["not_compiled"] = False
        self._system, study, count = system, system.study, len(system.sites)
        margins = np.r_[_BELOW_NOTHING * system.largest[:count], np.full(len(system.pipes), 0.499)]
        lower, upper = -margins, system.largest + margins * (np.arange(len(margins)) >= count)
        rng, size = random_stream(study.seed, "search", name), study.search.population
        first = np.unique(np.reshape(_between(seeds, size, count), (-1, len(lower))), axis=0)
        first = np.vstack([first, rng.uniform(lower, upper, (size - len(first), len(lower)))])
        self._algorithm = NSGA2(pop_size=size, sampling=first, repair=self._repair())
        problem = Problem(len(lower), len(OBJECTIVES), n_ieq_constr=1, xl=lower, xu=upper)
        self._algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**31)))
        self._asked: Any = None
        self._generations: list[pd.DataFrame] = []

    def _repair(self) -> Any:
        from pymoo.core.repair import Repair

        count, repair = len(self._system.sites), Repair()
        technologies = np.array([site.technology for site in self._system.sites])
        are_alike = technologies[:, None] == technologies

        def to_designs(_: Any, genes: Array, **__: Any) -> Array:
            designs = np.maximum(np.c_[genes[:, :count], genes[:, count:].round()], 0) + 0.0
            sizes = designs[:, :count]
            sizes *= sizes >= _LEAST_SHARE * sizes @ are_alike
            return np.asarray(designs)

        repair._do = to_designs
        return repair

    def ask(self) -> Array:
        """By [design, part]. There are none once nothing new can be bred."""
        self._asked = self._algorithm.ask()
        if self._asked is None:
            return np.empty((0, len(self._system.largest)))
        # Like designs side by side, as a solve goes on from the one before.
        extents = (self._asked.get("X") / self._system.largest.clip(1)).sum(axis=1)
        self._asked = self._asked[np.argsort(extents, kind="stable")]
        return np.asarray(self._asked.get("X"), float)

    def tell(self, outcomes: Sequence[dict[str, float]]) -> None:
        """An outcome is empty where the solver has failed."""
        if self._asked is None:
            return
        table = pd.DataFrame(list(outcomes))
        known = table.reindex(columns=[*OBJECTIVES, "unmet_MWh", "demand_MWh"])
        lacking = known["unmet_MWh"] / known["demand_MWh"] - self._system.study.limits.unmet_share
        self._asked.set(
            *("F", known[list(OBJECTIVES)].fillna(_FAILED).to_numpy()),
            *("G", lacking.fillna(_FAILED).to_numpy()[:, None] - 1e-9),
        )
        self._algorithm.tell(infills=self._asked)
        own = {"generation": len(self._generations) + 1, "meets_demand": lacking <= 1e-9}
        own["status"] = np.where(lacking.isna(), "failed", "ok")
        parts = pd.DataFrame(self._asked.get("X"), columns=self._system.columns)
        self._generations.append(
            pd.concat(
                [
                    pd.DataFrame(own),
                    known,
                    table.drop(columns=known.columns, errors="ignore"),
                    parts,
                ],
                axis=1,
            )
        )

    def tried(self) -> pd.DataFrame:
        """Every design once, with `on_front`. Its pipes are still numbers of options."""
        from pymoo.util.nds.non_dominated_sorting import find_non_dominated

        table = pd.concat(self._generations).drop_duplicates(
            self._system.columns, ignore_index=True
        )
        sound = np.flatnonzero(table["meets_demand"])
        values = table[list(OBJECTIVES)].to_numpy()[sound]
        best = sound[find_non_dominated(values)] if len(sound) else sound
        table.insert(1, "on_front", table.index.isin(best))
        return table


def spread_out(objectives: Array, count: int) -> NDArray[np.intp]:
    """The rows of the cheapest design, and then of the one furthest from all so far; by cost."""
    if not (count and len(objectives)):
        return np.empty(0, np.intp)
    points = objectives / np.maximum(np.ptp(objectives, axis=0), 1e-12)
    chosen = [int(points[:, 0].argmin())]
    while len(chosen) < count:
        distances = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
        if distances.max() == 0:
            break
        chosen.append(int(distances.argmax()))
    return np.array(sorted(chosen, key=lambda row: points[row, 0]))
