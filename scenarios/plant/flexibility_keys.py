"""The keys with which a `flexibility` study describes its plant."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section


def by_hour(fee: Any) -> Any:
    """Return a fee as a list, of one number or of 24 for the hours of the clock."""
    if isinstance(fee, list) and len(fee) not in (1, 24):
        raise ValueError(f"needs one number, or 24 for the hours of the clock, not {len(fee)}.")
    return fee if isinstance(fee, list) else [fee]


_EfficiencyDrop = Annotated[NotNegative, Field(le=0.02)]


class _Plant(Section):
    start_cost_EUR: NotNegative = Field(
        0.0, description="For each start of the peak or back-up unit."
    )
    grid_fee_EUR_per_MWh: Annotated[list[Number], BeforeValidator(by_hour)] = Field(
        [0.0], description="On electricity that is bought: one number, or 24 by the hour."
    )


class _WithBackUp(_Plant):
    capacity_MW: Positive | None = Field(None, description="Of heat; by default unlimited.")
    backup_price_EUR_per_MWh: Positive | None = Field(
        None, description="The back-up makes the rest, and all of the heat while it is cheaper."
    )

    @model_validator(mode="after")
    def _has_a_back_up(self) -> Self:
        if self.backup_price_EUR_per_MWh is None and (self.capacity_MW or self.start_cost_EUR):
            raise ValueError("capacity_MW and start_cost_EUR need backup_price_EUR_per_MWh.")
        return self


class HeatPump(_WithBackUp):
    """An air-source heat pump that buys electricity at day-ahead prices."""

    type: Literal["heat-pump"] = Field(description="An air-source heat pump at day-ahead prices.")
    carnot_efficiency: Positive = Field(0.6, le=1, description="Its COP over the Carnot COP.")


class Chp(_WithBackUp):
    """A combined heat and power unit that follows the heat, and sells its electricity."""

    type: Literal["chp"] = Field(description="Follows the heat, and sells at day-ahead prices.")
    fuel_price_EUR_per_MWh: NotNegative = Field(description="With its taxes and emissions.")
    electrical_efficiency: Positive = Field(0.4, lt=1, description="Electricity over fuel.")
    thermal_efficiency: Positive = Field(0.5, le=1.1, description="Heat over fuel.")
    efficiency_drop_per_K: _EfficiencyDrop = Field(
        0.0, description="The share of its electricity lost for each K above `network.supply_degC`."
    )


class BasePeak(_Plant):
    """A cheap base unit of limited capacity, and a dearer peak unit for the rest."""

    type: Literal["base-peak"] = Field(description="A cheap base unit and a dearer peak unit.")
    base_ratio: Positive | None = Field(
        None, le=5, description="The base capacity over the day's peak of expected consumer demand."
    )
    capacity_MW: Positive | None = Field(
        None, description="The base capacity, without `base_ratio`."
    )
    base_price_EUR_per_MWh: Positive = Field(30.0, description="The price of base heat.")
    peak_price_ratio: Number = Field(2.0, ge=1, description="The peak price over the base price.")
    efficiency_drop_per_K: _EfficiencyDrop = Field(
        0.0, description="The share of efficiency lost for each K above `network.supply_degC`."
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.base_ratio is None) == (self.capacity_MW is None):
            raise ValueError("needs base_ratio or capacity_MW, and not both.")
        return self


AnyPlant = HeatPump | BasePeak | Chp
Plant = Annotated[AnyPlant, Field(discriminator="type")]
