"""The sections `[fuels]` and `[tariffs]`: what a plant pays for that which it burns and buys."""

from typing import Self

from pydantic import Field, model_validator

from scenarios.core.schema import NotNegative, Section
from scenarios.plant.varying import Varying, VaryingNotNegative

ELECTRICITY = "electricity"  # the name in `[fuels]` that describes the electricity from the grid


class Fuel(Section):
    """A fuel, counted by its lower heating value, or else the electricity from the grid."""

    price_EUR_per_MWh: Varying | None = Field(
        None,
        description="The price of the fuel. Every fuel needs it but `electricity`, whose price is "
        "by default `series.prices`.",
    )
    co2_kg_per_MWh: VaryingNotNegative | None = Field(
        None, description="The CO2 from each MWh of the fuel. Without it, none is counted."
    )
    renewable_share: VaryingNotNegative = Field(
        0.0, description="The share of the fuel that is renewable, from 0 to 1."
    )
    primary_energy_factor: VaryingNotNegative | None = Field(
        None,
        description="The primary energy in each MWh of the fuel, which a seasonal study counts. "
        "Without it, none is counted.",
    )
    max_MWh_per_year: NotNegative | None = Field(
        None, description="The most of the fuel that may be burnt in a year."
    )


class Tariffs(Section):
    """The charges on electricity and on CO2, which come on top of the prices."""

    buying_EUR_per_MWh: Varying = Field(
        0.0, description="The charge that is added to the price of electricity that is bought."
    )
    selling_EUR_per_MWh: Varying = Field(
        0.0, description="The charge that is taken from the price of electricity that is sold."
    )
    co2_EUR_per_t: VaryingNotNegative = Field(
        0.0, description="The charge on the CO2 of the fuels that the plant burns."
    )
    monthly_peak_EUR_per_MW: NotNegative = Field(
        0.0, description="The charge on the highest electric power that the units draw in a month."
    )
    yearly_peak_EUR_per_MW: NotNegative = Field(
        0.0, description="The charge on the highest electric power that the units draw in a year."
    )
    peak_so_far_MW: NotNegative | None = Field(
        None,
        description="The highest electric power so far in the month or year in which the study "
        "begins. Only a higher power costs more, and it pays the whole charge. Without this key, "
        "the studied days pay their share of the charge on their own highest power.",
    )

    @property
    def peak_EUR_per_MW(self) -> float:
        """The charge on the highest power, be it monthly or yearly."""
        return self.monthly_peak_EUR_per_MW or self.yearly_peak_EUR_per_MW

    @model_validator(mode="after")
    def _has_one_peak_charge(self) -> Self:
        if self.monthly_peak_EUR_per_MW and self.yearly_peak_EUR_per_MW:
            raise ValueError("can charge the highest power of the month or of the year, not both.")
        if self.peak_so_far_MW is not None and not self.peak_EUR_per_MW:
            raise ValueError("peak_so_far_MW has no effect without a charge on the highest power.")
        return self
