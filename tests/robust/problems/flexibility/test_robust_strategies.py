import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import robust
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.problem import build
from robust.problems.flexibility.search import spill_list
from robust.problems.flexibility.search.batch import initial_guesses_K
from robust.problems.flexibility.simulation.day import Forcing
from robust.runs.loading import load
from samplers.draws.members import draw_members
from tests.studies import write_study

ROBUST = ["robust-mean", "robust-cvar", "robust-regret", "robust-chance"]
TOLERANCE_EUR = 2


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    """Wide prices, so that a heat pump's schedule can lose."""
    overrides = {
        "strategies.use": ["nominal", "percentiles", *ROBUST, "perfect"],
        "ensemble": {"members": 96, "test_members": 400},
        "uncertainty.prices.noise.sd_EUR_per_MWh": 60,
        "uncertainty.buildings.u_wall.cv": 0.8,
        "risk": {"loss_tolerance_EUR": TOLERANCE_EUR, "measure": "chance", "tail": 0.5},
    }
    study = write_study(tmp_path_factory.mktemp("robust"), uncertain=True)
    return robust.run(study, jobs=1, overrides=overrides, progress=False)


def fixed(results, case, members="training"):
    rows = results.summary.query("case == @case and set == @members and strategy != 'perfect'")
    return rows.set_index("strategy")


@pytest.mark.parametrize("case", ["cold/pump", "cold/base"])
def test_each_robust_strategy_is_the_best_by_its_own_measure(judged, case):
    rows = fixed(judged, case)
    assert rows.loc["robust-mean", "mean"] == rows["mean"].max()
    assert rows.loc["robust-cvar", "cvar"] == rows["cvar"].max()
    assert rows.loc["robust-regret", "max_regret"] == rows["max_regret"].min()
    allowed = rows.query("loss_probability <= 0.05")
    assert allowed.loc["robust-chance", "mean"] == allowed["mean"].max()


def test_the_searches_find_what_no_other_strategy_has(judged):
    pump, base = fixed(judged, "cold/pump"), fixed(judged, "cold/base")
    assert pump.loc["robust-cvar", "cvar"] > pump.drop(ROBUST[1:])["cvar"].max() + 1
    assert (
        base.loc["robust-regret", "max_regret"]
        < 0.97 * base.drop("robust-regret")["max_regret"].min()
    )
    assert pump.loc["robust-mean", "loss_probability"] > 0.08
    others = pump.drop("robust-chance").query("loss_probability <= 0.05")
    assert pump.loc["robust-chance", "mean"] > others["mean"].max() + 1


@pytest.mark.parametrize("case", ["cold/pump", "cold/base"])
def test_the_chance_limit_holds_on_fresh_members(judged, case):
    losses = round(400 * fixed(judged, case, "test").loc["robust-chance", "loss_probability"])
    assert binomtest(losses, 400, 0.05, alternative="greater").pvalue > 0.025


def test_the_stored_schedules_are_the_ones_that_were_evaluated(judged, uncertain_study):
    study = judged.manifest["study"]
    case = build(load(uncertain_study, {"uncertainty": study["uncertainty"]}).inputs).cases[0]
    batch = case.batch(judged.members.head(LANES))
    for name in ROBUST:
        own = f"case == '{case.name}' and strategy == '{name}'"
        supply_degC = judged.strategies.query(own)["supply_degC"]
        stored = judged.evaluations.query(own).head(LANES)
        again = batch.evaluate([supply_degC.to_numpy() - 57] * LANES)["saving_EUR"]
        assert again == pytest.approx(stored["saving_EUR"], abs=0.02)


def test_the_frontier_trades_the_mean_for_the_tail(judged):
    points = judged.frontier.query("case == 'cold/pump' and set == 'training'")
    assert points["tail_weight"].is_monotonic_increasing
    assert points["mean"].is_monotonic_decreasing
    assert points["cvar"].is_monotonic_increasing
    assert points["mean"].nunique() >= 3
    ends = fixed(judged, "cold/pump").loc[ROBUST[:2], ["mean", "cvar"]]
    assert points.iloc[[0, -1]][["mean", "cvar"]].to_numpy() == pytest.approx(ends.to_numpy())


def test_every_column_of_the_summary_is_filled(judged):
    assert judged.summary.notna().all(axis=None)
    assert (judged.verdict["value_of_perfect_information_low"] > 0).all()


def test_members_that_are_put_aside_give_the_same_schedule(uncertain_study, monkeypatch):
    in_memory = controller(uncertain_study)[1]._start_K
    monkeypatch.setattr(spill_list, "_IN_MEMORY_B", 0)
    np.testing.assert_array_equal(controller(uncertain_study)[1]._start_K, in_memory)
    assert in_memory.any()


def controller(study, **overrides):
    problem = build(load(study, overrides).inputs)
    members = draw_members(problem.inputs, training=32, test=3, design="random", seed=0)
    case = problem.cases[-1]
    start_K = case.ensemble(members[:32]).optimise(
        robust.Risk(), list(case.limits.clamp(initial_guesses_K(case.day.knots_s, case.limits)))
    )
    return case, case.policy(members[:32], case.policy_start(members[:32], [start_K])), members[32:]


@pytest.mark.parametrize("planning", ["ensemble", "expected"])
def test_closed_loop_control_sees_only_the_past(uncertain_study, planning):
    plant = {"type": "heat-pump", "capacity_MW": 5, "backup_price_EUR_per_MWh": 90}
    case, policy, members = controller(
        uncertain_study, plants={"a": plant}, mpc={"planning": planning}
    )
    met = case.day.forcing(members, policy.edges_s)
    later = (policy.edges_s[:-1] >= case.day.start_s + 6 * 3600)[:, None, None]
    other = Forcing(met.demand_W * (1 + 0.3 * later), met.market + 15 * later, met.factors)
    before_K, after_K = policy.control(met), policy.control(other)
    seen = 4 * 7 + 1  # the plan made at 6:00 runs to 7:00
    np.testing.assert_array_equal(after_K[:, :seen], before_K[:, :seen])
    assert (np.abs(after_K - before_K).max(axis=1) > 1).all()


def test_closed_loop_control_learns_the_members_size(uncertain_study):
    overrides = {"plants": {"base": {"type": "base-peak", "base_ratio": 0.9}}}
    overrides |= {
        "strategies.use": ["robust-mean", "mpc", "perfect"],
        "uncertainty.buildings.u_wall.cv": 0.8,
    }
    overrides |= {"ensemble": {"members": 48, "test_members": 16}}
    out = uncertain_study.parent / "out"
    results = robust.run(uncertain_study, out=out, jobs=1, overrides=overrides, progress=False)
    share = results.summary.query("set == 'test'").set_index("strategy")["share_of_perfect"]
    assert 1 - share["mpc"] < 0.6 * (1 - share["robust-mean"])
    assert set(results.schedule["strategy"]) == {"robust-mean"}
    assert pd.read_parquet(out / "mpc.parquet")["member"].nunique() == 64
