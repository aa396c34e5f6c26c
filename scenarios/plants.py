"""How plants are described."""

from typing import Annotated, Literal

from pydantic import Field

from scenarios.schema import Number, Positive, Section


class HeatPump(Section):
    type: Literal["heat-pump"] = Field(description="An air-source heat pump at day-ahead prices.")
    carnot_efficiency: Positive = Field(0.6, le=1, description="Its COP over the Carnot COP.")


class BasePeak(Section):
    type: Literal["base-peak"] = Field(description="A cheap base unit and a dearer peak unit.")
    base_ratio: Positive = Field(
        le=5, description="The base capacity over the day's peak of expected consumer demand."
    )
    base_price_EUR_per_MWh: Positive = Field(30.0, description="The price of base heat.")
    peak_price_ratio: Number = Field(2.0, ge=1, description="The peak price over the base price.")


Plant = Annotated[HeatPump | BasePeak, Field(discriminator="type")]
