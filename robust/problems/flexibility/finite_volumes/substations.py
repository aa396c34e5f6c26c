"""How far a substation cools the network's water, as polynomials for the finite-volume model.

Vandermeulen et al. (2020), appendix A.2, use a look-up table. The solver needs second derivatives,
which a table does not have. So for each step's load, the cooling is fitted as a polynomial in the
temperature at which the water arrives.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import W_PER_KW
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.network.substations import TAP_COLD_DEGC, TAP_DESIGN_RETURN_DEGC, TAP_HOT_DEGC

_CUBIC_TERMS = 4
_PARABOLA_TERMS = 3
# The heat transfer on each side of an exchanger grows with the flow to this power.
_FILM_EXPONENT = 0.7
# Where the cooling is fitted, as shares of the range: Chebyshev points, closer at its ends.
_FITTED_SHARES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_BISECTIONS = 40  # narrows 100 K down to about 1e-10 K
_MAX_EXPONENT = 500  # keeps the exponential function finite


def _effectiveness(capacity_ratio: Array, transfer_units: Array) -> Array:
    """Return a counterflow exchanger's effectiveness on its primary side, by the NTU method.

    `capacity_ratio` (C) is the primary side's heat capacity flow divided by the secondary side's,
    and `transfer_units` is the number of transfer units (NTU). With x = 1 - exp(-NTU (1 - C)), the
    effectiveness is x / (1 - C + C x). C is kept just off 1, where that would be 0/0.
    """
    imbalance = np.where(np.abs(1 - capacity_ratio) < 1e-9, 1e-9, 1 - capacity_ratio)
    transferred = -np.expm1(np.minimum(-transfer_units * imbalance, _MAX_EXPONENT))
    return np.asarray(transferred / (imbalance + capacity_ratio * transferred))


@dataclass(frozen=True)
class Counterflow:
    """One building's counterflow exchanger, which heats its own water from `cold_degC`.

    Its conductance in W/K is UA = ua_coefficient / (m_primary^-0.7 + m_secondary^-0.7), with the
    flows m in kg/s. The primary side is the network's.
    """

    hot_degC: float
    cold_degC: float
    ua_coefficient: float

    @classmethod
    def for_taps(cls, supply_degC: float, peak_W: float) -> "Counterflow":
        """Return the hot-water exchanger that has its design return at this supply and load.

        The exchanger needs UA = load / logarithmic mean temperature difference. The formula of the
        class then gives the coefficient.
        """
        ends_K = np.array([supply_degC - TAP_HOT_DEGC, TAP_DESIGN_RETURN_DEGC - TAP_COLD_DEGC])
        # `np.ptp` of a pair is the absolute difference, so this is (a - b) / (ln a - ln b).
        log_mean_K = ends_K[0] if np.ptp(ends_K) < 1e-9 else np.ptp(ends_K) / np.ptp(np.log(ends_K))
        changes_K = np.array([supply_degC - TAP_DESIGN_RETURN_DEGC, TAP_HOT_DEGC - TAP_COLD_DEGC])
        flows_kg_s = peak_W / (WATER_J_PER_KG_K * changes_K)
        film_resistance = np.sum(flows_kg_s**-_FILM_EXPONENT)
        return cls(TAP_HOT_DEGC, TAP_COLD_DEGC, float(peak_W / log_mean_K * film_resistance))

    @property
    def coldest_degC(self) -> float:
        """The lowest arriving temperature for which the cooling is fitted."""
        return self.hot_degC + 1  # the network must be warmer than the water that it heats

    def cooling_K(self, arriving_degC: Array, load_W: Array) -> Array:
        """Return how far the network's water is cooled, by [load, arriving temperature].

        A cooling sets the flow that carries the load, and that flow sets how far the exchanger can
        cool. Bisection finds the greatest cooling that the exchanger reaches.
        """
        excess_K = arriving_degC - self.cold_degC
        secondary_rise_K = self.hot_degC - self.cold_degC
        heat_kgK_s = load_W[:, None] / WATER_J_PER_KG_K
        secondary_kg_s = heat_kgK_s / secondary_rise_K

        reached_K = np.zeros((len(load_W), len(excess_K)))
        width_K = np.maximum(excess_K, 1e-9)
        for _ in range(_BISECTIONS):
            width_K = width_K / 2
            tried_K = reached_K + width_K
            primary_kg_s = heat_kgK_s / tried_K
            film_resistance = primary_kg_s**-_FILM_EXPONENT + secondary_kg_s**-_FILM_EXPONENT
            ua_W_per_K = self.ua_coefficient / film_resistance
            transfer_units = ua_W_per_K / (WATER_J_PER_KG_K * primary_kg_s)
            effectiveness = _effectiveness(secondary_rise_K / tried_K, transfer_units)
            reached_K = np.where(effectiveness * excess_K >= tried_K, tried_K, reached_K)
        return reached_K


@dataclass(frozen=True)
class Tabulated:
    """A substation whose return temperature is read from a table."""

    returns_degC: pd.DataFrame  # a row for each supply, and a column for one building's load in kW
    coldest_degC = -np.inf  # a table sets no lower limit on the range of the fit

    def cooling_K(self, arriving_degC: Array, load_W: Array) -> Array:
        """Return how far the network's water is cooled, by [load, arriving temperature]."""
        table = self.returns_degC
        table_loads_W = table.columns.to_numpy(float) * W_PER_KW
        # Interpolate first between the table's supply temperatures, and then between its loads.
        by_column = [np.interp(arriving_degC, table.index, column) for column in table.to_numpy().T]
        by_arriving = [np.interp(load_W, table_loads_W, row) for row in np.transpose(by_column)]
        return np.asarray(arriving_degC - np.transpose(by_arriving))


Substation: TypeAlias = Counterflow | Tabulated


def fit_cooling(
    substation: Substation, load_W: Array, range_degC: tuple[float, float], zero_degC: float
) -> Array:
    """Return a polynomial for the cooling at each load, as coefficients by [load, power].

    Its variable is the arriving temperature above `zero_degC`, and it is fitted over `range_degC`.
    """
    coldest_degC, hottest_degC = range_degC
    coldest_degC = max(coldest_degC, substation.coldest_degC)
    arriving_degC = coldest_degC + max(hottest_degC - coldest_degC, 1.0) * _FITTED_SHARES
    # A cubic through a table's corners could go anywhere beyond its range.
    terms = _CUBIC_TERMS if isinstance(substation, Counterflow) else _PARABOLA_TERMS
    powers = np.vander(arriving_degC - zero_degC, terms, increasing=True)
    # One least-squares fit for each load, all through the same pseudo-inverse.
    coefficients = substation.cooling_K(arriving_degC, load_W) @ np.linalg.pinv(powers).T
    return np.pad(coefficients, ((0, 0), (0, _CUBIC_TERMS - terms)))
