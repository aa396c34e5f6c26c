"""The keys with which a study describes its substations."""

from typing import Literal

from pydantic import Field

from scenarios.core.schema import InputFile, NotNegative, Positive, Section
from scenarios.network.description import WaterTemperature

# Assumed: tap water is heated from 10 to 45 °C, and its exchanger returns 20 °C at the peak draw.
TAP_COLD_DEGC = 10.0
TAP_HOT_DEGC = 45.0
TAP_DESIGN_RETURN_DEGC = 20.0

FLOW_LIMIT_OVER_PEAK = 3.0  # the default of `max_flow_kg_s`, over the flow at the expected peak


class Substation(Section):
    """A consumer's substation, which sets its return temperature and limits its flow."""

    model: Literal["heat-exchanger", "constant", "table"] = Field(
        "heat-exchanger", description="What sets the return temperature."
    )
    radiator_supply_degC: WaterTemperature = Field(47.0, description="For `heat-exchanger`.")
    radiator_return_degC: WaterTemperature = Field(35.0, description="For `heat-exchanger`.")
    ua_coefficient: Positive = Field(
        15_000.0, description="The size of one building's exchanger, in W/K at 1 kg/s."
    )
    return_degC: WaterTemperature | None = Field(
        None, description="For `constant`; by default the network's."
    )
    table: InputFile | None = Field(None, description="For `table`: the return temperatures.")
    max_flow_kg_s: Positive | None = Field(
        None,
        description="For a whole consumer. By default three times the flow at its expected peak "
        "and nominal temperatures.",
    )


class Substations(Substation):
    """The substation that all consumers have, and the keys in which single consumers differ."""

    consumers: dict[str, Substation] = Field({}, description="By consumer, any of the keys above.")

    def for_consumer(self, consumer: str) -> Substation:
        """Return a consumer's substation: the shared keys, overridden by those that it sets."""
        shared = {key: getattr(self, key) for key in Substation.model_fields}
        overrides = self.consumers.get(consumer, Substation()).model_dump(exclude_unset=True)
        return Substation(**(shared | overrides))


class SubstationsSection(Substations):
    """A study's `[substations]` section, with the price of heat that they fail to deliver."""

    unmet_price_EUR_per_MWh: NotNegative = Field(
        1000.0, description="The price of heat that is not delivered."
    )
