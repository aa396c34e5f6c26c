import pytest

from benchmarks.physics import destest, measured_pipes


@pytest.mark.parametrize("run", measured_pipes.LIEGE_RUNS)
def test_the_pipe_at_liege(reference_data, run):
    assert measured_pipes.rmse_K(measured_pipes.liege(reference_data, run)) < 0.75


def test_pongau_is_level_with_the_modelica_library(reference_data):
    points = measured_pipes.pongau(reference_data)
    for point, library_K in {2: 1.78, 3: 1.46, 4: 4.35}.items():
        errors_K = measured_pipes.pongau_errors_K(points[point])
        assert errors_K["sensor, stored instants"] < library_K + 0.05
    assert errors_K["water, stored instants"] < 8  # a wall that never cools gives 21


@pytest.fixture(scope="module")
def district(reference_data):
    return destest.read(reference_data)


@pytest.mark.parametrize("first_day", [0, 120])
def test_a_week_of_destest_conserves_energy(district, first_day):
    steps, balance = destest.week(district, first_day=first_day, lossless=True)
    assert (steps["demand_W"] == 0).mean() > 0.3
    assert abs(balance["rest"]) < 1e-9 * balance["plant"]

    _, balance = destest.week(district, first_day=first_day, lossless=False)
    W_per_K = sum(p.length_m / p.size.resistance_K_m_per_W for _, p in district.tree.feeds)
    always_warm_MWh = W_per_K * (60 + 30) * 168 / 1e6
    assert 0.25 * always_warm_MWh < balance["rest"] < always_warm_MWh
    assert balance["unmet"] < 0.01 * balance["demand"]


# From pandapipes 0.16.0, by benchmarks/physics/validation.py.
@pytest.mark.parametrize(
    ("share", "coldest_degC", "return_degC", "head_Pa"),
    [(1, 69.392, 39.804, 20_281), (0.25, 67.725, 39.254, 1696)],
)
def test_destest_agrees_with_pandapipes(district, share, coldest_degC, return_degC, head_Pa):
    ours = destest.steady(district, share * 19_347)
    assert min(ours["supply_degC"].values()) == pytest.approx(coldest_degC, abs=0.01)
    assert ours["return_degC"] == pytest.approx(return_degC, abs=0.01)
    assert ours["head_Pa"] == pytest.approx(head_Pa, rel=0.02)
