import numpy as np
import pytest

from robust.plant.economics import annuity, cost_segments, piecewise_EUR, present_value


def test_money_over_the_years():
    assert present_value(0.05, 20) == pytest.approx(sum(1.05**-year for year in range(1, 21)))
    assert 1 / annuity(0.05, 20, in_advance=True) == pytest.approx(sum(1.05 ** -np.arange(20.0)))
    assert annuity(0, 20) == 0.05
    pieces = cost_segments([3, 0.8], [500, 9000])
    assert [piecewise_EUR(pieces, size) for size in (100, 1500)] == pytest.approx([300, 2300])
