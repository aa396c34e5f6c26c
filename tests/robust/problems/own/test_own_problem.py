import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robust
from examples.newsvendor import Newsvendor

DEMAND = stats.norm(200, 40)


class QuickVendor(Newsvendor):
    def optimise_each(self, members):
        return [{"order": demand} for demand in members["demand"]]


def run(problem, out=None, **overrides):
    return robust.run(problem, out=out, jobs=1, overrides=overrides, progress=False)


def test_the_newsvendor_goes_through_the_pipeline_and_matches_its_closed_forms(tmp_path):
    vendor = QuickVendor()
    vendor.inputs["price_EUR"] = stats.uniform(3.99, 0.02)
    keys = {"ensemble.members": 400, "ensemble.test_members": 400, "sensitivity.samples": 256}
    results = run(vendor, tmp_path, **keys)
    order = results.strategies.set_index("strategy")["order"]
    assert order["nominal"] == pytest.approx(200)
    assert order["robust-mean"] == pytest.approx(DEMAND.ppf(0.75), abs=0.5)
    assert order["robust-cvar"] == pytest.approx(DEMAND.ppf(0.1 * 0.75), abs=1)
    verdict = results.verdict.iloc[0]
    assert verdict["strategy"] == "robust-mean"
    assert verdict["value_of_perfect_information"] == pytest.approx(
        4 * 40 * stats.norm.pdf(stats.norm.ppf(0.75)), rel=0.01
    )
    assert results.sensitivity.set_index("input")["total"].to_dict() == pytest.approx(
        {"demand": 1, "price_EUR": 0}, abs=0.05
    )
    assert "QuickVendor" in (tmp_path / "report.html").read_text("utf-8")
    pd.testing.assert_frame_equal(robust.open_results(tmp_path).evaluations, results.evaluations)


@pytest.mark.parametrize("measure", ["mean", "cvar", "regret", "chance"])
def test_a_pyomo_objective_has_the_optimum_that_enumeration_finds(measure):
    rng = np.random.default_rng(0)
    members = pd.DataFrame({"demand": rng.uniform(10, 300, 20), "price_EUR": rng.uniform(2, 5, 20)})
    best_EUR = ((members["price_EUR"] - 1) * members["demand"]).to_numpy()
    risk = robust.Risk(
        measure, tail=0.23, tail_weight=0.7, loss_tolerance_EUR=5, perfect_EUR=best_EUR
    )
    vendor = Newsvendor()
    values = risk.value(
        [vendor.evaluate({"order": order}, members) for order in np.arange(0, 400, 0.5)]
    )
    found = risk.value(vendor.evaluate(vendor.optimise(members, risk), members))
    assert values.max() - 1e-6 <= found <= values.max() + 2


def test_a_table_built_from_arrays_is_tied_to_its_members():
    class FromArrays(QuickVendor):
        def evaluate(self, decision, members):
            return pd.DataFrame({"saving_EUR": super().evaluate(decision, members).to_numpy()})

    results = run(
        FromArrays(), ensemble={"members": 40, "test_members": 5}, strategies={"use": ["perfect"]}
    )
    wanted_EUR = (results.members["price_EUR"] - 1) * results.members["demand"]
    assert results.evaluations["saving_EUR"].tail(45).to_numpy() == pytest.approx(wanted_EUR)


class Simple(robust.Problem):
    def __init__(self, **changes):
        self.inputs = {"x": stats.uniform(), "kind": {"a": 1, "b": 3}}
        self.reference = {"bet": 0.0}
        vars(self).update(changes)

    def evaluate(self, decision, members):
        return decision["bet"] * members["x"].where(members["x"] < 0.9)[::-1]

    def optimise(self, members, risk):
        return {"bet": 1.0}


def test_members_that_fail_are_kept_and_counted():
    with pytest.warns(UserWarning, match="evaluations failed"):
        results = run(Simple())
    rows = results.evaluations.query("strategy == 'nominal'")
    assert (rows["status"] != "ok").tolist() == (results.members["x"] >= 0.9).tolist()
    assert (results.summary["failed"] == 10).all()
    assert "10 members failed" in results.verdict["remarks"].item()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inputs": {"x": 3}}, 'Simple, inputs: "x" is no chaospy'),
        ({"correlation": [[1, 2], [2, 1]]}, "Simple, correlation"),
        ({"reference": {"bet": 1.0}}, "Subtract what `reference` earns"),
        ({"evaluate": lambda decision, members: 0.0}, "gave saving_EUR the shape"),
        ({"optimise": lambda members, risk: {"bet": None}}, "left a part undecided"),
        ({"optimise": lambda members, risk: 1.0}, "a decision is a dict"),
    ],
)
def test_a_faulty_problem_is_named(changes, message):
    with pytest.raises(robust.InputError, match=message):
        run(Simple(**changes))
