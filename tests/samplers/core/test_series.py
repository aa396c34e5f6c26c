import numpy as np
import pytest

from samplers.core.series import Series, step_means_matrix

HOURS = Series(3600.0 * np.arange(49), np.arange(48.0)[:, None])


def test_each_kind_of_series_has_its_own_convention():
    assert HOURS.demand_at(np.array([5400.0, 7200]))[:, 0] == pytest.approx([1, 1.5])
    assert HOURS.temperature_at(np.array([5400.0, 7200])) == pytest.approx([1.5, 2])
    assert HOURS.held_means(np.array([3600.0, 5400, 9000]))[:, 0] == pytest.approx([1, 1.5])


def test_the_nearest_day_repeats_past_the_ends():
    means = HOURS.held_means(3600.0 * np.arange(-48, 97))[:, 0]
    assert list(means) == [*range(24)] * 3 + [*range(24, 48)] * 3


def test_means_of_a_line_are_exact_for_any_steps():
    rng = np.random.default_rng(0)
    knots, edges, values = np.sort(rng.random(30)), np.sort(rng.random(9)), rng.random(30)
    fine = np.linspace(edges[:-1], edges[1:], 20_001)
    expected = np.trapezoid(np.interp(fine, knots, values), fine, axis=0) / np.diff(edges)
    assert step_means_matrix(knots, edges) @ values == pytest.approx(expected, abs=1e-6)
