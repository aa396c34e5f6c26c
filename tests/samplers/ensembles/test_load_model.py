import numpy as np
import pytest

from samplers.ensembles.load_features import (
    calendar_features,
    smooth,
    smooth_onwards,
    weather_features,
)
from samplers.ensembles.load_model import LoadFitter
from tests.generated_loads import history

TABLE = history(noise=0.05, days=40)
WEATHER = TABLE[["outdoor_degC", "irradiance", "wind_speed"]].to_numpy().T
SMOOTHED = smooth(WEATHER)
CALENDAR = calendar_features(TABLE.index, np.zeros(len(TABLE), bool))
FEATURES = np.vstack([CALENDAR, *weather_features(SMOOTHED, CALENDAR)]).T


def direct_forecast_W(load_W, now):
    """Solve the documented regression at once, with the ridge as further rows."""
    hours = np.flatnonzero(np.isfinite(load_W[:now]))
    measured_W = load_W[hours]
    level_W = np.array([measured_W[max(row - 23, 0) : row + 1].mean() for row in range(len(hours))])
    level_W = np.maximum(level_W, 0.1 * measured_W.mean())
    weights = 0.5 ** ((now - hours) / (45 * 24)) / level_W**2
    roots = np.sqrt(weights / weights.sum())
    count = FEATURES.shape[1]
    prior_W = np.r_[np.full(7, level_W[-1]), np.zeros(count - 7)]
    coefficients_W, *_ = np.linalg.lstsq(
        np.vstack([FEATURES[hours] * roots[:, None], 0.01 * np.eye(count)]),
        np.r_[measured_W * roots, 0.01 * prior_W],
    )
    fitted_W = np.maximum(FEATURES @ coefficients_W, 0.1 * level_W[-1])
    last_ratio = measured_W[-24:].sum() / fitted_W[hours[-24:]].sum()
    return fitted_W * (1 + 0.7 * (last_ratio - 1))


@pytest.mark.parametrize("factor", [np.nan, 0.01], ids=["a gap", "a spell of nearly no load"])
def test_the_recursive_fit_equals_weighted_least_squares_in_any_order(factor):
    load_W = 1e6 * TABLE["load_MW"].to_numpy()
    load_W[400:470] *= factor
    fitter = LoadFitter(SMOOTHED, CALENDAR, load_W)
    for now in (900, 336, 337, 450, 600):  # 336 ends a stored block, and 450 lies in the spell
        found_W = fitter.fit(now).load_W(SMOOTHED, CALENDAR)
        assert found_W == pytest.approx(direct_forecast_W(load_W, now), rel=1e-7)


def test_smoothing_onwards_continues_the_history_for_each_member():
    sun_factors = np.array([[1.0], [0.5]])
    weather = [np.tile(row[500:600], (2, 1)) for row in WEATHER]
    found = smooth_onwards(SMOOTHED[:, 499], weather, [1, sun_factors, 1])
    duller = WEATHER.copy()
    duller[1, 500:] *= 0.5
    assert found[:, 0] == pytest.approx(SMOOTHED[:, 500:600])
    assert found[:, 1] == pytest.approx(smooth(duller)[:, 500:600])
