"""The cost of a schedule to a plant of `[assets]`, its gradient, and the search on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robust
from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.options import Options
from robust.problems.flexibility.inputs.dispatch_method import needs_solver
from robust.problems.flexibility.simulation import solved_cycle
from robust.problems.flexibility.simulation.dispatch_slopes import cost_and_slopes
from robust.problems.flexibility.simulation.operation import Operation
from robust.runs.loading import load
from tests.robust.problems.flexibility.assets import (
    BOILER,
    PUMP,
    TANK,
    best_saving_EUR,
    cycle_of,
    first_batch,
    load_MW,
    outcomes_of,
    plant_keys,
    pulse_K,
    source,
)
from tests.studies import write_study

STEP_H = 150 / 3600
DAY = slice(24 * 24)
NO_RISE_K = np.zeros(97)
PULSE_K = pulse_K(3, 6, 8)
ENGINE = {"type": "chp", "fuel": "gas", "capacity_MW": 1, "efficiency": 0.5, "power_to_heat": 0.8}
SOLAR = {"type": "solar", "area_m2": 6000, "latitude_deg": 40, "longitude_deg": 0}
SWITCHED = BOILER | {"min_MW": 0.8, "min_on_h": 2, "start_EUR": 15}
PEAK_CHARGE = {"tariffs": {"monthly_peak_EUR_per_MW": 9000}}
BEYOND_THE_KERNEL = {
    "on/off": plant_keys(pump=PUMP, gas=SWITCHED, tank=TANK),
    "ramp": plant_keys(pump=PUMP | {"ramp_MW_per_h": 0.5}, gas=BOILER, tank=TANK),
    "two stores": plant_keys(pump=PUMP, gas=BOILER, tank=TANK, pit=TANK | {"rate_MW": 0.2}),
    "peak": plant_keys(pump=PUMP | {"capacity_MW": 12}, gas=BOILER) | PEAK_CHARGE,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("assets"))
    weather = pd.read_csv(study.with_name("weather.csv"))
    hours = np.arange(len(weather)) % 24
    weather["ghi_W_per_m2"] = 300 * np.cos(np.clip((hours - 11) / 4, -1, 1) * np.pi / 2).round(3)
    weather.to_csv(study.with_name("sunny.csv"), index=False)
    return study


def gradient_and_differences(batch, guide=None):
    """The gradient along a few directions, in double precision, and its central differences."""
    day = batch._day
    conditions = day.conditions(batch._members, batch._horizon, step_s=150)
    plant = replace(conditions.plant, solved=None)
    conditions = replace(conditions, plant=plant.guided_by(guide) if guide else plant)
    simulator = Simulator(day.system.network, step_s=150, taped=True)
    operation = Operation(simulator, conditions, day.knots_s)
    rng = np.random.default_rng(0)
    rises_K = np.tile(pulse_K(2, 20, 4) + pulse_K(10, 13, 3), (LANES, 1))
    directions = rng.uniform(size=rises_K.shape) * (rises_K > 0) * pulse_K(9, 15, 1)
    _, gradient = operation.saving_and_gradient(rises_K, 0.0)
    lower, higher = (operation.saving_EUR(rises_K + h * directions) for h in (-1e-5, 1e-5))
    return (gradient * directions).sum(axis=1), (lower - higher) / 2e-5


@pytest.mark.parametrize(
    "keys",
    [
        plant_keys(pump=PUMP, gas=BOILER),
        plant_keys(
            waste=source(1, 5, must_take=True),
            pump=PUMP | {"capacity_MW": 3},
            engine=ENGINE | {"efficiency_drop_per_K": 0.01},
            gas=BOILER | {"efficiency_drop_per_K": 0.005},
            tank=TANK | {"loss_per_h": 0.01},
        ),
        plant_keys(sun=SOLAR, gas=BOILER)
        | {"series.weather": {"file": "sunny.csv", "irradiance_column": "ghi_W_per_m2"}},
        plant_keys(pump=PUMP | {"capacity_MW": 4}, tank=TANK),
    ],
    ids=["no store", "store", "solar", "too small"],
)
def test_the_gradient_agrees_with_finite_differences(study, keys):
    slopes, differences = gradient_and_differences(first_batch(study, keys))
    assert slopes == pytest.approx(differences, abs=2e-3 * np.abs(differences).max())


def test_the_gradient_within_a_billed_peak_agrees_with_finite_differences(study):
    batch = first_batch(study, BEYOND_THE_KERNEL["peak"])
    slopes, differences = gradient_and_differences(batch, batch.guide())
    assert slopes == pytest.approx(differences, abs=2e-3 * np.abs(differences).max())


@pytest.mark.parametrize(
    ("pair", "assets"),
    [
        (
            {"type": "base-peak", "capacity_MW": 6}
            | {"base_price_EUR_per_MWh": 30, "peak_price_ratio": 2},
            {"base": source(6, 30), "peak": source(50, 60)},
        ),
        ({"type": "heat-pump", "carnot_efficiency": 0.5}, {"pump": PUMP | {"capacity_MW": 50}}),
    ],
    ids=["base-peak", "heat-pump"],
)
def test_assets_save_what_the_same_plant_of_plants_saves(study, pair, assets):
    short = first_batch(study, {"plants": {"pair": pair}, "numerics.horizon_factor": 2})
    described = first_batch(study, plant_keys(**assets))
    expected_EUR = outcomes_of(short, PULSE_K)["saving_EUR"]
    assert abs(expected_EUR) > 5
    assert outcomes_of(described, PULSE_K)["saving_EUR"] == pytest.approx(expected_EUR, rel=1e-3)
    assert best_saving_EUR(described) == pytest.approx(best_saving_EUR(short), rel=0.02)


def test_a_store_lowers_the_cost_and_the_value_of_the_network(study):
    units = {"base": source(5.5, 30), "peak": source(50, 60)}
    tanks = [TANK | {"capacity_MWh": size_MWh, "rate_MW": 5} for size_MWh in (0, 2.5, 12)]
    batches = [first_batch(study, plant_keys(**units, tank=tank)) for tank in tanks]
    costs_EUR = [batch.reported_operation.reference_EUR[0] for batch in batches]
    none, small, large = map(best_saving_EUR, batches)
    assert costs_EUR == sorted(costs_EUR, reverse=True)
    assert none > small + 5 > large + 10
    assert large == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("other", [{}, {"pit": TANK | {"rate_MW": 0.01}}], ids=["kernel", "solver"])
def test_a_store_gives_no_heat_to_a_hotter_supply(study, other):
    rise_K = pulse_K(7, 18.1, 7)

    def discharge_while_hot_MW(hot_degC):
        tank = TANK | {"hot_degC": hot_degC}
        batch = first_batch(study, plant_keys(pump=PUMP, gas=BOILER, tank=tank, **other))
        supply_degC, _ = batch.reported_operation.run(np.tile(rise_K, (LANES, 1)))
        discharge_MW = cycle_of(batch, rise_K).dispatch.discharge_MW[0, :, 0]
        by_step_MW = discharge_MW.repeat(batch.reported_operation.plant.block_steps)
        return by_step_MW[supply_degC[: len(by_step_MW), 0] > 60.02].max()

    assert discharge_while_hot_MW(60) <= 1e-9
    assert discharge_while_hot_MW(70) == pytest.approx(1)


def test_the_slope_across_a_stores_temperature_adds_up_to_the_jump_in_cost(study):
    tank = TANK | {"hot_degC": 60, "capacity_MWh": 50}
    keys = plant_keys(base=source(5, 30), peak=source(50, 60), tank=tank)
    plant = first_batch(study, keys).reported_operation.plant.cycle
    loads_MW = np.full(plant.shape, 3.0)
    loads_MW[100] = 5.6
    tried_degC = np.linspace(59.8, 61.3, LANES)
    supply_degC = np.full(plant.shape, 57.0)
    supply_degC[100] = tried_degC
    cost = cost_and_slopes(plant, loads_MW, supply_degC)
    jump_EUR_per_h = 0.6 * (60 - 30)
    assert cost.cost_EUR[-1] - cost.cost_EUR[0] == pytest.approx(jump_EUR_per_h * STEP_H)
    assert np.trapezoid(cost.by_supply[100], tried_degC) == pytest.approx(jump_EUR_per_h)


def test_cost_co2_unmet_and_dumped_heat_by_hand(study):
    waste = source(4.8, 10, must_take=True, co2_kg_per_MWh=20)
    batch = first_batch(study, plant_keys(waste=waste, gas=BOILER | {"capacity_MW": 1.5}))

    def by_hand(rise_K, steps):
        beyond_MW = load_MW(batch, rise_K)[steps] - 4.8
        waste_MWh = 4.8 * STEP_H * len(beyond_MW)
        gas_MWh = beyond_MW.clip(0, 1.5).sum() * STEP_H / 0.8
        unmet_MWh = (beyond_MW - 1.5).clip(0).sum() * STEP_H
        return pd.Series(
            {
                "cost_EUR": 10 * waste_MWh + 48 * gas_MWh + 1000 * unmet_MWh,
                "co2_t": 0.02 * waste_MWh + 0.2 * gas_MWh,
                "unmet_MWh": unmet_MWh,
                "dumped_MWh": (-beyond_MW).clip(0).sum() * STEP_H,
            }
        )

    reference = by_hand(NO_RISE_K, DAY)
    assert (reference > 0.1).all()
    found = pd.Series(outcomes_of(batch, NO_RISE_K))
    assert list(found[reference.index]) == pytest.approx(list(reference), rel=1e-6)

    saved = by_hand(NO_RISE_K, slice(None)) - by_hand(PULSE_K, slice(None))
    expected = by_hand(PULSE_K, DAY)
    expected[["cost_EUR", "co2_t"]] = (reference - saved)[["cost_EUR", "co2_t"]]
    expected["saving_EUR"] = saved["cost_EUR"]
    expected["avoided_co2_t"] = saved["co2_t"]
    expected["avoided_unmet_MWh"] = saved["unmet_MWh"]
    found = pd.Series(outcomes_of(batch, PULSE_K))
    assert list(found[expected.index]) == pytest.approx(list(expected), rel=1e-6)


@pytest.mark.parametrize("name", ["ramp", "two stores", "peak"])
def test_a_saving_in_quarter_hours_is_near_that_in_the_simulations_steps(study, name):
    batch = first_batch(study, BEYOND_THE_KERNEL[name])
    cost = batch.reported_operation.plant
    assert needs_solver(batch._day.plant.description)
    assert cost.block_steps == 6

    def fine_EUR(rise_K):
        supply_degC, response = batch.reported_operation.run(np.tile(rise_K, (LANES, 1)))
        options = Options(relative_gap=0)
        return dispatch(
            cost.cycle.terms(supply_degC), response.load_W / 1e6, options=options
        ).cost_EUR[0]

    expected_EUR = fine_EUR(NO_RISE_K) - fine_EUR(PULSE_K)
    assert outcomes_of(batch, PULSE_K)["saving_EUR"] == pytest.approx(expected_EUR, rel=0.03, abs=1)


def test_units_switch_on_whole_hours_and_no_dispatch_is_solved_twice(study, monkeypatch):
    solves = []

    def counted(*arguments, **options):
        solves.append(options)
        return replace(dispatch(*arguments, **options), gap_EUR=np.array([0.75]))

    monkeypatch.setattr(solved_cycle, "dispatch", counted)
    batch = first_batch(study, BEYOND_THE_KERNEL["on/off"])
    saving_EUR = outcomes_of(batch, PULSE_K)["saving_EUR"]
    reference, pulsed = (cycle_of(batch, rise_K).dispatch for rise_K in (NO_RISE_K, PULSE_K))
    assert len(solves) == 2

    gas_MW = reference.output_MW[1, :, 0].reshape(48, 4)
    is_on = gas_MW > 1e-6
    assert 0 < is_on.mean() < 1
    assert (is_on == is_on[:, :1]).all()
    assert gas_MW[is_on].min() >= 0.8 - 1e-6
    # The reference's gap counts against every schedule but the reference itself.
    assert saving_EUR == pytest.approx(reference.cost_EUR[0] - pulsed.cost_EUR[0] - 0.75, abs=1e-3)
    assert outcomes_of(batch, NO_RISE_K)["saving_EUR"] == 0


def test_a_search_does_not_buy_its_saving_with_a_higher_peak(study):
    batch = first_batch(study, BEYOND_THE_KERNEL["peak"])
    unaware = first_batch(study, BEYOND_THE_KERNEL["peak"] | {"tariffs": {}})
    (unaware_K,) = unaware.optimise_each(None)
    assert best_saving_EUR(batch) > max(outcomes_of(batch, unaware_K)["saving_EUR"], 0) + 5


def test_a_replay_refuses_a_step_that_does_not_divide_the_solvers(study, tmp_path):
    schedule = tmp_path / "schedule.csv"
    schedule.write_text("time,supply_degC\n2021-01-12 03:00,57\n2021-01-12 05:00,57\n")
    loaded = load(study, BEYOND_THE_KERNEL["ramp"])
    with pytest.raises(robust.InputError, match=r"--step-s: .* steps of 900 s, which 70 s"):
        loaded.package.replay(loaded.inputs, schedule, 70)
