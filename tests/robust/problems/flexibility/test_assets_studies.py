"""Whole studies of a plant of `[assets]`, with an option and with an uncertain plant."""

import distributed
import numpy as np
import pandas as pd
import pytest

import robust
from robust.problems.flexibility.problem import build
from robust.runs.loading import load
from robust.runs.simulation import simulate_schedule
from samplers.draws.members import draw_members, expected_member
from tests.interruptions import assert_same_tables, fill_disk
from tests.robust.problems.flexibility.assets import BOILER, PUMP, TANK, plant_keys, pulse_K
from tests.studies import write_study

pytestmark = pytest.mark.slow

FAILING_PUMP = PUMP | {"failure_probability_per_day": 0.3, "repair_h": 5}
PLANT = plant_keys(pump=FAILING_PUMP, gas=BOILER, tank=TANK)
FACTOR = {"distribution": "lognormal", "cv": 0.15}
UNCERTAIN = PLANT | {
    "uncertainty": {"fuel": {"gas": FACTOR}, "cop": {"pump": FACTOR}, "demand_noise": {"sd": 0.03}},
    "ensemble": {"members": 8, "test_members": 4},
    "numerics": {"step_s": 450, "search_step_s": 900},
    "mpc": {"interval_h": 6, "planning": "expected"},
}
SMALL = UNCERTAIN | {"strategies.use": ["nominal", "mpc"]}
ROBUST = ["robust-mean", "robust-cvar", "robust-regret", "robust-chance"]
EVERYTHING = UNCERTAIN | {
    "options": {"no-tank": {"remove": ["tank"]}},
    "strategies.use": ["nominal", "percentiles", *ROBUST, "mpc", "perfect"],
    "risk.frontier_points": 0,
    "sensitivity.samples": 16,
}


def run(study, keys, **options):
    return robust.run(study, overrides=keys, progress=False, **{"jobs": 1} | options)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("assets"), uncertain=True)


@pytest.fixture(scope="module")
def everything(study):
    return run(study, EVERYTHING, out=study.parent / "everything")


@pytest.fixture(scope="module")
def small(study):
    return run(study, SMALL)


def test_every_strategy_is_judged_on_the_plant_and_on_its_option(everything):
    rows = everything.evaluations
    assert list(rows["case"].unique()) == ["cold/plant", "cold/no-tank"]
    assert (rows["status"] == "ok").all()
    savings = rows.pivot(index=["case", "member"], columns="strategy", values="saving_EUR")
    assert {"reference", "nominal", "p50", *ROBUST, "mpc", "perfect"} <= set(savings)
    assert (savings["perfect"] == savings.max(axis=1)).all()
    assert (savings[["nominal", "robust-mean", "mpc"]].groupby("case").mean() > 5).all(axis=None)
    costs = rows.pivot(index=["case", "member"], columns="strategy", values="cost_EUR")
    np.testing.assert_allclose(costs.rsub(costs["reference"], axis=0), savings, atol=1e-6)

    dispatch = pd.read_parquet(everything.folder / "plant_dispatch.parquet")
    assert set(dispatch.query("asset == 'tank'")["case"]) == {"cold/plant"}
    assert set(dispatch["method"]) == {"compiled"}
    assert any(
        "compiled method, in steps of 450 s" in note for note in everything.manifest["notes"]
    )


def test_the_indices_cover_the_plants_inputs(everything):
    inputs = " ".join(pd.read_csv(everything.folder / "sensitivity.csv")["input"].unique())
    assert all(word in inputs for word in ("fuel", "cop", "failure"))


def test_a_replay_bears_out_the_saving_of_each_case(study, everything, tmp_path):
    schedule = everything.folder / "schedule.csv"
    replay, _ = simulate_schedule(str(study), schedule, tmp_path, 60, EVERYTHING)
    problem = build(load(study, EVERYTHING).inputs)
    for case in problem.cases:
        rise_K = everything.schedule.query("case == @case.name")["supply_degC"].to_numpy() - 57
        claimed = case.batch(expected_member(problem.inputs)).evaluate([rise_K])
        replayed = replay.savings.set_index("case").loc[case.name]
        assert replayed["saving_EUR"] == pytest.approx(claimed["saving_EUR"][0], rel=0.05)
        assert replayed["cost_EUR"] == pytest.approx(claimed["cost_EUR"][0], rel=0.01)


def test_factors_and_failures_reach_the_cost(study):
    problem = build(load(study, UNCERTAIN).inputs)
    case = problem.cases[0]
    drawn = draw_members(problem.inputs, training=16, test=0, design="random", seed=0)
    expected = expected_member(problem.inputs)

    def costs_EUR(word):
        members = expected.iloc[[0] * 16].reset_index(drop=True)
        (name,) = [name for name in expected if word in name]
        members[name] = np.sort(drawn[name])
        return case.batch(members).evaluate([case.reference] * 16)["cost_EUR"]

    assert (np.diff(costs_EUR("cop")) < 0).all()
    (usual_EUR,) = case.batch(expected).evaluate([case.reference])["cost_EUR"]
    extra_EUR = costs_EUR("failure") - usual_EUR
    assert np.median(extra_EUR) < 50
    assert extra_EUR.max() > 500


def test_closed_loop_control_sees_no_failure_before_it_happens(study):
    problem = build(load(study, UNCERTAIN).inputs)
    case = problem.cases[0]
    members = draw_members(problem.inputs, training=8, test=2, design="random", seed=0)
    policy = case.policy(members[:8], pulse_K(3, 6, 5))
    met = case.day.forcing(members[8:], policy.edges_s)
    met.factors[:, -1] = 1
    failed = met._replace(factors=met.factors.copy())
    failed.factors[policy.edges_s[:-1] >= case.day.start_s + 6 * 3600, -1] = 0
    before_K = policy.control(met)
    after_K = policy.control(failed)
    seen = 4 * 12 + 1  # the plan made at 6:00 runs to 12:00
    np.testing.assert_array_equal(after_K[:, :seen], before_K[:, :seen])
    assert (np.abs(after_K - before_K).max(axis=1) > 0.1).all()


def test_a_run_that_is_resumed_on_two_workers_gives_the_same_tables(
    study, small, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        fill_disk(patch, after=2)
        with pytest.raises(OSError, match="No space left"):
            run(study, SMALL, out=tmp_path / "out")
    resumed = run(study, SMALL, out=tmp_path / "out", jobs=2)
    assert min(resumed.manifest["tasks"].values()) > 0
    assert_same_tables(resumed, small)


def test_a_cluster_gives_the_same_tables(study, small):
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        on_cluster = run(study, SMALL, jobs=None, scheduler=cluster.scheduler_address)
    assert_same_tables(on_cluster, small)


def test_a_study_in_kroner_has_the_same_decisions_and_its_amounts_times_the_rate(study):
    rate = 8  # a power of two, so that converting rounds nothing

    def keys(code, per_EUR):
        gas = {f"price_{code}_per_MWh": 48 * per_EUR, "co2_kg_per_MWh": 200}
        boiler = BOILER | {f"running_{code}_per_MWh": 2 * per_EUR}
        tariffs = {f"buying_{code}_per_MWh": 9 * per_EUR, f"co2_{code}_per_t": 30 * per_EUR}
        assets = PLANT["assets"] | {"gas": boiler}
        return SMALL | {"fuels": {"gas": gas}, "tariffs": tariffs, "assets": assets}

    euros = run(study, keys("EUR", 1))
    kroner = run(study, keys("DKK", rate) | {"currency": "DKK", "currency_per_EUR": rate})
    pd.testing.assert_frame_equal(kroner.strategies, euros.strategies, check_exact=True)
    for name in ("evaluations", "plant_dispatch", "heat_price"):
        for column, values in euros._stored.tables[name].select_dtypes("number").items():
            found = kroner._stored.tables[name][column.replace("EUR", "DKK")]
            np.testing.assert_allclose(found, values * (rate if "EUR" in column else 1), rtol=1e-12)


def test_a_plant_that_needs_the_solver_runs_and_says_so(study, tmp_path):
    keys = UNCERTAIN | {
        "assets": PLANT["assets"] | {"pit": TANK | {"rate_MW": 0.2}},
        "tariffs": {"monthly_peak_EUR_per_MW": 1000},
        "ensemble": {"members": 2, "test_members": 2},
        "strategies.use": ["nominal", "robust-mean", "mpc", "perfect"],
    }
    results = run(study, keys, out=tmp_path / "out")
    savings = results.evaluations.pivot(index="member", columns="strategy", values="saving_EUR")
    assert (savings["perfect"] == savings.max(axis=1)).all()
    training = savings.head(2)
    assert (training[["nominal", "robust-mean", "mpc"]].mean() > 1).all()

    dispatch = pd.read_parquet(results.folder / "plant_dispatch.parquet")
    assert set(dispatch["method"]) == {"pyomo"}
    operation = pd.read_parquet(results.folder / "operation.parquet")
    made_MW = dispatch.groupby("time")["output_MW"].sum()
    assert made_MW.mean() == pytest.approx(operation["load_MW"].mean(), rel=0.01)
    page = (results.folder / "report.html").read_text()
    assert "in means over 15 minutes and to a gap of 1.00&nbsp;EUR" in page
