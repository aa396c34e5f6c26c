"""The paper's comparison for the expected inputs: neither measure, each alone, and both.

Every search starts from the plans that were allowed less, so allowing more never does worse.
"""

import math

import numpy as np

from robust.analysis.risk import Risk
from robust.problems.shifting.model.district import District
from robust.problems.shifting.model.evaluator import Plan, PlanEvaluator
from robust.problems.shifting.search.genetic import search_genetic
from robust.problems.shifting.search.response_search import search_responses

_RUNG_MIN = 15


def _limits_min(district: District) -> list[int]:
    section = district.study.shifting
    if not district.most.any():
        return []
    rung_min = math.lcm(_RUNG_MIN, section.step_min)
    return [*range(rung_min, section.max_min, rung_min), section.max_min]


def compare(district: District) -> dict[tuple[str, int], Plan]:
    """By variant and limit in minutes. The last has all that the study allows."""
    study = district.study
    search = search_genetic if study.shifting.search == "genetic" else search_responses

    def judge(*, with_store: bool) -> PlanEvaluator:
        return PlanEvaluator(
            district, district.members(district.expected), Risk(), with_store=with_store
        )

    plans = {("neither", 0): Plan(shifts=0 * district.most, store_MWh=0.0, cut_short=False)}
    if study.storage:
        plans["storage", 0] = judge(with_store=True).first([]).plan(cut_short=False)
    for limit_min in _limits_min(district):
        most = np.minimum(district.most, limit_min // study.shifting.step_min)
        alone = [plan for (variant, _), plan in plans.items() if variant == "shifting"]
        plans["shifting", limit_min] = search(judge(with_store=False), most, alone)
        if study.storage:
            plans["both", limit_min] = search(judge(with_store=True), most, [*plans.values()])
    return plans
