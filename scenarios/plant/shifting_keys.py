"""The keys with which a `shifting` study describes its plant for heat, cold and electricity.

The units exist already, so their sizes are given.
"""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.plant.flexibility_keys import by_hour
from scenarios.study.planning import Share

_MOST_EFFICIENCY = 1.11  # of gas that is counted by its lower heating value


class GasChp(Section):
    """A combined heat and power unit that burns gas."""

    fuel_MW: Positive = Field(description="The most gas that it burns.")
    electrical_efficiency: Positive = Field(0.38, lt=1, description="Electricity over gas.")
    thermal_efficiency: Positive = Field(0.45, le=1, description="Heat over gas.")

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        if self.electrical_efficiency + self.thermal_efficiency > _MOST_EFFICIENCY:
            raise ValueError("the two efficiencies add up to more than the gas holds.")
        return self


class GasBoiler(Section):
    """A boiler that burns gas."""

    fuel_MW: Positive = Field(description="The most gas that it burns.")
    efficiency: Positive = Field(0.9, le=_MOST_EFFICIENCY, description="Heat over gas.")


class ReversibleHeatPump(Section):
    """An electric heat pump that heats or cools, each with a constant COP."""

    heating_electric_MW: NotNegative = Field(0.0, description="The most that it draws to heat.")
    cooling_electric_MW: NotNegative = Field(
        0.0, description="And to cool. It shares a step's time between the two."
    )
    heating_cop: Number = Field(3.0, ge=1, le=15, description="Heat over electricity.")
    cooling_cop: Number = Field(3.0, ge=1, le=15, description="Cold over electricity.")

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not (self.heating_electric_MW or self.cooling_electric_MW):
            raise ValueError("needs heating_electric_MW or cooling_electric_MW.")
        return self


class AbsorptionChiller(Section):
    """A chiller that makes cold from heat."""

    heat_MW: Positive = Field(description="The most heat that it takes.")
    cop: Positive = Field(0.7, le=2, description="Cold over heat.")


class Photovoltaics(Section):
    """Solar panels whose yield follows the horizontal irradiance."""

    peak_MW: Positive = Field(description="At 1,000 W/m². It can be curtailed.")
    performance_ratio: Positive = Field(
        0.85, le=1.5, description="Its yield over the rated one, by the horizontal irradiance."
    )


class MultiEnergyPlant(Section):
    """The units that a plant has, and the price of their gas."""

    gas_price_EUR_per_MWh: NotNegative | None = Field(None, description="For CHP and boiler.")
    chp: GasChp | None = None
    boiler: GasBoiler | None = None
    heat_pump: ReversibleHeatPump | None = None
    chiller: AbsorptionChiller | None = None
    pv: Photovoltaics | None = None
    dumps_heat: StrictBool = Field(True, description="Whether heat may be thrown away.")

    @property
    def heat_MW(self) -> float:
        """The heat that all units together can make at once."""
        chp = self.chp
        boiler = self.boiler
        pump = self.heat_pump
        return (
            (chp.fuel_MW * chp.thermal_efficiency if chp else 0.0)
            + (boiler.fuel_MW * boiler.efficiency if boiler else 0.0)
            + (pump.heating_electric_MW * pump.heating_cop if pump else 0.0)
        )

    @property
    def cools(self) -> bool:
        """Whether any unit can make cold."""
        return bool(self.chiller or (self.heat_pump and self.heat_pump.cooling_electric_MW))


class Grid(Section):
    """The connection to the electricity grid, with its fee and its price for sales."""

    fee_EUR_per_MWh: Annotated[list[Number], BeforeValidator(by_hour)] = Field(
        [0.0], description="On electricity that is bought: one number, or 24 by the hour."
    )
    sale_price_EUR_per_MWh: Number | None = Field(
        None, description="A fixed tariff. By default sales fetch `series.prices`."
    )
    efficiency: Number = Field(1.0, ge=0.5, le=1, description="Of the transformer, either way.")


class HeatStore(Section):
    """A heat store whose size is to be chosen."""

    investment_EUR_per_kWh: NotNegative = Field(description="Its size is chosen.")
    max_MWh: Positive | None = Field(None, description="The largest that there is room for.")
    discharge_h: Positive | None = Field(
        None, description="The least time to empty or fill it; by default there is no limit."
    )
    loss_per_day: Share = Field(0.0, lt=1, description="A share of the heat that it holds.")
