"""The translations of the planning problems' older keys, against closed forms."""

import numpy as np
import pytest
from pydantic import TypeAdapter

from robust.plant.converters import cooling_converters
from robust.plant.planning.parts import SizedRules, sized_stores, sized_units
from robust.plant.planning.year import performance_of, performances
from samplers.core.series import Series
from scenarios.plant import layout_keys, seasonal_keys, shifting_keys, sizing_keys
from scenarios.plant.markets import Fuel
from tests.described_plants import edges_s, surroundings

GRID = Fuel(co2_kg_per_MWh=200, renewable_share=0.3)
LIFTS_K = np.array([-10, 0, 4.9, 5.1, 16, 17, 19.9, 20.1, 50, 66, 67, 80])
SUPPLY_K = 333.15


def exactly(expected):
    return pytest.approx(expected, rel=1e-12)


def cops(plant, name):
    around = surroundings([80] * len(LIFTS_K), 60 - LIFTS_K)
    return 1 / performances(plant, around, 60.0)[name].electricity


def sunny(irradiance_W_per_m2):
    sun = Series(edges_s("2021-01-12", 1), np.array([[irradiance_W_per_m2]], float))
    return surroundings([80], irradiance_W_per_m2=sun)


def sizing_plant(units, storage=None, **more):
    units = TypeAdapter(dict[str, sizing_keys.Unit]).validate_python(units)
    storage = sizing_keys.StorageSection(**storage or {})
    return sizing_keys.translate(units, storage, GRID, lifetime_years=20, **more)


def layout_plant(units):
    units = TypeAdapter(dict[str, layout_keys.UnitKeys]).validate_python(units)
    return layout_keys.translate(
        units, ["North", "South"], GRID, fee_EUR_per_MWh=10, lifetime_years=30, upkeep_share=0
    )


def seasonal_plant(excess_heat=None, **sections):
    return seasonal_keys.translate(
        sections,
        excess_heat,
        GRID,
        fee_EUR_per_MWh=0,
        supply_degC=60,
        return_degC=30,
        excess_EUR_per_MWh=15,
    )


def test_sizing_prices_heat_and_gives_each_electric_unit_its_own_fee():
    plant = sizing_plant(
        {
            "electricity": {"type": "biomass"},
            "pump": {"type": "heat-pump"},
            "rod": {"type": "electric-boiler", "fee_EUR_per_MWh": 19},
        }
    )
    by_asset = performances(plant, surroundings([80]))
    prices = {name: unit.price_EUR_per_MWh[0] for name, unit in by_asset.items()}
    assert prices == exactly({"electricity": 30, "pump": 125 / 3, "rod": 100, "reference-gas": 65})
    assert by_asset["pump"].co2_kg_per_MWh == exactly(200 / 3)
    assert by_asset["pump"].renewable_share == exactly(1 - 0.7 / 3)
    assert by_asset["pump"].own_EUR_per_MWh == exactly(15)


def test_sizing_splits_a_unit_with_a_least_load_and_counts_what_exists_in_its_limit():
    sizes = {"existing_MW": 2, "max_MW": 5}
    plant = sizing_plant({"wood": {"type": "biomass", **sizes}, "gas": {"type": "gas", **sizes}})
    found = {u.name: (u.size.standing, u.size.largest, u.rules) for u in sized_units(plant)}
    rules = SizedRules(0.4, 10)
    assert found == {"wood": (2, 2, rules), "wood-new": (0, 3, rules), "gas": (2, 5, SizedRules())}
    assert plant.key_of("wood", "capacity_MW") == "units.wood.existing_MW"
    assert plant.key_of("wood", "extend.max_MW") == "units.wood.max_MW"


def test_sizing_prices_its_store_as_a_tank_and_then_as_a_pit():
    (store,) = sized_stores(sizing_plant({"gas": {"type": "gas"}}, {"loss_per_day": 0.02}))
    assert store.size.investment_EUR(700) == exactly(500 * 3000 + 200 * 800)
    assert store.rate.investment_EUR(10) == exactly(46_000)
    assert (1 - store.loss_per_h(700)) ** 24 == exactly(0.98)

    (ruled_out,) = sized_stores(sizing_plant({"gas": {"type": "gas"}}, {"max_MW": 0}))
    assert not ruled_out.size.is_chosen


@pytest.mark.parametrize("efficiency", [0.2, 0.5, 1.0])
def test_each_problem_keeps_its_own_limits_on_the_cop(efficiency):
    pump = {"type": "heat-pump", "carnot_efficiency": efficiency}
    share_K = efficiency * SUPPLY_K
    sizing = sizing_plant({"pump": pump}, is_simulated=True)
    assert cops(sizing, "pump") == exactly(np.maximum(share_K / np.maximum(LIFTS_K, 20), 1))

    layout = layout_plant({"pump": pump | {"investment_EUR_per_kW": 900}})
    assert cops(layout, "pump") == exactly(np.clip(share_K / np.maximum(LIFTS_K, 1e-9), 1, 10))

    pumps = seasonal_keys.HeatPumps(max_MW={"Field": 1}, carnot_efficiency=efficiency)
    seasonal = seasonal_plant(heat_pumps=pumps)
    assert cops(seasonal, "heat_pumps") == exactly(np.maximum(share_K / np.maximum(LIFTS_K, 5), 1))


@pytest.mark.parametrize(
    ("volume_m3", "investment_EUR"),
    [(5000, 335_000), (35_000, (670_000 + 2_280_000) / 2), (200_000, 4.8e6), (300_000, 7.2e6)],
)
def test_a_seasonal_pit_costs_what_its_known_volumes_give(volume_m3, investment_EUR):
    (pit,) = sized_stores(seasonal_plant(pits=seasonal_keys.Pits(max_m3={"Field": 4e5})))
    assert pit.size.investment_EUR(volume_m3) == exactly(investment_EUR)
    assert pit.MWh_per_size == exactly(4186 * 30 / 3.6e6)


def test_seasonal_has_a_part_at_each_node():
    plant = seasonal_plant(
        seasonal_keys.ExcessHeat(available_MW={"Mill": 4}),
        geothermal=seasonal_keys.Geothermal(max_MW={"Field": 1, "Hill": 2}),
    )
    assert [(u.asset, u.node, u.size.standing, u.size.largest) for u in sized_units(plant)] == [
        ("geothermal", "Field", 0, 1),
        ("geothermal", "Hill", 0, 2),
        ("excess_heat@Mill", "Mill", 4, 4),
    ]
    assert plant.assets["geothermal"].off_days == [150, 270]
    assert plant.key_of("excess_heat@Mill", "node") == "excess_heat.available_MW"


def test_layout_has_a_part_at_each_site_and_a_field_that_follows_the_sun():
    waste = {"type": "boiler", "price_EUR_per_MWh": 12, "co2_kg_per_MWh": 5, "capacity_MW": 3}
    field = {"type": "solar", "investment_EUR_per_kW": 400, "area_m2_per_MW": 3000}
    plant = layout_plant({"waste": waste | {"sites": ["South", "North"]}, "field": field})
    assert [(u.name, u.size.standing, u.size.area_m2) for u in sized_units(plant)] == [
        ("waste@North", 3, 0),
        ("waste@South", 3, 0),
        ("field@North", 0, 3000),
        ("field@South", 0, 3000),
    ]
    by_asset = performances(plant, sunny(250))
    assert by_asset["field"].available == exactly(0.25)
    assert by_asset["waste@South"].price_EUR_per_MWh == exactly(12)
    assert plant.key_of("waste@South", "node") == "units.waste.sites"


def test_shifting_counts_capacities_by_their_output():
    keys = shifting_keys.MultiEnergyPlant(
        gas_price_EUR_per_MWh=36,
        chp={"fuel_MW": 10},
        boiler={"fuel_MW": 20},
        heat_pump={"heating_electric_MW": 1, "cooling_electric_MW": 2, "cooling_cop": 4},
        chiller={"heat_MW": 2},
        pv={"peak_MW": 3},
    )
    store = shifting_keys.HeatStore(investment_EUR_per_kWh=5, discharge_h=4)
    grid = shifting_keys.Grid(fee_EUR_per_MWh=20)
    plant = shifting_keys.translate(keys, store, grid, lifetime_years=20)
    sizes = {unit.name: unit.size.standing for unit in sized_units(plant)}
    assert sizes == exactly({"chp": 4.5, "heat_pump": 3, "boiler": 18, "chiller": 1.4, "pv": 3})

    around = sunny(400)
    by_asset = performances(plant, around)
    assert by_asset["chp"].own_EUR_per_MWh == exactly(80)
    assert by_asset["chp"].electricity == exactly(-0.38 / 0.45)
    assert by_asset["pv"].available == exactly(0.4 * 0.85)
    assert by_asset["chiller"].converter.driving_heat == exactly(1 / 0.7)
    (cooling,) = cooling_converters(plant, around)
    cold = performance_of(cooling, around, 70.0)
    assert (cold.available[0], cold.price_EUR_per_MWh[0]) == exactly((8, 25))
    assert sized_stores(plant)[0].at_size(20).rate_MW == exactly(5)
