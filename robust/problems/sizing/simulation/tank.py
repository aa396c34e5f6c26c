"""A stratified store of hot water: equal layers, through which the water moves as a plug."""

import math

import numpy as np

from robust.problems.sizing.schema import OperationSection
from samplers.core.units import HOUR_S, J_PER_MWH
from scenarios.core.materials import WATER_J_PER_KG_K, WATER_KG_PER_M3

_J_PER_M3_K = WATER_KG_PER_M3 * WATER_J_PER_KG_K
_TALLEST_M = 20.0  # up to here a store is as high as it is wide
_ALONG_W_PER_M_K = 1.5  # twice water's own, for the wall and the stirring; assumed
_PUMP_RESERVE = 2.0  # the pump's flow over that which moves the rated power


class Tank:
    """Temperatures are in K above the return, from the top down. Heat counts from the return."""

    def __init__(
        self,
        energy_MWh: float,
        power_MW: float,
        level_MWh: float,
        keys: OperationSection,
        step_h: float,
    ) -> None:
        count = keys.tank_layers
        self._rated_K, self._return_degC = keys.charge_degC - keys.return_degC, keys.return_degC
        self._most_MWh, self._is_there = power_MW * step_h, energy_MWh > 0
        self._layer_MWh_per_K = max(energy_MWh, 1e-9) / self._rated_K / count
        self._edges = np.arange(count + 1.0)
        hot_layers = level_MWh / self._rated_K / self._layer_MWh_per_K
        self.above_K = self._rated_K * np.clip(hot_layers - self._edges[:-1], 0, 1)
        volume_m3 = count * self._layer_MWh_per_K * J_PER_MWH / _J_PER_M3_K
        height_m = min((4 * volume_m3 / math.pi) ** (1 / 3), _TALLEST_M)
        lid_m2 = volume_m3 / height_m
        shell_m2 = np.full(count, 2 * math.sqrt(math.pi * lid_m2) * height_m / count)
        np.add.at(shell_m2, [0, -1], lid_m2)
        K_per_W = step_h * HOUR_S / (_J_PER_M3_K * volume_m3 / count)
        self._cooling = 1 - np.exp(-keys.tank_W_per_m2_K * shell_m2 * K_per_W)
        self._mixing = min(_ALONG_W_PER_M_K * lid_m2 * count / height_m * K_per_W, 0.25)
        self._most_layers = _PUMP_RESERVE * self._most_MWh / self._rated_K / self._layer_MWh_per_K

    @property
    def level_MWh(self) -> float:
        """Below 0 if the water has cooled beyond the return."""
        return self._is_there * self._layer_MWh_per_K * float(self.above_K.sum())

    def _moved(
        self, values_K: "np.ndarray", heat_MWh: float, layers: float
    ) -> tuple["np.ndarray", float]:
        """Takes up to that heat and that water from the start, and fills up with 0 K."""
        sums = np.concatenate([[0], values_K.cumsum()])
        useful = int((values_K > 1e-9).sum())
        wanted = min(heat_MWh, self._most_MWh) / self._layer_MWh_per_K
        needed = np.interp(wanted, sums[: useful + 1], self._edges[: useful + 1])
        shifted = np.interp(self._edges + min(needed, layers, self._most_layers), self._edges, sums)
        return shifted[1:] - shifted[:-1], float(shifted[0]) * self._layer_MWh_per_K

    def discharge(self, heat_MWh: float, flow_MWh_per_K: float) -> float:
        """The heat given. No more water passes than the network takes, so a cool top gives less."""
        if not self._is_there:
            return 0.0
        layers = flow_MWh_per_K / self._layer_MWh_per_K
        self.above_K, given_MWh = self._moved(self.above_K, heat_MWh, layers)
        return given_MWh

    def charge(self, heat_MWh: float) -> float:
        """The heat taken: water from the bottom is heated and comes in at the top."""
        if not self._is_there:
            return 0.0
        lack_K, taken_MWh = self._moved(self._rated_K - self.above_K[::-1], heat_MWh, math.inf)
        self.above_K = self._rated_K - lack_K[::-1]
        return taken_MWh

    def stand(self, outdoor_degC: float) -> float:
        """One step of cooling, conduction and buoyancy. Gives the heat lost."""
        if not self._is_there:
            return 0.0
        lost_K = self._cooling * (self.above_K + (self._return_degC - outdoor_degC))
        above_K = self.above_K - lost_K
        down_K = self._mixing * (above_K[:-1] - above_K[1:])
        above_K[:-1] -= down_K
        above_K[1:] += down_K
        self.above_K = np.sort(above_K)[::-1]  # warm water rises
        return self._layer_MWh_per_K * float(lost_K.sum())
