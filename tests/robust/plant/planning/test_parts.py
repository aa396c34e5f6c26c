"""A plant's parts, their costs, and the plant in which a design stands."""

import math

import pytest

from robust.plant.planning.parts import SizedRules, built, sized_stores, sized_units
from robust.plant.store_loss import loss_per_h
from scenarios.core.currency import Currency
from scenarios.plant.writing import plant_toml
from tests.described_plants import KRONER, Description, plant_of

PUMP = 'type = "heat-pump", cop = 3'
MWH_PER_M3 = 4186 * 40 / 3.6e6


def units_of(keys, default_node=None):
    return sized_units(plant_of(f"assets.pump = {{ {PUMP}, {keys} }}"), default_node)


def stores_of(keys):
    return sized_stores(plant_of(f'assets.tank = {{ type = "store", {keys} }}'), "Home")


@pytest.mark.parametrize(
    ("standing", "extension", "expected"),
    [
        ("capacity_MW = 2", "max_MW = 3", [("pump", "Home", 2, 5)]),
        ("capacity_MW = 0", "min_load = 0.2", [("pump", "Home", 0, math.inf)]),
        (
            "capacity_MW = 2",
            "max_MW = 3, min_load = 0.2",
            [("pump", "Home", 2, 2), ("pump-new", "Home", 0, 3)],
        ),
        (
            "capacity_MW = 2, ramp_MW_per_h = 1",
            "max_MW = 3",
            [("pump", "Home", 2, 2), ("pump-new", "Home", 0, 3)],
        ),
        (
            "capacity_MW = 2",
            "max_MW = { Hill = 4, Home = 1 }",
            [("pump", "Home", 2, 3), ("pump@Hill", "Hill", 0, 4)],
        ),
        (
            'capacity_MW = 2, node = "Mill"',
            'max_MW = 1, nodes = ["Home"]',
            [("pump", "Mill", 2, 2), ("pump@Home", "Home", 0, 1)],
        ),
    ],
)
def test_an_extension_is_a_part_of_its_own_by_its_rules_or_its_node(standing, extension, expected):
    units = units_of(f"{standing}, extend = {{ investment_EUR_per_kW = 9, {extension} }}", "Home")
    assert [(u.name, u.node, u.size.standing, u.size.largest) for u in units] == expected


def test_the_standing_unit_and_its_extension_each_keep_their_rules():
    old, new = units_of(
        "capacity_MW = 4, min_MW = 1, start_EUR = 20, min_off_h = 2, "
        "extend = { investment_EUR_per_kW = 9, min_load = 0.5, min_on_h = 3 }"
    )
    assert old.rules == SizedRules(0.25, start_EUR_per_MW=5, min_off_h=2)
    assert new.rules == SizedRules(0.5, min_on_h=3)


def test_only_what_is_added_is_paid_for():
    extension = "investment_EUR_per_kW = 900, lifetime_years = 2, upkeep_share = 0.02"
    (unit,) = units_of(f"capacity_MW = 2, extend = {{ {extension} }}")
    assert unit.size.investment_EUR(2) == 0
    assert unit.size.investment_EUR(5) == pytest.approx(2.7e6)
    in_arrears = 1 / (1 / 1.1 + 1 / 1.21)
    assert unit.size.yearly_share(0.1) == pytest.approx(in_arrears + 0.02)
    in_advance = 1 / (1 + 1 / 1.1)
    assert unit.size.yearly_share(0.1, in_advance=True) == pytest.approx(in_advance + 0.02)


def test_the_brackets_of_a_store_count_from_what_stands():
    extension = "investment_EUR_per_m3 = [200, 50, 80], up_to_m3 = [100, 300], area_m2_per_MWh = 5"
    (store,) = stores_of(
        f"capacity_MWh = {1000 * MWH_PER_M3}, hot_degC = 80, cold_degC = 40, "
        f"extend = {{ {extension} }}"
    )
    size = store.size
    assert (size.unit, size.standing) == ("m3", pytest.approx(1000))
    assert size.area_m2 == pytest.approx(5 * MWH_PER_M3)
    costs_EUR = [size.investment_EUR(volume_m3) for volume_m3 in (1050, 1200, 1400)]
    assert costs_EUR == pytest.approx([10_000, 25_000, 38_000])
    first, second = size.segments(1200, scale=2)
    assert first == pytest.approx((1000, 1100, -400_000, 400))
    assert second == pytest.approx((1100, 1200, -70_000, 100))


def test_a_store_loses_heat_by_the_size_that_it_is_built_to():
    (store,) = stores_of("capacity_MWh = 0, extend.investment_EUR_per_kWh = 3")
    (standing,) = stores_of("capacity_MWh = 100")
    assert store.loss_per_h(100) == loss_per_h(standing.keys) > 0
    # Eight times the volume has four times the surface.
    assert store.loss_per_h(800) == pytest.approx(store.loss_per_h(100) / 2, rel=1e-3)
    (wrapped,) = stores_of("capacity_MWh = 100, lid_W_per_m2_K = 0, wall_W_per_m2_K = 0.289")
    assert wrapped.loss_per_h(100) == pytest.approx(store.loss_per_h(100) * 5 / 6, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "largest_MW", "built_MW"),
    [("", 4, 4), (", discharge_h = 5", 4, 8), (", investment_EUR_per_kW = 2, max_MW = 6", 10, 7)],
)
def test_a_rate_stays_or_grows_with_the_size_or_is_chosen(keys, largest_MW, built_MW):
    extension = f"extend = {{ investment_EUR_per_kWh = 3{keys} }}"
    (store,) = stores_of(f"capacity_MWh = 10, rate_MW = 4, charge_MW = 1, {extension}")
    assert (store.rate.standing, store.rate.largest) == (4, largest_MW)
    enlarged = store.at_size(30, rate_MW=7)
    assert (enlarged.size_MWh, enlarged.rate_MW, enlarged.charge_MW) == (30, built_MW, built_MW - 3)


def test_a_store_at_another_node_starts_from_nothing():
    old, new = stores_of(
        "capacity_MWh = 10, rate_MW = 4, level_MWh = 9, "
        'extend = { investment_EUR_per_kWh = 3, discharge_h = 2, nodes = ["Hill"] }'
    )
    assert (old.size.is_chosen, old.at_size(10).rate_MW, old.MW_per_MWh) == (False, 4, 0)
    assert (new.name, new.at_size(6).rate_MW, new.at_size(6).level_MWh) == ("tank@Hill", 3, None)


def test_a_design_is_written_and_read_back_and_can_be_extended_again(tmp_path):
    extension = "{ investment_DKK_per_kW = 7460, min_load = 0.25, start_DKK_per_MW = 74.6 }"
    (tmp_path / "first").mkdir()
    study = Description(tmp_path / "first")
    study.column("well.csv", "capacity", [1.0, 2.0, 0.5])
    plant = study.read(
        f"{KRONER}assets.pump.extend = {extension}\nassets.pump.capacity_MW.file = 'well.csv'\n"
        "assets.tank.extend = { investment_DKK_per_kWh = [74.6, 7.46], up_to_MWh = [2] }"
    )["plant"]
    assert sized_stores(plant)[0].size.investment_EUR(8) == pytest.approx(21_000)

    design = built(plant, {"pump-new": 8, "tank": 8})
    again = Description(tmp_path)
    for name, content in plant_toml(design, Currency("DKK", 7.46), "UTC").items():
        (tmp_path / name).write_bytes(content)
    read = again.read(f"assets.pump.extend = {extension}")["plant"]
    assert not again.warnings
    new = read.assets["pump-new"]
    assert new.capacity_MW.series.values.ravel().tolist() == [4, 8, 2]
    assert (new.min_MW, new.start_EUR, read.assets["tank"].size_MWh) == pytest.approx((2, 80, 8))
    assert [u.name for u in sized_units(read)] == ["pump", "pump-new-new", "pump-new", "gas"]
