"""An ensemble Kalman smoother (Evensen 2003), which updates a forecast by what has been measured.

Model predictive control uses it before it plans again. The members of an ensemble (the draws of the
uncertain inputs) show how the future is related to the past: a member whose morning was high tends
to have a high evening too. The smoother takes that relation from the members alone, by linear
regression over them. Its coefficients are the Kalman gain,

    gain = cov(future, predictors) cov(predictors, predictors)^-1,

and the expected future is the members' mean plus the gain times the *innovation*: how far the
measured predictors lie from the members' mean. The smoother thus learns any way in which the
members differ, such as size, timing or noise, without a model of it.

A past has many steps and an ensemble has few members, so a regression on every step would overfit.
The *predictors* of a column (one series, such as a consumer's demand) are therefore a few means of
its own past, over windows that widen with age, and optionally a few of the total over all columns.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.units import HOUR_S

# The edges of the windows, in hours before now. These and the two constants below are tuning
# choices.
_COLUMN_WINDOWS_H = (0, 0.1, 1, 3, 8, np.inf)
_TOTAL_WINDOWS_H = (0, 3, np.inf)
# Each predictor's variance is raised by this share, as neighbouring windows are nearly collinear.
_RIDGE = 1e-4
# Differences between members below this share of a predictor's size are treated as rounding.
_ROUNDING = 1e-6


def _window_means(past: Array, edges_h: tuple[float, ...], step_s: float) -> list[Array]:
    """Return the mean of `past` over each window of its first axis. Empty windows are left out."""
    edge_steps = np.ceil(np.array(edges_h) * HOUR_S / step_s)
    edge_steps = np.unique(np.minimum(edge_steps, len(past)))
    latest_first = past[::-1]
    return [latest_first[int(near) : int(far)].mean(axis=0) for near, far in pairwise(edge_steps)]


class KalmanSmoother:
    """The regression of an ensemble's future on its past, at one moment.

    Args:
        prior: The members before any measurement, by [step, column, member].
        now: The index of the first step that is not yet known.
        step_s: The length of a step.
        with_total: Whether the sum of all columns helps to predict each of them.
    """

    def __init__(self, prior: Array, now: int, step_s: float, *, with_total: bool) -> None:
        self._step_s = step_s
        self._with_total = with_total
        predictors = self._predictors(prior[:now])
        self._predictor_mean = predictors.mean(axis=2, keepdims=True)
        self._future_mean = prior[now:].mean(axis=2, keepdims=True)
        # An anomaly is a member's deviation from the mean of all members.
        self._predictor_anomalies = predictors - self._predictor_mean
        self._future_anomalies = prior[now:] - self._future_mean

        # In the subscripts, t is a step, c a column, m a member, and i and j are predictors.
        anomalies = self._predictor_anomalies
        covariance = np.einsum("cim,cjm->cij", anomalies, anomalies)
        diagonal = np.arange(predictors.shape[1])
        covariance[:, diagonal, diagonal] *= 1 + _RIDGE
        covariance[:, diagonal, diagonal] += _ROUNDING**2 * (predictors**2 + 1).sum(axis=2)
        member_weights = np.linalg.solve(covariance, anomalies)
        self._gain = np.einsum("tcm,cim->tci", self._future_anomalies, member_weights)

    def _predictors(self, past: Array) -> Array:
        """Turn pasts by [step, column, member] into predictors by [column, window, member]."""
        means = _window_means(past, _COLUMN_WINDOWS_H, self._step_s)
        if self._with_total:
            totals = _window_means(past.sum(axis=1), _TOTAL_WINDOWS_H, self._step_s)
            means += [np.broadcast_to(total, past.shape[1:]) for total in totals]
        return np.stack(means, axis=1)

    def expected(self, past: Array) -> Array:
        """Return the expected future after each of several measured pasts.

        Both arrays are indexed by [step, column, member], with one measured past for each member.
        """
        innovations = self._predictors(past) - self._predictor_mean
        return np.asarray(self._future_mean + np.einsum("tci,cim->tcm", self._gain, innovations))

    def residuals(self, members: NDArray[np.integer]) -> Array:
        """Return how far the futures of some members of the prior lie from what their pasts imply.

        `members` holds indices into the prior. The result is the regression's residuals, indexed by
        [step, column, member]. Added to an expected future, they give members with the uncertainty
        that remains.
        """
        predicted = np.einsum("tci,cim->tcm", self._gain, self._predictor_anomalies[:, :, members])
        return np.asarray(self._future_anomalies[:, :, members] - predicted)
