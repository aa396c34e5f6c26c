"""Return temperatures, tabulated once so that no root-finding is left for the time loop."""

from dataclasses import dataclass

import numpy as np

from robust.physics.simd.lanes import Array
from scenarios.core.materials import WATER_J_PER_KG_K

FLOW_EXPONENT = 0.7
# A valve opens no further than to the flow that would carry its demand with this much cooling.
# Without it, the least demand on water that has stood and cooled would draw the full flow limit.
LEAST_COOLING_K = 2.0
_BISECTIONS = 36


@dataclass(frozen=True)
class Exchanger:
    """A counterflow exchanger with UA = ua_coefficient / (m_primary^-0.7 + m_secondary^-0.7)."""

    secondary_supply_degC: float
    secondary_return_degC: float
    ua_coefficient: float

    def _needed_coefficient(self, supply_degC: Array, cooling_K: Array, load_W: Array) -> Array:
        hot_end_K = supply_degC - self.secondary_supply_degC
        cold_end_K = supply_degC - cooling_K - self.secondary_return_degC
        rise_K = self.secondary_supply_degC - self.secondary_return_degC
        with np.errstate(all="ignore"):
            gap = hot_end_K / cold_end_K - 1
            log_mean_K = cold_end_K * np.where(np.abs(gap) < 1e-9, 1.0, gap / np.log1p(gap))
            films = (cooling_K**FLOW_EXPONENT + rise_K**FLOW_EXPONENT) * load_W**-FLOW_EXPONENT
            needed = load_W / log_mean_K * films * WATER_J_PER_KG_K**FLOW_EXPONENT
        return np.where((hot_end_K > 0) & (cold_end_K > 0), needed, np.inf)

    def return_degC(self, supply_degC: Array, load_W: Array) -> Array:
        """The primary return that meets the load; the supply itself where no flow can."""
        supply_degC, load_W = np.broadcast_arrays(supply_degC, np.maximum(load_W, 1e-9))
        low_K = np.zeros(supply_degC.shape)
        high_K = np.maximum(supply_degC - self.secondary_return_degC, 0.0)
        for _ in range(_BISECTIONS):
            cooling_K = (low_K + high_K) / 2
            enough = self._needed_coefficient(supply_degC, cooling_K, load_W) <= self.ua_coefficient
            low_K, high_K = np.where(enough, cooling_K, low_K), np.where(enough, high_K, cooling_K)
        return supply_degC - low_K

    def sized_for(self, *, supply_degC: float, return_degC: float, load_W: float) -> "Exchanger":
        """The same temperatures, at the size that gives this operating point."""
        point = np.array([supply_degC, supply_degC - return_degC, load_W])
        size = float(self._needed_coefficient(*point))
        return Exchanger(self.secondary_supply_degC, self.secondary_return_degC, size)


@dataclass(frozen=True)
class ReturnTable:
    """Returns by [supply][load], linear between the entries and constant beyond them."""

    supplies_degC: tuple[float, ...]
    loads_W: tuple[float, ...]
    returns_degC: tuple[tuple[float, ...], ...]

    @classmethod
    def constant(cls, return_degC: float) -> "ReturnTable":
        return cls((0.0,), (0.0,), ((return_degC,),))

    def return_degC(self, supply_degC: Array, load_W: Array) -> Array:
        """Returns for a column of supplies against a row of loads."""
        by_load = np.array([np.interp(load_W, self.loads_W, row) for row in self.returns_degC])
        return np.column_stack(
            [np.interp(supply_degC.ravel(), self.supplies_degC, column) for column in by_load.T]
        )
