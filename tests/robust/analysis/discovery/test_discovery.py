import re

import numpy as np
import pandas as pd
import pytest

import robust


def runs(count, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.random((count, 6)), columns=["a", "Mill.u_wall", *"cdef"])
    return table.assign(fuel=rng.choice(["gas", "oil", "wood"], count))


def planted(table):
    return (table["a"] > 0.6) & table["Mill.u_wall"].between(0.2, 0.7) & (table["fuel"] != "oil")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("flipped", [0, 0.02])
def test_a_planted_box_is_recovered(seed, flipped):
    table = runs(1500, seed)
    noise = np.random.default_rng(99).random(len(table)) < flipped
    found = robust.discover(planted(table) ^ noise, table)
    assert list(found.index) == ["prim", "cart"]
    assert found["confirmed"].all()
    assert (found["density"] > 0.9).all()
    form = r"`Mill.u_wall` > (\S+) and `Mill.u_wall` <= (\S+) and a > (\S+) and "
    form += r"fuel in \['gas', 'wood'\]"
    for rule in found["rule"]:
        limits = [float(number) for number in re.fullmatch(form, rule).groups()]
        assert limits == pytest.approx([0.2, 0.7, 0.6], abs=0.03)


def test_coverage_and_density_are_those_of_the_written_rule_on_the_test_runs():
    table = runs(400)
    happened, test = table["a"] + table["c"] > 1.4, table.index >= 250
    found = robust.discover(happened.sample(frac=1, random_state=0), table, test=test)
    for row in found.itertuples():
        held = table[test].query(row.rule).index
        assert row.density == happened[held].mean()
        assert row.coverage == happened[held].sum() / happened[test].sum()
        assert row.base_rate == happened[test].mean()
    unseen = robust.discover(happened & ~test | test & (table["a"] > 0.8), table, test=test)
    assert unseen["rule"].equals(found["rule"])


def test_a_tree_names_two_regions():
    table = runs(900)
    happened = (table["a"] > 0.8) | (table["c"] < 0.3) & (table["d"] < 0.4)
    row = robust.discover(happened, table).loc["cart"]
    assert row["rule"].count(" or ") == 1
    assert min(row["coverage"], row["density"]) > 0.95


def test_what_happens_in_most_runs_gets_a_rule_that_says_something():
    table = runs(150).join(pd.DataFrame(np.random.default_rng(1).random((150, 40))))
    found = robust.discover(~table["a"].between(0.4, 0.7), table)
    assert found["rule"].str.fullmatch(r"a [<>=]+ [\d.]+( or a [<>=]+ [\d.]+)?").all()
    assert (found["density"] > 0.9).all()


def test_whole_numbers_and_large_values_get_limits_between_their_values():
    table = runs(300).assign(n=np.arange(300) % 4, t=1.7e9 + np.arange(300))
    found = robust.discover((table["n"] >= 2) & (table["t"] < 1.7e9 + 200), table)
    assert (found[["training_coverage", "training_density"]] == 1).all(axis=None)
    assert found["rule"].tolist() == ["n > 1.5 and t <= 1700000200"] * 2


def test_chance_and_rarity_give_no_confirmed_rule():
    table = runs(300)
    with pytest.warns(UserWarning, match="confirm no rule"):
        robust.discover(np.random.default_rng(1).random(300) < 0.3, table)
    with pytest.warns(UserWarning, match="happens in 0 of 200 training runs"):
        assert robust.discover(table["a"] > 2, table).empty


def test_mistakes_are_named():
    table = runs(30)
    with pytest.raises(robust.InputError, match="true or false for each row"):
        robust.discover(table["a"], table)
    with pytest.raises(robust.InputError, match="must be a DataFrame"):
        robust.discover(table["a"] > 0.5, table.to_numpy())
