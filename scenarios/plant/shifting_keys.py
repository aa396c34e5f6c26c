"""The keys with which a `shifting` study describes its plant for heat, cold and electricity.

Such a study decides how much earlier each building starts its heating, and how large a heat store
to build. All other units exist already, so the study gives their sizes. The limits on efficiencies,
such as a COP of at most 15, are generous assumptions that only catch implausible values.
"""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.plant import translation, units
from scenarios.plant.assets import AnyAsset
from scenarios.plant.description import Plant
from scenarios.plant.extensions import StoreExtension
from scenarios.plant.flexibility_keys import by_hour
from scenarios.plant.markets import Fuel, Tariffs
from scenarios.study.planning import Share

# Gas is counted by its lower heating value. A unit that condenses its flue gas can reach the higher
# heating value, which for natural gas is 1.11 times as much.
_MAX_EFFICIENCY = 1.11


class GasChp(Section):
    """A combined heat and power unit that burns gas."""

    fuel_MW: Positive = Field(description="The most gas that the unit burns.")
    electrical_efficiency: Positive = Field(
        0.38, lt=1, description="The electricity made per unit of gas."
    )
    thermal_efficiency: Positive = Field(0.45, le=1, description="The heat made per unit of gas.")

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        if self.electrical_efficiency + self.thermal_efficiency > _MAX_EFFICIENCY:
            raise ValueError("the two efficiencies add up to more than the gas holds.")
        return self


class GasBoiler(Section):
    """A boiler that burns gas."""

    fuel_MW: Positive = Field(description="The most gas that the boiler burns.")
    efficiency: Positive = Field(
        0.9, le=_MAX_EFFICIENCY, description="The heat made per unit of gas."
    )


class ReversibleHeatPump(Section):
    """An electric heat pump that heats or cools, with constant coefficients of performance."""

    heating_electric_MW: NotNegative = Field(
        0.0, description="The most electricity that the heat pump draws for heating."
    )
    cooling_electric_MW: NotNegative = Field(
        0.0,
        description="The most electricity that the heat pump draws for cooling. It divides each "
        "time step between heating and cooling.",
    )
    heating_cop: Number = Field(
        3.0, ge=1, le=15, description="The heat made per unit of electricity."
    )
    cooling_cop: Number = Field(
        3.0, ge=1, le=15, description="The cold made per unit of electricity."
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not (self.heating_electric_MW or self.cooling_electric_MW):
            raise ValueError("needs heating_electric_MW or cooling_electric_MW.")
        return self


class AbsorptionChiller(Section):
    """A chiller that makes cold from heat."""

    heat_MW: Positive = Field(description="The most heat that the chiller takes in.")
    cop: Positive = Field(0.7, le=2, description="The cold made per unit of heat.")


class Photovoltaics(Section):
    """Solar panels whose yield follows the horizontal irradiance."""

    peak_MW: Positive = Field(
        description="The rated power, at an irradiance of 1,000 W/m². The output can be curtailed."
    )
    performance_ratio: Positive = Field(
        0.85,
        le=1.5,
        description="The actual yield divided by the rated yield at the horizontal irradiance. "
        "Tilted panels may exceed 1.",
    )


class MultiEnergyPlant(Section):
    """The units that a plant has, and the price of their gas."""

    gas_price_EUR_per_MWh: NotNegative | None = Field(
        None, description="The price of the gas that the CHP unit and the boiler burn."
    )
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
        [0.0],
        description="The fee on electricity that is bought: one number, or 24 for the hours of "
        "the clock.",
    )
    sale_price_EUR_per_MWh: Number | None = Field(
        None,
        description="A fixed price for electricity that is sold. By default sales fetch "
        "`series.sale_prices`, or else `series.prices`.",
    )
    efficiency: Number = Field(
        1.0, ge=0.5, le=1, description="The transformer's efficiency, for both purchases and sales."
    )


class HeatStore(Section):
    """A heat store whose size is to be chosen."""

    investment_EUR_per_kWh: NotNegative = Field(
        description="The investment for each kWh of capacity. The study chooses the capacity."
    )
    max_MWh: Positive | None = Field(None, description="The largest store that there is room for.")
    discharge_h: Positive | None = Field(
        None,
        description="The shortest time in which the store can be emptied or filled; by default "
        "there is no limit.",
    )
    loss_per_day: Share = Field(
        0.0, lt=1, description="The share of the stored heat that is lost in a day."
    )


GAS = "gas"  # the name of the fuel
STORAGE = "store"  # the name of the store
_CAPACITY_KEYS = {
    "chp": "fuel_MW",
    "boiler": "fuel_MW",
    "heat_pump": "heating_electric_MW",
    "chiller": "heat_MW",
}


def _heat_pump(pump: ReversibleHeatPump) -> units.HeatPump:
    cold_MW = pump.cooling_electric_MW * pump.cooling_cop
    return units.HeatPump(
        type="heat-pump",
        capacity_MW=pump.heating_electric_MW * pump.heating_cop,
        cop=pump.heating_cop,
        cooling=units.Cooling(capacity_MW=cold_MW, cop=pump.cooling_cop) if cold_MW else None,
    )


def _units(plant: MultiEnergyPlant) -> dict[str, AnyAsset]:
    assets: dict[str, AnyAsset] = {}
    if chp := plant.chp:
        assets["chp"] = units.Chp.model_construct(
            type="chp",
            fuel=GAS,
            capacity_MW=chp.fuel_MW * chp.thermal_efficiency,
            efficiency=chp.thermal_efficiency,
            power_to_heat=chp.electrical_efficiency / chp.thermal_efficiency,
        )
    if plant.heat_pump:
        assets["heat_pump"] = _heat_pump(plant.heat_pump)
    if boiler := plant.boiler:
        heat_MW = boiler.fuel_MW * boiler.efficiency
        assets["boiler"] = units.Boiler(
            type="boiler", fuel=GAS, capacity_MW=heat_MW, efficiency=boiler.efficiency
        )
    if chiller := plant.chiller:
        cold_MW = chiller.heat_MW * chiller.cop
        assets["chiller"] = units.Chiller(type="chiller", capacity_MW=cold_MW, cop=chiller.cop)
    if pv := plant.pv:
        assets["pv"] = units.Pv(
            type="pv", peak_MW=pv.peak_MW, performance_ratio=pv.performance_ratio
        )
    return assets


def translate(
    plant: MultiEnergyPlant, storage: HeatStore | None, grid: Grid, *, lifetime_years: float
) -> Plant:
    """Return the units under the names of their sections, and the store under `STORAGE`.

    Capacities become those of the output. `dumps_heat`, and the grid's efficiency and sale price,
    have no counterpart and stay with the shifting problem.
    """
    assets = _units(plant)
    typed_keys: dict[tuple[str, str], str] = {}
    for name in assets:
        renamed = {"capacity_MW": _CAPACITY_KEYS.get(name, "peak_MW")}
        typed_keys |= translation.typed_keys(name, f"plant.{name}", renamed)
    if storage:
        extension = StoreExtension.model_construct(
            investment_EUR_per_kWh=storage.investment_EUR_per_kWh,
            max_MWh=storage.max_MWh,
            discharge_h=storage.discharge_h,
            lifetime_years=lifetime_years,
        )
        assets[STORAGE] = translation.store(
            0.0, loss_per_day=storage.loss_per_day, extend=extension
        )
        typed_keys |= translation.typed_keys(STORAGE, "storage", {"loss_per_h": "loss_per_day"})
    gas = Fuel(price_EUR_per_MWh=plant.gas_price_EUR_per_MWh or 0.0)
    fuels = {GAS: gas} if plant.chp or plant.boiler else {}
    fees = grid.fee_EUR_per_MWh
    tariffs = Tariffs(buying_EUR_per_MWh=fees[0] if len(fees) == 1 else fees)
    return Plant(assets, fuels, tariffs, typed_keys)
