"""The section `[units]` of a layout study, and its translation into a `Plant`.

A unit that exists has a given capacity. A new unit has an investment cost, and the search chooses
its size. The defaults are assumptions, and the upper limits are checks of plausibility.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.plant import translation, units
from scenarios.plant.assets import AnyAsset
from scenarios.plant.description import Plant
from scenarios.plant.extensions import StoreExtension, UnitExtension
from scenarios.plant.markets import ELECTRICITY, Fuel, Tariffs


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

_MAX_COP = 10.0  # assumed
_MIN_LIFT_K = 0.001  # so small that only `_MAX_COP` limits the COP
_RENAMED_KEYS = {"node": "sites", "extend.nodes": "sites", "loss_per_h": "loss_per_day"}


def _extension(unit: AnyUnit, **keys: Any) -> StoreExtension | UnitExtension:
    if isinstance(unit, Storage):
        return StoreExtension.model_construct(
            investment_EUR_per_kWh=unit.investment_EUR_per_kWh,
            max_MWh=unit.max_MWh,
            area_m2_per_MWh=unit.area_m2_per_MWh or 0.0,
            **keys,
        )
    assert unit.investment_EUR_per_kW is not None
    return UnitExtension.model_construct(
        investment_EUR_per_kW=unit.investment_EUR_per_kW,
        max_MW=unit.max_MW,
        area_m2_per_MW=unit.area_m2_per_MW or 0.0,
        **keys,
    )


def _asset(name: str, unit: AnyUnit, size: float, **keys: Any) -> AnyAsset:
    match unit:
        case Storage():
            return translation.store(size, loss_per_day=unit.loss_per_day, **keys)
        case Boiler():
            return translation.boiler(name, capacity_MW=size, **keys)
        case HeatPump():
            return units.HeatPump.model_construct(
                type="heat-pump",
                capacity_MW=size,
                carnot_efficiency=unit.carnot_efficiency,
                source_degC=unit.source_degC,
                min_lift_K=_MIN_LIFT_K,
                max_cop=_MAX_COP,
                **keys,
            )
        case Solar():
            return units.Source.model_construct(
                type="source",
                capacity_MW=size,
                follows_sun=True,
                price_EUR_per_MWh=0.0,
                co2_kg_per_MWh=0.0,
                renewable_share=1.0,
                **keys,
            )


def _assets(
    name: str, unit: AnyUnit, sites: list[str], investment: Mapping[str, float]
) -> dict[str, AnyAsset]:
    size = unit.capacity_MWh if isinstance(unit, Storage) else unit.capacity_MW
    if size is None:
        return {name: _asset(name, unit, 0.0, extend=_extension(unit, nodes=sites, **investment))}
    if len(sites) == 1:
        return {name: _asset(name, unit, size, node=sites[0])}
    return {translation.at_node(name, site): _asset(name, unit, size, node=site) for site in sites}


def translate(
    study_units: Mapping[str, AnyUnit],
    sites: Sequence[str],
    electricity: Fuel,
    *,
    fee_EUR_per_MWh: float,
    lifetime_years: float,
    upkeep_share: float,
) -> Plant:
    """Return the units as a plant whose nodes are the map's `sites`, in that order.

    A new unit is an asset of no size with an extension at its sites. A unit that exists at several
    sites is an asset `NAME@SITE` at each. `electricity` is from `reading.read_electricity`, and
    its price is the market's. The sites that units name must have been checked.
    """
    investment = {"lifetime_years": lifetime_years, "upkeep_share": upkeep_share}
    assets: dict[str, AnyAsset] = {}
    fuels = {ELECTRICITY: electricity}
    typed_keys: dict[tuple[str, str], str] = {}
    for name, unit in study_units.items():
        own_sites = [site for site in sites if unit.sites is None or site in unit.sites]
        for asset_name, asset in _assets(name, unit, own_sites, investment).items():
            assets[asset_name] = asset
            typed_keys |= translation.typed_keys(asset_name, f"units.{name}", _RENAMED_KEYS)
        if isinstance(unit, Boiler):
            fuels[translation.own_fuel(name)] = Fuel(
                price_EUR_per_MWh=unit.price_EUR_per_MWh, co2_kg_per_MWh=unit.co2_kg_per_MWh
            )
    return Plant(assets, fuels, Tariffs(buying_EUR_per_MWh=fee_EUR_per_MWh), typed_keys)
