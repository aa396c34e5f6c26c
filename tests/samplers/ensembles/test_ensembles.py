import numpy as np
import pandas as pd
import pytest

from samplers.buildings.cv_curve import CvCurveScaling
from samplers.buildings.direct import DirectScaling
from samplers.buildings.model import Climate, Usage, space_heating_W
from samplers.buildings.stock import Stock
from samplers.core.series import Series
from samplers.draws.distributions import MeanAndSpread
from samplers.draws.members import draw_members, expected_member
from samplers.draws.noise import Noise
from samplers.ensembles.demand import DemandEnsemble
from samplers.ensembles.prices import PriceEnsemble
from scenarios.study.distributions import Factor
from tests.samplers.buildings.test_model import HOUSE

EDGES_S = 3600.0 * np.arange(8761)
DAY_S = (10 * 86_400.0, 11 * 86_400.0)
OUTDOOR_DEGC = 9 - 10 * np.cos(2 * np.pi * np.arange(8760) / 8760)
STOCK = Stock(
    pd.DataFrame([HOUSE], index=["A"]),
    {"u_wall": Factor(distribution="lognormal", cv=0.5).to_distribution},
    Usage(),
    Climate(OUTDOOR_DEGC, np.zeros(8760), np.full(8760, 20.0)),
    start_s=0.0,
)
EXPECTED = Series(EDGES_S, 10 * space_heating_W(STOCK.buildings(None, ["A"]), STOCK.climate, 1))


def cv_curve():
    return CvCurveScaling(
        STOCK, buildings=np.array([10]), variants=500, design="latin-hypercube", seed=0
    )


def draw(ensemble, count=400):
    return draw_members(ensemble.inputs, training=count, test=0, design="latin-hypercube", seed=0)


def on_day_W(ensemble, members):
    return ensemble.between(members, *DAY_S, anchor_s=DAY_S[0]).power_W


def test_a_direct_member_has_the_demand_of_its_own_building():
    ensemble = DemandEnsemble(EXPECTED, scaling=DirectScaling(STOCK))
    members = draw(ensemble, 20)
    own_W = 10 * space_heating_W(STOCK.buildings(members, ["A"]), STOCK.climate, 1)
    assert on_day_W(ensemble, members)[12, 0] == pytest.approx(own_W[251], rel=0.005)
    assert ensemble.annual_MWh(members) == pytest.approx(own_W.sum(axis=0) / 1e6, rel=0.01)


def test_both_ways_give_the_spread_that_the_walls_imply():
    # The loss is 450 W/K, of which the walls have 160; the gains are 600 W.
    cv = 0.5 * 160 * 21 / (450 * 21 - 600)
    for scaling in (DirectScaling(STOCK), cv_curve()):
        ensemble = DemandEnsemble(EXPECTED, scaling=scaling)
        noon_W = on_day_W(ensemble, draw(ensemble))[12, 0]
        assert noon_W.mean() == pytest.approx(EXPECTED.values[251, 0], rel=0.01)
        assert noon_W.std() / noon_W.mean() == pytest.approx(cv, rel=0.05)
        assert on_day_W(ensemble, expected_member(ensemble.inputs)) == pytest.approx(
            on_day_W(DemandEnsemble(EXPECTED), expected_member([]))
        )


def test_a_cv_curve_member_follows_equation_7():
    scaling = cv_curve()
    a, b_per_W, c, _ = scaling.curves.loc["A"]
    member = pd.DataFrame({"A.demand_score": [1.5]})
    expected_W = EXPECTED.values[251, 0]
    member_W = on_day_W(DemandEnsemble(EXPECTED, scaling=scaling), member)[12, 0, 0]
    assert member_W == pytest.approx(
        expected_W * (1 + (a * np.exp(-b_per_W * expected_W / 10) + c) * 1.5)
    )


def test_demand_is_never_negative_and_hot_water_is_certain():
    water = Series(EDGES_S, np.full((8760, 1), 2500.0))
    ensemble = DemandEnsemble(EXPECTED, water, cv_curve(), Noise(0.9, 0.75, 900))
    power_W = on_day_W(ensemble, draw(ensemble))
    assert power_W[:, 0].min() == 0
    assert power_W[:, 1] == pytest.approx(2500)
    annual_MWh = ensemble.annual_MWh(expected_member(ensemble.inputs))
    assert annual_MWh == pytest.approx([(EXPECTED.values.sum() + 2500 * 8760) / 1e6])


GIVEN = Series(EDGES_S, np.tile(np.linspace(-30, 16, 24), 365)[:, None])
HOURS_S = EDGES_S[240:265]


def test_level_and_spread_act_around_the_days_mean_even_below_zero():
    ensemble = PriceEnsemble(
        GIVEN, MeanAndSpread("normal", 0, 5), MeanAndSpread("lognormal", 1, 0.3)
    )
    members = draw(ensemble, 10)
    prices = ensemble.means_EUR_per_MWh(members, HOURS_S, day_s=DAY_S)
    assert prices.mean(axis=0) == pytest.approx(-7 + members["price_level_EUR_per_MWh"])
    assert np.ptp(prices, axis=0) == pytest.approx(46 * members["price_spread"])


def test_price_noise_holds_for_an_hour_and_is_correlated():
    ensemble = PriceEnsemble(GIVEN, noise_EUR_per_MWh=Noise(4, 0.6, 3600))
    halves_s = np.linspace(*DAY_S, 49)
    noise = ensemble.means_EUR_per_MWh(draw(ensemble, 4000), halves_s, day_s=DAY_S)
    noise -= GIVEN.held_means(halves_s)
    assert noise[::2] == pytest.approx(noise[1::2])
    assert noise.std() == pytest.approx(4, rel=0.015)
    assert np.diag(np.corrcoef(noise[::2]), 1).mean() == pytest.approx(0.6, abs=0.01)
