"""The completion of what stands, against hand calculations and a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from robust.plant.planning.completion import completed, missing_MW
from robust.plant.planning.parts import built
from robust.plant.planning.year import performances
from scenarios.core.currency import Currency
from tests.described_plants import plant_of, surroundings

WASTE = 'assets.waste = { type = "source", capacity_MW = 4, price_EUR_per_MWh = 10 }\n'
WOOD = "fuels.wood.price_EUR_per_MWh = 20\n"


def boiler(name, capacity_MW, more):
    keys = f'type = "boiler", fuel = "wood", capacity_MW = {capacity_MW}, {more}'
    return f"assets.{name} = {{ {keys} }}\n"


def least_addition_MW(lack_MW, capacity_MWh, rate_MW, kept, level_MWh):
    """Solve for the addition, with the levels after each step as the other variables."""
    count = len(lack_MW)
    charge = np.eye(count) - kept * np.roll(np.eye(count), 1, axis=0)
    rows = np.block(
        [[-np.ones((count, 1)), charge], [np.zeros((2 * count, 1)), np.vstack([charge, -charge])]]
    )
    bounds = [(0, None), *[(0, capacity_MWh)] * count]
    if level_MWh is not None:
        bounds[-1] = (level_MWh, level_MWh)
    limits = np.r_[-lack_MW, np.full(2 * count, rate_MW)]
    return linprog(np.eye(count + 1)[0], rows, limits, bounds=bounds).fun


@pytest.mark.parametrize("seed", range(12))
def test_what_is_missing_beside_a_store_is_what_a_linear_program_finds(seed):
    rng = np.random.default_rng(seed)
    demand_MW = rng.uniform(0, 10, 24)
    capacity_MWh = (3, 12, 400)[seed % 3]
    rate_MW = rng.uniform(2, 8)
    loss_per_h = (0, 0.02)[seed % 2]
    level_MWh = None if seed < 6 else 1.5
    level = f", level_MWh = {level_MWh}" if level_MWh else ""
    plant = plant_of(
        f'{WASTE}assets.tank = {{ type = "store", capacity_MWh = {capacity_MWh}, '
        f"rate_MW = {rate_MW}, loss_per_h = {loss_per_h}{level} }}"
    )
    around = surroundings([0] * 24)
    least_MW = least_addition_MW(demand_MW - 4, capacity_MWh, rate_MW, 1 - loss_per_h, level_MWh)
    assert missing_MW(plant, around, demand_MW) == pytest.approx(least_MW + 0.0005, abs=0.00051)
    alone_MW = missing_MW(plant_of(WASTE), around, demand_MW)
    assert alone_MW == np.ceil(1000 * (demand_MW.max() - 4)) / 1000


def test_a_store_that_is_too_cool_for_the_supply_does_not_help():
    plant = plant_of(WASTE + 'assets.tank = { type = "store", capacity_MWh = 9, hot_degC = 75 }')
    demand_MW = np.array([0.0, 6, 7])
    assert missing_MW(plant, surroundings([0] * 3), demand_MW, np.array([70, 80, 70])) == 2


def test_a_plant_that_is_enough_stays_as_it_is():
    plant = plant_of(WASTE)
    lacking_MW = missing_MW(plant, surroundings([0, 0]), np.array([4.0, 1]))
    assert completed(plant, lacking_MW, Currency()) == (plant, {}, [])


def test_the_boiler_that_is_cheapest_to_build_and_always_there_is_enlarged():
    outage = "outages = [{ first = 2021-01-13, last = 2021-01-13 }]"
    plant = plant_of(
        WOOD
        + boiler("unpriced", 1, "efficiency = 0.9")
        + boiler("dear", 0, "extend.investment_EUR_per_kW = 900")
        + boiler("cheap", 2, "extend.investment_EUR_per_kW = 300")
        + boiler("absent", 0, f"extend.investment_EUR_per_kW = 100, {outage}")
    )
    completion = completed(plant, 1.5, Currency())
    assert (completion.plant, completion.sizes) == (plant, {"cheap": 3.5})
    (note,) = completion.notes
    assert note.startswith(
        "What stands cannot meet the demand, so `reference` builds 1.5 MW of cheap"
    )


@pytest.mark.parametrize(
    ("fuels", "price_EUR_per_MWh", "words"),
    [("", 65, "130.00 DKK for each MWh"), ("fuels.gas.price_EUR_per_MWh = 45", 50, "to burn gas")],
)
def test_without_a_boiler_a_gas_boiler_is_assumed(fuels, price_EUR_per_MWh, words):
    plant, sizes, notes = completed(plant_of(WASTE + fuels), 3, Currency("DKK", 2))
    assert sizes == {"reference-gas": 3}
    price = performances(plant, surroundings([0]))["reference-gas"].price_EUR_per_MWh
    assert price == pytest.approx(price_EUR_per_MWh)
    assert "assumed to cost 200.00 DKK for each kW" in notes[1]
    assert words in notes[1]

    again = completed(built(plant, sizes), 1, Currency())
    assert again.sizes == {"reference-gas-new": 1}
    assert again.plant.assets["reference-gas"].capacity_MW == 3
