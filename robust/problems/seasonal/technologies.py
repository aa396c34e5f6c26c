"""The keys of a seasonal study on what it builds besides its plant: pipes and hot-water boosters.

The defaults are those of van der Heijde et al. (2019), except where a description says "assumed".
The bounds on the keys only refuse implausible values.
"""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from scenarios.core.schema import Count, Number, Positive
from scenarios.network.catalogue import CATALOGUE, INVESTMENT_EUR_PER_M
from scenarios.network.description import WaterTemperature
from scenarios.plant.extensions import Investment
from scenarios.plant.seasonal_keys import Lifetime, PerKW, Upkeep

_PINCH_K = 5.0  # assumed: the least temperature difference across the heat exchanger for hot water


def _in_the_catalogue(sizes: list[int]) -> list[int]:
    if unknown := [dn for dn in sizes if dn not in CATALOGUE]:
        raise ValueError(f"has DN {unknown[0]}. Choose from: {', '.join(map(str, CATALOGUE))}.")
    if sizes != sorted(set(sizes)):
        raise ValueError("must rise from one size to the next.")
    return sizes


class Pipes(Investment):
    """The section `pipes`: the sizes that a route may get, and their costs."""

    dn: Annotated[list[Count], AfterValidator(_in_the_catalogue)] = Field(
        list(CATALOGUE),
        min_length=1,
        description="The nominal diameters to choose from. A route may also get no pipe.",
    )
    keep_existing: StrictBool = Field(
        False,
        description="Whether a pipe that has a size in the network's file already exists. It then "
        "keeps that size and costs nothing.",
    )
    max_Pa_per_m: Number = Field(
        190.0,
        ge=10,
        le=2000,
        description="The largest pressure drop per metre, which sets the greatest flow of each "
        "size.",
    )
    loss_follows: Literal["temperature", "flow"] = Field(
        "temperature",
        description="With `temperature`, a pipe loses the same heat at any flow. With `flow`, it "
        "loses a share of the heat that it carries, as in van der Heijde et al. (2019).",
    )
    area: Literal["inner-city", "outer-city"] = Field(
        "outer-city",
        description="The kind of area, which selects the catalogue's costs of laying pipes.",
    )
    investment_EUR_per_m: list[Positive] | None = Field(
        None,
        description="Your own costs of a trench with both pipes, one for each of `dn`. They "
        "replace the catalogue's.",
    )
    upkeep_share: Upkeep = Field(
        0.01, description="The yearly upkeep, as a share of the investment; assumed."
    )
    lifetime_years: Lifetime = Field(
        30.0, description="The years over which the investment is paid off; assumed."
    )

    @property
    def prices_EUR_per_m(self) -> list[float]:
        """The investment in a metre of trench with both pipes, for each of `dn`."""
        return self.investment_EUR_per_m or [INVESTMENT_EUR_PER_M[self.area][dn] for dn in self.dn]

    @model_validator(mode="after")
    def _has_prices(self) -> Self:
        if (prices := self.investment_EUR_per_m) is not None:
            if len(prices) != len(self.dn) or prices != sorted(prices):
                raise ValueError("investment_EUR_per_m needs a rising price for each of dn.")
            if "area" in self.model_fields_set:
                raise ValueError("area has no effect beside investment_EUR_per_m.")
        return self


class HotWater(Investment):
    """The section `hot_water`: the boosters that heat tap water beyond what the network can."""

    tap_degC: WaterTemperature = Field(
        55.0,
        description="The temperature of the hot water at the taps. All defaults of this section "
        "are assumed.",
    )
    cold_degC: WaterTemperature = Field(
        10.0, description="The temperature of the cold water from the mains."
    )
    booster_cop: Number = Field(
        1.0,
        ge=0.5,
        le=10,
        description="The boosters' heat per unit of electricity; 1 is an electric boiler.",
    )
    investment_EUR_per_kW: PerKW = 150.0
    upkeep_share: Upkeep = 0.01
    lifetime_years: Lifetime = 20.0

    def boosted_share(self, supply_degC: float) -> float:
        """Return the share of the hot water's heat that the network is too cool to give."""
        lacking_K = self.tap_degC - (supply_degC - _PINCH_K)
        return min(max(lacking_K / (self.tap_degC - self.cold_degC), 0.0), 1.0)

    @model_validator(mode="after")
    def _is_heated(self) -> Self:
        if self.tap_degC <= self.cold_degC:
            raise ValueError("tap_degC must be above cold_degC.")
        return self
