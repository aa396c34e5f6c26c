"""The numbers of a plant's units in a member's year, against hand calculations."""

import numpy as np
import pandas as pd
import pytest

from robust.plant.converters import converters
from robust.plant.factors import PlantFactors
from robust.plant.planning.size import investment_factor
from robust.plant.planning.year import performances, with_failures, year_surroundings
from robust.plant.wells import WellElectricity
from samplers.draws.members import UncertainInput
from samplers.ensembles.years import Year
from scenarios.plant.units import Well
from tests.described_plants import edges_s, plant_of, surroundings

PLANT = """
fuels.gas = { price_EUR_per_MWh = 30, co2_kg_per_MWh = 200, primary_energy_factor = 1.1 }
fuels.electricity = { co2_kg_per_MWh = 100, renewable_share = 0.5, primary_energy_factor = 2 }
tariffs = { buying_EUR_per_MWh = 10, selling_EUR_per_MWh = 4, co2_EUR_per_t = 50 }
[assets]
pump = { type = "heat-pump", capacity_MW = 0, carnot_efficiency = 0.5, fee_EUR_per_MWh = 6 }
engine = { type = "chp", fuel = "gas", capacity_MW = 3, efficiency = 0.5, power_to_heat = 0.8 }
"""
SOLAR = 'assets.sun = { type = "solar", area_m2 = 0, latitude_deg = 51, longitude_deg = 0 }'


def test_a_member_has_its_factors_and_a_supply_that_varies_by_step():
    prices = np.array([40.0, 100.0])
    supply_degC = np.array([60.0, 90.0])
    year = Year(np.ones((2, 1)), np.array([10.0, -5.0]), None, prices)
    member = pd.DataFrame({"gas_fuel_factor": [2.0], "pump_investment_factor": 1.5, "year": "dry"})
    around = year_surroundings(year, edges_s("2021-01-12", 2, step_h=6), "UTC", member)
    pump, engine = performances(plant_of(PLANT), around, supply_degC).values()

    per_heat = np.array([50, 95]) / (0.5 * (supply_degC + 273.15))
    assert pump.available == pytest.approx([1, 1])
    assert pump.price_EUR_per_MWh == pytest.approx(per_heat * (prices + 16))
    assert pump.own_EUR_per_MWh == pytest.approx(per_heat * 6)
    assert pump.renewable_share == pytest.approx(1 - per_heat / 2)
    assert pump.primary_energy == pytest.approx(2 * per_heat)
    assert engine.price_EUR_per_MWh == pytest.approx(140 - 0.8 * (prices - 4))
    assert engine.own_EUR_per_MWh == pytest.approx(140)
    assert (engine.fuel[0], engine.co2_kg_per_MWh[0], engine.primary_energy[0]) == (2, 400, 2.2)
    assert [investment_factor(member, name) for name in ("pump", "engine")] == [1.5, 1]


def test_what_is_available_follows_the_capacity_its_outages_and_its_failures():
    hourly_MW = [2] * 12 + [8] * 12
    plant = plant_of(
        f'assets.waste = {{ type = "source", price_EUR_per_MWh = 1, capacity_MW = {hourly_MW}, '
        "outages = [{ first = 2021-01-13, last = 2021-01-13 }], failure_probability_per_day = 0.5 }"
    )
    around = surroundings([0] * 20, step_h=12)
    planned = performances(plant, around)["waste"].available
    assert planned[:6] == pytest.approx([0.25, 1, 0, 0, 0.25, 1])

    inputs = [UncertainInput("waste_failure_seed", "failure", None, None)]
    member = pd.DataFrame({"waste_failure_seed": [7]})
    in_service = PlantFactors.of(plant, inputs).by_step(member, around.edges_s, around.edges_s[0])
    drawn = performances(plant, with_failures(around, plant, inputs, member))["waste"].available
    assert drawn.sum() < planned.sum()
    assert drawn == pytest.approx(planned * in_service.ravel())


def test_collectors_give_about_the_same_heat_in_long_steps_as_in_hours():
    sun_W_per_m2 = np.maximum(-800 * np.cos(2 * np.pi * (np.arange(24) + 0.5) / 24), 0)
    days_MWh_per_m2 = []
    for step_h in (1, 24):
        means = sun_W_per_m2.reshape(-1, step_h).mean(axis=1)
        year = Year(np.ones((len(means), 1)), 0 * means + 10, means, None)
        edges = edges_s("2021-03-20", len(means), step_h=step_h)  # The day has 12 hours of sun.
        around = year_surroundings(year, edges, "UTC", nominal_degC=70, return_degC=40)
        days_MWh_per_m2.append(
            step_h * performances(plant_of(SOLAR), around)["sun"].available.sum()
        )
    assert days_MWh_per_m2[1] == pytest.approx(days_MWh_per_m2[0], rel=0.05)
    assert days_MWh_per_m2[0] > 0.003


def test_a_well_must_be_taken_and_pauses_over_the_new_year():
    plant = plant_of('assets.well = { type = "geothermal", capacity_MW = 4, off_days = [365, 2] }')
    around = surroundings([50] * 8, start="2021-12-30", step_h=12, timezone="Asia/Tokyo")
    (well,) = converters(plant, around)
    assert well.must_take
    assert well.max_MW(70.0).value.ravel().tolist() == [4, 4, 0, 0, 0, 0, 4, 4]


@pytest.mark.parametrize(
    ("well_degC", "supply_degC", "direct_share"),
    [
        (45, 60, 0),  # The well is too cool to preheat.
        (65, 140, 20 / 100),  # The exchanger heats the return from 40 to 60 °C.
        (65, 55, 20 / (20 + 25 / (1 - 40 / (0.6 * 328.15)))),  # The brine cools by 20 and 25 K.
    ],
)
def test_a_well_preheats_as_far_as_its_brine_and_the_pinch_allow(
    well_degC, supply_degC, direct_share
):
    pumped = (supply_degC - 15) / (0.6 * (supply_degC + 273.15))
    curve = WellElectricity(Well(well_degC=well_degC), return_degC=40)
    assert curve(supply_degC).value == pytest.approx((1 - direct_share) * pumped + 0.05)


@pytest.mark.parametrize(
    "keys", ['"geothermal"', '"heat-pump", carnot_efficiency = 0.9, max_cop = 5']
)
def test_the_slope_by_the_supply_is_that_of_finite_differences(keys):
    supply_degC = np.arange(42.0, 140, 7)[:, None]
    plant = plant_of(f"assets.unit = {{ capacity_MW = 1, type = {keys} }}")
    (unit,) = converters(plant, surroundings([50] * len(supply_degC)))
    above, below = (unit.heat_EUR_per_MWh(supply_degC + K).value for K in (1e-4, -1e-4))
    slope = unit.heat_EUR_per_MWh(supply_degC).per_K
    assert slope == pytest.approx((above - below) / 2e-4, abs=1e-7)
