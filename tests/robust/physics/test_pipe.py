import numpy as np
import pandas as pd
import pytest

import robust

LOSING = {"length_m": 1000, "inner_diameter_m": 0.1, "resistance_K_m_per_W": 1 / 0.3}


def outlet_degC(pipe, time_s, flow, inlet, *, ambient=10, initial=80):
    return robust.simulate_pipe(
        robust.Pipe(**pipe),
        time_s=time_s,
        mass_flow_kg_s=flow,
        inlet_degC=inlet,
        ambient_degC=ambient,
        initial_degC=initial,
    )


@pytest.mark.parametrize("wall", [{}, {"outer_diameter_m": 0.11}])
def test_steady_cooling(wall):
    assert outlet_degC(LOSING | wall, [0, 40_000], 1, 80)[-1] == pytest.approx(75.16, abs=0.005)


def test_a_front_arrives_on_time_and_sharp():
    time_s = np.arange(0, 3000, 0.5)
    simulated_degC = outlet_degC(
        {"length_m": 1000, "inner_diameter_m": 0.1}, time_s, 5, 80, initial=40
    )
    assert simulated_degC[time_s <= 1570.5] == pytest.approx(40, abs=1e-3)
    assert simulated_degC[time_s >= 1571] == pytest.approx(80, abs=0.2)
    assert np.trapezoid((80 - simulated_degC) / 40, time_s) == pytest.approx(1570.8, abs=0.25)


@pytest.mark.parametrize("flow", [0.02, 0.2])
def test_steady_cooling_of_a_trickle(flow):
    simulated_degC = outlet_degC(LOSING | {"outer_diameter_m": 0.12}, [0, 3e6], flow, 80)[-1]
    assert simulated_degC == pytest.approx(10 + 70 * np.exp(-300 / (4186 * flow)), abs=0.02)


def test_standing_water_cools():
    assert outlet_degC(LOSING, [0, 86_400], 0, 80)[-1] == pytest.approx(41.82, abs=0.005)


def test_the_wall_cools_with_standing_water_and_a_trickle_finds_it_cold():
    J_per_m_K = np.pi / 4 * (0.01 * 1000 * 4186 + (0.11**2 - 0.01) * 7850 * 480)
    expected = 10 + 70 * np.exp(-0.3 * 86_400 / J_per_m_K)
    pipe = LOSING | {"outer_diameter_m": 0.11}
    simulated_degC = outlet_degC(pipe, [0, 86_400, 86_410], [0, 0, 0.1], 80)
    assert simulated_degC[1:] == pytest.approx(expected, abs=0.01)


def test_standing_water_follows_a_changing_ambient():
    time_s, constant_s = np.linspace(0, 86_400, 25), 1000 * 4186 * np.pi / 4 * 0.01 / 0.3
    slope = 20 / 86_400
    lagging = slope * (time_s - constant_s)
    expected = lagging + (80 + slope * constant_s) * np.exp(-time_s / constant_s)
    simulated_degC = outlet_degC(LOSING, time_s, 0, 80, ambient=slope * time_s)
    assert simulated_degC == pytest.approx(expected, abs=0.01)


def test_the_wall_delays_a_front_by_its_heat_capacity():
    time_s = np.arange(0, 6000.0)
    pipe = {"length_m": 1000, "inner_diameter_m": 0.1, "outer_diameter_m": 0.11}
    wall_kg = np.pi / 4 * (0.11**2 - 0.01) * 1000 * 7850 * 480 / 4186
    delay_s = np.trapezoid((80 - outlet_degC(pipe, time_s, 5, 80, initial=40)) / 40, time_s)
    assert delay_s == pytest.approx(1570.8 + wall_kg / 5, abs=0.5)


@pytest.mark.parametrize(
    ("pipe", "time_s", "flow", "message"),
    [
        (LOSING | {"length_m": 0}, [0, 1], 1, "length_m: must be a finite number above 0"),
        (LOSING | {"outer_diameter_m": 0.05}, [0, 1], 1, "less than inner_diameter_m"),
        (LOSING, [0, 2, 1], 1, "each after the last"),
        (LOSING, pd.date_range("2020-01-01", periods=2), 1, "must be seconds"),
        (LOSING, [0, 1], [1, -1], "negative at position 1"),
        (LOSING, [0, 1], [1, np.nan], "position 1 is not finite"),
        (LOSING, [0, 1], [1, 1, 1], "3 values for 2 times"),
    ],
)
def test_bad_input_is_named(pipe, time_s, flow, message):
    with pytest.raises(robust.InputError, match=message):
        outlet_degC(pipe, time_s, flow, 80)
