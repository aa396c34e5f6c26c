"""Outputs that have no indices, and arguments that make no sense."""

import re

import chaospy
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robust

NORMALS = {name: stats.norm() for name in "abc"}
METHODS = ["sobol", "morris", "pce", "shapley", "delta", "pawn"]
RUNS = pd.DataFrame(np.random.default_rng(0).random((40, 2)), columns=["a", "b"])


@pytest.mark.parametrize("method", ["sobol", "pce"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e-200, 0), (1e200, 0), (1, 1e9)])
def test_the_size_of_an_output_does_not_matter(method, scale, offset):
    found = robust.sensitivity(lambda s: offset + scale * (s.a + 2 * s.b), NORMALS, method=method)
    assert found["total"].to_numpy() == pytest.approx([0.2, 0.8, 0], abs=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "model",
    [
        lambda s: 0 * s.a,
        lambda s: (1 + s.a) - s.a,
        lambda s: (s.a + s.b) - s.a - s.b,
        lambda s: np.sin(s.a) ** 2 + np.cos(s.a) ** 2 - 1,
        lambda s: (s.a + 1e6) - s.a - 1e6,
        lambda s: np.sin(s.a.astype("f4")) ** 2 + np.cos(s.a.astype("f4")) ** 2,
    ],
)
def test_a_constant_is_reported_as_one(method, model):
    with pytest.warns(UserWarning, match="constant"):
        assert robust.sensitivity(model, NORMALS, method=method, samples=64).isna().all(axis=None)


@pytest.mark.parametrize("method", METHODS)
def test_failed_runs_are_counted_and_located(method):
    counts = []

    def model(s):
        counts.append((s.c > 1.5).sum())
        return (s.a + 2 * s.b).where(s.c <= 1.5)

    with pytest.raises(robust.InputError, match="allow_failures") as refusal:
        robust.sensitivity(model, NORMALS, method=method)
    assert f" {counts[0]} of " in str(refusal.value)
    assert float(re.search(r"where c > ([\d.]+),", str(refusal.value))[1]) == pytest.approx(
        1.5, abs=0.03
    )
    with pytest.warns(UserWarning, match=f"{counts[0]} of .* may be biased"):
        found = robust.sensitivity(model, NORMALS, method=method, allow_failures=True)
    column = {"shapley": "shapley", "morris": "total"}.get(method, "first_order")
    assert found[column].to_numpy() == pytest.approx([0.2, 0.8, 0], abs=0.05)


def test_failures_at_random_are_given_no_place():
    with pytest.raises(robust.InputError, match="not finite") as refusal:
        robust.sensitivity(lambda s: s.a.mask(s.a * 1e7 % 1 < 0.05, np.inf), NORMALS)
    assert "lie where" not in str(refusal.value)


def test_a_variance_that_rests_on_one_sample_is_warned_of():
    with pytest.warns(UserWarning, match="one or two samples"):
        robust.sensitivity(lambda s: np.exp(6 * s.a) + s.b, NORMALS)


def test_an_index_that_the_runs_cannot_give_is_warned_of():
    with pytest.warns(UserWarning, match='too few runs differ to give "a"'):
        found = robust.sensitivity(lambda s: s.index == 1, NORMALS, samples=8)
    assert found.loc["a", ["total_low", "total_high"]].tolist() == [0, 1]


def test_outputs_are_tied_to_their_rows():
    found = robust.sensitivity(lambda s: s.a.sort_values(), NORMALS)
    assert found["total"].to_numpy() == pytest.approx([1, 0, 0], abs=1e-9)


def reorders_its_table(samples):
    samples.index = samples.index[::-1]
    return samples.a.to_numpy()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": lambda s: s.a[:-1]}, "319 values were returned or given for 320 rows"),
        ({"model": lambda s: s.a.set_axis(s.index + 1)}, "cannot be matched"),
        ({"model": lambda s: s.a.set_axis(s.index // 2)}, "cannot be matched"),
        ({"model": reorders_its_table}, "reordered"),
        ({"model": lambda s: None}, "a real number for each"),
        ({"model": lambda s: 1.0}, "a real number for each"),
        ({"model": lambda s: ["high"] * len(s)}, "a real number for each"),
        ({"model": lambda s: s.a * 1j}, "a real number for each"),
        ({"model": lambda s: s.a * np.nan, "allow_failures": True}, "Too few are left"),
        ({"model": [1, 2]}, "must be a function"),
        ({"samples": 1000}, "such as 1024"),
        ({"samples": 64.5}, "samples: must be a whole number"),
        ({"samples": 8, "method": "pce"}, "20 or more"),
        ({"seed": -1}, "seed: must be"),
        ({"seed": None}, "seed: must be"),
        ({"method": "sobel"}, 'Did you mean "sobol"'),
        ({"method": "morris", "second_order": True}, "no such indices"),
        ({"width": 0}, "width: must be greater than 0"),
        ({"max_runs": 100}, "less than the 320 runs"),
        ({"groups": {"g": ["d"]}}, '"d" is no input'),
        ({"groups": {"g": "ab"}}, "must be a list"),
        ({"groups": {"g": []}}, "must be a list"),
        ({"groups": [["a", "b"]]}, "must map names"),
        ({"groups": {"g": ["a"], "h": ["a"]}}, "two groups"),
        ({"groups": {"c": ["a", "b"]}}, "also names an input"),
        ({"groups": {"g": ["a", "b"]}, "method": "delta"}, "one input at a time"),
        ({"correlation": np.ones((3, 3))}, "positive definite"),
        ({"correlation": 2 * np.eye(3)}, "ones on the diagonal"),
        ({"correlation": 0.5}, "3 by 3"),
        ({"correlation": pd.DataFrame(np.eye(3), list("abd"), list("abd"))}, "must be named"),
        ({"inputs": {}}, "must map names"),
        ({"inputs": [stats.norm()]}, "must map names"),
        ({"inputs": {"a": 3}}, "no chaospy or SciPy distribution"),
        ({"inputs": {"a": [0, 1]}}, "a range or two categories"),
        ({"inputs": {"a": [1, np.nan, 2]}}, "needs categories"),
        ({"inputs": {"a": np.array(3.0)}}, "no chaospy or SciPy distribution"),
        ({"model": lambda s: s[["a", "a"]]}, 'two outputs "a"'),
        ({"inputs": {"a": []}}, "needs categories"),
        ({"inputs": {"a": {"x": -1, "y": 2}}}, "weight of 0 or more"),
        ({"inputs": {"a": stats.norm(0, -1)}}, "no valid distribution"),
        ({"inputs": {"a": stats.gamma}}, "no valid distribution"),
        ({"inputs": {"a": chaospy.Normal}}, "no valid distribution"),
        ({"inputs": {"a": chaospy.Iid(chaospy.Normal(), 2)}}, "no valid distribution"),
        ({"inputs": {"a": chaospy.Normal(chaospy.Uniform(), 1)}}, "no valid distribution"),
        ({"inputs": RUNS}, 'use "delta" or "pawn"'),
        ({"inputs": RUNS[:10], "method": "pawn"}, "20 or more"),
        ({"inputs": RUNS.mask(RUNS > 0.9), "method": "pawn"}, '"a" is missing or not finite'),
        ({"inputs": RUNS.astype(str), "method": "pawn"}, "text that hardly repeats"),
        ({"inputs": RUNS, "method": "pawn", "width": 0.1}, "has no use"),
        ({"inputs": RUNS, "method": "pawn", "model": RUNS.a[1:]}, "39 values"),
    ],
)
def test_mistakes_are_named(arguments, message):
    sound = {"model": lambda s: s.a, "inputs": NORMALS, "samples": np.int64(64)}
    with pytest.raises(robust.InputError, match=message):
        robust.sensitivity(**sound | arguments)
