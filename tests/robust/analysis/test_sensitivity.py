import chaospy
import numpy as np
import pytest
from scipy import stats

import robust

ANGLES = {name: chaospy.Uniform(-np.pi, np.pi) for name in ("x1", "x2", "x3")}
NORMALS = {name: stats.norm() for name in "abc"}


def ishigami(x):
    return np.sin(x.x1) * (1 + 0.1 * x.x3**4) + 7 * np.sin(x.x2) ** 2


def test_ishigami():
    found = robust.sensitivity(ishigami, ANGLES, method="sobol", samples=4096, seed=0)
    for kind, exact in (("first_order", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        assert found[kind].to_numpy() == pytest.approx(exact, abs=0.02)
        assert ((found[f"{kind}_low"] < exact) & (exact < found[f"{kind}_high"])).all()


def test_groups():
    found = robust.sensitivity(ishigami, ANGLES, samples=4096, groups={"odd": ["x1", "x3"]})
    assert found["first_order"].to_dict() == pytest.approx({"odd": 0.558, "x2": 0.442}, abs=0.01)
    whole = robust.sensitivity(ishigami, ANGLES, samples=4096, groups={"all": list(ANGLES)})
    assert whole["total"].to_dict() == pytest.approx({"all": 1}, abs=0.03)


def test_scipy_beside_chaospy_and_seed_0_repeats():
    inputs = {"x": chaospy.Uniform(0, 1), "y": stats.norm(0, 2)}
    first, again = (robust.sensitivity(lambda s: s.x + s.y, inputs, seed=0) for _ in range(2))
    assert first["total"].to_numpy() == pytest.approx([0.0204, 0.9796], abs=0.005)
    assert first.equals(again)


def test_correlation_within_a_group():
    matrix = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    found = robust.sensitivity(
        lambda s: s.sum(axis=1), NORMALS, groups={"ab": ["a", "b"]}, correlation=matrix
    )
    assert found["total"].to_numpy() == pytest.approx([0.75, 0.25], abs=0.01)
    with pytest.raises(robust.InputError, match="Put them in one group"):
        robust.sensitivity(lambda s: s.a, NORMALS, correlation=matrix)


def test_a_tiny_output_has_indices_and_a_constant_one_has_none():
    found = robust.sensitivity(lambda s: 1e-12 * (s.a + 2 * s.b), NORMALS)
    assert found["total"].to_numpy() == pytest.approx([0.2, 0.8, 0], abs=0.01)
    with pytest.warns(UserWarning, match="constant"):
        assert robust.sensitivity(lambda s: (1 + s.a) - s.a, NORMALS).isna().all(axis=None)


def test_outputs_are_tied_to_their_rows():
    found = robust.sensitivity(lambda s: s.a.sort_values(), NORMALS)
    assert found["total"].to_numpy() == pytest.approx([1, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda s: s.a.where(s.a > 0), {}, "values are not finite"),
        (lambda s: s.a[:-1], {}, "returned"),
        (lambda s: s.a, {"samples": 1000}, "such as 1024"),
        (lambda s: s.a, {"method": "fast"}, "method"),
        (lambda s: s.a, {"groups": {"g": ["d"]}}, '"d" is no input'),
        (lambda s: s.a, {"groups": {"g": ["a"], "h": ["a"]}}, "two groups"),
        (lambda s: s.a, {"correlation": np.ones((3, 3))}, "positive definite"),
    ],
)
def test_mistakes_are_named(model, options, message):
    with pytest.raises(robust.InputError, match=message):
        robust.sensitivity(model, NORMALS, **options)
