"""The study keys of the units: the plants and heat stores that exist or may be built at sites.

A unit that exists has a given capacity. A new unit has an investment cost, and the search chooses
its size. The defaults are assumptions, and the upper limits are checks of plausibility.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section


class _AtSites(Section):
    sites: list[str] | None = Field(
        None,
        min_length=1,
        description="The sites at which the unit exists or may be built. The default is all sites.",
    )


def _check_size(unit: Section, existing: str, *new_unit_keys: str) -> None:
    """Raise `ValueError` unless the unit is described either as existing or as new.

    `existing` is the key of an existing unit's capacity. Of the `new_unit_keys`, a new unit needs
    the first, and the others are optional.
    """
    given = [key for key in new_unit_keys if getattr(unit, key) is not None]
    if getattr(unit, existing) is not None and given:
        raise ValueError(f"{existing} is for a unit that exists, and {given[0]} for a new one.")
    if getattr(unit, existing) is None and new_unit_keys[0] not in given:
        raise ValueError(f"needs {existing} if it exists, or {new_unit_keys[0]} if it is new.")


class _Producer(_AtSites):
    capacity_MW: Positive | None = Field(
        None, le=1e4, description="The largest heat output of a unit that exists."
    )
    investment_EUR_per_kW: Positive | None = Field(
        None, le=2e4, description="The investment in a new unit, for each kW of heat."
    )
    max_MW: Positive | None = Field(
        None, description="The largest size of a new unit at each site."
    )
    area_m2_per_MW: Positive | None = Field(
        None, description="The area that a new unit takes up at its site."
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        _check_size(self, "capacity_MW", "investment_EUR_per_kW", "max_MW", "area_m2_per_MW")
        return self


class Boiler(_Producer):
    """A source of heat at one price, which is always available."""

    type: Literal["boiler"] = Field(
        description="Any source of heat at one price, such as waste, wood, gas or a geothermal "
        "well."
    )
    price_EUR_per_MWh: NotNegative = Field(
        le=1000, description="The cost of each MWh of heat from this unit."
    )
    co2_kg_per_MWh: NotNegative = Field(
        le=2000, description="The CO2 emissions of each MWh of heat from this unit."
    )


class HeatPump(_Producer):
    """An electric heat pump, whose COP (heat per electricity) is a share of the Carnot COP."""

    type: Literal["heat-pump"] = Field(
        description="An electric heat pump. Its running cost follows its source's temperature and "
        "the electricity price."
    )
    carnot_efficiency: Positive = Field(
        0.5, le=1, description="The heat pump's COP divided by the Carnot COP."
    )
    source_degC: Number | None = Field(
        None,
        ge=-10,
        le=80,
        description="The temperature of a steady heat source. By default the source is the "
        "outdoor air.",
    )


class Solar(_Producer):
    """A solar field, whose output follows the irradiance."""

    type: Literal["solar"] = Field(
        description="A solar field. Its output is proportional to the irradiance, and equals its "
        "capacity at 1,000 W/m²."
    )


class Storage(_AtSites):
    """A heat store for cycles within a day."""

    type: Literal["storage"] = Field(
        description="A tank, which ends each day with the content that it began with."
    )
    capacity_MWh: Positive | None = Field(
        None, le=1e5, description="The capacity of a store that exists."
    )
    investment_EUR_per_kWh: Positive | None = Field(
        None, le=500, description="The investment in a new store."
    )
    max_MWh: Positive | None = Field(
        None, description="The largest size of a new store at each site."
    )
    area_m2_per_MWh: Positive | None = Field(
        None, description="The area that a new store takes up at its site."
    )
    loss_per_day: NotNegative = Field(
        0.01, le=0.5, description="The share of its content that the store loses in a day."
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        _check_size(self, "capacity_MWh", "investment_EUR_per_kWh", "max_MWh", "area_m2_per_MWh")
        return self


AnyUnit = Boiler | HeatPump | Solar | Storage
UnitKeys = Annotated[AnyUnit, Field(discriminator="type")]
