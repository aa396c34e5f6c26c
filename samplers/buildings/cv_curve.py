"""The `cv-curve` method of scaling demand: equations 4 to 7 of Vandermeulen et al. (2020).

The method condenses all of a building's uncertain parameters into one number for each consumer and
member (one draw of the uncertain inputs):

1. Many *variants* of the consumer's archetype (its typical building) are drawn and simulated.
2. Each variant's hourly loads are sorted into a load duration curve. At each rank, the variants
   give a mean load Q and a coefficient of variation (CV, the standard deviation over the mean).
3. The curve CV(Q) = a exp(-b Q) + c is fitted to these points. The CV falls as the load rises,
   because on mild days the load is a small difference between losses and gains.
4. A member draws a standard normal *score* z for the consumer. Where the expected demand is Q for
   each building, the member's demand is Q (1 + z CV(Q)).

Members therefore lie around the expected demand, and need no simulation of their own.
"""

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
# hours hold next to no energy, and would dominate the fit. Loads below this share of the peak are
# therefore left out. The share is a tuning choice.
_MIN_FITTED_LOAD_SHARE = 0.05
# The values of b times the highest load that the fit tries, from a nearly flat to a steep curve.
_SCANNED_DECAYS = np.geomspace(0.1, 30, 300)
# These limits keep the result tables small. They do not affect the fit.
_REPORTED_POINTS = 25  # for each consumer
_REPORTED_VARIANTS = 5000  # for all consumers together


class NoHeatingError(ValueError):
    """An archetype never needs heat, so there is no load to fit a curve to."""


class CvCurve(NamedTuple):
    """The curve CV = a exp(-b Q) + c, with Q one building's expected load, and its fit's error."""

    a: float
    b_per_W: float
    c: float
    rmse: float


def fit_cv_curve(load_W: Array, cv: Array) -> CvCurve:
    """Fit a curve by least squares, with a, c >= 0.

    For a given b, the curve is linear in a and c. So a grid of b is tried, and the best fit is
    kept.
    """
    from scipy.optimize import nnls

    curves = []
    for b_per_W in _SCANNED_DECAYS / load_W.max():
        terms = np.column_stack([np.exp(-b_per_W * load_W), np.ones(len(cv))])
        (a, c), residual = nnls(terms, cv)
        curves.append(CvCurve(float(a), float(b_per_W), float(c), residual / np.sqrt(len(cv))))
    return min(curves, key=lambda curve: curve.rmse)


class _ConsumerFit(NamedTuple):
    curve: CvCurve
    points: pd.DataFrame  # a sample of the points that the curve was fitted to
    variants: pd.DataFrame  # the drawn parameters


class CvCurveScaling:
    """A scaling that moves each consumer's demand by a drawn number of standard deviations.

    The curves are fitted on first use.

    Args:
        stock: The archetypes and their uncertainty.
        buildings: The number of buildings of each consumer.
        variants: How many variants of each archetype are simulated.
        design: The sampling design, such as "sobol", from which the variants are drawn.
        seed: The study's seed.
        correlation: The correlation between the parameters of one building.
    """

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
        self._stock = stock
        self._buildings = buildings
        self._variant_count = variants
        self._design = design
        self._seed = seed
        self._correlation = correlation
        score = MeanAndSpread("normal", 0.0, 1.0)
        self.inputs = [
            UncertainInput(f"{name}.demand_score", "demand", name, score, is_parameter=False)
            for name in stock.archetypes.index
        ]

    def _fit(self, consumer: str) -> _ConsumerFit:
        """Simulate variants of a consumer's archetype, and fit the curve to their spread."""
        stock = self._stock
        inputs = stock.inputs(consumer)
        rng = random_stream(self._seed, "variants", consumer)
        points = unit_points(self._design, count=self._variant_count, inputs=len(inputs), rng=rng)
        variants = members_at(inputs, correlate(points, self._correlation))
        hourly_W = space_heating_W(stock.buildings(variants, [consumer]), stock.climate, 1)

        duration_W = np.ascontiguousarray(hourly_W.T)  # by [variant, rank], once it is sorted
        duration_W.sort(axis=1)
        mean_W = duration_W.mean(axis=0)
        peak_W = mean_W[-1]
        if peak_W == 0:
            raise NoHeatingError(
                f'no variant of "{consumer}" needs heat in this weather. Use "direct".'
            )
        is_fitted = mean_W >= _MIN_FITTED_LOAD_SHARE * peak_W
        load_W = mean_W[is_fitted]
        cv = duration_W[:, is_fitted].std(axis=0, ddof=1) / load_W

        even_loads_W = np.linspace(load_W[0], load_W[-1], _REPORTED_POINTS)
        reported = np.unique(np.searchsorted(load_W, even_loads_W))
        parameter_names = {uncertain.name: uncertain.parameter for uncertain in inputs}
        return _ConsumerFit(
            curve=fit_cv_curve(load_W, cv),
            points=pd.DataFrame({"load_W": load_W[reported], "cv": cv[reported]}),
            variants=variants.rename(columns=parameter_names),
        )

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        consumers = self._stock.archetypes.index.rename("consumer")
        fits = [self._fit(consumer) for consumer in consumers]
        variants_per_consumer = max(_REPORTED_VARIANTS // len(fits), 1)
        points = [fit.points for fit in fits]
        variants = [fit.variants[:variants_per_consumer] for fit in fits]
        return {
            "cv_curves": pd.DataFrame([fit.curve for fit in fits], index=consumers),
            "cv_points": pd.concat(points, keys=consumers).droplevel(1),
            "variants": pd.concat(variants, keys=consumers).droplevel(1),
        }

    @property
    def curves(self) -> pd.DataFrame:
        """The fitted curves, with a row for each consumer and the fields of `CvCurve`."""
        return self._tables["cv_curves"]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the result tables of the curves, and of some points and variants behind them."""
        return {name: table.reset_index() for name, table in self._tables.items()}

    def factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        """Return the ratio of members' to expected space heating, by [time, consumer, member]."""
        a, b_per_W, c, _ = self.curves.to_numpy().T
        cv = a * np.exp(-b_per_W * expected_W / self._buildings) + c
        scores = members[[uncertain.name for uncertain in self.inputs]].to_numpy().T
        return np.asarray(1 + cv[:, :, None] * scores)
