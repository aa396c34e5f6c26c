import numpy as np
import pytest

from robust.analysis.risk import Risk
from robust.problems.common.scaled_risk import risk_in_units_of


@pytest.mark.parametrize(
    ("risk", "expected_kEUR"),
    [
        (Risk(), 2),
        (Risk("cvar", tail=0.5), -2),
        (Risk("regret", perfect_EUR=np.array([1e3, 7e3])), -3),
        (Risk("chance", loss_tolerance_EUR=3e3), 2),
        (Risk("chance", loss_tolerance_EUR=1e3), -np.inf),
    ],
)
def test_a_measure_in_thousands_is_a_thousandth_of_that_in_euros(risk, expected_kEUR):
    assert risk_in_units_of(risk, 1e3).value([-2, 6]) == pytest.approx(expected_kEUR)
