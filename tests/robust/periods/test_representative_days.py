import numpy as np
import pytest

from robust.periods.representative_days import representative_days


def test_representative_days_find_the_kinds_of_day_and_keep_the_peak():
    rng = np.random.default_rng(0)
    load = np.array([[1.0, 2], [5, 3], [9, 9]])[rng.integers(3, size=50)]
    load[17, 1] += 0.5 + 9 - load[17, 1]
    load = load.ravel()
    days = representative_days(load[:, None], 5, per_day=2, peak_of=load)
    assert 17 in days.chosen
    assert days.expand(days.select(load)) == pytest.approx(load)
    assert days.steps(2).hours.sum() == pytest.approx(8760)
