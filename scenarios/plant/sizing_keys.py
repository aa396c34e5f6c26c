"""The sections `[units]` and `[storage]` of a sizing study, and their translation into a `Plant`.

The default costs and operating rules are those of Lamaison et al. (2019), unless they are marked as
assumed. The *simulator* is the detailed plant that runs a design if a study has `[operation]`.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.plant import translation, units
from scenarios.plant.assets import AnyAsset
from scenarios.plant.description import Plant
from scenarios.plant.extensions import StoreExtension, UnitExtension
from scenarios.plant.markets import ELECTRICITY, Fuel
from scenarios.plant.stores import Store
from scenarios.study.planning import Rate, Share

# The defaults of each type of unit. What the paper does not give is assumed: the electric boiler,
# and each `response_h`.
_DEFAULTS_BY_TYPE: dict[str, dict[str, float]] = {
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

    investment_EUR_per_kW: NotNegative = Field(
        description="The investment for each kW of heat output. The default depends on the type."
    )
    upkeep_share: Rate = Field(0.01, description="The yearly upkeep, as a share of the investment.")
    existing_MW: NotNegative = Field(
        0.0, description="The capacity that exists already, and needs no investment."
    )
    max_MW: NotNegative | None = Field(
        None,
        description="The largest capacity, including what exists; by default twice the expected "
        "peak demand.",
    )
    min_load: Share = Field(
        0.0,
        description="The lowest output while on, as a share of the capacity. The default "
        "depends on the type.",
    )
    min_on_h: NotNegative = Field(
        0.0,
        le=168,
        description="The shortest time for which the unit stays on. The default depends on the "
        "type.",
    )
    start_EUR_per_MW: NotNegative = Field(
        0.0, description="The cost of one start, for each MW of capacity."
    )
    response_h: NotNegative = Field(
        0.0,
        le=24,
        description="The time constant of the unit's lag in the simulator. The default depends "
        "on the type.",
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_type_defaults(cls, keys: object) -> object:
        return (
            _DEFAULTS_BY_TYPE.get(str(keys.get("type")), {}) | keys
            if isinstance(keys, dict)
            else keys
        )

    @model_validator(mode="after")
    def _max_includes_existing(self) -> Self:
        if self.max_MW is not None and self.max_MW < self.existing_MW:
            raise ValueError("max_MW is below existing_MW, which it includes.")
        return self


class Boiler(_Unit):
    """A unit whose heat has a constant price, CO2 content and renewable share."""

    type: Literal["biomass", "gas", "boiler"] = Field(
        description="`boiler` is any other source of heat, and has no default costs."
    )
    price_EUR_per_MWh: Number = Field(description="The price of a MWh of heat, not of fuel.")
    co2_kg_per_MWh: NotNegative = Field(
        le=2000, description="The CO2 emitted for each MWh of heat."
    )
    renewable_share: Share = Field(description="The share of the unit's heat that is renewable.")


class Electric(_Unit):
    """A unit that makes heat from the electricity of a case's grid."""

    type: Literal["heat-pump", "electric-boiler"] = Field(
        description="These types take their electricity from the grid of each case."
    )
    cop: Positive = Field(
        le=12, description="The heat made from each unit of electricity, in the sizing model."
    )
    fee_EUR_per_MWh: NotNegative = Field(
        45.0, description="The taxes and tariffs that are added to the price of electricity."
    )
    carnot_efficiency: Positive = Field(
        0.5, le=1, description="A heat pump's COP as a share of the Carnot COP, in the simulator."
    )
    source_degC: Number | None = Field(
        None,
        ge=-30,
        le=80,
        description="The temperature of a heat pump's source in the simulator; by default that "
        "of the outdoor air.",
    )


Unit = Annotated[Boiler | Electric, Field(discriminator="type")]


class StorageSection(Section):
    """The costs, the loss and the bounds of the heat store."""

    tank_EUR_per_kWh: NotNegative = Field(
        3.0, description="The investment for each kWh of capacity up to `tank_up_to_MWh`."
    )
    pit_EUR_per_kWh: NotNegative = Field(
        0.8, description="The investment for each kWh of capacity beyond `tank_up_to_MWh`."
    )
    tank_up_to_MWh: Positive = Field(
        500.0,
        description="The capacity beyond which the store is priced as a pit. The default is "
        "assumed, and is about 10,000 m³.",
    )
    power_EUR_per_kW: NotNegative = Field(
        4.6, description="The investment for each kW of charging and discharging power."
    )
    upkeep_share: Rate = Field(0.0, description="The yearly upkeep, as a share of the investment.")
    loss_per_day: Rate = Field(
        0.0, description="The share of the stored heat that is lost each day, in the sizing model."
    )
    max_MWh: NotNegative | None = Field(
        None,
        description="The largest capacity; by default half the year's demand. With 0, no store "
        "is built.",
    )
    max_MW: NotNegative | None = Field(
        None,
        description="The largest power of charging and discharging; by default twice the "
        "expected peak demand.",
    )


STORAGE = "storage"  # the name of the store
# The name of the gas boiler that is added for the strategy `reference` if a study has none.
REFERENCE_UNIT = "reference-gas"
# Bounds a heat pump's COP when its source is nearly as warm as its sink; assumed.
_MIN_LIFT_K = 20.0
_UNIT_KEYS = {"capacity_MW": "existing_MW", "min_MW": "min_load", "start_EUR": "start_EUR_per_MW"}
_STORE_KEYS = {
    "loss_per_h": "loss_per_day",
    "extend.investment_EUR_per_kWh": "tank_EUR_per_kWh",
    "extend.investment_EUR_per_kW": "power_EUR_per_kW",
}


def _size_and_rules(unit: Boiler | Electric, lifetime_years: float) -> dict[str, Any]:
    """Return the keys that all types share. What stands and what is added each have the rules."""
    extension = UnitExtension.model_construct(
        investment_EUR_per_kW=unit.investment_EUR_per_kW,
        max_MW=None if unit.max_MW is None else unit.max_MW - unit.existing_MW,
        lifetime_years=lifetime_years,
        upkeep_share=unit.upkeep_share,
        min_load=unit.min_load,
        min_on_h=unit.min_on_h,
        start_EUR_per_MW=unit.start_EUR_per_MW,
    )
    return {
        "capacity_MW": unit.existing_MW,
        "min_MW": unit.min_load * unit.existing_MW,
        "min_on_h": unit.min_on_h,
        "start_EUR": unit.start_EUR_per_MW * unit.existing_MW,
        "response_h": unit.response_h,
        "extend": extension,
    }


def _electric(unit: Electric, keys: dict[str, Any], *, is_simulated: bool) -> AnyAsset:
    keys = keys | {"type": unit.type, "fee_EUR_per_MWh": unit.fee_EUR_per_MWh}
    if unit.type == "electric-boiler":
        return units.ElectricBoiler.model_construct(efficiency=unit.cop, **keys)
    if not is_simulated:
        return units.HeatPump.model_construct(cop=unit.cop, **keys)
    return units.HeatPump.model_construct(
        carnot_efficiency=unit.carnot_efficiency,
        source_degC=unit.source_degC,
        min_lift_K=_MIN_LIFT_K,
        **keys,
    )


def _store(storage: StorageSection, lifetime_years: float) -> Store:
    is_ruled_out = 0 in (storage.max_MWh, storage.max_MW)  # a store needs both energy and power
    extension = StoreExtension.model_construct(
        investment_EUR_per_kWh=[storage.tank_EUR_per_kWh, storage.pit_EUR_per_kWh],
        up_to_MWh=[storage.tank_up_to_MWh],
        max_MWh=0.0 if is_ruled_out else storage.max_MWh,
        investment_EUR_per_kW=storage.power_EUR_per_kW,
        max_MW=0.0 if is_ruled_out else storage.max_MW,
        lifetime_years=lifetime_years,
        upkeep_share=storage.upkeep_share,
    )
    return translation.store(0.0, loss_per_day=storage.loss_per_day, extend=extension)


def translate(
    study_units: Mapping[str, Boiler | Electric],
    storage: StorageSection,
    electricity: Fuel,
    *,
    lifetime_years: float,
    is_simulated: bool = False,
) -> Plant:
    """Return the units under their names and the store under `STORAGE`, on one grid.

    A boiler burns a fuel of its own name, whose price is that of the heat. A study without gas
    gains the boiler `REFERENCE_UNIT`, which no search may build. A limit that the study leaves out
    stays open, since its default follows from the demand.

    Args:
        study_units: The section `[units]`.
        storage: The section `[storage]`.
        electricity: The grid, from `reading.read_electricity`. Its price is the market's.
        lifetime_years: The lifetime of the whole plant.
        is_simulated: Whether heat pumps go by `carnot_efficiency`, and not by `cop`.
    """
    all_units = dict(study_units)
    if not any(unit.type == "gas" for unit in all_units.values()):
        all_units[REFERENCE_UNIT] = Boiler.model_validate({"type": "gas", "max_MW": 0})

    assets: dict[str, AnyAsset] = {}
    fuels = {ELECTRICITY: electricity}
    typed_keys = translation.typed_keys(STORAGE, "storage", _STORE_KEYS)
    for name, unit in all_units.items():
        keys = _size_and_rules(unit, lifetime_years)
        typed_keys |= translation.typed_keys(name, f"units.{name}", _UNIT_KEYS)
        if isinstance(unit, Electric):
            assets[name] = _electric(unit, keys, is_simulated=is_simulated)
            continue
        assets[name] = boiler = translation.boiler(name, **keys)
        fuels[boiler.fuel] = Fuel(
            price_EUR_per_MWh=unit.price_EUR_per_MWh,
            co2_kg_per_MWh=unit.co2_kg_per_MWh,
            renewable_share=unit.renewable_share,
        )
    assets[STORAGE] = _store(storage, lifetime_years)
    return Plant(assets, fuels, option_keys=typed_keys)
