"""Each problem's COP at its limits, against closed forms. The problems' limits differ.

| Problem            | Least lift                           | Least COP | Greatest COP |
| flexibility        | 5 K                                  | none      | by the lift  |
| flexibility, Pyomo | 5 K, from the coldest nominal supply | none      | by the lift  |
| sizing             | 20 K                                 | 1         | by the lift  |
| seasonal           | 5 K                                  | 1         | by the lift  |
| layout             | none                                 | 1         | 10           |

The shifting problem has constant COPs.
"""

import numpy as np
import pytest
from pydantic import ValidationError

from robust.plant.converters import converters
from robust.plant.multi_energy.program import gives_per_MW
from robust.plant.surroundings import Surroundings
from robust.plant.wells import WellElectricity
from robust.problems.flexibility.finite_volumes.prices import Prices
from robust.problems.flexibility.problem import build as build_flexibility
from robust.problems.seasonal.technologies import HotWater
from robust.problems.shifting.problem import build as build_shifting
from robust.runs.loading import load
from scenarios.plant import flexibility_keys, layout_keys
from scenarios.plant.description import Plant
from scenarios.plant.markets import Fuel
from scenarios.plant.seasonal_keys import Geothermal
from scenarios.plant.shifting_keys import AbsorptionChiller, ReversibleHeatPump
from scenarios.plant.sizing_keys import Electric, StorageSection, translate
from tests.stored import pins

SUPPLY_DEGC = 60.0
SUPPLY_K = 333.15
# These lie on both sides of every limit, and include a source that is warmer than the supply.
LIFTS_K = np.array([-10, 0, 4.9, 5, 5.1, 10, 16, 17, 19.9, 20, 20.1, 50, 66, 67, 80])
SOURCES_DEGC = SUPPLY_DEGC - LIFTS_K
# At 0.2 of the Carnot COP, a lift above 66.63 K would give a COP below 1.
each_efficiency = pytest.mark.parametrize("efficiency", [0.2, 0.5, 1.0])


def exactly(expected):
    return pytest.approx(expected, rel=1e-12)


@each_efficiency
def test_flexibility_lifts_at_least_5_K_and_lets_the_cop_fall_below_1(efficiency):
    keys = flexibility_keys.HeatPump(type="heat-pump", carnot_efficiency=efficiency)
    around = Surroundings(
        np.array([0.0, 3600]), "UTC", 1, market_EUR_per_MWh=80.0, outdoor_degC=SOURCES_DEGC
    )
    (pump,) = converters(flexibility_keys.translate(keys), around)
    supply_degC = np.full_like(SOURCES_DEGC, SUPPLY_DEGC)
    cop = efficiency * SUPPLY_K / np.maximum(LIFTS_K, 5)
    assert pump.electricity_per_heat(supply_degC) == exactly(1 / cop)

    price_EUR_per_MWh, slope = pump.heat_EUR_per_MWh(supply_degC)
    assert price_EUR_per_MWh == exactly(80 / cop)
    held_slope = -5 / SUPPLY_K**2
    free_slope = (SUPPLY_K - LIFTS_K) / SUPPLY_K**2
    assert slope == exactly(80 / efficiency * np.where(LIFTS_K > 5, free_slope, held_slope))


@each_efficiency
def test_pyomo_keeps_the_air_5_K_below_the_coldest_nominal_supply(efficiency):
    keys = {"plants": {"pump": {"type": "heat-pump", "carnot_efficiency": efficiency}}}
    inputs = load(pins.studies()["flexibility-pyomo"], keys).inputs
    day = build_flexibility(inputs).cases[0].day
    market = np.column_stack([np.full_like(SOURCES_DEGC, 80), SOURCES_DEGC])
    prices = Prices.of(day, market, np.full(len(market), day.start_s))

    found = [prices.heat_EUR_per_MWh(step, SUPPLY_DEGC)[0] for step in range(len(market))]
    # The nominal supply is 57 °C, so the air counts as 52 °C at most.
    cop = efficiency * SUPPLY_K / np.maximum(LIFTS_K, SUPPLY_DEGC - 52)
    assert found == exactly(80 / cop)


def carnot_cop(pump, supply_degC, outdoor_degC):
    plant = translate(
        {"pump": pump}, StorageSection(), Fuel(), lifetime_years=20, is_simulated=True
    )
    around = Surroundings(
        np.array([0.0, 3600]), "UTC", 1, market_EUR_per_MWh=80.0, outdoor_degC=outdoor_degC
    )
    return 1 / converters(plant, around)[0].electricity_per_heat(np.float64(supply_degC))


@each_efficiency
def test_sizing_lifts_at_least_20_K_and_has_a_cop_of_at_least_1(efficiency):
    keys = {"type": "heat-pump", "carnot_efficiency": efficiency}
    cop = np.maximum(efficiency * SUPPLY_K / np.maximum(LIFTS_K, 20), 1)
    assert carnot_cop(Electric.model_validate(keys), SUPPLY_DEGC, SOURCES_DEGC) == exactly(cop)

    with_source = Electric.model_validate(keys | {"source_degC": 55})
    assert carnot_cop(with_source, SUPPLY_DEGC, -10.0) == exactly(efficiency * SUPPLY_K / 20)


@each_efficiency
def test_seasonal_lifts_at_least_5_K_and_has_a_cop_of_at_least_1(efficiency):
    cop = np.maximum(efficiency * SUPPLY_K / np.maximum(LIFTS_K, 5), 1)
    keys = {"heat_pumps.carnot_efficiency": efficiency}
    ((system,),) = load(pins.studies()["seasonal"], keys).inputs.systems.values()
    around = Surroundings(
        np.array([0.0, 3600]), "UTC", 1, market_EUR_per_MWh=80.0, outdoor_degC=SOURCES_DEGC
    )
    pumps = {"heat_pumps": system.plant.assets["heat_pumps"]}
    (pump,) = converters(Plant(pumps), around)
    assert pump.electricity_per_heat(SUPPLY_DEGC) == exactly(1 / cop)


@pytest.mark.parametrize(("injection_degC", "lift_K"), [(20, 45), (40, 25)])
def test_a_well_that_cannot_preheat_pumps_from_5_K_below_its_injection(injection_degC, lift_K):
    well = Geothermal(max_MW={"Field": 1}, well_degC=45, injection_degC=injection_degC)
    found = WellElectricity(well, 45)(SUPPLY_DEGC).value
    assert found == exactly(lift_K / (0.6 * SUPPLY_K) + 0.05)


@each_efficiency
def test_layout_keeps_the_cop_between_1_and_10(efficiency):
    keys = layout_keys.HeatPump(type="heat-pump", capacity_MW=1, carnot_efficiency=efficiency)
    terms = {"fee_EUR_per_MWh": 0, "lifetime_years": 30, "upkeep_share": 0}
    plant = layout_keys.translate({"pump": keys}, ["Works"], Fuel(), **terms)
    around = Surroundings(
        np.array([0.0, 3600]), "UTC", 1, market_EUR_per_MWh=80.0, outdoor_degC=SOURCES_DEGC
    )
    (pump,) = converters(plant, around)
    cop = np.clip(efficiency * SUPPLY_K / np.maximum(LIFTS_K, 1e-9), 1, 10)
    assert pump.electricity_per_heat(SUPPLY_DEGC) == exactly(1 / cop)


@pytest.mark.parametrize("cop", [1, 15])
def test_shifting_takes_its_cops_as_they_are_given(cop):
    keys = {
        "plant.heat_pump.heating_cop": cop,
        "plant.heat_pump.cooling_cop": 16 - cop,
        "plant.chiller.cop": 2,
    }
    district = build_shifting(load(pins.studies()["shifting"], keys).inputs).district
    (member,), (site,) = district.members(district.expected), district.sites.values()
    electricity = dict(zip(site.unit_flows, member.terms(site).electricity, strict=True))
    gives = {name: gives_per_MW(site, name, electricity, name) for name in site.unit_flows}
    assert gives["heat_pump_heating"] == {"heat": 1, "electricity": pytest.approx(-1 / cop)}
    assert gives["heat_pump_cooling"] == {"cold": 1, "electricity": pytest.approx(-1 / (16 - cop))}
    assert gives["chiller"] == {"cold": 1, "heat": -1 / 2}


@pytest.mark.parametrize(
    ("section", "keys", "key", "least", "greatest"),
    [
        (ReversibleHeatPump, {"heating_electric_MW": 1}, "heating_cop", 1, 15),
        (ReversibleHeatPump, {"cooling_electric_MW": 1}, "cooling_cop", 1, 15),
        (AbsorptionChiller, {"heat_MW": 1}, "cop", 0.001, 2),
        (Electric, {"type": "heat-pump"}, "cop", 0.001, 12),
        (HotWater, {}, "booster_cop", 0.5, 10),
    ],
)
def test_a_constant_cop_is_accepted_within_its_range_only(section, keys, key, least, greatest):
    for cop in (least, greatest):
        assert getattr(section.model_validate(keys | {key: cop}), key) == cop
    for cop in (least - 0.001, greatest + 0.001):
        with pytest.raises(ValidationError):
            section.model_validate(keys | {key: cop})
