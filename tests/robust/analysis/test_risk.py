import numpy as np
import pytest

from robust.analysis.risk import Risk, cvar, risk_gradient, robust_risks


def test_cvar_counts_the_member_on_the_edge_in_part():
    assert cvar(np.arange(20.0)[::-1]) == 0.5
    assert cvar(np.arange(15.0)) == pytest.approx(0.5 / 1.5)
    assert cvar(np.array([7.0, 3.0])) == pytest.approx(3)


@pytest.mark.parametrize(
    ("risk", "value"),
    [
        (Risk(), 4),
        (Risk("cvar", tail=0.5), -2),
        (Risk("cvar", tail=0.5, tail_weight=0.25), 2.5),
        (Risk("regret", perfect_EUR=np.array([2, 4, 10, 19])), -7),
        (Risk("chance", max_loss_probability=0.25), 4),
        (Risk("chance", max_loss_probability=0.24), -np.inf),
        (Risk("chance", max_loss_probability=0, loss_tolerance_EUR=4), 4),
    ],
)
def test_each_measure(risk, value):
    assert risk.value([-4, 0, 8, 12]) == value


@pytest.mark.parametrize("measure", ["mean", "cvar", "regret"])
def test_sharp_slopes_are_those_of_the_measure(measure):
    savings, perfect = np.random.default_rng(0).normal(size=(2, 25))
    risk = Risk(measure, tail=0.3, tail_weight=0.8, perfect_EUR=perfect)
    by_differences = (risk.value(savings + 1e-7 * np.eye(25)) - risk.value(savings)) / 1e-7
    assert risk_gradient(risk, savings, softness_EUR=1e-4) == pytest.approx(
        by_differences, abs=1e-5
    )


def test_the_frontier_runs_from_the_mean_to_the_tail_through_the_users_blend():
    risks = robust_risks(Risk(tail_weight=0.6), ["robust-cvar", "robust-mean"], frontier_points=1)
    assert list(risks) == ["robust-mean", "robust-cvar", "frontier-0.875", "frontier-1"]
