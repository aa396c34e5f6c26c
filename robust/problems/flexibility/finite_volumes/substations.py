"""How far a substation cools the water: appendix A.2's look-up table, as polynomials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import W_PER_KW
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.network.substations import TAP_COLD_DEGC, TAP_DESIGN_RETURN_DEGC, TAP_HOT_DEGC

TERMS = 4
_FILM_EXPONENT = 0.7
_FITTED_SHARES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2  # of the range, closer at its ends
_BISECTIONS = 40


def _effectiveness(capacity_ratio: Array, transfer_units: Array) -> Array:
    """Of a counterflow exchanger, by the primary side. The ratio is primary over secondary."""
    gap = np.where(np.abs(1 - capacity_ratio) < 1e-9, 1e-9, 1 - capacity_ratio)
    passed = -np.expm1(np.minimum(-transfer_units * gap, 500))
    return np.asarray(passed / (gap + capacity_ratio * passed))


@dataclass(frozen=True)
class Counterflow:
    """One building's exchanger. UA = size / (m_primary^-0.7 + m_secondary^-0.7), in W/K."""

    hot_degC: float
    cold_degC: float
    size: float

    @classmethod
    def for_taps(cls, supply_degC: float, peak_W: float) -> "Counterflow":
        ends_K = np.array([supply_degC - TAP_HOT_DEGC, TAP_DESIGN_RETURN_DEGC - TAP_COLD_DEGC])
        log_mean_K = ends_K[0] if np.ptp(ends_K) < 1e-9 else np.ptp(ends_K) / np.ptp(np.log(ends_K))
        changes_K = np.array([supply_degC - TAP_DESIGN_RETURN_DEGC, TAP_HOT_DEGC - TAP_COLD_DEGC])
        films = np.sum((peak_W / (WATER_J_PER_KG_K * changes_K)) ** -_FILM_EXPONENT)
        return cls(TAP_HOT_DEGC, TAP_COLD_DEGC, float(peak_W / log_mean_K * films))

    @property
    def coldest_degC(self) -> float:
        return self.hot_degC + 1

    def cooling_K(self, arriving_degC: Array, load_W: Array) -> Array:
        """By [load, arriving temperature]."""
        excess_K, rise_K = arriving_degC - self.cold_degC, self.hot_degC - self.cold_degC
        heat_kgK_s = load_W[:, None] / WATER_J_PER_KG_K
        low_K, width_K = np.zeros((len(load_W), len(excess_K))), np.maximum(excess_K, 1e-9)
        for _ in range(_BISECTIONS):
            width_K = width_K / 2
            tried_K = low_K + width_K
            primary_kg_s, secondary_kg_s = heat_kgK_s / tried_K, heat_kgK_s / rise_K
            ua = self.size / (primary_kg_s**-_FILM_EXPONENT + secondary_kg_s**-_FILM_EXPONENT)
            share = _effectiveness(rise_K / tried_K, ua / (WATER_J_PER_KG_K * primary_kg_s))
            low_K = np.where(share * excess_K >= tried_K, tried_K, low_K)
        return low_K


@dataclass(frozen=True)
class Tabulated:
    returns_degC: pd.DataFrame  # by supply, and by one building's load in kW
    coldest_degC = -np.inf

    def cooling_K(self, arriving_degC: Array, load_W: Array) -> Array:
        table = self.returns_degC
        loads_W = table.columns.to_numpy(float) * W_PER_KW
        by_supply = [np.interp(arriving_degC, table.index, column) for column in table.to_numpy().T]
        returns = [np.interp(load_W, loads_W, row) for row in np.transpose(by_supply)]
        return np.asarray(arriving_degC - np.transpose(returns))


def fit_cooling(
    unit: Counterflow | Tabulated, load_W: Array, range_degC: tuple[float, float], zero_degC: float
) -> Array:
    """By [load, power of the arriving temperature above `zero_degC`]."""
    low_degC = max(range_degC[0], unit.coldest_degC)
    arriving_degC = low_degC + max(range_degC[1] - low_degC, 1.0) * _FITTED_SHARES
    # A cubic through a table's corners could go anywhere beyond its range.
    terms = TERMS if isinstance(unit, Counterflow) else TERMS - 1
    powers = np.vander(arriving_degC - zero_degC, terms, increasing=True)
    fitted = unit.cooling_K(arriving_degC, load_W) @ np.linalg.pinv(powers).T
    return np.pad(fitted, ((0, 0), (0, TERMS - terms)))
