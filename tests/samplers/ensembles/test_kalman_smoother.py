import numpy as np
import pytest

from samplers.draws.noise import Noise
from samplers.ensembles.kalman_smoother import KalmanSmoother


def test_an_unknown_size_is_learned_and_a_noise_fades_as_it_must():
    process = Noise(1, 0.8, 360)
    _, noise = process.paths(range(6000), columns=1, start_s=0, end_s=360 * 99, anchor_s=0)
    update = KalmanSmoother(noise, 90, 360, with_total=False)
    past = np.zeros((90, 1, 1))
    past[-1] = 1
    assert update.expected(past)[:4, 0, 0] == pytest.approx(0.8 ** np.arange(1, 5), abs=0.05)
    assert update.residuals(np.arange(6000))[0].std() == pytest.approx(0.6, rel=0.03)

    sized = np.linspace(1, 3, 100)[:, None, None] * np.linspace(5, 9, 20)
    future = KalmanSmoother(sized, 50, 360, with_total=True).expected(2 * sized[:50, :, :1])
    assert future == pytest.approx(2 * sized[50:, :, :1], rel=1e-3)


def test_members_that_do_not_differ_teach_nothing():
    prior = np.full((40, 2, 5), 1e6)
    assert KalmanSmoother(prior, 20, 300, with_total=True).expected(
        2 * prior[:20]
    ) == pytest.approx(1e6)
