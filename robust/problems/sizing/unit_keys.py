"""The keys of a plant's units and its store. The defaults are those of Lamaison et al. (2019)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.study.planning import Rate, Share

# What the paper does not give is assumed: the electric boiler, and each `response_h`.
_BY_TYPE: dict[str, dict[str, float]] = {
    "biomass": {"investment_EUR_per_kW": 940, "min_load": 0.4, "min_on_h": 10, "response_h": 1}
    | {"price_EUR_per_MWh": 30, "co2_kg_per_MWh": 24, "renewable_share": 1},
    "gas": {"investment_EUR_per_kW": 100, "price_EUR_per_MWh": 65}
    | {"co2_kg_per_MWh": 240, "renewable_share": 0},
    "heat-pump": {"investment_EUR_per_kW": 300, "min_load": 0.1, "min_on_h": 1, "response_h": 0.1}
    | {"cop": 3},
    "electric-boiler": {"investment_EUR_per_kW": 120, "cop": 0.99},
}


class _Unit(Section):
    """The keys that all types of unit have."""

    investment_EUR_per_kW: NotNegative = Field(description="Of heat; by default as its type has.")
    upkeep_share: Rate = Field(0.01, description="Of the investment, each year.")
    existing_MW: NotNegative = Field(0.0, description="Stands already, and needs no investment.")
    max_MW: NotNegative | None = Field(None, description="By default twice the expected peak.")
    min_load: Share = Field(0.0, description="Share of the capacity; by default as its type has.")
    min_on_h: NotNegative = Field(0.0, le=168, description="By default as its type has.")
    start_EUR_per_MW: NotNegative = Field(0.0, description="For each start, by capacity.")
    response_h: NotNegative = Field(
        0.0, le=24, description="In the simulator, its time constant; by default as its type has."
    )

    @model_validator(mode="before")
    @classmethod
    def _as_its_type_has(cls, keys: object) -> object:
        return _BY_TYPE.get(str(keys.get("type")), {}) | keys if isinstance(keys, dict) else keys

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.max_MW is not None and self.max_MW < self.existing_MW:
            raise ValueError("max_MW is below existing_MW, which it includes.")
        return self


class Boiler(_Unit):
    """A unit whose heat has a constant price, CO2 content and renewable share."""

    type: Literal["biomass", "gas", "boiler"] = Field(
        description="`boiler` is any other source of heat, and has no default costs."
    )
    price_EUR_per_MWh: Number = Field(description="Of heat, not of fuel.")
    co2_kg_per_MWh: NotNegative = Field(le=2000, description="Of heat.")
    renewable_share: Share = Field(description="Of its heat.")


class Electric(_Unit):
    """A unit that makes heat from the electricity of a case's grid."""

    type: Literal["heat-pump", "electric-boiler"] = Field(description="On the grid of each case.")
    cop: Positive = Field(le=12, description="Heat over electricity, in the sizing model.")
    fee_EUR_per_MWh: NotNegative = Field(45.0, description="Taxes and tariffs on electricity.")
    carnot_efficiency: Positive = Field(
        0.5, le=1, description="A heat pump's COP over the Carnot COP, in the simulator."
    )
    source_degC: Number | None = Field(
        None, ge=-30, le=80, description="In the simulator; by default the outdoor air."
    )


Unit = Annotated[Boiler | Electric, Field(discriminator="type")]


class StorageSection(Section):
    """The costs, the loss and the bounds of the heat store."""

    tank_EUR_per_kWh: NotNegative = Field(3.0, description="Up to `tank_up_to_MWh`.")
    pit_EUR_per_kWh: NotNegative = Field(0.8, description="For each kWh beyond that.")
    tank_up_to_MWh: Positive = Field(500.0, description="Assumed; about 10,000 m³.")
    power_EUR_per_kW: NotNegative = Field(4.6, description="Of charging and discharging.")
    upkeep_share: Rate = Field(0.0, description="Of the investment, each year.")
    loss_per_day: Rate = Field(0.0, description="Share of the stored heat, in the sizing model.")
    max_MWh: NotNegative | None = Field(
        None, description="0 is no store; by default half the year's demand."
    )
    max_MW: NotNegative | None = Field(None, description="By default twice the expected peak.")
