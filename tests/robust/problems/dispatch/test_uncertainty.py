"""Plans for an uncertain load and plant, and closed-loop control."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from robust.analysis.risk import Risk
from robust.plant.recourse.following import Setpoints
from robust.problems.dispatch.plan import setpoints_of
from samplers.draws.members import draw_members
from tests.robust.problems.dispatch import studies
from tests.robust.problems.dispatch.studies import outcome, problem_of, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
UNCERTAIN = {
    "uncertainty.demand": {"distribution": "normal", "cv": 0.08},
    "uncertainty.demand_noise": {"sd": 0.05},
}
ALL = ["nominal", "percentiles", "robust-mean", "robust-cvar", "robust-regret", "robust-chance"]


def case_and_members(study, overrides, count=16):
    problem = problem_of(study, overrides)
    members = draw_members(problem.inputs, training=count, test=0, design="latin-hypercube", seed=1)
    return problem.cases[0], members


@pytest.fixture(scope="module")
def results(study):
    keys = {"strategies.use": [*ALL, "mpc", "perfect"], "ensemble.members": 48}
    keys["sensitivity"] = {"samples": 32, "series": "level_MWh"}
    return run(study, UNCERTAIN | keys)


def training_savings(results):
    rows = results.evaluations.query("set == 'training'")
    return rows.pivot(index="member", columns="strategy", values="saving_EUR")


def test_perfect_foresight_is_never_beaten_and_turns_no_unit(results):
    savings = training_savings(results)
    assert (savings.max(axis=1) <= savings["perfect"] + 1e-6).all()
    assert not outcome(results, "perfect", "turned_MWh").any()
    assert outcome(results, "nominal", "turned_MWh").mean() > 1


def test_each_robust_plan_beats_the_nominal_one_by_its_own_measure(results):
    savings = training_savings(results)
    for measure in ("mean", "cvar", "regret"):
        risk = Risk(measure, perfect_EUR=savings["perfect"].to_numpy())
        assert risk.value(savings[f"robust-{measure}"]) > risk.value(savings["nominal"]) + 1
    assert savings["mpc"].mean() > savings["robust-mean"].mean()


def test_a_robust_plan_meets_the_expected_load_and_leaves_room(study):
    keys = {"strategies.use": ["nominal", "robust-mean"], "dispatch.surcharge_EUR_per_MWh": 100}
    results = run(study, UNCERTAIN | keys)
    plans = results.strategies.set_index("strategy")
    robust, nominal = plans.loc["robust-mean"], plans.loc["nominal"]
    supplied_MW = robust[["pump_MW", "straw_MW", "gas_MW", "tank_MW"]].sum(axis=1)
    np.testing.assert_allclose(supplied_MW, results.tables["conditions"]["demand_MW"])
    assert nominal["tank_level_MWh"].min() == pytest.approx(0)
    assert robust["tank_level_MWh"].between(1, 29).all()
    nominal_MWh, robust_MWh = (
        outcome(results, name, "turned_MWh") for name in keys["strategies.use"]
    )
    assert robust_MWh.mean() < 0.8 * nominal_MWh.mean()


def test_the_loads_level_matters_more_than_its_noise(results):
    total = results.sensitivity.set_index("input")["total"]
    assert total.idxmax().startswith("demand")
    assert total.max() > 3 * total.min()


def test_a_general_optimiser_gains_little_on_the_robust_plan(study):
    case, members = case_and_members(study, UNCERTAIN)
    operation = case.batch(members)
    expected = case.outlook.operation(case.outlook.expected)
    (nominal,) = expected.optimise_each()
    robust = case.ensemble(members).optimise(Risk(), [nominal])

    def mean_cost_EUR(outputs_MW):
        wanted = Setpoints(outputs_MW.reshape(3, 24, 1), np.zeros((1, 24, 1)))
        for_expected_load = Setpoints.of(expected.follow(wanted).dispatch)
        return operation.net_cost_EUR(operation.follow(for_expected_load)).mean()

    nominal_EUR, robust_EUR = (mean_cost_EUR(plan.output_MW) for plan in (nominal, robust))
    bounds = [(0, most) for most in (9, 4, 20) for _ in range(24)]
    polished = minimize(
        mean_cost_EUR, robust.output_MW.ravel(), bounds=bounds, options={"maxfun": 1500}
    )
    assert robust_EUR - polished.fun < 0.25 * (nominal_EUR - polished.fun)


def test_the_chance_of_a_loss_is_kept_in_training(study):
    case, members = case_and_members(study, UNCERTAIN, count=40)
    search = case.ensemble(members)

    def savings_EUR(risk):
        return case.batch(members).evaluate([search.optimise(risk, [])] * 40)["saving_EUR"]

    # A negative tolerance asks for a least saving, here one that the best mean misses three times.
    bold_EUR = np.sort(savings_EUR(Risk()))
    risk = Risk("chance", loss_tolerance_EUR=-bold_EUR[2] - 0.1, max_loss_probability=0.05)
    assert risk.value(bold_EUR) == -np.inf
    assert np.isfinite(risk.value(savings_EUR(risk)))


@pytest.mark.parametrize("rules", [{}, studies.STRAW_RULES], ids=["free", "rules"])
def test_nothing_changes_before_a_members_future_does(study, rules):
    keys = {"assets.pump.failure_probability_per_day": 0.01, "mpc.interval_h": 3}
    keys["uncertainty.prices.noise"] = {"sd_EUR_per_MWh": 10}
    case, members = case_and_members(study, UNCERTAIN | keys | rules)
    met = case.outlook.forcing(members[:2])
    later = (np.arange(24) >= 10)[:, None]
    other = met._replace(
        load_MW=met.load_MW * (1 + 0.4 * later),
        price_EUR_per_MWh=met.price_EUR_per_MWh - 50 * later,
        factors=met.factors * ~later[:, None],  # the pump fails
    )
    start = case.policy_start(members, [])
    controller = case.policy(members, start)
    for plans_for in (lambda _: [start], controller.control):
        before, after = (
            case.outlook.operation(forcing).follow(setpoints_of(plans_for(forcing))).dispatch
            for forcing in (met, other)
        )
        np.testing.assert_array_equal(after.output_MW[:, :10], before.output_MW[:, :10])
        np.testing.assert_array_equal(after.level_MWh[:, :10], before.level_MWh[:, :10])
        assert not after.output_MW[0, 10:].any()
        assert not after.unmet_MW.any()
    # The plans of 9:00 run until 12:00.
    before, after = (setpoints_of(controller.control(forcing)) for forcing in (met, other))
    np.testing.assert_array_equal(after.output_MW[:, :12], before.output_MW[:, :12])
    assert not after.output_MW[0, 12:].any()


@pytest.mark.parametrize(
    "keys",
    [
        {"dispatch.store_end": "as-started"},
        studies.STRAW_RULES | {"assets.gas.ramp_MW_per_h": 3, "dispatch.gap": 0.0},
        {
            "assets.pit": {"type": "store", "capacity_MWh": 10},
            "tariffs.monthly_peak_EUR_per_MW": 3e3,
        },
        studies.METERS | {"uncertainty.weather": {"sd_K": 1.5}, "dispatch.step_min": 15},
    ],
    ids=["as-started", "rules", "two stores and a peak", "meters"],
)
def test_no_plan_beats_a_members_own_optimum(study, keys):
    case, members = case_and_members(study, UNCERTAIN | keys, count=6)
    batch = case.batch(members)
    optima = batch.optimise_each()
    best = batch.evaluate(optima)
    assert best["turned_MWh"] == pytest.approx(0, abs=1e-4)
    for plan in (case.ensemble(members).optimise(Risk(), []), *optima):
        assert (batch.evaluate([plan] * 6)["saving_EUR"] <= best["saving_EUR"] + 1e-4).all()


@pytest.mark.slow
def test_two_workers_give_the_same_results_and_a_second_run_finds_them(study, tmp_path):
    keys = UNCERTAIN | {"strategies.use": ["nominal", "robust-mean", "mpc", "perfect"]}
    alone = run(study, keys)
    for _ in range(2):
        shared = run(study, keys, jobs=2, out=tmp_path)
        pd.testing.assert_frame_equal(shared.evaluations, alone.evaluations)


def test_the_bundled_study_recommends_a_robust_plan():
    results = run("daily-plan")
    means = results.summary.query("set == 'test'").set_index("strategy")["mean"]
    assert 0 < means["nominal"] < means["robust-mean"] < means["mpc"] < means["perfect"]
    assert set(results.schedule["strategy"]) == {"robust-mean"}
