"""The keys with which a `flexibility` study describes its plant.

Such a study decides when to raise the supply temperature, so that the network stores heat. The keys
say what the plant's heat costs. Their upper limits only catch implausible values.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section


def by_hour(fee: Any) -> Any:
    """Return a fee as a list: one number for all hours, or 24 for the hours of the clock."""
    if isinstance(fee, list) and len(fee) not in (1, 24):
        raise ValueError(f"needs one number, or 24 for the hours of the clock, not {len(fee)}.")
    return fee if isinstance(fee, list) else [fee]


_EfficiencyDrop = Annotated[NotNegative, Field(le=0.02)]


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
    efficiency_drop_per_K: _EfficiencyDrop = Field(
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
    efficiency_drop_per_K: _EfficiencyDrop = Field(
        0.0,
        description="The share of the efficiency that is lost for each K by which the supply "
        "temperature exceeds `network.supply_degC`.",
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.base_ratio is None) == (self.capacity_MW is None):
            raise ValueError("needs base_ratio or capacity_MW, and not both.")
        return self


AnyPlant = HeatPump | BasePeak | Chp
Plant = Annotated[AnyPlant, Field(discriminator="type")]
