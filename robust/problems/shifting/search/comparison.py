"""The comparison of Capone et al. (2021) for the expected inputs: no measure, each alone, and both.

The two *measures* are a store, or any other extension, and shifts, which let consumers start their
heating earlier.

The limit on the shifts is raised in stages. Every search begins with the plans that were found
under tighter limits or with fewer measures. So allowing more never gives a worse plan, even though
the searches are local.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from robust.analysis.risk import Risk
from robust.plant.planning.parts import SizedStore
from robust.problems.shifting.model.district import District
from robust.problems.shifting.model.evaluator import PlanEvaluator
from robust.problems.shifting.model.plan import Plan
from robust.problems.shifting.search.genetic import search_genetic
from robust.problems.shifting.search.response_search import search_responses
from samplers.core.records import Record
from scenarios.plant.description import STANDING

_STAGE_MIN = 15  # the minutes by which the limit rises from stage to stage; a tuning choice


@dataclass(frozen=True, eq=False)
class Variant(Record):
    """The best plan for the expected inputs if only some measures are allowed."""

    measures: Literal["neither", "storage", "extension", "shifting", "both"]
    max_shift_min: int
    plan: Plan


def _shift_limits_min(district: District) -> list[int]:
    """Return the limit on the shifts in each stage. There is no stage if no consumer can move."""
    section = district.study.shifting
    if not district.max_shifts.any():
        return []
    stage_min = math.lcm(_STAGE_MIN, section.step_min)  # so that each limit is a possible shift
    return [*range(stage_min, section.max_min, stage_min), section.max_min]


def compare_measures(district: District, plant: str = STANDING) -> list[Variant]:
    """Return a plant's variants. The first has no measure, and the last all that are allowed."""
    study = district.study
    search = search_genetic if study.shifting.search == "genetic" else search_responses
    parts = [one.part for one in district.sites[plant].additions if one.size.is_chosen]

    def new_evaluator(*, extends: bool) -> PlanEvaluator:
        members = district.members(district.expected)
        return PlanEvaluator(district, members, Risk(), plant=plant, extends=extends)

    variants = [Variant("neither", 0, district.plain_plan(plant))]
    if parts:
        evaluator = new_evaluator(extends=True)
        plan = evaluator.to_plan(evaluator.best_start([]))
        only_stores = all(isinstance(part, SizedStore) for part in parts)
        variants.append(Variant("storage" if only_stores else "extension", 0, plan))

    for limit_min in _shift_limits_min(district):
        max_shifts = np.minimum(district.max_shifts, limit_min // study.shifting.step_min)
        initial_plans = [variant.plan for variant in variants if variant.measures == "shifting"]
        plan = search(new_evaluator(extends=False), max_shifts, initial_plans)
        variants.append(Variant("shifting", limit_min, plan))
        if parts:
            initial_plans = [variant.plan for variant in variants]
            plan = search(new_evaluator(extends=True), max_shifts, initial_plans)
            variants.append(Variant("both", limit_min, plan))
    return variants
