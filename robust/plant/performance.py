"""How a unit's performance follows the supply temperature.

Each class is a *curve*: a function of the supply temperature that also gives its *slope*, the
derivative by that temperature, which a search for a schedule needs. Arrays are indexed by [step,
member], where a member is one draw of the uncertain inputs. A plain number stands for all of them.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import ZERO_DEGC_K
from scenarios.plant.cop import CopTable

Values: TypeAlias = Array | float

_MIN_EFFICIENCY_SHARE = 0.1  # assumed; it keeps a boiler's price finite


class Sloped(NamedTuple):
    """A value, and its derivative by the supply temperature."""

    value: Values
    per_K: Values


class Curve(Protocol):
    """A function of the supply temperature."""

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return the value and its slope."""


@dataclass(frozen=True, eq=False)
class Flat:
    """A value that does not follow the supply temperature."""

    value: Values

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return the value, and a slope of 0."""
        return Sloped(self.value, 0.0)


@dataclass(frozen=True, eq=False)
class CarnotElectricity:
    """A heat pump's electricity per heat, if its COP is a share of Carnot's.

    The COP (coefficient of performance) is `efficiency * supply in K / lift`, where the *lift* is
    the supply less the source. The lift counts as at least `min_lift_K`, and the COP as at least
    `min_cop` and at most `max_cop`.
    """

    efficiency: Values
    source_degC: Values
    min_lift_K: float
    min_cop: float
    max_cop: float | None = None

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return 1 / COP and its slope."""
        lift_K = supply_degC - self.source_degC
        supply_K = supply_degC + ZERO_DEGC_K
        per_K_of_lift = 1 / (self.efficiency * supply_K)
        inverse = np.maximum(lift_K, self.min_lift_K) * per_K_of_lift
        slope = np.where(lift_K > self.min_lift_K, per_K_of_lift, 0) - inverse / supply_K
        is_at_floor = inverse * self.min_cop > 1
        if is_at_floor.any():
            inverse = np.where(is_at_floor, 1 / self.min_cop, inverse)
            slope = np.where(is_at_floor, 0, slope)
        if self.max_cop:
            slope = np.where(inverse * self.max_cop < 1, 0, slope)
            inverse = np.maximum(inverse, 1 / self.max_cop)
        return Sloped(inverse, slope)


@dataclass(frozen=True, eq=False)
class TabledElectricity:
    """A heat pump's electricity per heat, if its COP is linear between supply temperatures."""

    supplies_degC: list[float]
    cops: list[Values]  # the COP at each of those temperatures

    @classmethod
    def of(cls, table: CopTable, outdoor_degC: Array | None, factor: Values) -> Self:
        """Return the curve of a table at the given outdoor temperatures, times a factor."""
        if not table.outdoor_degC:
            return cls(table.supply_degC, [factor * float(cop) for cop in table.grid[0]])
        assert outdoor_degC is not None
        columns = [np.interp(outdoor_degC, table.outdoor_degC, cops) for cops in table.grid.T]
        return cls(table.supply_degC, [factor * cops for cops in columns])

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return 1 / COP and its slope. At a point of the table, the slope is that above it."""
        cop = self.cops[0]
        cop_per_K: Values = 0.0
        for upper in range(1, len(self.cops)):
            from_degC, to_degC = self.supplies_degC[upper - 1 : upper + 1]
            rise_per_K = (self.cops[upper] - self.cops[upper - 1]) / (to_degC - from_degC)
            cop = cop + rise_per_K * (np.clip(supply_degC, from_degC, to_degC) - from_degC)
            is_within = np.logical_and(supply_degC >= from_degC, supply_degC < to_degC)
            cop_per_K = cop_per_K + rise_per_K * is_within
        return Sloped(1 / cop, -cop_per_K / cop**2)


@dataclass(frozen=True, eq=False)
class BoilerFuel:
    """A boiler's fuel per heat, if its efficiency falls in a straight line as the supply rises."""

    efficiency: float
    drop_per_K: float  # as a share of the efficiency
    rated_degC: float

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return 1 / efficiency and its slope."""
        free_share = 1 - self.drop_per_K * (supply_degC - self.rated_degC)
        share = np.maximum(free_share, _MIN_EFFICIENCY_SHARE)
        fuel = 1 / (self.efficiency * share)
        return Sloped(fuel, np.where(share > free_share, 0, self.drop_per_K * fuel / share))

    def priced(self, fuel_EUR_per_MWh: Values, supply_degC: Values) -> Sloped:
        """Return the cost of the heat and its slope, for a fuel whose price is above zero."""
        rated_price = fuel_EUR_per_MWh / self.efficiency
        free_share = 1 - self.drop_per_K * (supply_degC - self.rated_degC)
        price = rated_price / np.maximum(free_share, _MIN_EFFICIENCY_SHARE)
        return Sloped(price, price**2 * (self.drop_per_K / rated_price))


@dataclass(frozen=True, eq=False)
class ChpElectricity:
    """A CHP's electricity per heat, which falls in a straight line as the supply rises.

    The electricity is sold, and so counts as negative.
    """

    power_to_heat: float
    drop_per_K: float  # as a share of the electricity
    rated_degC: float

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return the electricity per heat and its slope."""
        lost_share = self.drop_per_K * (supply_degC - self.rated_degC)
        return Sloped(self.power_to_heat * (lost_share - 1), self.power_to_heat * self.drop_per_K)


def _in_step(value: Any, step: int) -> Any:
    if isinstance(value, list):
        return [_in_step(item, step) for item in value]
    return value[min(step, len(value) - 1)] if isinstance(value, np.ndarray) else value


def in_step(curve: Curve, step: int) -> Curve:
    """Return a curve for one of its steps, as a simulator needs it that goes step by step."""
    fields = {name: _in_step(value, step) for name, value in vars(curve).items()}
    return type(curve)(**fields)
