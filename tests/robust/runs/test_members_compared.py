"""The ranking of members for `p0` to `p100`, and members' own designs on all members."""

import numpy as np
import pytest
from scipy import stats

import robust
from tests.plants import SHORT_YEAR, run, write_plant

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR, "ignore:There are too few members")
WIDE = {"distribution": "lognormal", "cv": 0.3}
SMALL = {
    "year.step_h": 12,
    "ensemble": {"members": 4, "test_members": 1},
    "strategies.use": ["percentiles"],
}


@pytest.mark.parametrize(
    ("key", "ranked_by", "column"),
    [
        ("fuel.gas", "reference_cost_EUR", "gas_fuel_factor"),
        ("investment.storage", "storage_investment_factor", "storage_investment_factor"),
    ],
)
def test_members_of_one_demand_are_ranked_by_what_differs(tmp_path, key, ranked_by, column):
    keys = SMALL | {f"uncertainty.{key}": WIDE, "units.gas.type": "gas"}
    results = run(write_plant(tmp_path, days=2), keys, out=tmp_path / "out")
    factors = results.members.query("set == 'training'").set_index("member")[column]
    assert not factors.is_monotonic_increasing
    chosen = results.tables["percentiles"].set_index("strategy")
    assert list(chosen["member"].unique()) == list(factors.sort_values().index)
    assert set(chosen["ranked_by"]) == {ranked_by}
    assert f"percentile of {ranked_by}" in (tmp_path / "out/report.html").read_text("utf-8")


class Guess(robust.Problem):
    """A guess earns 1 less the square of its error. A guess of 0 is none."""

    def __init__(self):
        self.inputs = {"truth": stats.uniform(1, 2)}
        self.reference = {"guess": 0.0}

    def evaluate(self, decision, members):
        error = decision["guess"] - members["truth"]
        return (1 - error**2) * (decision["guess"] > 0)

    def optimise(self, members, risk):
        return {"guess": members["truth"].mean()}


def guess(**strategies):
    keys = {"ensemble": {"members": 17, "test_members": 3}, "strategies": strategies}
    return run(Guess(), keys)


@pytest.mark.parametrize("count", [2, 200])
def test_each_own_design_meets_every_member(count):
    results = guess(use=["perfect"], own_designs=count)
    truth = results.members["truth"].to_numpy()
    table = results.tables["cross_application"]
    savings = table.pivot(index="design_of", columns="member", values="saving_EUR").to_numpy()
    assert savings == pytest.approx(1 - (truth[:count, None] - truth) ** 2)
    assert list(table["set"].tail(4)) == ["training", "test", "test", "test"]

    drawn = np.asarray(results.plot.own_designs().data[0].z)
    in_order = 1 - (np.sort(truth[:count])[:, None] - np.sort(truth)) ** 2
    assert drawn == pytest.approx(in_order)


def test_own_designs_are_applied_only_on_request_and_need_perfect():
    assert "cross_application" not in guess(use=["perfect"]).tables
    with pytest.raises(robust.InputError, match="come from `perfect`"):
        guess(use=["nominal"], own_designs=3)
