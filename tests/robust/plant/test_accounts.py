import numpy as np
import pytest

from robust.plant.accounts import keep_accounts
from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.in_steps import PlantInSteps
from tests.described_plants import plant_of, surroundings

MARKETS = """
[fuels]
gas = { price_EUR_per_MWh = 30, co2_kg_per_MWh = 200, renewable_share = 0.1 }
electricity = { co2_kg_per_MWh = 100, renewable_share = 0.6 }
[tariffs]
buying_EUR_per_MWh = 10
co2_EUR_per_t = 50
"""


def accounts_of(text, load_MW):
    """Return the accounts and the dispatch of half-hour steps in which electricity costs 50."""
    around = surroundings([50] * len(load_MW), step_h=0.5)
    plant = PlantInSteps.build(plant_of(MARKETS + text), around, unmet_EUR_per_MWh=1000)
    terms = plant.terms(70.0)
    dispatched = dispatch(terms, np.array(load_MW, float)[:, None])
    return keep_accounts(plant.converters, terms, dispatched, 70.0), dispatched


@pytest.mark.parametrize(
    ("keys", "cost_EUR", "co2_t", "renewable_share", "bought_MWh", "sold_MWh"),
    [
        ('type = "boiler", fuel = "gas", efficiency = 0.8', 50, 0.25, 0.1, 0, 0),
        ('type = "chp", fuel = "gas", efficiency = 0.5, power_to_heat = 0.8', 40, 0.4, 0.1, 0, 0.8),
        ('type = "electric-boiler", efficiency = 0.8', 75, 0.125, 0.6, 1.25, 0),
        ('type = "heat-pump", cop = 4', 15, 0.025, 0.75 + 0.25 * 0.6, 0.25, 0),
        (
            'type = "source", price_EUR_per_MWh = 9, co2_kg_per_MWh = 30, renewable_share = 0.5',
            *(9, 0.03, 0.5, 0, 0),
        ),
    ],
)
def test_one_MWh_of_each_unit(keys, cost_EUR, co2_t, renewable_share, bought_MWh, sold_MWh):
    accounts, _ = accounts_of(f"[assets]\na = {{ capacity_MW = 5, {keys} }}", [1.5, 0, 0.5])
    total = accounts.total()
    found = (total.cost_EUR, total.co2_t, total.renewable_share, total.bought_MWh, total.sold_MWh)
    assert np.ravel(found) == pytest.approx(
        [cost_EUR, co2_t, renewable_share, bought_MWh, sold_MWh]
    )
    assert accounts.renewable_share[1] == 0
    in_parts = accounts.total(slice(1)) + accounts.total(slice(1, None))
    assert in_parts.co2_t == pytest.approx(co2_t)


def test_dumped_heat_is_paid_for_and_unmet_heat_is_priced():
    well = '{ type = "source", capacity_MW = 4, price_EUR_per_MWh = 10, must_take = true }'
    accounts, _ = accounts_of(f"[assets]\nwell = {well}", [1, 6])
    assert accounts.dumped_MWh[:, 0] == pytest.approx([1.5, 0])
    assert accounts.unmet_MWh[:, 0] == pytest.approx([0, 1])
    assert accounts.cost_EUR[:, 0] == pytest.approx([20, 1020])


def test_heat_that_a_store_misses_at_the_end_is_unmet():
    accounts, dispatched = accounts_of(
        """[assets]
        pump = { type = "heat-pump", cop = 4, capacity_MW = 0 }
        tank = { type = "store", capacity_MWh = 10, level_MWh = 10, loss_per_h = 0.1 }
        """,
        [0, 0],
    )
    assert accounts.unmet_MWh[:, 0] == pytest.approx([0, 1])
    assert accounts.total().cost_EUR == pytest.approx(dispatched.cost_EUR)


def test_starts_and_the_highest_power_are_in_the_cost():
    accounts, dispatched = accounts_of(
        """monthly_peak_EUR_per_MW = 300
        peak_so_far_MW = 0.5
        [assets]
        pump = { type = "heat-pump", cop = 4, capacity_MW = 8, min_MW = 1, start_EUR = 7 }
        """,
        [0, 4, 2],
    )
    assert list(accounts.starts[:, 0]) == [0, 1, 0]
    assert accounts.cost_EUR[:, 0] == pytest.approx([50, 50 + 30 + 7, 50 + 15])
    assert accounts.total().cost_EUR == pytest.approx(dispatched.cost_EUR)
