"""What a plant's load costs, with the slopes that the adjoint starts from.

Arrays are by [step, lane]. A load below zero, when the return is hotter than the supply, earns
nothing.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from samplers.series import Array
from samplers.units import ZERO_DEGC_K

_LEAST_LIFT_K = 5.0  # keeps the COP finite when the air is as warm as the supply


class Rate(NamedTuple):
    """A cost per unit of time, in W EUR/MWh, and its slopes."""

    value: Array
    by_load: Array
    by_supply: Array | float


class PlantCost(Protocol):
    kinked: ClassVar[bool]

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        """The value is exact. The slope turns a kink gradually, within `smoothing` of its load."""

    def tracked_W(self, load_W: Array, supply_degC: Array) -> dict[str, Array]:
        """Powers whose change against the reference is an outcome, by the outcome's name."""


@dataclass(frozen=True)
class HeatPumpCost:
    price_EUR_per_MWh: Array
    outdoor_degC: Array
    carnot_efficiency: float
    kinked: ClassVar[bool] = False

    def _inverse_cop(self, supply_degC: Array) -> tuple[Array, Array]:
        lift_K, supply_K = supply_degC - self.outdoor_degC, supply_degC + ZERO_DEGC_K
        per_K = 1 / (self.carnot_efficiency * supply_K)
        inverse = np.maximum(lift_K, _LEAST_LIFT_K) * per_K
        return inverse, (lift_K > _LEAST_LIFT_K) * per_K - inverse / supply_K

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        inverse_cop, slope = self._inverse_cop(supply_degC)
        price = self.price_EUR_per_MWh * (load_W >= 0)
        return Rate(price * inverse_cop * load_W, price * inverse_cop, price * slope * load_W)

    def tracked_W(self, load_W: Array, supply_degC: Array) -> dict[str, Array]:
        return {"extra_electricity_MWh": np.maximum(load_W, 0) * self._inverse_cop(supply_degC)[0]}


@dataclass(frozen=True)
class BasePeakCost:
    capacity_W: float
    base_EUR_per_MWh: float
    peak_EUR_per_MWh: float
    kinked: ClassVar[bool] = True

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        excess_W = load_W - self.capacity_W
        width_W = max(smoothing * self.capacity_W, 1e-9)
        peak_W, on_peak = np.maximum(excess_W, 0), np.clip(0.5 + excess_W * (0.5 / width_W), 0, 1)
        base = self.base_EUR_per_MWh * (load_W >= 0).astype(load_W.dtype)
        premium = self.peak_EUR_per_MWh - self.base_EUR_per_MWh
        return Rate(base * load_W + premium * peak_W, base + premium * on_peak, 0.0)

    def tracked_W(self, load_W: Array, supply_degC: Array) -> dict[str, Array]:
        return {"avoided_peak_MWh": -np.maximum(load_W - self.capacity_W, 0)}
