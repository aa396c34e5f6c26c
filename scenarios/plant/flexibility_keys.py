"""The section `[plants]` of a flexibility study, and its translation into the one description.

It is a short way to describe a plant of one or two units, several of which one study can compare.
The upper limits of its keys only catch implausible values.
"""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.plant import description, units
from scenarios.plant.assets import AnyAsset
from scenarios.plant.markets import Fuel, Tariffs
from scenarios.plant.units import EfficiencyDrop


def by_hour(fee: Any) -> Any:
    """Return a fee as a list: one number for all hours, or 24 for the hours of the clock."""
    if isinstance(fee, list) and len(fee) not in (1, 24):
        raise ValueError(f"needs one number, or 24 for the hours of the clock, not {len(fee)}.")
    return fee if isinstance(fee, list) else [fee]


class _Plant(Section):
    start_cost_EUR: NotNegative = Field(
        0.0, description="The cost of each start of the peak or back-up unit."
    )
    grid_fee_EUR_per_MWh: Annotated[list[Number], BeforeValidator(by_hour)] = Field(
        [0.0],
        description="The fee on electricity that is bought: one number, or 24 for the hours of "
        "the clock.",
    )


class _WithBackUp(_Plant):
    capacity_MW: Positive | None = Field(
        None, description="The most heat that the unit makes; by default unlimited."
    )
    backup_price_EUR_per_MWh: Positive | None = Field(
        None,
        description="The price of heat from a back-up unit. The back-up makes what exceeds "
        "`capacity_MW`, and all of the heat while it is the cheaper unit.",
    )

    @model_validator(mode="after")
    def _has_a_back_up(self) -> Self:
        if self.backup_price_EUR_per_MWh is None and (self.capacity_MW or self.start_cost_EUR):
            raise ValueError("capacity_MW and start_cost_EUR need backup_price_EUR_per_MWh.")
        return self


class HeatPump(_WithBackUp):
    """An air-source heat pump that buys electricity at day-ahead prices."""

    type: Literal["heat-pump"] = Field(description="An air-source heat pump at day-ahead prices.")
    carnot_efficiency: Positive = Field(
        0.6,
        le=1,
        description="The coefficient of performance (COP) as a share of the ideal Carnot COP.",
    )


class Chp(_WithBackUp):
    """A combined heat and power unit that runs as the heat load asks, and sells its electricity."""

    type: Literal["chp"] = Field(
        description="A combined heat and power unit that follows the heat load, and sells its "
        "electricity at day-ahead prices."
    )
    fuel_price_EUR_per_MWh: NotNegative = Field(
        description="The price of fuel, with its taxes and emission costs."
    )
    electrical_efficiency: Positive = Field(
        0.4, lt=1, description="The electricity made per unit of fuel."
    )
    thermal_efficiency: Positive = Field(0.5, le=1.1, description="The heat made per unit of fuel.")
    efficiency_drop_per_K: EfficiencyDrop = Field(
        0.0,
        description="The share of the electricity that is lost for each K by which the supply "
        "temperature exceeds `network.supply_degC`.",
    )


class BasePeak(_Plant):
    """A cheap base unit of limited capacity, and a dearer peak unit for the rest."""

    type: Literal["base-peak"] = Field(description="A cheap base unit and a dearer peak unit.")
    base_ratio: Positive | None = Field(
        None,
        le=5,
        description="The base unit's capacity divided by the day's peak of expected consumer "
        "demand.",
    )
    capacity_MW: Positive | None = Field(
        None, description="The base unit's capacity. Give either this or `base_ratio`."
    )
    base_price_EUR_per_MWh: Positive = Field(30.0, description="The price of base heat.")
    peak_price_ratio: Number = Field(
        2.0, ge=1, description="The price of peak heat divided by that of base heat."
    )
    efficiency_drop_per_K: EfficiencyDrop = Field(
        0.0,
        description="The share of the efficiency that is lost for each K by which the supply "
        "temperature exceeds `network.supply_degC`.",
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.base_ratio is None) == (self.capacity_MW is None):
            raise ValueError("needs base_ratio or capacity_MW, and not both.")
        return self


PairKeys = HeatPump | BasePeak | Chp
Pair = Annotated[PairKeys, Field(discriminator="type")]

_FIRST = "first"
_SECOND = "second"


def _boiler(name: str, capacity_MW: float, efficiency_drop_per_K: float = 0.0) -> units.Boiler:
    """Return a boiler that burns a fuel of its own name, whose price is that of the heat."""
    return units.Boiler.model_construct(
        type="boiler",
        fuel=name,
        capacity_MW=capacity_MW,
        efficiency=1.0,
        efficiency_drop_per_K=efficiency_drop_per_K,
    )


def _first_unit(keys: PairKeys, capacity_MW: float) -> tuple[AnyAsset, float | None]:
    """Return the base unit, the heat pump or the CHP, with the price of its fuel if it has one."""
    if isinstance(keys, BasePeak):
        return _boiler(_FIRST, capacity_MW, keys.efficiency_drop_per_K), keys.base_price_EUR_per_MWh
    if isinstance(keys, HeatPump):
        pump = units.HeatPump.model_construct(
            type="heat-pump",
            capacity_MW=capacity_MW,
            carnot_efficiency=keys.carnot_efficiency,
            min_cop=0.0,
        )
        return pump, None
    chp = units.Chp.model_construct(
        type="chp",
        fuel=_FIRST,
        capacity_MW=capacity_MW,
        efficiency=keys.thermal_efficiency,
        power_to_heat=keys.electrical_efficiency / keys.thermal_efficiency,
        efficiency_drop_per_K=keys.efficiency_drop_per_K,
    )
    return chp, keys.fuel_price_EUR_per_MWh


def translate(keys: PairKeys) -> description.Plant:
    """Return one of `[plants]` as a plant with a first unit, and perhaps a second without a limit.

    The assets are not validated again, since they may have no limit on their capacity. Two keys
    have no counterpart, and stay with the flexibility problem: `base_ratio`, which sizes the first
    unit anew for each day, and `start_cost_EUR`, which is paid by a unit that has no least load.
    """
    first, first_price = _first_unit(keys, keys.capacity_MW or math.inf)
    assets = {_FIRST: first}
    prices = {_FIRST: first_price}
    if isinstance(keys, BasePeak):
        assets[_SECOND] = _boiler(_SECOND, math.inf, keys.efficiency_drop_per_K)
        prices[_SECOND] = keys.base_price_EUR_per_MWh * keys.peak_price_ratio
    elif keys.backup_price_EUR_per_MWh:
        assets[_SECOND] = _boiler(_SECOND, math.inf)
        prices[_SECOND] = keys.backup_price_EUR_per_MWh
    fuels = {name: Fuel(price_EUR_per_MWh=price) for name, price in prices.items()}
    fees = keys.grid_fee_EUR_per_MWh
    tariffs = Tariffs(buying_EUR_per_MWh=fees[0] if len(fees) == 1 else fees)
    return description.Plant(assets, fuels, tariffs)
