import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from robust.plant.performance import (
    BoilerFuel,
    CarnotElectricity,
    ChpElectricity,
    TabledElectricity,
)
from scenarios.plant.cop import CopTable

TABLE = CopTable(
    outdoor_degC=[-10, 0, 15],
    supply_degC=[50, 65, 80, 90],
    values=[[2.6, 2.2, 1.7, 1.5], [3.2, 2.7, 2.1, 1.6], [4.6, 3.6, 2.9, 2.4]],
)
RNG = np.random.default_rng(0)
OUTDOOR_DEGC = RNG.uniform(-20, 25, (200, 1))
SUPPLY_DEGC = RNG.uniform(35, 130, (200, 3))


@pytest.mark.parametrize(
    "curve",
    [
        CarnotElectricity(0.5, OUTDOOR_DEGC, 5, 1),
        CarnotElectricity(0.3, OUTDOOR_DEGC + 40, 15, 2),  # meets both of its limits
        TabledElectricity.of(TABLE, OUTDOOR_DEGC, np.array([0.9, 1, 1.2])),
        BoilerFuel(0.9, 0.02, 60),  # meets its least efficiency
        ChpElectricity(0.8, 0.005, 70),
    ],
    ids=lambda curve: type(curve).__name__,
)
def test_a_slope_agrees_with_finite_differences(curve):
    differences = (curve(SUPPLY_DEGC + 1e-5).value - curve(SUPPLY_DEGC - 1e-5).value) / 2e-5
    assert differences.any()
    np.testing.assert_allclose(curve(SUPPLY_DEGC).per_K, differences, rtol=1e-6, atol=1e-9)


def test_carnots_cop_keeps_its_least_lift_and_its_least_value():
    curve = CarnotElectricity(0.4, np.array([10, 69, 75, -40]), min_lift_K=5, min_cop=1.5)
    share_K = 0.4 * 343.15
    np.testing.assert_allclose(1 / curve(70.0).value, [share_K / 60, share_K / 5, share_K / 5, 1.5])


def test_a_table_is_bilinear_within_and_constant_beyond():
    interpolate = RegularGridInterpolator((TABLE.outdoor_degC, TABLE.supply_degC), TABLE.values)
    expected = interpolate((OUTDOOR_DEGC.clip(-10, 15), SUPPLY_DEGC.clip(50, 90)))
    curve = TabledElectricity.of(TABLE, OUTDOOR_DEGC, 1.1)
    np.testing.assert_allclose(1 / curve(SUPPLY_DEGC).value, 1.1 * expected)


def test_at_a_point_of_a_table_the_slope_is_that_above_it():
    curve = TabledElectricity.of(CopTable(supply_degC=[50, 60, 70], values=[4, 3, 2.5]), None, 1.0)
    np.testing.assert_allclose(curve(np.array([50, 60, 70])).per_K, [0.1 / 16, 0.05 / 9, 0])
