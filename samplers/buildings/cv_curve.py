"""`cv-curve` members: equations 4 to 7 of Vandermeulen et al. (2020)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.buildings.model import space_heating_W
from samplers.buildings.stock import Stock
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate
from samplers.draws.designs import Design, unit_points
from samplers.draws.distributions import MeanAndSpread
from samplers.draws.members import UncertainInput, members_at
from samplers.draws.seeds import random_stream

# Where the mean load nears zero, a few variants still heat and the CV grows without bound. Those
# hours hold next to no energy, and would rule the fit.
_LEAST_FITTED_LOAD_SHARE = 0.05
_DECAYS_OVER_RANGE = np.geomspace(0.1, 30, 300)
_KEPT_POINTS = 25
_KEPT_VARIANTS = 5000  # of all consumers together


class NoHeatingError(ValueError):
    """There is no load to fit a curve to."""


class CvCurve(NamedTuple):
    """CV = a exp(-b Q) + c, with Q the expected load of one building."""

    a: float
    b_per_W: float
    c: float
    rmse: float


def fit_cv_curve(load_W: Array, cv: Array) -> CvCurve:
    """Least squares with a, c >= 0. It is linear for a given b, so b is scanned."""
    from scipy.optimize import nnls

    fits = []
    for b_per_W in _DECAYS_OVER_RANGE / load_W.max():
        (a, c), residual = nnls(np.column_stack([np.exp(-b_per_W * load_W), np.ones(len(cv))]), cv)
        fits.append(CvCurve(float(a), float(b_per_W), float(c), residual / np.sqrt(len(cv))))
    return min(fits, key=lambda fit: fit.rmse)


class _Fit(NamedTuple):
    curve: CvCurve
    points: pd.DataFrame  # some of those that it was fitted to
    variants: pd.DataFrame


def _fit_of(
    stock: Stock, consumer: str, variants: int, design: Design, seed: int, correlation: Array | None
) -> _Fit:
    inputs = stock.inputs(consumer)
    rng = random_stream(seed, "variants", consumer)
    points = unit_points(design, count=variants, inputs=len(inputs), rng=rng)
    members = members_at(inputs, correlate(points, correlation))
    hourly_W = space_heating_W(stock.buildings(members, [consumer]), stock.climate, 1)
    duration_W = np.ascontiguousarray(hourly_W.T)
    duration_W.sort(axis=1)
    mean_W = duration_W.mean(axis=0)
    if mean_W[-1] == 0:
        raise NoHeatingError(
            f'no variant of "{consumer}" needs heat in this weather. Use "direct".'
        )
    fitted = mean_W >= _LEAST_FITTED_LOAD_SHARE * mean_W[-1]
    load_W, cv = mean_W[fitted], duration_W[:, fitted].std(axis=0, ddof=1) / mean_W[fitted]
    kept = np.unique(np.searchsorted(load_W, np.linspace(load_W[0], load_W[-1], _KEPT_POINTS)))
    return _Fit(
        fit_cv_curve(load_W, cv),
        pd.DataFrame({"load_W": load_W[kept], "cv": cv[kept]}),
        members.rename(columns={item.name: item.parameter for item in inputs}),
    )


class CvCurveScaling:
    """Each neighbourhood lies a normal score of standard deviations off its expected demand."""

    def __init__(
        self,
        stock: Stock,
        *,
        buildings: Array,
        variants: int,
        design: Design,
        seed: int,
        correlation: Array | None = None,
    ) -> None:
        """`correlation` is that between the parameters of one building."""
        consumers = list(stock.archetypes.index)
        self._stock, self._buildings = stock, buildings
        self._sampling = (variants, design, seed, correlation)
        self.inputs = [
            UncertainInput(
                f"{name}.demand_score",
                "demand",
                name,
                MeanAndSpread("normal", 0.0, 1.0),
                is_parameter=False,
            )
            for name in consumers
        ]

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        consumers = self._stock.archetypes.index.rename("consumer")
        fits = [_fit_of(self._stock, consumer, *self._sampling) for consumer in consumers]
        each = max(_KEPT_VARIANTS // len(fits), 1)
        points, variants = [fit.points for fit in fits], [fit.variants[:each] for fit in fits]
        return {
            "cv_curves": pd.DataFrame([fit.curve for fit in fits], index=consumers),
            "cv_points": pd.concat(points, keys=consumers).droplevel(1),
            "variants": pd.concat(variants, keys=consumers).droplevel(1),
        }

    @property
    def curves(self) -> pd.DataFrame:
        return self._tables["cv_curves"]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The curves, with some of the points and the variants behind them."""
        return {name: table.reset_index() for name, table in self._tables.items()}

    def factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        a, b_per_W, c, _ = self.curves.to_numpy().T
        cv = a * np.exp(-b_per_W * expected_W / self._buildings) + c
        scores = members[[item.name for item in self.inputs]].to_numpy().T
        return np.asarray(1 + cv[:, :, None] * scores)
