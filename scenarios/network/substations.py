"""The keys with which a study describes its substations.

A substation passes heat from the network to a consumer's buildings. Its return temperature is that
of the water which it sends back into the network.
"""

from typing import Literal

from pydantic import Field

from scenarios.core.schema import InputFile, NotNegative, Positive, Section
from scenarios.network.description import WaterTemperature

# Assumed: tap water is heated from 10 to 45 °C, and its exchanger returns 20 °C at the peak draw.
TAP_COLD_DEGC = 10.0
TAP_HOT_DEGC = 45.0
TAP_DESIGN_RETURN_DEGC = 20.0

# By default, `max_flow_kg_s` is this many times the flow at the expected peak. It is assumed.
FLOW_LIMIT_OVER_PEAK = 3.0


class Substation(Section):
    """A consumer's substation, which sets its return temperature and limits its flow."""

    model: Literal["heat-exchanger", "constant", "table"] = Field(
        "heat-exchanger", description="The model that gives the return temperature."
    )
    radiator_supply_degC: WaterTemperature = Field(
        47.0,
        description="For the model `heat-exchanger`: the temperature of the water that enters the "
        "radiators.",
    )
    radiator_return_degC: WaterTemperature = Field(
        35.0,
        description="For the model `heat-exchanger`: the temperature of the water that leaves the "
        "radiators.",
    )
    ua_coefficient: Positive = Field(
        15_000.0,
        description="The size of one building's heat exchanger. Its conductance in W/K is this "
        "number divided by the sum of its two flows in kg/s, each to the power -0.7.",
    )
    return_degC: WaterTemperature | None = Field(
        None,
        description="For the model `constant`: the return temperature. By default it is "
        "`network.return_degC`.",
    )
    table: InputFile | None = Field(
        None, description="For the model `table`: the file of return temperatures."
    )
    max_flow_kg_s: Positive | None = Field(
        None,
        description="The largest flow of a consumer, for all its buildings together. By default "
        "it is three times the flow at the consumer's expected peak and nominal temperatures.",
    )


class Substations(Substation):
    """The substation that all consumers have, and the keys in which single consumers differ."""

    consumers: dict[str, Substation] = Field(
        {},
        description="For the named consumer, any of the keys above in which its substation "
        "differs.",
    )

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
