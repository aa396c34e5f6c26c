import pandas as pd
import pytest

import robust

ALL = {"strategies.use": ["nominal", "percentiles", "robust-mean", "perfect"]}
TABLES = ("strategies", "evaluations", "summary", "sensitivity", "schedule")


def run(study, *, jobs=1, out=None, **overrides):
    return robust.run(study, out=out, jobs=jobs, overrides=overrides, progress=False)


def savings(results):
    return results.evaluations.set_index(["case", "member", "strategy"])["saving_EUR"].unstack()


def test_every_strategy_meets_every_member(results):
    assert savings(results).shape == (2 * 26, 15)
    assert savings(results).notna().all(axis=None)
    assert not savings(results)["reference"].any()
    assert results.members["set"].value_counts().to_dict() == {"training": 20, "test": 6}


def test_nothing_beats_perfect(results):
    assert (savings(results)["perfect"] == savings(results).max(axis=1)).all()


def test_a_percentile_is_the_optimum_of_its_member(results):
    annual_MWh = results.members.query("set == 'training'")["annual_demand_MWh"]
    for name, member in (("p0", annual_MWh.idxmin()), ("p100", annual_MWh.idxmax())):
        own = savings(results).xs(member, level="member")
        assert (own[name] == own["perfect"]).all()


def test_robust_mean_has_the_best_training_mean(results):
    means = results.summary.query("set == 'training'").set_index(["case", "strategy"])["mean"]
    others = means.drop(["perfect", "robust-mean"], level="strategy").groupby("case").max()
    assert (means.xs("robust-mean", level="strategy") >= others.loc[results.cases]).all()
    assert means["cold/base", "robust-mean"] > 1.05 * others["cold/base"]


def test_indices_name_what_a_plant_depends_on(results):
    total = results.sensitivity.set_index(["case", "input"])["total"]
    assert list(total["cold/base"].index) == ["u_wall", "u_window", "noise", "price"]
    assert total["cold/base"].idxmax() == "u_wall"
    assert total["cold/base", "price"] == pytest.approx(0, abs=1e-6)
    assert total["cold/pump"].idxmax() == "price"


def test_cv_curve_members_have_indices_by_neighbourhood(uncertain_study):
    overrides = {"uncertainty.buildings.method": "cv-curve", "strategies.use": ["nominal"]}
    section = {"samples": 64, "strategy": "nominal", "cases": ["cold/base"]}
    total = run(uncertain_study, sensitivity=section, **overrides).sensitivity.set_index("input")
    assert list(total.index) == ["Church", "Hill", "Mill", "noise", "price"]
    assert total["total"].idxmax() == "Mill"


def test_a_saving_that_does_not_vary_has_no_indices(uncertain_study):
    with pytest.warns(UserWarning, match="no indices"):
        results = run(uncertain_study, sensitivity={"samples": 8}, strategies={"use": []})
    assert results.sensitivity["total"].isna().all()


def test_the_number_of_workers_changes_no_bit(results, uncertain_study):
    out = uncertain_study.parent / "out"
    run(uncertain_study, jobs=3, out=out, **ALL, **{"sensitivity.samples": 64})
    files = [path for path in results.folder.iterdir() if path.suffix in (".csv", ".parquet")]
    assert len(files) > 10
    for path in files:
        assert (out / path.name).read_bytes() == path.read_bytes(), path.name


def test_another_day_and_plant_change_no_other_case(results, uncertain_study):
    days = {"first": "2021-03-02", "cold": "2021-01-12"}
    plants = {"extra": {"type": "base-peak", "base_ratio": 0.7}} | results.manifest["study"][
        "plants"
    ]
    more = run(uncertain_study, days=days, plants=plants, **ALL, **{"sensitivity.samples": 64})
    assert len(more.cases) == 6
    for name in TABLES:
        table, expected = getattr(more, name), getattr(results, name)
        same = table.loc[table["case"].isin(results.cases), expected.columns].reset_index(drop=True)
        pd.testing.assert_frame_equal(same, expected, check_exact=True)


def test_the_seed_matters(results, uncertain_study):
    other = run(uncertain_study, seed=1, strategies={"use": []})
    assert (other.members["annual_demand_MWh"] != results.members["annual_demand_MWh"]).all()


def test_a_certain_study_has_one_member(study):
    results = run(study)
    assert results.members["set"].tolist() == ["training"]
    assert list(savings(results).columns) == [
        "nominal",
        "perfect",
        "reference",
        "robust-cvar",
        "robust-mean",
    ]
    assert (savings(results)["nominal"] == savings(results)["perfect"]).all()


def test_judging_without_test_members_is_warned_of(uncertain_study):
    with pytest.warns(UserWarning, match="no test members"):
        results = run(uncertain_study, ensemble={"members": 2, "test_members": 0})
    assert set(results.summary["set"]) == {"training"}
