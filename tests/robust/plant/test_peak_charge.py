import numpy as np
import pytest

from robust.plant.peak_charge import billing
from scenarios.plant.markets import Tariffs
from tests.described_plants import edges_s

ZONE = "Europe/Copenhagen"
MONTHLY = {"monthly_peak_EUR_per_MW": 1}


@pytest.mark.parametrize(
    ("tariffs", "start", "hours_by_period", "shares", "free_MW"),
    [
        (MONTHLY, "2025-01-31", [24, 48], [1 / 31, 2 / 28], [0, 0]),
        (MONTHLY, "2025-03-01", [743], [1], [0]),
        (MONTHLY, "2025-10-31", [24], [24 / 745], [0]),
        (MONTHLY | {"peak_so_far_MW": 4}, "2025-01-31", [24, 48], [1, 2 / 28], [4, 0]),
        ({"yearly_peak_EUR_per_MW": 1}, "2024-12-30", [48, 960], [2 / 366, 40 / 365], [0, 0]),
    ],
)
def test_each_period_pays_its_share(tariffs, start, hours_by_period, shares, free_MW):
    periods = billing(Tariffs(**tariffs), edges_s(start, sum(hours_by_period), timezone=ZONE), ZONE)
    assert list(periods.of_step) == list(np.repeat(range(len(shares)), hours_by_period))
    np.testing.assert_allclose(periods.EUR_per_MW, shares)
    assert list(periods.free_MW) == free_MW
