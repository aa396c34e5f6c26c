"""An ensemble updated by what has been measured so far: an ensemble Kalman smoother (Evensen 2003).

Each column's future is regressed, over the members, on a few means of its own past and of the
total's. So it learns whatever the members differ in, be it a size, a timing or a noise.
"""

from itertools import pairwise

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import HOUR_S

_OWN_WINDOWS_H = (0, 0.1, 1, 3, 8, np.inf)  # back from now
_TOTAL_WINDOWS_H = (0, 3, np.inf)
_RIDGE = 1e-4  # of a mean's variance; neighbouring windows tell nearly the same
_ROUNDING = 1e-6  # of a mean's size; members that differ by less teach nothing


def _means(past: Array, windows_h: tuple[float, ...], step_s: float) -> list[Array]:
    back = np.unique(np.minimum(np.ceil(np.array(windows_h) * HOUR_S / step_s), len(past)))
    return [past[::-1][int(near) : int(far)].mean(axis=0) for near, far in pairwise(back)]


class KalmanSmoother:
    """`prior` is by [step, column, member], and `now` is its first step that is not yet known."""

    def __init__(self, prior: Array, now: int, step_s: float, *, with_total: bool) -> None:
        self._step_s, self._with_total = step_s, with_total
        signs = self._signs(prior[:now])
        self._mean_signs, self._mean = (
            signs.mean(2, keepdims=True),
            prior[now:].mean(2, keepdims=True),
        )
        self._signs_off, self._off = signs - self._mean_signs, prior[now:] - self._mean
        covariance = np.einsum("cim,cjm->cij", self._signs_off, self._signs_off)
        places = np.arange(signs.shape[1])
        covariance[:, places, places] *= 1 + _RIDGE
        covariance[:, places, places] += _ROUNDING**2 * (signs**2 + 1).sum(axis=2)
        self._gain = np.einsum(
            "tcm,cim->tci", self._off, np.linalg.solve(covariance, self._signs_off)
        )

    def _signs(self, past: Array) -> Array:
        """By [column, window, member]."""
        means = _means(past, _OWN_WINDOWS_H, self._step_s)
        if self._with_total:
            totals = _means(past.sum(axis=1), _TOTAL_WINDOWS_H, self._step_s)
            means += [np.broadcast_to(total, past.shape[1:]) for total in totals]
        return np.stack(means, axis=1)

    def expected(self, past: Array) -> Array:
        """The future after each of these pasts, by [step, column, past]."""
        off = self._signs(past) - self._mean_signs
        return np.asarray(self._mean + np.einsum("tci,cim->tcm", self._gain, off))

    def surprises(self, members: "np.ndarray") -> Array:
        """How far the future of these members of the prior lies from what their past foretold."""
        foretold = np.einsum("tci,cim->tcm", self._gain, self._signs_off[:, :, members])
        return np.asarray(self._off[:, :, members] - foretold)
