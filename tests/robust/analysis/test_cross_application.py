import numpy as np
import pandas as pd

from robust.analysis.cross_application import cross_apply, member_optima, percentile_members


class TwoHills:
    """A low hill at the member's value, and a high one ten further. A search climbs the nearer."""

    def __init__(self, values, from_scratch):
        self.values, self.from_scratch = np.array(values, float), from_scratch

    def optimise_each(self, starts):
        starts = np.array(self.from_scratch if starts is None else starts)
        return list(self.values + 10 * (starts > self.values + 5))

    def evaluate(self, decisions):
        offset = np.array(decisions) - self.values
        saving = np.maximum(1 - offset**2, 5 - (offset - 10) ** 2)
        return {"status": np.full(len(saving), "ok"), "saving_EUR": saving}


def test_a_beaten_optimum_is_searched_on_from_the_strategy_that_beat_it():
    # Only the last member finds its high hill. Each then helps its neighbour to find theirs.
    batches = [TwoHills([0, 1.5], [0, 0]), TwoHills([3], [99])]
    assert member_optima(batches, [0.0]) == [10, 11.5, 13]


def test_perfect_starts_from_the_best_strategy_even_for_a_member_with_its_own():
    table, optima = cross_apply(
        TwoHills([0, 20], None),
        pd.Index([7, 8]),
        {"low": [0.0] * 2, "high": [9.0] * 2, "other": [20.0] * 2},
        perfect=True,
        made_for={7: "low", 8: "other"},
    )
    assert optima == [10, 20]
    assert table.query("strategy == 'perfect'")["saving_EUR"].tolist() == [5, 1]


def test_a_search_that_ends_worse_is_not_taken():
    batch = TwoHills([0], None)
    batch.optimise_each = lambda starts: [3.0]
    assert cross_apply(batch, pd.Index([0]), {"a": [0.5]}, perfect=True, made_for={})[1] == [0.5]


def test_percentiles_go_by_annual_demand():
    demand = pd.Series(np.arange(101.0)[::-1])
    assert percentile_members(demand, {"a": 0, "b": 70, "c": 100}) == {"a": 100, "b": 30, "c": 0}
