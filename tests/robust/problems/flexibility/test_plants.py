import numpy as np
import pandas as pd
import pytest

import robust
from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.problem import build
from robust.problems.flexibility.replay import replay
from robust.runs.loading import load
from samplers.draws.members import expected_member
from tests.robust.problems.flexibility.pairs import two_boilers
from tests.studies import series

EXPECTED = expected_member([])
LIMITED = {"capacity_MW": 5, "backup_price_EUR_per_MWh": 40}
PLANTS = {
    "boilers": {"type": "base-peak", "capacity_MW": 5, "efficiency_drop_per_K": 0.01},
    "pump": {"type": "heat-pump", "grid_fee_EUR_per_MWh": [10] * 12 + [60] * 12, **LIMITED},
    "chp": {"type": "chp", "fuel_price_EUR_per_MWh": 30, "efficiency_drop_per_K": 0.004, **LIMITED},
}
CURVE = {"outdoor_degC": [-5, 5], "supply_degC": [75, 60]}


def case_of(study, plant, **overrides):
    return build(load(study, {"plants": {"a": plant}} | overrides).inputs).cases[0]


def run(study, plant, **overrides):
    overrides = {"plants": {"a": plant}, "strategies.use": ["nominal"]} | overrides
    return robust.run(study, jobs=1, overrides=overrides, progress=False)


def nominal(results):
    return results.evaluations.query("strategy == 'nominal'").iloc[0]


def without_losses(study):
    pipes = pd.read_csv(study.parent / "pipes.csv").assign(resistance_K_m_per_W=1e9)
    pipes.to_csv(study.parent / "pipes.csv", index=False)


def swinging_weather(study):
    weather = series()["weather.csv"]
    weather["outdoor_degC"] = 4 * np.sin(2 * np.pi * weather.index.hour / 24)
    weather.to_csv(study.parent / "weather.csv")
    return weather["outdoor_degC"]


@pytest.mark.parametrize("name", PLANTS)
def test_the_gradient_holds_for_each_plant_with_pumping_and_a_heating_curve(study, name):
    swinging_weather(study)
    keys = {"network.pump_efficiency": 0.7, "control.heating_curve": CURVE}
    case, rng = case_of(study, PLANTS[name], **keys), np.random.default_rng(0)
    operation = case.batch(EXPECTED).operation(
        Simulator(case.day.system.network, step_s=300, taped=True)
    )
    rise_K, direction = rng.uniform(0, 10, (LANES, 97)), 1e-6 * rng.normal(size=(LANES, 97))
    less, more = (operation.saving_EUR(rise_K + sign * direction) for sign in (-1, 1))
    gradient = operation.saving_and_gradient(rise_K, 0)[1]
    assert (less - more) / 2 == pytest.approx((gradient * direction).sum(axis=1), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "hour", "EUR_per_h"),
    [
        ("boilers", 1, (5 * 30 + 2 * 60) / 0.9),
        ("pump", 1, 5 * (40 + 10) * (67 - 1.16) / (0.6 * 340.15) + 2 * 40),
        ("pump", 18, 7 * 40),  # the back-up is cheaper
        ("chp", 18, 5 * (30 - 100 * 0.4 * 0.96) / 0.5 + 2 * 40),
        ("chp", 3, 7 * 40),
    ],
)
def test_seven_megawatts_at_67_degrees_cost_what_they_do_by_hand(study, name, hour, EUR_per_h):
    conditions = case_of(study, PLANTS[name]).batch(EXPECTED).search_conditions
    shape = (len(conditions.edges_s) - 1, LANES)
    rate = conditions.plant.rate(np.full(shape, 7e6), np.full(shape, 67.0))
    assert rate.value[12 * hour, 0] / 1e6 == pytest.approx(EUR_per_h, rel=1e-3)


def test_starts_are_counted_by_the_hour():
    hours = [[110, 110], [90, 90], [120, 90], [90, 120], [90, 90], [100.2, 90], [130, 130]]
    load_W = np.array(hours, float).reshape(-1, 1)
    free, dear = (two_boilers(1800, 30, 60, capacity_W=100, start_EUR=cost) for cost in (0, 7))
    extra = dear.rate(load_W, load_W).value - free.rate(load_W, load_W).value
    assert extra.sum() * 1800 / 3.6e9 == pytest.approx(2 * 7)


def test_a_start_is_avoided_even_where_the_peak_heat_is_no_dearer(study):
    plant = {"type": "base-peak", "base_ratio": 0.97, "peak_price_ratio": 1, "start_cost_EUR": 200}
    found = nominal(run(study, plant))
    assert found["avoided_starts"] == 1
    assert found["saving_EUR"] == pytest.approx(200 - 30 * found["extra_heat_MWh"])


def test_a_schedule_keeps_to_the_heating_curve_the_ceiling_and_the_ramp(study, tmp_path):
    outdoor_degC = swinging_weather(study)
    control = {"heating_curve": CURVE, "max_supply_degC": 74, "max_ramp_K_per_h": 4}
    results = run(study, {"type": "heat-pump"}, control=control)
    supply = results.strategies.pivot_table("supply_degC", "time", "strategy")
    hourly = supply["reference"].iloc[:-1:4]
    assert hourly.to_numpy() == pytest.approx(67.5 - 1.5 * outdoor_degC["2021-01-12":"2021-01-12"])
    assert supply["nominal"].max() == pytest.approx(74)
    assert (supply["nominal"] >= supply["reference"] - 1e-9).all()
    assert supply["nominal"].diff().abs().max() == pytest.approx(1)
    results.schedule.to_csv(tmp_path / "schedule.csv", index=False)
    inputs = load(study, {"plants": {"a": {"type": "heat-pump"}}, "control": control}).inputs
    again = replay(inputs, tmp_path / "schedule.csv", step_s=30)
    assert again.warnings == []
    assert again.savings["saving_EUR"].item() == pytest.approx(
        nominal(results)["saving_EUR"], rel=0.015
    )


def test_a_hotter_supply_gets_the_peak_through_a_flow_limit(study):
    plant = {"type": "base-peak", "base_ratio": 2}
    with pytest.warns(UserWarning, match="expected demand is not met"):
        results = run(study, plant, **{"control.max_flow_kg_s": 70})
    unmet_MWh = results.evaluations.set_index("strategy")["unmet_MWh"]
    assert unmet_MWh["reference"] > 1
    assert unmet_MWh["nominal"] < 0.01 * unmet_MWh["reference"]


def test_the_pumps_power_is_that_of_the_hydraulics_and_a_hotter_supply_saves_it(study):
    (0 * series()["demand.csv"] + 2000).to_csv(study.parent / "demand.csv")
    without_losses(study)
    keys = {"network.pump_efficiency": 0.7, "substations.model": "constant"}
    plant = {"type": "base-peak", "base_ratio": 2}
    case = case_of(study, plant, **keys)
    pump_W = case.batch(EXPECTED).reported_operation.run(np.zeros((LANES, 97)))[1].pump_W
    stated_kW = load(study, keys).inputs.tables()["hydraulics"]["electric_power_kW"].item()
    assert pump_W[0, 0] / 1e3 == pytest.approx(stated_kW, rel=0.01)
    found = nominal(run(study, plant, **keys))
    assert found["extra_pumping_MWh"] < -0.4 * 24 * stated_kW / 1e3


def test_the_run_in_reproduces_yesterdays_measurements(study):
    time = pd.date_range("2021-01-10", "2021-01-12", freq="h", name="time", inclusive="left")
    load_MW = 4 + np.sin(np.arange(48) / 3)
    measured = pd.DataFrame(
        {"supply_degC": np.interp(range(48), (20, 30), (57, 67)), "load_MW": load_MW}, time
    )
    measured.to_csv(study.parent / "plant.csv")
    without_losses(study)
    run_in = {"supply": {"file": "plant.csv"}, "load": {"file": "plant.csv", "column": "load_MW"}}
    plant = {"type": "base-peak", "base_ratio": 0.9}
    warm, usual = (
        case_of(study, plant, substations={"model": "constant"}, **keys)
        .batch(EXPECTED)
        .reported_operation
        for keys in ({"run_in": run_in}, {})
    )
    steps, given = warm.conditions.run_in_steps, warm.conditions
    past = warm.simulator.settle(
        given.demand_W, run_in_steps=steps, supply_degC=given.nominal_degC[:steps]
    )
    assert past.load_W[-4 * 24 :, 0].reshape(4, 24).mean(axis=1) / 1e6 == pytest.approx(
        load_MW[-4:], rel=0.01
    )
    # The water that yesterday left 10 K hotter spares the plant the heat that it holds.
    first_hours_MWh = [
        one.run(np.zeros((LANES, 97)))[1].load_W[:192, 0].sum() / 24e6 for one in (usual, warm)
    ]
    held_MWh = (
        (warm.simulator.network.water_kg + warm.simulator.network.wall_kg).sum() * 4186 * 10 / 3.6e9
    )
    assert -np.diff(first_hours_MWh).item() == pytest.approx(held_MWh, rel=0.01)
