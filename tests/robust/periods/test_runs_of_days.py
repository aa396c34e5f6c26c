import numpy as np
import pytest

from robust.periods.runs_of_days import condensing_matrix, runs_of_days, with_hard_spells


def seasonal_load(days, seed):
    rng = np.random.default_rng(seed)
    spells = np.convolve(rng.normal(size=days + 4), np.ones(5), "valid")
    daily = np.maximum(12 + 9 * np.cos(2 * np.pi * np.arange(days) / days) + spells, 1)
    return daily[:, None] * (np.array([0.7, 1.2, 1.1, 1]) + 0.1 * rng.random((days, 4)))


def store_needed(load, supply):
    lacking = most = 0.0
    for one in [*load, *load]:
        lacking = max(lacking + one - supply, 0)
        most = max(most, lacking)
    return most


@pytest.mark.parametrize(("days", "count"), [(365, 14), (366, 6), (9, 8)])
def test_runs_keep_the_sums_the_peak_and_the_size_of_a_store(days, count):
    load = seasonal_load(days, days)
    options = {"weights": np.ones(1), "load": load, "most_stored": 400, "starts": [4]}
    options["balance"] = load.mean(axis=1)
    lengths = runs_of_days(load.mean(axis=1, keepdims=True), count, **options)
    assert (len(lengths), lengths.sum()) == (count, days)
    peak = load.max(axis=1).argmax()
    assert {4, peak, peak + 1} <= {0, *lengths.cumsum()}

    def restored(values):
        return np.repeat(values.reshape(count, 4), lengths, axis=0).ravel()

    load = load.ravel()
    condensed = condensing_matrix(lengths, 4, load) @ load
    assert restored(condensed).sum() == pytest.approx(load.sum())
    raised = restored(with_hard_spells(condensed, lengths, load, 400, np.array(load.max())))
    assert raised.max() == pytest.approx(load.max())
    assert raised.sum() < 1.02 * load.sum()
    for supply in np.linspace(load.mean(), load.max(), 23)[1:]:
        if (needed := store_needed(load, supply)) < 350:
            assert store_needed(raised, supply) > 0.97 * needed - 0.5


def test_a_ranked_day_keeps_the_spread_in_the_order_of_the_mean_day():
    values = np.array([1.0, 2, 9, 4, 5, 7])
    assert condensing_matrix(np.array([2, 1]), 2) @ values == pytest.approx([5, 3, 5, 7])
    assert condensing_matrix(np.array([2, 1]), 2, values) @ values == pytest.approx(
        [6.5, 1.5, 5, 7]
    )
