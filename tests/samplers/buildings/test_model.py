import numpy as np
import pytest
from scipy.integrate import solve_ivp

from samplers.buildings.cv_curve import fit_cv_curve
from samplers.buildings.model import Climate, Usage, make_buildings, make_climate, space_heating_W
from samplers.core.series import Series

HOUSE = {
    **{"wall_m2": 160, "window_m2": 40, "roof_m2": 100, "floor_m2": 100, "volume_m3": 600},
    **{"u_wall": 1, "u_window": 3, "u_roof": 0.5, "u_floor": 0.8, "window_to_wall": 0.2},
    **{"g_window": 0.7, "capacity_MJ_per_K": 100},
}
LOSS_W_PER_K = 160 + 120 + 50 + 40 + 0.4 * 600 / 3
GAINS_W = 3 * 200


def house(**changes):
    return make_buildings({k: np.array([v]) for k, v in (HOUSE | changes).items()}, Usage())


def settled_W(buildings, outdoor_degC, irradiance=0.0):
    climate = Climate(*(np.full(3000, float(v)) for v in (outdoor_degC, irradiance, 20)))
    return space_heating_W(buildings, climate, 1)[-1, 0]


def test_the_steady_load_is_loss_less_gains():
    assert settled_W(house(), 0) == pytest.approx(20 * LOSS_W_PER_K - GAINS_W)
    sun_W = 0.3 * 0.7 * 40 * 200
    assert settled_W(house(), 0, 200) == pytest.approx(20 * LOSS_W_PER_K - GAINS_W - sun_W)
    assert settled_W(house(), 22) == 0


@pytest.mark.parametrize(
    ("change", "extra_W_per_K"),
    [
        ({"u_wall": 2}, 160),
        ({"u_window": 4}, 40),
        ({"u_roof": 1}, 50),
        ({"u_floor": 1.8}, 50),
        ({"window_to_wall": 0.3}, 20 * (3 - 1)),
    ],
)
def test_each_parameter_changes_the_loss_by_its_area(change, extra_W_per_K):
    assert settled_W(house(**change), 0) - settled_W(house(), 0) == pytest.approx(
        20 * extra_W_per_K
    )


def test_a_night_setback_follows_the_differential_equations():
    edges_s = 3600.0 * np.arange(24 * 12 + 1)
    outdoor = Series(edges_s, np.full((24 * 12, 1), 3.0))
    climate = make_climate(outdoor, None, Usage(), edges_s=edges_s, timezone="UTC")
    assert list(climate.setpoint_degC[:24]) == [16] * 6 + [20] * 16 + [16] * 2
    loss, coupling, air_J_per_K, mass_J_per_K = (field[0] for field in house()[:4])

    def slopes(time_s, state):
        air, mass, _ = state
        setpoint = 20 if 6 <= time_s / 3600 % 24 < 22 else 16
        heater = np.clip(2e5 * (setpoint - air), 0, 30 * loss)
        inward = coupling * (air - mass)
        into_air = heater + GAINS_W + loss * (3 - air) - inward
        return into_air / air_J_per_K, inward / mass_J_per_K, heater

    exact = solve_ivp(slopes, edges_s[[0, -1]], [18, 18, 0], "LSODA", edges_s, max_step=600)
    exact_W = np.diff(exact.y[2])[-24:] / 3600
    modelled_W = space_heating_W(house(), climate, 1)[-24:, 0]
    assert modelled_W.sum() == pytest.approx(exact_W.sum(), rel=0.01)
    assert np.abs(modelled_W - exact_W).mean() < 0.04 * exact_W.mean()


def test_the_fit_recovers_a_known_curve():
    load_W = np.linspace(500, 20_000, 200)
    curve = fit_cv_curve(load_W, 0.6 * np.exp(-load_W / 4000) + 0.2)
    assert curve[:3] == pytest.approx((0.6, 1 / 4000, 0.2), rel=0.02)
