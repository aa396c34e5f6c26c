"""Two models of a substation's return temperature: a heat exchanger, and a table.

The *primary* side is the network's water, and the *secondary* side is the building's. Both models
are tabulated once by `substations`, so that no root-finding is left for the time loop.
"""

from dataclasses import dataclass

import numpy as np

from samplers.core.arrays import Array
from scenarios.core.materials import WATER_J_PER_KG_K

FLOW_EXPONENT = 0.7  # each side's heat transfer is taken to grow with this power of its flow
# An assumed limit on the valve: the flow is at most the flow that would carry the demand with this
# much cooling. Without the limit, even a tiny demand would draw the substation's full flow whenever
# the arriving water has stood in the pipe and cooled.
MIN_COOLING_K = 2.0
MIN_LOAD_W = 1e-9  # replaces a load of zero, whose negative powers are infinite
_EQUAL_ENDS = 1e-9  # below this relative difference, the logarithmic mean is 0/0
_BISECTIONS = 36  # narrows a range of 100 K to about 1e-9 K


@dataclass(frozen=True)
class Exchanger:
    """A counterflow exchanger with UA = ua_coefficient / (m_primary^-0.7 + m_secondary^-0.7).

    UA is the heat transfer coefficient times the area, in W/K, and the flows are in kg/s. The
    secondary temperatures are fixed.
    """

    secondary_supply_degC: float
    secondary_return_degC: float
    ua_coefficient: float

    def _needed_coefficient(self, supply_degC: Array, cooling_K: Array, load_W: Array) -> Array:
        """Return the `ua_coefficient` that transfers a load as the primary cools by `cooling_K`.

        The load is UA times the logarithmic mean temperature difference (LMTD), and each side's
        flow follows from the load and its change of temperature. Where the primary is not the
        warmer side at both ends, no size is enough, and the result is infinite.
        """
        hot_end_K = supply_degC - self.secondary_supply_degC
        cold_end_K = supply_degC - cooling_K - self.secondary_return_degC
        rise_K = self.secondary_supply_degC - self.secondary_return_degC
        with np.errstate(all="ignore"):
            end_ratio_less_1 = hot_end_K / cold_end_K - 1
            # LMTD = (hot end - cold end) / ln(hot end / cold end)
            log_mean_K = cold_end_K * np.where(
                np.abs(end_ratio_less_1) < _EQUAL_ENDS,
                1.0,
                end_ratio_less_1 / np.log1p(end_ratio_less_1),
            )
            # Each side's flow is m = load / (c * its change of temperature). So `flow_terms` times
            # c^0.7 is m_primary^-0.7 + m_secondary^-0.7.
            flow_terms = (cooling_K**FLOW_EXPONENT + rise_K**FLOW_EXPONENT) * load_W**-FLOW_EXPONENT
            needed = load_W / log_mean_K * flow_terms * WATER_J_PER_KG_K**FLOW_EXPONENT
        return np.where((hot_end_K > 0) & (cold_end_K > 0), needed, np.inf)

    def return_degC(self, supply_degC: Array, load_W: Array) -> Array:
        """Return the primary return temperature that meets the load, or the supply if none does.

        More cooling needs a larger exchanger, so bisection finds the greatest cooling that this
        exchanger achieves.
        """
        supply_degC, load_W = np.broadcast_arrays(supply_degC, np.maximum(load_W, MIN_LOAD_W))
        low_K = np.zeros(supply_degC.shape)
        high_K = np.maximum(supply_degC - self.secondary_return_degC, 0.0)
        for _ in range(_BISECTIONS):
            cooling_K = (low_K + high_K) / 2
            needed = self._needed_coefficient(supply_degC, cooling_K, load_W)
            is_large_enough = needed <= self.ua_coefficient
            low_K = np.where(is_large_enough, cooling_K, low_K)
            high_K = np.where(is_large_enough, high_K, cooling_K)
        return supply_degC - low_K

    def sized_for(self, *, supply_degC: float, return_degC: float, load_W: float) -> "Exchanger":
        """Return an exchanger with the same secondary side, sized for a primary operating point."""
        supply, cooling, load = np.array([supply_degC, supply_degC - return_degC, load_W])
        ua_coefficient = float(self._needed_coefficient(supply, cooling, load))
        return Exchanger(self.secondary_supply_degC, self.secondary_return_degC, ua_coefficient)


@dataclass(frozen=True)
class ReturnTable:
    """A table of return temperatures, indexed by [supply][load].

    It is linear between its entries, and constant beyond them.
    """

    supplies_degC: tuple[float, ...]
    loads_W: tuple[float, ...]
    returns_degC: tuple[tuple[float, ...], ...]

    @classmethod
    def constant(cls, return_degC: float) -> "ReturnTable":
        """Return a table with the same return temperature at every supply and load."""
        return cls((0.0,), (0.0,), ((return_degC,),))

    def return_degC(self, supply_degC: Array, load_W: Array) -> Array:
        """Interpolate the return temperature at every supply and load, by [supply, load]."""
        at_loads = np.array([np.interp(load_W, self.loads_W, row) for row in self.returns_degC])
        return np.column_stack(
            [np.interp(supply_degC.ravel(), self.supplies_degC, column) for column in at_loads.T]
        )
