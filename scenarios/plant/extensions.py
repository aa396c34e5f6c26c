"""The key `extend`: what a planning problem may add to an asset, and at what price."""

from typing import Annotated

from pydantic import Field

from scenarios.core.schema import NotNegative, Number, Positive, Section


class Investment(Section):
    """The keys that turn an investment into a yearly cost."""

    lifetime_years: Annotated[Number, Field(ge=1, le=100)] = Field(
        20.0, description="The years over which the investment is paid off; assumed."
    )
    upkeep_share: Annotated[Number, Field(ge=0, le=0.5)] = Field(
        0.0, description="The yearly upkeep, as a share of the investment."
    )


class UnitExtension(Investment):
    """Further capacity of a unit."""

    investment_EUR_per_kW: NotNegative = Field(description="The investment for each kW added.")
    max_MW: Positive | None = Field(None, description="The most capacity that may be added.")


class AreaExtension(Investment):
    """Further solar collectors."""

    investment_EUR_per_m2: NotNegative = Field(description="The investment for each m² added.")
    max_m2: Positive | None = Field(None, description="The most area that may be added.")


class StoreExtension(Investment):
    """Further capacity of a store."""

    investment_EUR_per_kWh: NotNegative = Field(description="The investment for each kWh added.")
    max_MWh: Positive | None = Field(None, description="The most capacity that may be added.")
