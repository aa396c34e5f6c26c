import numpy as np
import pytest

from robust.plant.converters import converters
from tests.described_plants import KRONER, Description, plant_of, surroundings

SIX_UNITS = """
[fuels]
gas = { price_DKK_per_MWh = 400, co2_kg_per_MWh = 200 }
straw = { price_DKK_per_MWh = 270, co2_kg_per_MWh = 0 }

[tariffs]
buying_DKK_per_MWh = 80
selling_DKK_per_MWh = 5
co2_DKK_per_t = 600

[assets]
electric = { type = "electric-boiler", capacity_MW = 30, running_DKK_per_MWh = 15 }
straw = { type = "boiler", fuel = "straw", capacity_MW = 12, running_DKK_per_MWh = 50 }
gas = { type = "boiler", fuel = "gas", capacity_MW = 26, efficiency = 0.95 }
engine = { type = "chp", fuel = "gas", capacity_MW = 3, efficiency = 0.5, power_to_heat = 0.7 }
dairy = { type = "source", capacity_MW = 2, price_DKK_per_MWh = 90, running_DKK_per_MWh = 4 }

[assets.pump]
type = "heat-pump"
capacity_MW = 16
cop = { outdoor_degC = [-5, 15], values = [2, 4] }
running_DKK_per_MWh = 40
"""
RATE = 7.46


@pytest.fixture
def plant(tmp_path):
    return Description(tmp_path, KRONER + SIX_UNITS).read()["plant"]


def prices_DKK(plant, around):
    return {
        unit.name: RATE * np.broadcast_to(unit.heat_EUR_per_MWh(70.0).value, around.shape)
        for unit in converters(plant, around)
    }


def test_each_units_price_is_that_of_a_hand_calculation(plant):
    prices = prices_DKK(plant, surroundings([700 / RATE, -100 / RATE], [5, -20]))
    expected = {
        "electric": [780 / 0.99 + 15, -20 / 0.99 + 15],
        "straw": [350, 350],
        "gas": [520 / 0.95, 520 / 0.95],
        "engine": [1040 - 0.7 * 695, 1040 + 0.7 * 105],
        "dairy": [94, 94],
        "pump": [780 / 3 + 40, -20 / 2 + 40],
    }
    assert prices.keys() == expected.keys()
    for name, price in prices.items():
        np.testing.assert_allclose(price[:, 0], expected[name], err_msg=name)


@pytest.mark.parametrize(
    ("factor", "changes"),
    [
        ("gas_fuel_factor", {"gas": 400 / 0.95, "engine": 800}),
        ("co2_tariff_factor", {"gas": 120 / 0.95, "engine": 240}),
        ("buying_tariff_factor", {"electric": 80 / 0.99, "pump": 80 / 3}),
        ("selling_tariff_factor", {"engine": 3.5}),
        ("dairy_heat_price_factor", {"dairy": 90}),
        ("straw_running_factor", {"straw": 50}),
        ("pump_cop_factor", {"pump": -130}),
        ("pump_capacity_factor", {}),
    ],
)
def test_a_factor_of_two_moves_only_its_own_prices(plant, factor, changes):
    around = surroundings([700 / RATE], 5, member_count=2, factors={factor: np.array([[1, 2.0]])})
    for name, price in prices_DKK(plant, around).items():
        assert price[0, 1] - price[0, 0] == pytest.approx(changes.get(name, 0)), name


def test_electricity_may_have_a_price_of_its_own_by_the_hour():
    plant = plant_of(f"""
    fuels.electricity.price_EUR_per_MWh = {list(range(24))}
    assets.pump = {{ type = "heat-pump", capacity_MW = 1, cop = 4 }}
    """)
    around = surroundings([999, 999], start="2021-01-12 08:00", timezone="Europe/Helsinki")
    (pump,) = converters(plant, around)
    np.testing.assert_allclose(pump.heat_EUR_per_MWh(70.0).value[:, 0], [8 / 4, 9 / 4])


@pytest.mark.parametrize(
    ("keys", "price_at_80_degC"),
    [
        ('type = "boiler", fuel = "gas", efficiency_drop_per_K = 0.002', 36 / 0.9 / 0.98),
        (
            'type = "boiler", fuel = "gas", efficiency_drop_per_K = 0.002, rated_supply_degC = 90',
            36 / 0.9 / 1.02,
        ),
        (
            'type = "chp", fuel = "gas", efficiency = 0.5, power_to_heat = 0.8, '
            "efficiency_drop_per_K = 0.005",
            72 - 0.8 * 0.95 * 60,
        ),
        ('type = "heat-pump", carnot_efficiency = 0.5', 60 * 75 / (0.5 * 353.15)),
        ('type = "heat-pump", carnot_efficiency = 0.5, source_degC = 30', 60 * 50 / (0.5 * 353.15)),
        ('type = "heat-pump", cop = { supply_degC = [60, 90], values = [4, 2.5] }', 60 / 3),
    ],
)
def test_a_price_follows_the_supply_with_the_slope_that_it_states(keys, price_at_80_degC):
    plant = plant_of(f"fuels.gas.price_EUR_per_MWh = 36\nassets.a = {{ capacity_MW = 1, {keys} }}")
    (unit,) = converters(plant, surroundings([60], 5))
    price = unit.heat_EUR_per_MWh
    assert not unit.has_flat_price
    assert price(80.0).value == pytest.approx(price_at_80_degC)
    assert price(80.0).per_K == pytest.approx((price(80.001).value - price(79.999).value) / 0.002)


def test_the_capacity_is_cut_by_outages_failures_and_its_factor():
    plant = plant_of("""
    [assets.well]
    type = "source"
    capacity_MW = 8
    price_EUR_per_MWh = 1
    outages = [{ first = 2021-01-12T00:45:00, last = 2021-01-12T02:00:00 }]
    """)
    factors = {"well_capacity_factor": 0.5, "well_failure_seed": np.array([[1], [1], [1], [0.25]])}
    around = surroundings([0] * 4, timezone="Europe/Copenhagen", factors=factors)
    (well,) = converters(plant, around)
    np.testing.assert_allclose(well.max_MW(70.0).value[:, 0], [3, 0, 4, 1])
