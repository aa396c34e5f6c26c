import warnings

import numpy as np
import pytest

from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.schema import OperationSection
from robust.problems.sizing.simulation import correction
from robust.problems.sizing.simulation.simulator import Simulator
from robust.problems.sizing.simulation.tank import Tank
from robust.problems.sizing.simulation.verification import simulate
from tests.plant_checker import run_lengths
from tests.plants import SHORT_YEAR, case_of, run, series, units, write_plant

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR)


def test_a_mixed_tank_cools_as_newton_has_it():
    tank = Tank(100, 10, 100, OperationSection(tank_layers=1), 1.0)
    lost_MWh = sum(tank.stand(10) for _ in range(500))
    volume_m3 = 100 * 3.6e9 / 4.186e6 / 45
    shell_m2 = 1.5 * np.pi * (4 * volume_m3 / np.pi) ** (2 / 3)
    time_constant_h = 4.186e6 * volume_m3 / (0.3 * shell_m2) / 3600
    assert 50 + tank.above_return_K[0] == pytest.approx(10 + 85 * np.exp(-500 / time_constant_h))
    assert tank.level_MWh + lost_MWh == pytest.approx(100)


def test_a_stratified_tank_gives_more_of_its_heat_than_a_mixed_one():
    def given_MWh(layers):
        tank = Tank(100, 5, 100, OperationSection(tank_layers=layers), 0.01)
        return sum(tank.discharge(0.05, 0.05 / 45) for _ in range(2000))

    assert given_MWh(1) == pytest.approx(100 * (1 - np.exp(-1)), rel=1e-3)
    assert 92 < given_MWh(30) < 100


def test_a_tank_conserves_energy_whatever_is_asked_of_it():
    held_MWh = 7
    tank = Tank(20, 8, held_MWh, OperationSection(), 1.0)
    rng = np.random.default_rng(0)
    for asked_MWh in rng.uniform(-12, 12, 500):
        moved_MWh = tank.charge(asked_MWh) if asked_MWh > 0 else -tank.discharge(-asked_MWh, 1)
        held_MWh += moved_MWh - tank.stand(0)
        assert abs(moved_MWh) <= min(abs(asked_MWh), 8) + 1e-9
        assert tank.level_MWh == pytest.approx(held_MWh)
        assert held_MWh <= 20


def test_a_boiler_answers_late_and_a_heat_pump_has_half_carnots_cop(plant):
    operation = case_of(plant, {"operation": {}}).expected_year(None).operation
    simulator = Simulator(operation, Sizes.of([2, 20, 0], storage_MWh=0, storage_MW=0), 0)
    for step in range(8):
        simulator.advance(step, np.array([2, 2, 0.0]), np.ones(3, bool))
    assert simulator.outputs_MW[0, :8].mean() == pytest.approx(2 * (1 - (1 - np.exp(-2)) / 2))
    assert simulator.outputs_MW[:, 7].sum() == pytest.approx(operation.demand_MW[7])
    outdoor_degC = series()["outdoor_degC"].iloc[1:3] @ [1 / 8, 7 / 8]
    supply_degC = 95 - 30 * (outdoor_degC + 10) / 25
    cop = 0.5 * (supply_degC + 273.15) / (supply_degC - outdoor_degC)
    assert simulator.outputs_MW[1, 7] / simulator.intake_MW[1, 7] == pytest.approx(cop, rel=0.03)


@pytest.fixture(scope="module")
def operated(plant):
    trials = []

    def recording(plan, expected):
        trials.append(simulate(plan, expected))
        return trials[-1]

    keys = {
        "limits": {"biomass_MWh": 34_000, "renewable_ratio": 0.86},
        "operation": {"step_min": 30, "interval_min": 60},
        "units": units(biomass={"start_EUR_per_MW": 5}),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(correction, "simulate", recording)
        return run(plant, keys), trials


def test_the_model_is_corrected_until_the_limits_hold_in_operation(operated):
    table = operated[0].tables["indicators"].set_index(["stage", "round"])
    sized = table.loc["sizing"]
    ran = table.loc["operation"]
    assert ran["renewable_ratio"].iloc[0] < 0.85 < 0.86 <= ran["renewable_ratio"].iloc[-1]
    assert ran["holds"].iloc[[0, -1]].tolist() == [False, True]
    errors = (ran["lcoe_EUR_per_MWh"] / sized["lcoe_EUR_per_MWh"] - 1).abs()
    assert errors.iloc[-1] < 0.02 < errors.iloc[0]
    assert operated[0].schedule["biomass_MW"].item() == ran["biomass_MW"].iloc[-1]
    assert operated[0].plot.verification().data


def test_the_corrected_model_foresees_the_renewable_ratio_in_operation(operated):
    table = operated[0].tables["indicators"].set_index(["stage", "round"])
    sized = table.loc["sizing"]
    ran = table.loc["operation"]
    assert abs(ran["renewable_ratio"] - sized["renewable_ratio"]).iloc[-1] < 0.005


def test_the_controlled_plant_balances_and_keeps_its_rules(operated):
    assert operated[1]
    for trial in operated[1]:
        year = trial.simulated
        size_MW = year.sizes.units_MW[0]
        served_MW = (
            year.outputs_MW.sum(axis=0) + year.discharge_MW + year.unmet_MW - year.spilled_MW
        )
        assert served_MW == pytest.approx(trial.operation.demand_MW)
        drawn_MWh = trial.planned.level_MWh[-1] - year.level_MWh[-1]
        assert drawn_MWh == pytest.approx(0.5 * year.discharge_MW.sum() + trial.store_loss_MWh)
        assert min(run_lengths(year.on[0]), default=20) >= 20
        fired_MW = 0.99 * year.intake_MW[0]
        assert ((fired_MW > 0.4 * size_MW - 1e-5) == year.on[0]).all()
        assert fired_MW.max() <= size_MW + 1e-5


def test_a_design_that_fails_in_operation_is_warned_of(plant):
    keys = {"operation": {"step_min": 60, "interval_min": 360, "corrections": 0}}
    with pytest.warns(
        UserWarning, match="as simulated, `nominal` reaches a renewable ratio of 0.7"
    ):
        run(plant, keys | {"limits.renewable_ratio": 0.8})


COARSE = {"step_min": 60, "interval_min": 360, "corrections": 1}


def test_a_plant_that_may_not_be_large_enough_does_not_hold(tmp_path):
    keys = {"units.gas": {"type": "gas", "max_MW": 4}, "operation": COARSE}
    with pytest.warns(UserWarning, match="as simulated, `nominal` leaves .* MWh unmet"):
        results = run(write_plant(tmp_path, days=2), keys)
    assert not results.tables["indicators"]["holds"].any()


def test_gas_alone_can_be_recommended_beside_a_verified_design(tmp_path):
    keys = {"units.gas.type": "gas", "storage.max_MWh": 0, "operation": COARSE}
    with warnings.catch_warnings(action="ignore"):
        results = run(write_plant(tmp_path, days=2), keys)
    assert results.schedule["strategy"].item() == "reference"
    assert results.plot.verification().data


def test_a_store_is_refilled_only_by_what_the_units_could_have_made(tmp_path):
    keys = {"units.gas.type": "gas", "operation": COARSE | {"tank_W_per_m2_K": 0}}
    operation = case_of(write_plant(tmp_path, days=1), keys).expected_year(None).operation
    simulator = Simulator(operation, Sizes.of([1], storage_MWh=1e4, storage_MW=50), 1e4)
    for step in range(24):
        simulator.advance(step, np.array([0.75]), np.ones(1, bool))
    year = simulator.year()
    assert not year.unmet_MW.max() > 1e-9
    assert year.extra_EUR == pytest.approx(65 * 0.25 * 8760)
    assert year.missing_MWh == pytest.approx(operation.demand_MWh - 8760)


def test_a_large_store_that_loses_nothing_is_warned_of(tmp_path):
    waste = {"type": "boiler", "existing_MW": 5, "max_MW": 5, "investment_EUR_per_kW": 0}
    waste |= {"price_EUR_per_MWh": 5, "co2_kg_per_MWh": 0, "renewable_share": 1}
    gas = {"type": "gas", "price_EUR_per_MWh": 90}
    keys = {"units": {"waste": waste, "gas": gas}, "year.step_h": 24}
    with pytest.warns(UserWarning, match="MWh is assumed to lose no heat"):
        run(write_plant(tmp_path, days=365), keys)
