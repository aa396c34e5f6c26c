import numpy as np
import pytest

from samplers.draws.designs import unit_points
from samplers.draws.distributions import MeanAndSpread
from samplers.draws.members import UncertainInput, draw_members
from samplers.draws.noise import NO_NOISE, Noise
from samplers.draws.seeds import random_stream

DESIGNS = ["random", "latin-hypercube", "sobol"]


def points(design, seed, count=64, inputs=47):
    return unit_points(design, count=count, inputs=inputs, rng=random_stream(seed, "test"))


@pytest.mark.parametrize("design", DESIGNS[1:])
def test_a_design_has_one_point_in_each_slice(design):
    slices = np.sort((points(design, 0) * 64).astype(int), axis=0)
    assert (slices == np.arange(64)[:, None]).all()


def test_sobol_points_fill_a_grid_in_two_dimensions():
    cells = (points("sobol", 3, inputs=2) * 8).astype(int)
    assert len(np.unique(cells, axis=0)) == 64


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("count", [1, 100])
def test_the_seed_alone_fixes_a_design(design, count):
    np.random.seed(5)
    first = points(design, 0, count)
    assert np.random.random() == np.random.RandomState(5).random()
    assert first.shape == (count, 47)
    assert (first == points(design, 0, count)).all()
    assert (first != points(design, 1, count)).all()


@pytest.mark.parametrize("shape", ["normal", "lognormal", "uniform", "triangular"])
def test_a_distribution_has_its_mean_and_spread(shape):
    values = MeanAndSpread(shape, 2.0, 0.5).quantile((np.arange(20_000) + 0.5) / 20_000)
    assert (values.mean(), values.std()) == pytest.approx((2.0, 0.5), rel=1e-3)


def test_a_positive_normal_keeps_its_mean():
    values = MeanAndSpread("normal", 2.0, 1.5, positive=True).quantile(np.linspace(1e-9, 1 - 1e-9))
    assert values.min() >= 0
    assert values.mean() == pytest.approx(2.0)


@pytest.mark.parametrize("design", DESIGNS)
def test_test_members_are_fresh_and_leave_the_training_members_alone(design):
    inputs = [UncertainInput("x", "x", None, MeanAndSpread("normal", 0, 1))]
    few, many = (draw_members(inputs, training=8, test=n, design=design, seed=0) for n in (0, 8))
    assert few.equals(many[many["set"] == "training"])
    assert many["x"].nunique() == 16


def paths(seeds, start_s, end_s):
    return Noise(0.03, 0.75, 900).paths(seeds, columns=50, start_s=start_s, end_s=end_s, anchor_s=0)


def test_noise_is_stationary_on_both_sides_of_its_anchor():
    values = paths(range(200), -9000, 9000)[1].reshape(21, -1)
    assert values.std(axis=1) == pytest.approx(0.03, rel=0.03)
    assert np.diag(np.corrcoef(values), 1) == pytest.approx(0.75, abs=0.02)
    assert np.diag(np.corrcoef(values), 2) == pytest.approx(0.75**2, abs=0.03)


def test_noise_depends_on_neither_the_span_nor_the_batch():
    wide = paths([NO_NOISE, 7], -9000, 9000)[1]
    assert (paths([7], -900, 1800)[1][:, :, 0] == wide[9:13, :, 1]).all()
    assert not wide[:, :, 0].any()
