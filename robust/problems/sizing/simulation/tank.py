"""A stratified store of hot water: equal layers, through which the water moves as a plug.

Hot water lies on top of cold. A discharge draws from the top while return water enters below, and a
charge does the reverse, so the whole column shifts. The shift need not be whole layers. The running
sum of the temperatures is interpolated at the shifted edges, and its differences are the new
layers. That conserves the heat exactly, and is stable however far the water moves in a step. It
blurs the boundary between hot and cold a little, the more so the fewer layers there are. A single
layer is a store that is fully mixed.

After each step the layers lose heat through the shell and conduct it to their neighbours. Then they
are sorted by temperature, which stands for buoyancy.
"""

import math

import numpy as np

from robust.problems.sizing.schema import OperationSection
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, J_PER_MWH
from scenarios.core.materials import WATER_J_PER_KG_K, WATER_KG_PER_M3

_WATER_J_PER_M3_K = WATER_KG_PER_M3 * WATER_J_PER_KG_K
# A store is a cylinder as high as it is wide, but no higher than this; assumed.
_MAX_HEIGHT_M = 20.0
_CONDUCTIVITY_W_PER_M_K = 1.5  # twice water's own, for the wall and the stirring; assumed
_MAX_MIXING = 0.25  # keeps the explicit step of conduction from overshooting
# The pump's largest flow, in multiples of the flow that carries the rated power at the full
# temperature difference; assumed.
_PUMP_RESERVE = 2.0
_SMALLEST_MWH = 1e-9  # stands for no store, so that nothing is divided by 0
_NEGLIGIBLE_K = 1e-9  # a numerical tolerance


class Tank:
    """A stratified tank. Its heat is counted from the network's return temperature.

    `above_return_K` holds each layer's temperature above the return temperature, from the top down.
    The `Simulator` charges or discharges the tank in each step, and then calls `stand`.

    Args:
        energy_MWh: The heat that it holds when all of it is at the charging temperature.
        power_MW: The limit on charging and on discharging.
        level_MWh: The heat at the start, which lies as hot water on top of return water.
        settings: The study's `[operation]`, for the temperatures, the shell and the layers.
        step_h: The length of a step.
        kept_per_step: The share of its heat that the tank keeps in a step, if that is known. It
            takes the place of the loss through the shell.
    """

    def __init__(
        self,
        energy_MWh: float,
        power_MW: float,
        level_MWh: float,
        settings: OperationSection,
        step_h: float,
        kept_per_step: float | None = None,
    ) -> None:
        self._kept_per_step = kept_per_step
        layer_count = settings.tank_layers
        self._exists = energy_MWh > 0
        self._return_degC = settings.return_degC
        self._rated_K = settings.charge_degC - settings.return_degC
        self._layer_MWh_per_K = max(energy_MWh, _SMALLEST_MWH) / self._rated_K / layer_count
        self._edges = np.arange(layer_count + 1.0)  # the layers' boundaries: 0, 1, 2, ...

        # The limits of one step, on the heat and on the water that is moved.
        self._max_step_MWh = power_MW * step_h
        self._max_step_layers = (
            _PUMP_RESERVE * self._max_step_MWh / self._rated_K / self._layer_MWh_per_K
        )

        hot_layers = level_MWh / self._rated_K / self._layer_MWh_per_K
        self.above_return_K = self._rated_K * np.clip(hot_layers - self._edges[:-1], 0, 1)

        volume_m3 = layer_count * self._layer_MWh_per_K * J_PER_MWH / _WATER_J_PER_M3_K
        # A cylinder whose diameter equals its height h has the volume pi * h^3 / 4.
        height_m = min((4 * volume_m3 / math.pi) ** (1 / 3), _MAX_HEIGHT_M)
        lid_m2 = volume_m3 / height_m
        # Each layer's wall is the circumference, 2 * sqrt(pi * lid area), times the layer's height.
        shell_m2 = np.full(layer_count, 2 * math.sqrt(math.pi * lid_m2) * height_m / layer_count)
        np.add.at(shell_m2, [0, -1], lid_m2)  # a single layer has both the lid and the floor

        # The shares of a difference in temperature that even out in one step: between each layer
        # and the outdoor air, and between two neighbouring layers.
        layer_K_per_W = step_h * HOUR_S / (_WATER_J_PER_M3_K * volume_m3 / layer_count)
        self._cooling = 1 - np.exp(-settings.tank_W_per_m2_K * shell_m2 * layer_K_per_W)
        conductance_W_per_K = _CONDUCTIVITY_W_PER_M_K * lid_m2 * layer_count / height_m
        self._mixing = min(conductance_W_per_K * layer_K_per_W, _MAX_MIXING)

    @property
    def level_MWh(self) -> float:
        """The heat in the tank, which is negative if it is colder than the return water."""
        return self._exists * self._layer_MWh_per_K * float(self.above_return_K.sum())

    def _draw(self, layers_K: Array, heat_MWh: float, max_layers: float) -> tuple[Array, float]:
        """Push water out at the first layer, and return the new layers and the MWh drawn.

        `layers_K` are temperature differences. The water that enters behind the last layer has a
        difference of 0, which in a discharge is return water. The draw stops at `heat_MWh`, at
        `max_layers`, at the tank's own limits, or when no layer has heat left.
        """
        running_sum_K = np.concatenate([[0], layers_K.cumsum()])
        # Only the leading layers with a positive difference can give heat. Over their edges the
        # running sum rises, so it can be inverted to find how many layers hold the wanted heat.
        usable_edges = slice(int((layers_K > _NEGLIGIBLE_K).sum()) + 1)
        wanted_sum_K = min(heat_MWh, self._max_step_MWh) / self._layer_MWh_per_K
        wanted_layers = np.interp(
            wanted_sum_K, running_sum_K[usable_edges], self._edges[usable_edges]
        )
        shift = min(wanted_layers, max_layers, self._max_step_layers)
        shifted_sum_K = np.interp(self._edges + shift, self._edges, running_sum_K)
        drawn_MWh = float(shifted_sum_K[0]) * self._layer_MWh_per_K
        return shifted_sum_K[1:] - shifted_sum_K[:-1], drawn_MWh

    def discharge(self, heat_MWh: float, flow_MWh_per_K: float) -> float:
        """Draw up to this heat from the top, and return the heat that was given.

        `flow_MWh_per_K` is the heat capacity (mass times specific heat) of the water that flows
        through the network in this step. The tank gives no more water than that, so a cool top
        layer gives less heat.
        """
        if not self._exists:
            return 0.0
        max_layers = flow_MWh_per_K / self._layer_MWh_per_K
        self.above_return_K, given_MWh = self._draw(self.above_return_K, heat_MWh, max_layers)
        return given_MWh

    def charge(self, heat_MWh: float) -> float:
        """Store up to this heat, and return the heat that was taken.

        Water from the bottom is heated and comes in at the top. This is computed as a discharge
        upside down, applied to each layer's shortfall from the charging temperature.
        """
        if not self._exists:
            return 0.0
        lack_K = self._rated_K - self.above_return_K[::-1]
        lack_K, taken_MWh = self._draw(lack_K, heat_MWh, math.inf)
        self.above_return_K = self._rated_K - lack_K[::-1]
        return taken_MWh

    def stand(self, outdoor_degC: float) -> float:
        """Apply one step of cooling, conduction and buoyancy, and return the heat lost in MWh."""
        if not self._exists:
            return 0.0
        if self._kept_per_step is None:
            lost_K = self._cooling * (self.above_return_K + (self._return_degC - outdoor_degC))
        else:
            lost_K = (1 - self._kept_per_step) * self.above_return_K
        layers_K = self.above_return_K - lost_K

        conducted_down_K = self._mixing * (layers_K[:-1] - layers_K[1:])
        layers_K[:-1] -= conducted_down_K
        layers_K[1:] += conducted_down_K
        self.above_return_K = np.sort(layers_K)[::-1]  # warm water rises
        return self._layer_MWh_per_K * float(lost_K.sum())
