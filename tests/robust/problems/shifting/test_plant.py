"""The network's load and the dispatch, against closed forms and the independent checker."""

from dataclasses import replace

import numpy as np
import pytest

from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LATE, LOAD
from tests.robust.problems.shifting.checker import Checker
from tests.robust.problems.shifting.districts import district_of, write_district


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_district(tmp_path_factory.mktemp("plant"))


@pytest.fixture(scope="module")
def built(study):
    return district_of(study)


def test_the_plant_pays_for_the_water_that_has_cooled(tmp_path):
    district, expected = district_of(write_district(tmp_path, without=["hot_water"]))
    (member,), none = district.members(expected), 0 * district.max_shifts[0]
    (plant_MW,), demand_MW = (
        district.simulate_day(0, [(member, none)]),
        district.demand_MW(0, member, none),
    )
    network, morning = district.network, slice(22, 34)
    # For eight hours the water stands, 65 K and 35 K above the ground, and then it is made up for.
    held_kg = network.water_kg + network.wall_kg
    lost = 1 - np.exp(-8 * 3600 * network.cooling_per_s[1:] * network.water_kg[1:] / held_kg[1:])
    cooled_MWh = 4186 * (65 + 35) * held_kg[1:] @ lost / 3.6e9
    extra_MW = plant_MW[LOAD] - demand_MW
    steady_MW = 4186 * (65 + 35) * network.water_kg @ network.cooling_per_s / 1e6
    assert extra_MW[60:80] == pytest.approx(steady_MW, rel=0.03)
    assert (extra_MW[morning].sum() - 10 * steady_MW) / 4 == pytest.approx(cooled_MWh, rel=0.1)
    assert plant_MW[LOAD, :22].max() == 0


def test_heat_that_comes_late_is_never_a_saving(built):
    district, expected = built
    (member,), none = district.members(expected), 0 * district.max_shifts[0]
    lossless = replace(district.network, cooling_per_s=0 * district.network.cooling_per_s)
    starved = replace(district, network=replace(lossless, max_flow_kg_s=2.5), key="starved")
    (plant_MW,) = starved.simulate_day(0, [(member, none)])
    assert plant_MW[LATE].sum() > 0.01 * plant_MW[LOAD].sum()
    assert plant_MW[LOAD].sum() == pytest.approx(
        district.demand_MW(0, member, none).sum(), rel=1e-3
    )


def test_a_member_scales_delays_and_ignores_the_plan(built):
    district, expected = built
    (usual,), most = district.members(expected), district.max_shifts[0]
    member = replace(
        usual,
        demand_factor=np.array([2, 1, 1, 1, 1.0]),
        delay_s=np.array([0, 600, -450, 0, 0.0]),
        takes_part=np.array([[True, True, True, False, True]] * 2),
    )
    table_W, found_W = district.days[0].starts.power_W, district.heating_W(0, member, most)
    halfway_W = (np.roll(table_W[2, 2], -1) + np.roll(table_W[2, 2], -2)) / 2
    wanted_W = [
        2 * table_W[0, 2],
        np.roll(table_W[1, 2], 2),
        halfway_W,
        table_W[3, 0],
        table_W[4, 2],
    ]
    assert found_W == pytest.approx(np.array(wanted_W), abs=0.1)


@pytest.mark.parametrize(("price", "fee"), [(1, 40), (-1, 40), (1, -300), (-3, -50)])
def test_the_dispatch_has_the_optimum_of_an_independent_program(study, built, price, fee):
    """Also where prices are negative, and where a sale fetches more than a purchase costs."""
    (district, expected), checker = built, Checker(study)
    checker.sell = price * checker.sell
    checker.buy = checker.sell + fee
    prices = {"buy_EUR_per_MWh": checker.buy, "sell_EUR_per_MWh": checker.sell}
    (member,) = district.members(expected)
    member.market = member.market._replace(**prices)
    load_MW = district.simulate_year([(member, 0 * district.max_shifts)])[0, :, LOAD]
    dispatch = Dispatch.of(district)
    solution = dispatch.run(member, load_MW, dispatch.site.most_added, or_less=True)
    cold_MW, power_MW = np.hstack([[day.cooling_MW, day.electricity_MW] for day in district.days])
    cost_EUR, store_MWh = checker.least_cost_EUR(load_MW.ravel(), cold_MW, power_MW)
    assert solution.objective == pytest.approx(cost_EUR, rel=1e-7)
    assert solution[dispatch.model.added].item() == pytest.approx(store_MWh, abs=1e-5)


@pytest.mark.parametrize(("discharge_h", "size_MWh"), [(24, 0), (2, 0.8), (0.1, 0.4)])
def test_a_store_is_sized_for_the_peak_that_it_spares(tmp_path, discharge_h, size_MWh):
    """An hour at 0.4 MW above the heat pump spares 72 MWh of the boiler's, worth 3,600 EUR."""
    plant = {"gas_price_EUR_per_MWh": 60, "boiler": {"fuel_MW": 1, "efficiency": 1}}
    overrides = {
        "plant": plant | {"heat_pump": {"heating_electric_MW": 0.1}},
        "storage": {"investment_EUR_per_kWh": 40, "discharge_h": discharge_h},
        "economics": {"discount_rate": 0, "lifetime_years": 20},
        "grid": {},
    }
    study = write_district(tmp_path, without=["cooling", "electricity", "weather"])
    district, expected = district_of(study, overrides)
    (member,) = district.members(expected)
    member.market = member.market._replace(buy_EUR_per_MWh=np.full(192, 30.0))
    load_MW, dispatch = np.zeros((2, 96)), Dispatch.of(district)
    load_MW[0, :4] = 0.7  # at midnight, so that the store is filled the evening before
    solution = dispatch.run(member, load_MW, dispatch.site.most_added, or_less=True)
    assert solution[dispatch.model.added].item() == pytest.approx(size_MWh, abs=1e-9)
    wanted_EUR = 180 * (0.3 * 10 + 0.4 * (10 if size_MWh else 60)) + 2000 * size_MWh
    assert solution.objective == pytest.approx(wanted_EUR)
