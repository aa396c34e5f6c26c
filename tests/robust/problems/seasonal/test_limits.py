import numpy as np
import pytest

from robust.lp.highs import Highs
from robust.lp.matrices import Answer
from robust.problems.common.task_log import TaskLog
from robust.problems.seasonal import tasks
from robust.problems.seasonal.model import whole_year
from robust.problems.seasonal.model.accounts import accounts
from robust.problems.seasonal.model.days import condense_year
from robust.problems.seasonal.result_warnings import year_check_warnings
from robust.problems.seasonal.schema import Limits
from robust.problems.seasonal.search.trials import Trials
from robust.problems.seasonal.year_check import check_design
from tests.robust.problems.seasonal.small import EXPECTED, design_from, first_case

# The excess heat is clean, and always dearer than that of the heat pumps.
DEAR_EXCESS = dict.fromkeys(("geothermal", "solar", "pits", "tanks")) | {"year.step_h": 24}
DEAR_EXCESS |= {"excess_heat.price_EUR_per_MWh": [60], "limits.primary_energy_share": 0.4}


def with_the_factory(system):
    return design_from(system, {"Mill.heat_pumps_MW": 25}, [0, 250, 150])


def test_operation_uses_dear_clean_heat_just_as_far_as_the_limit_needs(small_study):
    case, year = first_case(small_study, DEAR_EXCESS)
    system = case.system
    days = condense_year(system, year)
    outcomes = []
    for share in (0.01, 0.38, 0.4, 5):
        trials = Trials(system, [days], limits=Limits(primary_energy_share=share))
        outcomes += trials.evaluate(with_the_factory(system)).outcomes
    unreachable, tight, loose, free = outcomes
    assert free["excess_heat_MWh"] == pytest.approx(0, abs=1e-6)
    assert free["primary_energy_share"] > 0.45
    assert 0.399 < loose["primary_energy_share"] <= 0.4
    assert 0.379 < tight["primary_energy_share"] <= 0.38
    assert np.all(np.diff([row["cost_EUR"] for row in outcomes]) < 0)
    assert unreachable["primary_energy_share"] < 0.37
    assert unreachable["unmet_MWh"] == pytest.approx(0, abs=1e-6)


def test_in_the_papers_way_operation_minds_cost_alone(small_study):
    case, _ = first_case(small_study, DEAR_EXCESS | {"limits.heeded_in_operation": False})
    trial = case.trials(EXPECTED).evaluate(with_the_factory(case.system))
    assert trial.outcomes[0]["excess_heat_MWh"] == pytest.approx(0, abs=1e-6)
    assert trial.breach > 0.1


def test_the_whole_year_heeds_both_limits_by_either_solver(small_study, monkeypatch):
    case, year = first_case(small_study, DEAR_EXCESS | {"limits.co2_kg_per_MWh": 49})
    arguments = (case.system, with_the_factory(case.system), year)
    with monkeypatch.context() as patch:
        patch.delattr(Highs, "solve")
        banded = accounts(*arguments, whole_year.operate(*arguments))
    monkeypatch.setattr(whole_year, "solve_banded", lambda *_: Answer("failed"))
    by_highs = accounts(*arguments, whole_year.operate(*arguments))
    assert 48.9 < banded["co2_kg_per_MWh"] <= 49
    assert banded["primary_energy_share"] < 0.4
    assert banded["cost_EUR"] == pytest.approx(by_highs["cost_EUR"], rel=1e-5)


@pytest.mark.parametrize("is_held", [True, False])
def test_a_design_that_the_days_flatter_is_held_to_the_whole_year_or_warned_of(
    small_study, is_held
):
    keys = dict.fromkeys(("geothermal", "pits", "tanks", "excess_heat")) | {"year.step_h": 12}
    keys |= {"numerics.days": 6, "limits.primary_energy_share": 0.47}
    case, _ = first_case(small_study, keys | {"limits.held_on_whole_year": is_held})
    result = tasks.design_within_limits(case, TaskLog(), member=EXPECTED)
    check = check_design(case.with_limits(result.limits), EXPECTED, result.design)
    assert check.on_days["primary_energy_share"] <= 0.47
    assert (0.46 < check.on_year["primary_energy_share"] <= 0.47) == is_held
    warnings = year_check_warnings(case.limits, {"nominal": check}, "nominal")
    assert ("does not keep the limits on the whole" in " ".join(warnings)) != is_held
