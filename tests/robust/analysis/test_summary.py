import numpy as np
import pandas as pd
import pytest

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.choice import adopt_better_strategies, better_strategies, savings_by_set
from robust.analysis.risk import Risk
from robust.analysis.summary import summarise
from robust.analysis.verdict import too_few_members, verdicts
from scenarios.study.risk import RiskSection


def evaluations(**savings):
    """The first half of the members are for training."""
    rows = [
        ("c", name.replace("_", "-"), n, "training" if n < len(own) / 2 else "test", "ok", value)
        for name, own in savings.items()
        for n, value in enumerate(own)
    ]
    return pd.DataFrame(rows, columns=["case", "strategy", "member", "set", "status", "saving_EUR"])


def summary(table, seed=0, **risk):
    return summarise(table, RiskSection(**risk), Bootstrap(seed)).set_index(["strategy", "set"])


TABLE = evaluations(
    reference=[0.0] * 8,
    bold=[-4, 0, 8, 12, -9, -9, 1, 1],
    timid=[1, 2, 3, 4, 5, 5, 5, 5],
    even=[-1, 1, 6, 12, 0, 0, 0, 0],
    perfect=[2, 4, 10, 16, 5, 5, 5, 5],
)


def test_every_measure():
    row = summary(TABLE, target_EUR=8).loc["bold", "training"]
    expected = (
        {"mean": 4, "q05": -3.4, "median": 4, "q95": 11.4, "worst": -4, "cvar": -4}
        | {"loss_probability": 0.25, "mean_regret": 4, "max_regret": 6, "share_of_perfect": 0.5}
        | {"satisficing": 0.5, "members": 4, "failed": 0}
        | {"loss_probability_low": 1 - 0.975**0.25}
    )
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row.notna().all()


@pytest.mark.parametrize(
    ("risk", "name"),
    [
        ({}, "even"),
        ({"measure": "cvar"}, "timid"),
        ({"measure": "regret"}, "even"),
        ({"measure": "chance"}, "timid"),
        ({"measure": "chance", "loss_tolerance_EUR": 1}, "even"),
    ],
)
def test_the_recommendation_goes_by_the_measure_on_the_training_members(risk, name):
    assert set(summary(TABLE, **risk).query("recommended").index) == {
        (name, "training"),
        (name, "test"),
    }


def test_a_failed_member_is_counted_and_is_a_loss():
    failed = TABLE.copy()
    failed.loc[(failed["strategy"] == "even") & (failed["member"] == 3), "status"] = "not-finite"
    found = summary(failed)
    row = found.loc["even", "training"]
    assert row[["members", "failed", "mean", "loss_probability"]].tolist() == [4, 1, 2, 0.5]
    assert found.loc[("bold", "test"), "recommended"]


def test_without_perfect_there_is_no_regret():
    found = summary(TABLE.query("strategy != 'perfect'"))
    assert found[["mean_regret", "max_regret", "share_of_perfect"]].isna().all(axis=None)


def test_intervals_hold_the_truth_about_as_often_as_they_claim():
    rng, held = np.random.default_rng(0), []
    truth = {"mean": 1, "cvar": 1 - 1.755, "loss_probability": 0.1587}
    for seed in range(60):
        rows = summary(evaluations(a=rng.normal(1, 1, 400)), seed)
        held.append([rows[f"{k}_low"].lt(v) & rows[f"{k}_high"].gt(v) for k, v in truth.items()])
    assert np.mean(held, axis=(0, 2)) == pytest.approx([0.95, 0.93, 0.96], abs=0.045)


def test_copies_of_a_day_of_history_make_no_interval_narrower():
    days = np.random.default_rng(0).normal(size=60)
    sources = pd.Series(np.arange(60).repeat(8))
    copied = summarise(evaluations(a=days[sources]), RiskSection(), Bootstrap(0, sources))
    ends = ["mean_low", "mean_high", "cvar_low", "loss_probability_low", "loss_probability_high"]
    assert copied[ends].to_numpy() == pytest.approx(summary(evaluations(a=days))[ends].to_numpy())


def test_a_robust_strategy_takes_a_decision_that_is_better_by_its_measure():
    table = TABLE.replace({"strategy": {"bold": "robust-cvar", "even": "robust-mean"}})
    risks = {"robust-mean": Risk(), "robust-cvar": Risk("cvar")}
    sources = better_strategies(savings_by_set(table)["training"], risks)
    assert sources == {"robust-mean": "robust-mean", "robust-cvar": "timid"}
    found = savings_by_set(adopt_better_strategies(table, sources))["test"]
    assert found["robust-cvar"].tolist() == found["timid"].tolist() == [5] * 4


def verdict(recommended, risk=None, **savings):
    table = evaluations(reference=np.zeros(200), **savings)
    return verdicts(table, {"c": recommended}, risk or Risk(), Bootstrap(0)).iloc[0]


NOISE = np.random.default_rng(1).normal(size=(2, 200))
NOISE[:, 100:] -= NOISE[:, 100:].mean(axis=1, keepdims=True)


def test_strategies_are_compared_member_by_member():
    shared = 100 + 30 * NOISE[0]
    found = verdict(
        "robust-mean",
        nominal=shared - 1,
        p50=shared + NOISE[1],
        robust_mean=shared,
        perfect=shared + 7,
    )
    assert found["value_of_stochastic_solution_low"] == pytest.approx(1)
    assert found["value_of_perfect_information"] == pytest.approx(7)
    assert found["remarks"] == "`robust-mean` cannot be told apart from `p50`."


@pytest.mark.parametrize(
    ("recommended", "risk", "savings", "remark"),
    [
        ("reference", None, {"a": NOISE[0] - 1}, "`reference` is best"),
        ("a", None, {"a": NOISE[0]}, "cannot be told from `reference`"),
        ("a", None, {"a": NOISE[0] + 0.5}, "too few members"),
        ("a", None, {"a": NOISE[0] + 5, "b": NOISE[0] + 6}, "`b` did better"),
        ("a", None, {"a": NOISE[0] + 5, "mpc": NOISE[0] + 7}, "2.00 EUR more"),
        ("a", Risk("chance"), {"a": NOISE[0] + 0.5}, "breaks the limit"),
    ],
)
def test_remarks(recommended, risk, savings, remark):
    assert remark in verdict(recommended, risk, **savings)["remarks"]


def test_a_tail_needs_more_members_than_a_mean():
    assert too_few_members(40, 40, risk=Risk()) is None
    assert "Use 100 or more" in too_few_members(200, 40, risk=Risk("chance"))
