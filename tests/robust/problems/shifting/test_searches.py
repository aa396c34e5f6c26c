import itertools

import numpy as np
import pytest

from robust.analysis.risk import Risk
from robust.problems.shifting.inputs.members import uncertain_inputs
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LOAD
from robust.problems.shifting.model.evaluator import PlanEvaluator
from robust.problems.shifting.search.genetic import search_genetic
from robust.problems.shifting.search.response_search import (
    ResponseSearch,
    adapt_plans,
    search_responses,
)
from samplers.draws.members import draw_members
from tests.robust.problems.shifting.districts import NAMES, district_of, write_district

PLANS = [np.array([one, [0] * 5]) for one in itertools.product(range(3), repeat=5)]


def costs_EUR(district, member, plans, store_MWh):
    loads_MW = district.simulate_year([(member, plan) for plan in plans])[:, :, LOAD]
    dispatch, is_chosen = Dispatch.of(district), store_MWh is None
    added = dispatch.site.most_added if is_chosen else dispatch.site.as_it_stands + store_MWh
    solutions = [dispatch.run(member, one, added, or_less=is_chosen) for one in loads_MW]
    return np.array([solution.objective for solution in solutions])


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "with_store"), [(0, False), (1, True), (2, True)])
def test_both_searches_find_what_enumeration_finds(tmp_path, seed, with_store):
    small = {"shifting.search": "genetic", "genetic": {"population": 16, "stall_generations": 15}}
    district, expected = district_of(write_district(tmp_path, seed), small)
    (member,) = district.members(expected)
    every_EUR = costs_EUR(district, member, PLANS, None if with_store else 0.0)
    assert (district.max_shifts == [[2] * 5, [0] * 5]).all()
    assert (every_EUR < every_EUR.min() + 0.01).sum() <= 2
    assert every_EUR.min() < every_EUR[[0, -1]].min() - 5  # neither none nor all is the answer
    for search in (search_responses, search_genetic):
        evaluator = PlanEvaluator(district, district.members(expected), Risk(), extends=with_store)
        plan = search(evaluator, district.max_shifts, [])
        (own_EUR,) = costs_EUR(district, member, [plan.shifts], plan.added)
        assert own_EUR == pytest.approx(every_EUR.min(), abs=0.01)
    # So few plans are all tried in the end. A large district has only the responses.
    search = ResponseSearch(
        PlanEvaluator(district, [member], Risk(), extends=with_store), district.max_shifts, []
    )
    search.improve(group_count=5, patience=4)
    best_EUR = costs_EUR(district, member, PLANS[:1], 0.0)[0] - every_EUR.min()
    assert search.best.valuation.value_EUR == pytest.approx(best_EUR, rel=1e-3)


def test_an_ensembles_plan_is_the_best_by_each_measure(tmp_path):
    uncertainty = {
        "building_demand": {"distribution": "lognormal", "cv": 0.3},
        "timing_min": {"distribution": "normal", "sd": 8},
        "participation": 0.8,
    }
    study = write_district(tmp_path, without=["storage"])
    district, _ = district_of(study, {"uncertainty": uncertainty, "shifting.opt_out": ["E"]})
    inputs = uncertain_inputs(district.study.uncertainty, NAMES, district.days[0])
    table = draw_members(inputs, training=4, test=0, design="latin-hypercube", seed=0)
    plans = [plan for plan in PLANS if not plan[0, 4]]
    each_EUR = np.array([costs_EUR(district, m, plans, 0.0) for m in district.members(table)]).T
    savings_EUR, found = each_EUR[0] - each_EUR, set()
    regret = Risk("regret", perfect_EUR=savings_EUR.max(axis=0))
    for risk in (Risk(), Risk("cvar", tail=0.25), regret):
        shifts = adapt_plans(PlanEvaluator(district, district.members(table), risk), [])[0].shifts
        (at,) = (at for at, plan in enumerate(plans) if (plan == shifts).all())
        values_EUR = risk.value(savings_EUR)
        assert values_EUR[at] == pytest.approx(values_EUR.max(), abs=0.01)
        found.add(at)
    assert len(found) > 1


def test_no_upper_bound_is_less_than_a_plan_is_worth(tmp_path):
    district, expected = district_of(write_district(tmp_path, 3))
    evaluator = PlanEvaluator(district, district.members(expected), Risk())
    for load_MW in evaluator.loads_MW(PLANS[::7]):
        bound_EUR, _ = evaluator.upper_bound(load_MW)
        valuation = evaluator.evaluate(load_MW, 0.0, resize=True)
        assert bound_EUR >= valuation.value_EUR - 0.01
        day_EUR = (
            evaluator.cuts.unextended_EUR(load_MW) + evaluator.cuts.size_slopes @ valuation.added
        )
        assert day_EUR.max(axis=2) == pytest.approx(valuation.day_EUR, abs=0.01)
