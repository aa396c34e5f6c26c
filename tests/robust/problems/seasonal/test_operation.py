import copy

import numpy as np
import pytest

from benchmarks.seasonal.study import real_series
from robust.lp.highs import Highs
from robust.lp.matrices import Request
from robust.plant.store_loss import surfaces
from robust.plant.sun import collected_W_per_m2, tilted_W_per_m2
from robust.plant.wells import WellElectricity
from robust.problems.seasonal.model import whole_year
from robust.problems.seasonal.model.accounts import OBJECTIVES, accounts
from robust.problems.seasonal.model.days import condense_year
from robust.problems.seasonal.model.operation import Operator
from robust.problems.seasonal.schema import Level
from robust.problems.seasonal.technologies import HotWater
from scenarios.network.catalogue import CATALOGUE
from scenarios.plant.seasonal_keys import Geothermal, Solar
from tests.robust.problems.seasonal import checker
from tests.robust.problems.seasonal.plans import on_days, plan_of
from tests.robust.problems.seasonal.small import design_from, first_case, series

SIZES = {"Mill.heat_pumps_MW": 8, "Field.geothermal_MW": 1, "Field.solar_m2": 40_000}
SIZES |= {"Field.pits_m3": 150_000, "Hill.tanks_m3": 2000}


@pytest.fixture(scope="module")
def small(small_study):
    case, year = first_case(small_study)
    return case.system, design_from(case.system, SIZES, [300, 200, 125]), year


@pytest.mark.parametrize("follows", ["temperature", "flow"])
def test_pipes_lose_heat_by_their_temperature_unless_the_papers_way_is_asked_for(
    small_study, follows
):
    case, year = first_case(small_study, {"pipes.loss_follows": follows})
    system = case.system
    design = design_from(system, SIZES, [300, 200, 125])
    days = condense_year(system, year)
    outcomes, plan = on_days(system, design, days)
    assert checker.faults_of(plan) == []
    routes = ((800, 300), (1500, 200), (600, 125))
    W_per_K = sum(length_m / CATALOGUE[dn].resistance_K_m_per_W for length_m, dn in routes)
    hot_MWh = W_per_K * (45 + 25) * 8760 / 1e6
    assert outcomes["standing_pipe_loss_MWh"] == pytest.approx(hot_MWh)
    if follows == "temperature":
        assert outcomes["pipe_loss_MWh"] == pytest.approx(hot_MWh)
    else:
        assert outcomes["pipe_loss_MWh"] < 0.7 * hot_MWh


@pytest.fixture(scope="module")
def whole(small):
    dispatch = whole_year.operate(*small)
    return accounts(*small, dispatch), plan_of(*small[:2], small[2].profiles, dispatch)


def recomputed_cost_EUR(system, year, plan):
    share = WellElectricity(system.study.geothermal, 35)(55).value
    segments = system.study.numerics.pump_segments
    return checker.yearly_cost_EUR(
        plan, geothermal_cop=1 / share, segments=segments, booster_MW=year.booster_MW
    )


def test_the_whole_year_passes_the_checker_on_the_files_own_demand(small, whole):
    (outcomes, plan), given = whole, series()
    # At 55 °C less the pinch, the network heats the taps through 40 of their 45 K.
    demand_MW = (given["demand.csv"] + 40 / 45 * given["hot_water.csv"]).resample("6h").mean()
    by_node = demand_MW.reindex(columns=small[0].tree.names, fill_value=0).to_numpy().T
    assert checker.faults_of(plan | {"demand_MW": by_node}) == []
    assert outcomes["cost_EUR"] == pytest.approx(recomputed_cost_EUR(*small[::2], plan), rel=1e-4)
    total_MWh = sum(given[name].sum(axis=None) for name in ("demand.csv", "hot_water.csv"))
    assert outcomes["demand_MWh"] == pytest.approx(total_MWh)
    assert outcomes["primary_energy_share"] == pytest.approx(
        2 * outcomes["electricity_MWh"] / total_MWh
    )
    assert plan["price"].min() < -50
    assert min(plan["pipes"][0][4].max(), plan["pipes"][0][5].max()) > 1  # heat flows both ways


def test_the_banded_method_agrees_with_highs(small):
    lp = whole_year.matrices(*small)
    answers = whole_year.solve_banded(lp), Highs().solve(lp, Request(0, np.inf, None, {}))
    assert lp.costs @ answers[0].values == pytest.approx(lp.costs @ answers[1].values, rel=1e-5)


def test_the_days_pass_the_checker_through_the_year_and_carry_summer_into_winter(small):
    system, design, year = small
    _, plan = on_days(system, design, condense_year(system, year))
    assert checker.faults_of(plan) == []
    pit_MWh = plan["stores"][0][3]
    assert pit_MWh[4 * 265] > 3000
    assert pit_MWh[4 * 40 : 4 * 100].min() < 100


@pytest.mark.parametrize(
    ("part", "place", "by", "fault"),
    [
        ("stores", (0, 3), 0.5, "node 0 is out of balance"),
        ("stores", (1, 3), 60, "the store at node 2 is beyond its bounds"),
        ("sources", (1, 3), 0.5, "geothermal at node 0 is beyond its bounds"),
        ("sources", (0, 3), 0.05, "node 1 is out of balance"),
        ("pipes", (2, 5), 3, "the pipe to node 3 is beyond its bounds"),
    ],
)
def test_the_checker_finds_a_spoilt_step(whole, part, place, by, fault):
    plan = copy.deepcopy(whole[1])
    plan[part][place[0]][place[1]][4 * 200] += by
    assert fault in checker.faults_of(plan)


def test_with_365_days_the_result_is_that_of_the_whole_year(small_study):
    case, year = first_case(
        small_study, {"numerics.days": 365, "year.step_h": 12, "numerics.pump_segments": 1}
    )
    system = case.system
    design, days = design_from(system, SIZES, [300, 200, 125]), condense_year(system, year)
    found = Operator(system, 365).operate(design, days).outcomes
    known = accounts(system, design, year, whole_year.operate(system, design, year))
    assert [found[n] for n in OBJECTIVES] == pytest.approx([known[n] for n in OBJECTIVES], rel=1e-5)


def test_a_consumer_without_a_pipe_has_its_whole_demand_unmet(small):
    system, _, year = small
    design, given = design_from(system, {"Mill.heat_pumps_MW": 30}, [0, 0, 0]), series()
    lacking_MWh = (given["demand.csv"] + 40 / 45 * given["hot_water.csv"])["Hill"].sum()
    found = accounts(system, design, year, whole_year.operate(system, design, year))
    assert found["unmet_MWh"] == pytest.approx(lacking_MWh, rel=1e-5)


@pytest.mark.slow
def test_on_genknet_the_default_days_are_near_the_whole_year(reference_data):
    case, year = first_case("seasonal-storage", real_series(reference_data) | {"year.step_h": 4})
    system = case.system
    sizes = {"ZwartbergNWest.heat_pumps_MW": 52, "Winterslag.heat_pumps_MW": 50}
    sizes |= {f"{name}.pits_m3": 2e5 for name in ("Boxbergheide", "WaterscheiGarden", "Winterslag")}
    sizes |= {"Boxbergheide.solar_m2": 78_500, "WaterscheiGarden.solar_m2": 49_900}
    dn = [0, 600, 300, 600, 600, 350, 400, 250, 400, 500, 500, 400, 250, 300, 250]
    design = design_from(system, sizes, dn)
    found, plan = on_days(system, design, condense_year(system, year))
    dispatch = whole_year.operate(system, design, year)
    known, real = (
        accounts(system, design, year, dispatch),
        plan_of(system, design, year.profiles, dispatch),
    )
    assert checker.faults_of(plan) == checker.faults_of(real) == []
    assert known["cost_EUR"] == pytest.approx(recomputed_cost_EUR(system, year, real), rel=1e-4)
    assert found["cost_EUR"] == pytest.approx(known["cost_EUR"], rel=0.02)
    assert found["primary_energy_share"] == pytest.approx(known["primary_energy_share"], rel=0.05)


@pytest.mark.parametrize(("step_h", "error"), [(1, 0.01), (2, 0.02), (24, 0.07)])
def test_the_tilted_irradiance_is_near_that_from_the_files_own_beam(reference_data, step_h, error):
    import pvlib

    rows, site = pvlib.iotools.read_epw(reference_data / "weather/DEU_Aachen_TMYx.epw", 2014)
    place = {"latitude_deg": site["latitude"], "longitude_deg": site["longitude"]}
    middles = rows.index + np.timedelta64(30, "m")
    sun = pvlib.solarposition.get_solarposition(middles, *place.values())
    known = pvlib.irradiance.get_total_irradiance(
        *(40, 180, sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()),
        *rows[["dni", "ghi", "dhi"]].to_numpy().T,
        dni_extra=pvlib.irradiance.get_extra_radiation(middles).to_numpy(),
        model="haydavies",
        albedo=0.2,
    )["poa_global"]
    edges_s = rows.index[0].timestamp() + 3600.0 * np.arange(0, 8761, step_h)
    flat = rows["ghi"].to_numpy().reshape(-1, step_h).mean(axis=1)
    found = tilted_W_per_m2(Solar(max_m2={"a": 1}, **place), edges_s, flat)
    assert found.mean() == pytest.approx(known.mean(), rel=error)
    assert np.corrcoef(found.reshape(365, -1).mean(1), known.reshape(365, -1).mean(1))[0, 1] > 0.99


def test_the_components_by_hand():
    level = Level(55, 35, 0)
    lid_m2, _, floor_m2 = surfaces("pit", 200_000)
    assert (lid_m2**0.5, floor_m2**0.5) == pytest.approx((144, 80), rel=0.011)  # the paper's
    solar = Solar(max_m2={"a": 1}, latitude_deg=0, longitude_deg=0)
    water_degC = (level.supply_degC + level.return_degC) / 2
    found, _ = collected_W_per_m2(solar, water_degC, np.array([800, 100]), np.array([15, 15]))
    assert found == pytest.approx([671.2 - 73.8 - 17.73, 0])
    shares = [HotWater().boosted_share(hot) for hot in (45, 55, 65)]
    assert shares == pytest.approx([1 / 3, 1 / 9, 0])

    # Brine from 65 to 40 °C in the exchanger, and on to 20 °C in a heat pump that lifts from 15.
    work_K, well = 20 / (0.6 * 328.15 / 40 - 1), Geothermal(max_MW={"a": 1}, well_pump_share=0)
    found = WellElectricity(well, 35)(55).value
    assert found == pytest.approx(work_K / (45 + work_K))
    found = WellElectricity(well, 62)(80).value
    assert found == pytest.approx(65 / (0.6 * 353.15))  # too warm a return for the exchanger


def test_heat_that_is_not_delivered_counts_as_electric_heating(small):
    system, _, year = small
    nothing = 0 * system.largest
    found = accounts(system, nothing, year, whole_year.operate(system, nothing, year))
    assert found["unmet_MWh"] > 0.9 * found["demand_MWh"]
    assert found["primary_energy_share"] == pytest.approx(2, rel=0.01)
