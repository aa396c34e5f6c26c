import numpy as np
import pytest

from robust.plant.converters import converters
from samplers.core.series import Series
from tests.described_plants import edges_s, plant_of, surroundings

pytest.importorskip("pvlib")

HORIZONTAL_W_PER_M2 = 500 * np.maximum(-np.cos(2 * np.pi * (np.arange(24) + 0.5) / 24), 0)


def field(keys, step_h=1):
    plant = plant_of(f"""
    [assets.field]
    type = "solar"
    area_m2 = 10_000
    latitude_deg = 51
    longitude_deg = 0
    {keys}
    """)
    sun = Series(edges_s("2021-03-21", 24), HORIZONTAL_W_PER_M2[:, None])
    prices = [0] * round(24 / step_h)
    around = surroundings(prices, 15, start="2021-03-21", step_h=step_h, irradiance_W_per_m2=sun)
    return converters(plant, around)[0].max_MW


def test_a_level_field_follows_the_collectors_equation():
    heat_MW = field("tilt_deg = 0")(70.0).value[:, 0]
    expected_W_per_m2 = 0.839 * HORIZONTAL_W_PER_M2 - 2.46 * 40 - 0.0197 * 40**2
    np.testing.assert_allclose(heat_MW, np.maximum(expected_W_per_m2, 0) / 100, atol=1e-6)


def test_a_field_gains_from_facing_the_sun():
    south, level, north = (
        field(keys)(70.0).value.sum() for keys in ("", "tilt_deg = 0", "azimuth_deg = 0")
    )
    assert south > 1.3 * level > 5 * north
    east = field("azimuth_deg = 90")(70.0).value
    assert east[:12].sum() > 2 * east[12:].sum()


def test_the_slope_agrees_with_finite_differences_in_short_steps():
    curve = field("", step_h=0.25)
    differences = (curve(70.001).value - curve(69.999).value) / 0.002
    assert differences.min() < 0
    np.testing.assert_allclose(curve(70.0).per_K, differences, atol=1e-9)
