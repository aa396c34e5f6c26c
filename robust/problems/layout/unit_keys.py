"""The keys of what can stand at a site."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section


class _AtSites(Section):
    sites: list[str] | None = Field(
        None, min_length=1, description="Where it may be built, or exists; by default at all."
    )


def _check_size(unit: Section, existing: str, *of_a_new_one: str) -> None:
    given = [key for key in of_a_new_one if getattr(unit, key) is not None]
    if getattr(unit, existing) is not None and given:
        raise ValueError(f"{existing} is for a unit that exists, and {given[0]} for a new one.")
    if getattr(unit, existing) is None and of_a_new_one[0] not in given:
        raise ValueError(f"needs {existing} if it exists, or {of_a_new_one[0]} if it is new.")


class _Producer(_AtSites):
    capacity_MW: Positive | None = Field(None, le=1e4, description="Of heat, if it exists.")
    investment_EUR_per_kW: Positive | None = Field(None, le=2e4, description="If it is new.")
    max_MW: Positive | None = Field(None, description="Of a new one, at each site.")
    area_m2_per_MW: Positive | None = Field(None, description="What a new one takes of its site.")

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        _check_size(self, "capacity_MW", "investment_EUR_per_kW", "max_MW", "area_m2_per_MW")
        return self


class Boiler(_Producer):
    """A source of heat at one price, which is always available."""

    type: Literal["boiler"] = Field(description="Any heat at one price: waste, wood, gas, a well.")
    price_EUR_per_MWh: NotNegative = Field(le=1000, description="Of its heat.")
    co2_kg_per_MWh: NotNegative = Field(le=2000, description="Of its heat.")


class HeatPump(_Producer):
    """An electric heat pump, whose COP is a share of the Carnot COP."""

    type: Literal["heat-pump"] = Field(description="Its cost follows the weather and the grid.")
    carnot_efficiency: Positive = Field(0.5, le=1, description="Its COP over the Carnot COP.")
    source_degC: Number | None = Field(
        None, ge=-10, le=80, description="Of a steady source; by default it is the outdoor air."
    )


class Solar(_Producer):
    """A solar field, whose output follows the irradiance."""

    type: Literal["solar"] = Field(description="Gives its capacity at 1,000 W/m², and in step.")


class Storage(_AtSites):
    """A heat store for cycles within a day."""

    type: Literal["storage"] = Field(description="A tank, which ends each day as it began it.")
    capacity_MWh: Positive | None = Field(None, le=1e5, description="If it exists.")
    investment_EUR_per_kWh: Positive | None = Field(None, le=500, description="If it is new.")
    max_MWh: Positive | None = Field(None, description="Of a new one, at each site.")
    area_m2_per_MWh: Positive | None = Field(None, description="What a new one takes of its site.")
    loss_per_day: NotNegative = Field(0.01, le=0.5, description="A share of what it holds.")

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        _check_size(self, "capacity_MWh", "investment_EUR_per_kWh", "max_MWh", "area_m2_per_MWh")
        return self


AnyUnit = Boiler | HeatPump | Solar | Storage
UnitKeys = Annotated[AnyUnit, Field(discriminator="type")]
