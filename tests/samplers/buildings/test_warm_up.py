import numpy as np
import pytest

from samplers.buildings import warm_up
from samplers.buildings.model import Buildings, Climate, Usage, uncompiled_heating_W
from samplers.buildings.warm_up import STEPS_PER_DAY, HeatedBuildings

HOUSES = Buildings(
    *np.array([[400, 250], [3500, 3000], [4e6, 4e6], [9e7, 3e7], [700, 500], [8, 5]], float)
)
USAGE, SHIFTS = Usage(), np.array([0, 3, 6, 12])
HEATED = HeatedBuildings(HOUSES, warm_up.design_load_W(HOUSES, USAGE), radiator_s=1800)
HOURS = (np.array([6, 0.25]), np.array([22, 16]))


def modelled(outdoor_degC=2.0):
    weather = (np.full(STEPS_PER_DAY, outdoor_degC), np.zeros(STEPS_PER_DAY))
    return warm_up.modelled_starts(HEATED, USAGE, HOURS, weather, SHIFTS)


def extra_Wh(starts):
    heat_Wh = starts.power_W.sum(axis=2, dtype=float) / 12
    return heat_Wh[:, 1:] - heat_Wh[:, :1]


def test_without_radiators_and_band_it_is_the_hourly_model():
    hour = np.arange(24)
    outdoor_degC, sun = 2 + 3 * np.sin(hour / 4), 300.0 * ((hour > 9) & (hour < 15))
    setpoint_degC = np.where((hour >= 6) & (hour < 22), 20.0, 16.0)
    ideal = HeatedBuildings(HOUSES, HEATED.design_W, radiator_s=0, band_K=1e-6, step_s=3600)
    power_W, _ = ideal.settled_day(1, outdoor_degC, sun, lambda step: setpoint_degC[step])
    month = Climate(
        np.tile(outdoor_degC, 30), np.tile(sun, 30), np.tile(setpoint_degC, 30)[:, None]
    )
    assert power_W[:, :, 0] == pytest.approx(uncompiled_heating_W(HOUSES, month)[-24:], abs=1)


def test_a_settled_day_loses_what_it_gains():
    setpoint_degC = np.where(np.arange(STEPS_PER_DAY) > 90, 20.0, 16.0)
    power_W, room_degC = HEATED.settled_day(
        1, *np.zeros((2, STEPS_PER_DAY)), setpoint_degC.__getitem__
    )
    lost_W = HOUSES.loss_W_per_K * room_degC[:, :, 0].mean(axis=0)
    assert power_W[:, :, 0].mean(axis=0) + HOUSES.gains_W == pytest.approx(lost_W, rel=1e-4)


def test_an_earlier_start_is_warmer_and_costs_the_lost_set_back():
    starts = modelled()
    assert starts.usual_s.tolist() == [6 * 3600, 900]
    assert starts.power_W[0].argmax(axis=1).tolist() == (72 - SHIFTS).tolist()
    assert starts.power_W[1].argmax(axis=1).tolist() == ((3 - SHIFTS) % STEPS_PER_DAY).tolist()
    assert (np.diff(starts.at_start_degC) > 0).all()
    assert starts.least_change_K.min() > -0.05
    # The coldest end of the night gives way to as much time within the thermostat's band.
    lost_K = extra_Wh(starts) / (HOUSES.loss_W_per_K[:, None] * SHIFTS[1:] / 12)
    assert (lost_K > 19.5 - starts.at_start_degC[:, :1]).all()
    assert (lost_K < 20.5 - 15.5).all()


def test_a_given_load_is_shifted_much_as_its_building_would():
    starts = modelled()
    load_W = starts.power_W[:, 0].T.astype(float)
    usual_s = warm_up.find_starts_s(load_W, (0, 24))
    given = warm_up.given_starts(HEATED, load_W, usual_s, SHIFTS)
    assert usual_s.tolist() == starts.usual_s.tolist()
    assert (given.power_W[:, 0] == starts.power_W[:, 0]).all()
    assert given.power_W[0, 2, 66:90] == pytest.approx(load_W[72:96, 0])
    assert extra_Wh(given) == pytest.approx(extra_Wh(starts), rel=0.2)
    assert given.least_change_K.min() > -0.05


def test_there_is_no_start_without_a_set_back():
    assert np.isnan(modelled(outdoor_degC=22.0).usual_s).all()
    steady_W = np.c_[
        np.zeros(STEPS_PER_DAY),
        5000 + 500 * np.sin(np.arange(STEPS_PER_DAY) * 2 * np.pi / STEPS_PER_DAY),
    ]
    usual_s = warm_up.find_starts_s(steady_W, (0, 24))
    assert np.isnan(usual_s).all()
    assert not extra_Wh(warm_up.given_starts(HEATED, steady_W, usual_s, SHIFTS)).any()
