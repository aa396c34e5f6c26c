"""Each method against indices that are known in closed form."""

import itertools
import math

import chaospy
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robust
from benchmarks.sensitivity.closed_forms import G_FUNCTION, ISHIGAMI, linear_shapley, normal_delta

NORMALS = {name: stats.norm() for name in "abc"}
VARIANCE_METHODS = [("sobol", 4096), ("pce", 256)]


def holds(found, name, exact):
    return ((found[f"{name}_low"] <= exact) & (exact <= found[f"{name}_high"])).to_numpy()


@pytest.mark.parametrize(("method", "samples"), VARIANCE_METHODS)
def test_ishigami(method, samples):
    found = robust.sensitivity(
        ISHIGAMI.model, ISHIGAMI.inputs, method=method, samples=samples, second_order=True
    )
    for kind, exact in (("first_order", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        assert found[kind][:3].to_numpy() == pytest.approx(exact, abs=0.01)
        assert ISHIGAMI.exact[kind] == pytest.approx(exact, abs=1e-4)
    pairs = {"x1 & x2": 0, "x1 & x3": 0.2437, "x2 & x3": 0}
    assert found["second_order"].dropna().to_dict() == pytest.approx(pairs, abs=0.01)
    assert found["rank"][:3].tolist() == [1, 2, 3]
    assert found.attrs["verdict"] == "The ranking is settled."


@pytest.mark.parametrize(("method", "samples"), [("sobol", 4096), ("pce", 512)])
def test_the_g_function(method, samples):
    found = robust.sensitivity(G_FUNCTION.model, G_FUNCTION.inputs, method=method, samples=samples)
    for kind in ("first_order", "total"):
        assert found[kind].to_numpy() == pytest.approx(G_FUNCTION.exact[kind], abs=0.015)


@pytest.mark.parametrize(
    ("method", "samples", "column"),
    [
        ("sobol", 4096, "first_order"),
        ("pce", 256, "first_order"),
        ("shapley", 4096, "shapley"),
        ("morris", 4096, "total"),
    ],
)
def test_groups(method, samples, column):
    options = {"method": method, "samples": samples}
    found = robust.sensitivity(
        ISHIGAMI.model, ISHIGAMI.inputs, groups={"odd": ["x1", "x3"]}, **options
    )
    assert found[column].to_dict() == pytest.approx({"odd": 0.558, "x2": 0.442}, abs=0.01)
    whole = robust.sensitivity(
        ISHIGAMI.model, ISHIGAMI.inputs, groups={"all": ["x1", "x2", "x3"]}, **options
    )
    assert whole[column].to_dict() == pytest.approx({"all": 1}, abs=0.02)


@pytest.mark.parametrize("method", ["sobol", "pce"])
def test_scipy_beside_chaospy(method):
    inputs = {"x": chaospy.Uniform(0, 1), "y": stats.norm(0, 2)}
    found = robust.sensitivity(lambda s: s.x + s.y, inputs, method=method)
    for kind in ("first_order", "total"):
        assert found[kind].to_numpy() == pytest.approx([0.0204, 0.9796], abs=0.003)


@pytest.mark.parametrize(("method", "samples"), VARIANCE_METHODS)
def test_categories_and_whole_numbers(method, samples):
    inputs = {
        "fuel": {"gas": 2, "wood": 1, "sun": 1},
        "on": [True, False],
        "die": chaospy.DiscreteUniform(1, 3),
        "calls": stats.poisson(1.5),
        "skewed": chaospy.LogNormal(0, 0.5),
    }

    def model(s):
        assert s.die.dtype == s.calls.dtype == np.int64
        return s.fuel.map({"gas": 0, "wood": 2, "sun": -2}) + 2 * s.on + s.die + s.calls + s.skewed

    variances = np.array([2, 1, 2 / 3, 1.5, stats.lognorm(0.5).var()])
    found = robust.sensitivity(model, inputs, method=method, samples=samples)
    assert found["total"].to_numpy() == pytest.approx(variances / variances.sum(), abs=0.005)


@pytest.mark.parametrize("method", ["sobol", "pce"])
def test_correlation_within_a_group(method):
    options = {"method": method, "correlation": [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]}
    found = robust.sensitivity(
        lambda s: s.sum(axis=1), NORMALS, groups={"ab": ["a", "b"]}, **options
    )
    assert found["total"].to_numpy() == pytest.approx([0.75, 0.25], abs=0.01)
    with pytest.raises(robust.InputError, match='Put them in one group, or use method "shapley"'):
        robust.sensitivity(lambda s: s.a, NORMALS, **options)


@pytest.mark.parametrize(
    ("slope", "exact"), [(1, [0.5, 0.5]), (2, [19 / 56, 37 / 56]), (0, [7 / 8, 1 / 8])]
)
def test_shapley_effects_of_two_correlated_normals(slope, exact):
    inputs, matrix = {"a": stats.norm(), "b": chaospy.Normal()}, [[1, 0.5], [0.5, 1]]
    found = robust.sensitivity(
        lambda s: s.a + slope * s.b, inputs, method="shapley", correlation=matrix, samples=4096
    )
    assert found["shapley"].to_numpy() == pytest.approx(exact, abs=0.003)
    assert linear_shapley(np.array([1, slope]), np.array(matrix)) == pytest.approx(exact)
    assert found[["first_order", "total"]].isna().all(axis=None)


def test_shapley_effects_of_many_inputs_and_a_matrix_in_another_order():
    names, slopes = list("abcdef"), np.array([3, -2, 1, 0, 1, 0])
    matrix = np.eye(6)
    matrix[:4, :4] = 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
    found = robust.sensitivity(
        lambda s: s @ slopes,
        dict.fromkeys(names, stats.norm()),
        method="shapley",
        correlation=pd.DataFrame(matrix, names, names).iloc[::-1, ::-1],
        samples=8192,
    )
    assert found["shapley"].to_numpy() == pytest.approx(linear_shapley(slopes, matrix), abs=0.015)
    assert found["shapley"].sum() == pytest.approx(1)
    assert found.loc["f", "shapley_high"] == 0


def test_morris_gives_a_line_its_slope_and_sees_a_periodic_effect():
    inputs = {
        "up": stats.uniform(0, 2),
        "down": stats.uniform(),
        "wave": stats.uniform(),
        "k": list("xyz"),
    }
    found = robust.sensitivity(
        lambda s: 3e6 * s.up - 2e6 * s.down + 1e6 * np.sin(4 * np.pi * s.wave),
        inputs,
        method="morris",
        samples=500,
    )
    assert found.attrs["runs"] == 2500
    assert found["mu"][:2].tolist() == pytest.approx([6e6, -2e6])
    assert found["mu_star"].tolist() == pytest.approx([6e6, 2e6, 3e6 * 8 / np.pi**2, 0], rel=0.05)
    assert found["sigma"][:2].max() < 1 < 1e6 < found.loc["wave", "sigma"]
    assert math.isnan(found.loc["k", "mu"])


def test_an_expansion_handles_45_inputs_with_few_runs():
    inputs, slopes = {f"u{i}": stats.lognorm(0.4) for i in range(45)}, 1 / np.arange(1, 46)
    mean, variance = stats.lognorm(0.4).stats()
    found = robust.sensitivity(
        lambda s: s @ slopes + (s.u7 - mean) * (s.u30 - mean), inputs, method="pce", samples=256
    )
    whole = (slopes**2).sum() + variance
    assert found["first_order"].to_numpy() == pytest.approx(slopes**2 / whole, abs=1e-4)
    assert found.loc["u30", "total"] == pytest.approx(
        (slopes[30] ** 2 + variance) / whole, abs=1e-4
    )
    assert found["order"].iloc[0] == 2


def test_an_expansion_finds_an_interaction_without_main_effects():
    found = robust.sensitivity(lambda s: s.a * s.b * s.c, NORMALS, method="pce", samples=128)
    assert found["total"].to_numpy() == pytest.approx([1, 1, 1], abs=1e-4)


def test_an_expansion_does_not_run_off_into_long_tails():
    inputs = {"a": stats.lognorm(1.5), "b": stats.cauchy()}
    found = robust.sensitivity(
        lambda s: stats.lognorm(1.5).cdf(s.a) + 2 * stats.cauchy.cdf(s.b),
        inputs,
        method="pce",
        samples=128,
    )
    assert found["total"].to_numpy() == pytest.approx([0.2, 0.8], abs=1e-4)


def test_a_poor_expansion_says_so_and_its_intervals_allow_for_it():
    inputs = dict.fromkeys("ab", stats.uniform())
    with pytest.warns(UserWarning, match="too poor a fit"):
        found = robust.sensitivity(
            lambda s: s.a + np.sin(1e5 * s.b**2) / 6**0.5, inputs, method="pce", samples=256
        )
    assert found["fit_error"].iloc[0] == pytest.approx(0.5, abs=0.1)
    assert holds(found, "total", [0.5, 0.5]).all()


def test_a_list_of_measurements_is_a_number():
    measured = np.random.default_rng(0).gamma(2, size=200)
    inputs = {"a": measured, "b": stats.norm(0, measured.std())}
    found = robust.sensitivity(lambda s: s.a + s.b, inputs, method="pce", samples=64)
    assert found["total"].to_numpy() == pytest.approx([0.5, 0.5], abs=0.005)


def given_runs(count):
    runs = pd.DataFrame(np.random.default_rng(0).normal(size=(count, 3)), columns=list("abc"))
    return 2 * runs.a + runs.b, runs


def test_delta_from_given_runs_on_any_scale_and_in_any_order():
    outputs, runs = given_runs(5000)
    found = robust.sensitivity(outputs, runs, method="delta")
    exact = [normal_delta(0.8), normal_delta(0.2), 0]
    assert found["delta"].to_numpy() == pytest.approx(exact, abs=0.035)
    assert holds(found, "delta", exact).all()
    assert found["first_order"].to_numpy() == pytest.approx([0.8, 0.2, 0], abs=0.02)
    skewed = robust.sensitivity(np.exp(outputs).sort_values(), runs, method="delta")
    assert skewed["delta"].equals(found["delta"])


def test_the_interval_of_delta_allows_for_what_classes_hide():
    _, runs = given_runs(2000)
    found = robust.sensitivity(runs.a + 0.05 * runs.b, runs, method="delta")
    assert holds(found[:1], "delta", normal_delta(1 / 1.0025)).all()
    assert holds(found[:1], "first_order", 1 / 1.0025).all()


def test_pawn_agrees_with_salib_but_for_the_noise_that_it_takes_off():
    from SALib.analyze import pawn

    outputs, runs = given_runs(4000)
    problem = {"num_vars": 3, "names": list(runs)}
    peer = pawn.analyze(problem, runs.to_numpy(), outputs.to_numpy())["median"]
    found = robust.sensitivity(outputs, runs, method="pawn")
    assert found["pawn"][:2].to_numpy() == pytest.approx(peer[:2], abs=0.01)
    assert found.loc["c", "pawn_low"] == 0 < peer[2]


@pytest.mark.parametrize("method", ["delta", "pawn"])
def test_a_category_that_decides_the_output_has_a_distance_of_one_half(method):
    inputs = {"k": ["off", "on"], "x": stats.norm()}
    found = robust.sensitivity(lambda s: s.k == "on", inputs, method=method)
    assert found[method].to_numpy() == pytest.approx([0.5, 0], abs=0.04)


@pytest.mark.parametrize(
    ("method", "name"),
    [("sobol", "first_order"), ("sobol", "total"), ("morris", "total"), ("shapley", "shapley")],
)
def test_intervals_hold_the_truth_about_as_often_as_they_claim(method, name):
    tables = [
        robust.sensitivity(ISHIGAMI.model, ISHIGAMI.inputs, method=method, samples=256, seed=n)
        for n in range(50)
    ]
    assert 0.88 <= np.mean([holds(table, name, ISHIGAMI.exact[name]) for table in tables]) < 1


@pytest.mark.parametrize("method", ["sobol", "morris", "pce", "shapley", "delta", "pawn"])
def test_sampling_goes_on_to_a_width_and_repeats_no_run(method):
    sizes = []

    def model(s):
        sizes.append(len(s))
        return ISHIGAMI.model(s)

    found = robust.sensitivity(model, ISHIGAMI.inputs, method=method, samples=32, width=0.15)
    widths = found.filter(like="_high").to_numpy() - found.filter(like="_low").to_numpy()
    assert np.nanmax(widths[:, : 2 if method == "morris" else None]) <= 0.15
    assert sizes[1:] == list(itertools.accumulate(sizes))[:-1] != []
    assert sum(sizes) == found.attrs["runs"]
    samples = 32 * 2 ** (len(sizes) - 1)
    assert found.equals(
        robust.sensitivity(ISHIGAMI.model, ISHIGAMI.inputs, method=method, samples=samples, seed=0)
    )
    assert not found.equals(
        robust.sensitivity(ISHIGAMI.model, ISHIGAMI.inputs, method=method, samples=samples, seed=1)
    )


def test_a_budget_that_ends_first_is_warned_of_and_the_ranking_stays_open():
    with pytest.warns(UserWarning, match="after 160 runs .* not 0.001. Raise max_runs"):
        found = robust.sensitivity(
            ISHIGAMI.model, ISHIGAMI.inputs, samples=16, width=0.001, max_runs=300
        )
    assert not found["settled"].all()
    assert "not settled for" in found.attrs["verdict"]


def test_equal_inputs_share_a_rank():
    found = robust.sensitivity(lambda s: s.a + s.b + 3 * s.c, NORMALS, samples=4096)
    assert found["rank"].tolist() == [2, 2, 1]
    assert found["settled"].all()


def test_a_series_is_explained_step_by_step():
    def model(s):
        return pd.DataFrame({hour: s.a + hour * s.b for hour in (0, 1, 3)})

    total = robust.sensitivity(model, NORMALS)["total"].unstack("input")
    assert total["b"].to_dict() == pytest.approx({0: 0, 1: 0.5, 3: 0.9}, abs=0.015)
