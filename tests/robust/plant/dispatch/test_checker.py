"""The checker finds each kind of fault, so its silence in the other tests means something."""

import numpy as np
import pytest

from tests.robust.plant.dispatch import checker


def sound_run():
    unit = checker.Unit(np.array([0.0, 2, 3, 0, 0, 2]), 10.0, 3.0, min_MW=2, start_EUR=7)
    unit.min_on_h = unit.min_off_h = 2
    unit.ramp_MW_per_h = 3
    unit.bought_per_heat = 0.5
    store = checker.Store(np.array([1.0, -1, -2, 1, 1, -1]), np.array([0.0, 1, 3, 2, 1, 2]), 3, 1)
    run = checker.Run(1.0, np.ones(6), np.zeros(6), np.zeros(6), 500, [unit], [store])
    run.peak_periods = [(slice(None), 4, 1)]
    run.fuel_limits = [(2.0, 14)]
    run.cost_EUR = 7 * 10 + 2 * 7 + 0.5 * 4
    return run


def test_a_sound_run_has_no_fault():
    assert not checker.faults(sound_run())


@pytest.mark.parametrize(
    ("part", "changes", "fault"),
    [
        ("run", {"load_MW": np.full(6, 1.001)}, "heat balance"),
        ("run", {"load_MW": np.full(6, np.nan)}, "heat balance"),
        ("run", {"unmet_MW": np.full(6, 2), "dumped_MW": np.full(6, 2)}, "unmet heat"),
        ("run", {"dumped_MW": np.full(6, -1), "load_MW": np.full(6, 2)}, "dumped heat"),
        ("run", {"switch_steps": 2}, "switching interval"),
        ("run", {"fuel_limits": [(2.0, 13.9)]}, "fuel limit"),
        ("run", {"peak_periods": [(slice(None), 4, 0.9)]}, "cost"),
        ("unit", {"start_EUR": 8}, "cost"),
        ("unit", {"max_MW": 2.9}, "capacity"),
        ("unit", {"max_MW": np.array([3, 3, 3, 3, 3, 0])}, "capacity"),
        ("unit", {"must_take_MW": 0.1}, "must-take"),
        ("unit", {"min_MW": 2.1}, "least load"),
        ("unit", {"min_on_h": 2.5}, "least time on"),
        ("unit", {"min_off_h": 2.5}, "least time off"),
        ("unit", {"output_before_MW": 2, "held_h": 1}, "least time on"),
        ("unit", {"output_before_MW": 0, "held_h": 0}, "least time off"),
        ("unit", {"ramp_MW_per_h": 2.5}, "ramp"),
        ("unit", {"starts": np.zeros(6, bool)}, "starts"),
        ("store", {"kept": 0.999}, "store balance"),
        ("store", {"capacity_MWh": 2.9}, "level"),
        ("store", {"start_MWh": 0, "level_MWh": np.array([-1, 0, 2, 1, 0, 1])}, "level"),
        ("store", {"max_charge_MW": 1.9}, "charging rate"),
        ("store", {"max_discharge_MW": 0.9}, "discharging rate"),
        ("store", {"required_MWh": 2.1}, "cost"),
    ],
)
def test_a_broken_run_is_found(part, changes, fault):
    run = sound_run()
    vars({"run": run, "unit": run.units[0], "store": run.stores[0]}[part]).update(changes)
    assert fault in checker.faults(run)
