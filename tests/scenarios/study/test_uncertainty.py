import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robust
from robust.problems.flexibility.problem import build
from robust.problems.flexibility.replay import replay
from robust.runs.loading import load
from samplers.draws.members import draw_members, expected_member
from scenarios.core import memory
from scenarios.core.errors import InputError
from scenarios.study.distributions import BuildingSpread, Shift
from tests.studies import series

WALL = "uncertainty.buildings.u_wall"
SHARES = np.linspace(0.01, 0.99, 9)


@pytest.mark.parametrize(
    ("keys", "truth"),
    [
        ({"distribution": "uniform", "min": -1, "max": 3}, stats.uniform(-1, 4)),
        ({"distribution": "triangular", "min": 0, "mode": 1, "max": 4}, stats.triang(0.25, 0, 4)),
        ({"distribution": "normal", "sd": 2, "min": -1}, stats.truncnorm(-0.5, np.inf, scale=2)),
        ({"distribution": "scipy.beta", "parameters": {"a": 2, "b": 5}}, stats.beta(2, 5)),
        ({"distribution": "chaospy.Gamma", "parameters": {"shape": 3}}, stats.gamma(3)),
        (
            {"distribution": "chaospy.DiscreteUniform", "parameters": {"lower": 1, "upper": 3}},
            stats.randint(1, 4),
        ),
        ({"distribution": "scipy.stats.expon", "max": 2}, stats.truncexpon(2)),
        (
            {"distribution": "discrete", "values": [0, 1], "probabilities": [0.7, 0.3]},
            stats.bernoulli(0.3),
        ),
    ],
)
def test_any_distribution(keys, truth):
    law = Shift(**keys).to_distribution()
    assert law.quantile(SHARES) == pytest.approx(truth.ppf(SHARES), abs=1e-6)
    assert law.mean == pytest.approx(truth.mean(), rel=1e-3)


@pytest.mark.parametrize(("relative", "ends"), [(True, [1, 4]), (False, [0.5, 2])])
def test_bounds_are_factors_or_values(relative, ends):
    law = BuildingSpread(
        distribution="lognormal", cv=1, min=0.5, max=2, relative=relative
    ).to_distribution(2.0)
    assert law.quantile(np.array([1e-9, 1 - 1e-9])) == pytest.approx(ends)


def absolute(distribution, **keys):
    return {"distribution": distribution, "relative": False, **keys}


def matrix(*rows, names=("u_wall", "u_window", "price_spread")):
    return {"inputs": list(names[: len(rows)]), "matrix": list(rows)}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (WALL, absolute("uniform", min=2, max=1), "Are they swapped?"),
        (WALL, absolute("uniform", min=-1, max=1), "below zero"),
        (WALL, {"distribution": "uniform", "min": 1, "max": 2}, "needs relative = true"),
        (WALL, absolute("triangular", min=1, mode=3, max=2), "mode is not between"),
        (WALL, absolute("lognormal", cv=0.01, min=5), "next to nothing"),
        (WALL, absolute("scipy.betta"), 'Did you mean "beta"?'),
        (WALL, absolute("scipy.beta", parameters={"a": -1, "b": 1}), "has no values"),
        (WALL, absolute("scipy.beta", parameters={"a": 1}), "does not take these parameters"),
        (WALL, absolute("chaospy.Uniform", parameters={"lower": 2, "upper": 1}), "chaospy.Uniform"),
        (WALL, absolute("scipy.norm"), "below zero"),
        (WALL, absolute("discrete", values=[1, 2], probabilities=[0.5, 0.3]), "add up to 0.8"),
        (WALL, absolute("normal", cv=0.1, values=[1]), "values has no meaning"),
        (WALL, {"distribution": "normal"}, "needs cv"),
        (
            "uncertainty.buildings",
            {"archetypes": "archetypes.csv", "states": {"a": {"probability": 0.5}}},
            "add up to 0.5",
        ),
        ("uncertainty.correlation", matrix([1, 0.5], [0.4, 1]), "mirror image"),
        ("uncertainty.correlation", matrix([1, 2], [2, 1]), "not between -1 and 1"),
        (
            "uncertainty.correlation",
            matrix([1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]),
            "contradict",
        ),
        (
            "uncertainty.correlation",
            matrix([1, 0], [0, 1], names=["u_wall", "u_roof"]),
            '"u_roof" is not an uncertain',
        ),
        ("uncertainty.hot_water", {"noise": {"sd": 0.1}}, "is missing"),
        ("uncertainty.buildings", {"archetypes": "archetypes.csv"}, "needs states, or"),
        ("ensemble.members", 10**7, "1000000"),
        ("plants.pump", {"type": "heat-pump", "capacity_MW": 3}, "need backup_price"),
        ("control.max_supply_degC", 50, "leaves no room"),
        (
            "control.heating_curve",
            {"outdoor_degC": [10, -10], "supply_degC": [60, 80]},
            "must rise",
        ),
    ],
)
def test_what_cannot_be_is_refused_by_name(uncertain_study, key, value, message):
    with pytest.raises(InputError, match=re.escape(message)) as error:
        load(uncertain_study, {key: value})
    assert key in str(error.value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        (WALL, absolute("uniform", min=0.2, max=0.4)),
        ("uncertainty.buildings.states", {"new": {"probability": 1, "factors": {"u_wall": 0.2}}}),
        ("uncertainty.correlation", matrix([1, 0.5], [0.5, 1], names=["u_wall", "price_spread"])),
    ],
)
def test_what_cv_curve_members_cannot_show_is_refused(uncertain_study, key, value):
    with pytest.raises(InputError, match=f"{key}: .* cannot show"):
        load(uncertain_study, {key: value, "uncertainty.buildings.method": "cv-curve"})


def test_a_replay_is_for_the_mean_of_each_input(study):
    keys = {"uncertainty.prices.spread": {"distribution": "uniform", "min": 1, "max": 2}}
    results = run(study, ensemble={"members": 16, "test_members": 16}, **keys)
    results.schedule.query("case == 'cold/pump'").to_csv(study.parent / "plan.csv", index=False)
    again = replay(load(study, keys).inputs, study.parent / "plan.csv", step_s=150)
    mean_EUR = results.summary.query("recommended")["mean"].iloc[0]
    assert again.savings["saving_EUR"].item() == pytest.approx(mean_EUR, rel=0.015)


def test_a_tables_members_keep_their_numbers(uncertain_study):
    (uncertain_study.parent / "own.csv").write_text(
        "member,set,Mill.u_wall\n104,test,2\n7,training,0.5\n"
    )
    results = run(uncertain_study, **{"ensemble.table": "own.csv"})
    assert results.members.set_index("member")["Mill.u_wall"].to_dict() == {7: 0.5, 104: 2}
    assert results.evaluations.groupby("member")["demand_MWh"].mean().idxmax() == 104


def test_a_study_too_large_for_the_machine_is_refused_at_once(uncertain_study, monkeypatch):
    monkeypatch.setattr(memory, "machine_memory_B", lambda: 8e9)
    with pytest.raises(
        InputError, match=r"1,000,006 members .* GB of memory, and this machine has 8"
    ):
        load(uncertain_study, {"ensemble.members": 10**6})


def drawn(study, count=2000, test=0, **overrides):
    problem = build(load(study, overrides).inputs)
    members = draw_members(
        problem.inputs,
        training=count,
        test=test,
        design="latin-hypercube",
        seed=0,
        correlation=problem.correlation,
    )
    return problem.cases[0].day, members


def hourly(day, members):
    return day.forcing(members, np.arange(day.start_s, day.end_s + 1, 3600))


def test_neighbourhoods_and_parameters_are_correlated(uncertain_study):
    section = matrix([1, 0.6, -0.4], [0.6, 1, 0], [-0.4, 0, 1]) | {"neighbourhoods": 0.5}
    members = drawn(uncertain_study, 8000, **{"uncertainty.correlation": section})[1].drop(
        columns="set"
    )
    scores = (members.rank() / 8001).apply(stats.norm.ppf)
    found = scores.corr()["Mill.u_wall"][["Hill.u_wall", "Mill.u_window", "Hill.u_window"]]
    assert found.tolist() == pytest.approx([0.5, 0.6, 0.3], abs=0.03)
    assert scores.filter(like="u_wall").mean(axis=1).corr(scores["price_spread"]) == pytest.approx(
        -0.4, abs=0.03
    )
    assert members["Mill.u_wall"].std() == pytest.approx(0.4 * 1.1, rel=0.04)


def test_noise_is_correlated_between_consumers(study):
    day, members = drawn(study, **{"uncertainty.demand_noise": {"sd": 0.1, "correlation": 0.7}})
    noon_W = day.demand(members, day.start_s, day.end_s).power_W[50]
    assert np.corrcoef(noon_W)[0, 1:] == pytest.approx(0.7, abs=0.03)
    assert noon_W.std(axis=1) / noon_W.mean(axis=1) == pytest.approx(0.1, rel=0.05)


def test_a_state_of_renovation_acts_as_its_parameters_do(study):
    states = {
        "old": {"probability": 0.75},
        "new": {"probability": 0.25, "factors": {"u_wall": 0.2}},
    }
    key, shared = "uncertainty.buildings", {"archetypes": "archetypes.csv"}
    day, members = drawn(study, 8, **{key: shared | {"states": states}})
    assert members["Mill.state"].value_counts().to_dict() == {"old": 6, "new": 2}
    members = pd.concat([members, expected_member(day.ensembles.inputs)])
    walls = members.filter(like="state").map({"old": 1.1, "new": 0.22, "expected": 0.88}.get)
    other = drawn(study, 1, **{key: shared | {"u_wall": {"distribution": "normal", "cv": 0.1}}})[0]
    walls.columns = walls.columns.str.replace("state", "u_wall")
    assert hourly(day, members).demand_W == pytest.approx(hourly(other, walls).demand_W)


def test_a_weather_error_moves_demand_and_the_heat_pumps_source_together(study):
    day, members = drawn(study, **{"uncertainty.weather": {"sd_K": 2, "autocorrelation": 0.999}})
    met, given = hourly(day, members), hourly(day, expected_member(day.ensembles.inputs))
    error_K = (met.market - given.market)[12, 1]
    assert error_K.std() == pytest.approx(2, rel=0.05)
    lack_K = 17 - given.market[12, 1, 0] + 1
    assert met.demand_W[12, 0] / given.demand_W[12, 0] == pytest.approx(
        1 - error_K / lack_K, abs=0.005
    )


def test_the_peak_moves_in_time_and_keeps_its_height(study):
    shift = {"distribution": "discrete", "values": [-2, 0, 1]}
    day, members = drawn(study, 3, **{"uncertainty.demand_shift_h": shift})
    total_W = hourly(day, members).demand_W.sum(axis=1)
    assert total_W.argmax(axis=0).tolist() == (8 + members["demand_shift_h"]).tolist()
    assert np.ptp(total_W.max(axis=0)) < 1e-3 * total_W.max()


def test_hot_water_and_pipe_losses_differ_by_member(study):
    (0 * series()["demand.csv"] + 100).to_csv(study.parent / "water.csv")
    factor = {"distribution": "uniform", "min": 0.5, "max": 2}
    keys = {"uncertainty": {"hot_water": {"level": factor}, "pipe_heat_loss": factor}}
    day, members = drawn(
        study, 16, **keys, **{"series.hot_water": {"file": "water.csv", "unit": "kW"}}
    )
    assert hourly(day, members).demand_W[3, -1] == pytest.approx(
        1e5 * members["Mill.hot_water_level"]
    )
    results = robust.run(
        study,
        jobs=1,
        progress=False,
        overrides={
            "uncertainty.pipe_heat_loss": factor,
            "ensemble.members": 16,
            "ensemble.test_members": 16,
            "strategies.use": ["nominal"],
        },
    )
    extra_MWh = results.evaluations.query("case == 'cold/base' and strategy == 'nominal'")[
        "extra_heat_MWh"
    ]
    assert (
        extra_MWh.to_numpy() / results.members["pipe_heat_loss"]
    ).std() < 0.03 * extra_MWh.mean()


def test_price_days_come_from_the_history_and_test_members_get_other_days(study):
    prices = series()["prices.csv"]
    prices["price_EUR_per_MWh"] += prices.index.day_of_year
    prices.to_csv(study.parent / "history.csv")
    history = {"file": "history.csv", "first_day": "2021-02-01", "last_day": "2021-02-10"}
    day, members = drawn(study, 10, 5, **{"uncertainty.prices.history": history})
    by_set = members.groupby("set")["price_day"].agg(set)
    assert len(by_set["training"]) == len(by_set["test"]) == 5
    assert not by_set["training"] & by_set["test"]
    wanted = 100 + pd.DatetimeIndex(members["price_day"]).day_of_year
    assert hourly(day, members).market[18, 0] == pytest.approx(wanted)


def run(study, **overrides):
    return robust.run(
        study, jobs=1, progress=False, overrides={"strategies.use": ["nominal"]} | overrides
    )


def test_a_users_own_demand_ensemble_is_used_member_by_member(study):
    days = series()["demand.csv"].loc["2021-01-10":"2021-01-14"]
    factors = {f"run {n}": 0.8 + n / 10 for n in range(5)}
    pd.concat({name: days * factor for name, factor in factors.items()}, names=["member"]).to_csv(
        study.parent / "own.csv"
    )
    results = run(study, **{"uncertainty.demand_members": {"file": "own.csv", "unit": "kW"}})
    assert sorted(results.members["demand_member"]) == list(factors)
    assert results.members["set"].value_counts().to_dict() == {"training": 3, "test": 2}
    wanted_MWh = (
        results.members["demand_member"].map(factors) * days.loc["2021-01-12"].sum(axis=None) / 1e3
    )
    assert results.evaluations["demand_MWh"].head(5).to_numpy() == pytest.approx(
        wanted_MWh, rel=1e-3
    )


def test_a_stored_table_of_members_gives_the_same_results_under_another_seed(uncertain_study):
    first = run(uncertain_study)
    first.members.to_parquet(uncertain_study.parent / "members.parquet")
    again = run(uncertain_study, seed=5, **{"ensemble.table": "members.parquet"})
    pd.testing.assert_frame_equal(again.members, first.members)
    pd.testing.assert_frame_equal(again.evaluations, first.evaluations)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("member,Mill.u_wal\n1,1\n", 'Did you mean "Mill.u_wall"'),
        ("member,Mill.u_wall\n1,1\n2,-1\n", "line 3: Mill.u_wall is -1, but it cannot be negative"),
        ("set,Mill.u_wall\ntraining,1\ntrain,1\n", "line 3: set is train"),
    ],
)
def test_a_faulty_table_of_members_is_refused(uncertain_study, text, message):
    (uncertain_study.parent / "own.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        load(uncertain_study, {"ensemble.table": "own.csv"})
