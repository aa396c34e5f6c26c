import numpy as np
import pandas as pd
import pytest

from robust.analysis.risk import cvar, summarise


def evaluations(**savings):
    """Four training members, then four test members."""
    rows = [
        ("c", name, member, "training" if member < 4 else "test", "ok", value)
        for name, values in savings.items()
        for member, value in enumerate(values)
    ]
    return pd.DataFrame(rows, columns=["case", "strategy", "member", "set", "status", "saving_EUR"])


TABLE = evaluations(
    reference=[0.0] * 8,
    bold=[-4, 0, 8, 12, -9, -9, 1, 1],
    timid=[1, 2, 3, 4, 5, 5, 5, 5],
    perfect=[2, 4, 10, 16, 5, 5, 5, 5],
)


def test_cvar_counts_the_member_on_the_edge_in_part():
    assert cvar(np.arange(20.0)[::-1]) == 0.5
    assert cvar(np.arange(15.0)) == pytest.approx(0.5 / 1.5)
    assert cvar(np.array([7.0, 3.0])) == pytest.approx(3)


def test_every_measure():
    row = summarise(TABLE).set_index(["strategy", "set"]).loc["bold", "training"]
    assert row.drop(["case", "recommended"]).to_dict() == pytest.approx(
        {"mean": 4, "q05": -3.4, "median": 4, "q95": 11.4, "worst": -4, "cvar": -4}
        | {"loss_probability": 0.25, "mean_regret": 4, "max_regret": 6, "share_of_perfect": 0.5}
    )


def test_the_recommendation_sees_training_members_only_and_is_never_perfect():
    assert set(summarise(TABLE).query("recommended")["strategy"]) == {"bold"}


def test_a_failed_member_does_not_drop_out():
    failed = TABLE.copy()
    failed.loc[8, "status"] = "not-finite"
    summary = summarise(failed).set_index(["strategy", "set"])
    assert summary.loc["bold", "training"].drop(["case", "recommended"]).isna().all()
    assert summary.loc[("timid", "test"), "recommended"]


def test_without_perfect_there_is_no_regret():
    summary = summarise(TABLE.query("strategy != 'perfect'"))
    assert summary[["mean_regret", "max_regret", "share_of_perfect"]].isna().all(axis=None)
