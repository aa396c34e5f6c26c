"""The sections with which a study describes its plant, and the `Plant` that they come to."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from pydantic import Field

from scenarios.core.schema import CaseName, Section
from scenarios.plant.assets import AnyAsset, AnyHeatUnit, AssetKeys
from scenarios.plant.cop import CopTable
from scenarios.plant.markets import ELECTRICITY, Fuel, Tariffs
from scenarios.plant.options import Option
from scenarios.plant.stores import Store
from scenarios.plant.units import (
    Boiler,
    Chiller,
    Chp,
    ElectricUnit,
    Geothermal,
    HeatPump,
    Pv,
    Solar,
    Source,
)
from scenarios.plant.varying import LoadedColumn
from scenarios.study.common import Study

S = TypeVar("S", bound=Section)

STANDING = "plant"  # the name of the plant as it stands, beside the names of its options


class PlantStudy(Study):
    """The keys of a study that has the one description of a plant."""

    fuels: dict[str, Fuel] = Field({}, description="The fuels, each under a name of your choice.")
    tariffs: Tariffs = Tariffs()
    assets: dict[str, AssetKeys] = Field(
        {},
        description="The units and stores that stand, by name; see [the plant](plant.md).",
    )
    options: dict[CaseName, Option] = Field(
        {}, description="Changes to the assets that are studied too, each under a name."
    )

    @property
    def plant_names(self) -> list[str]:
        """The names of the plant as it stands and of its options, if the study has assets."""
        return [STANDING, *self.options] if self.assets else []


def heat_follows_sun(asset: AnyAsset) -> bool:
    """Return whether an asset's heat goes with the irradiance."""
    return isinstance(asset, Solar) or (isinstance(asset, Source) and asset.follows_sun)


def must_take(asset: AnyAsset) -> bool:
    """Return whether all the heat that an asset can give has to be taken."""
    return isinstance(asset, Geothermal) or (isinstance(asset, Source) and asset.must_take)


def _trades_electricity(asset: AnyAsset) -> bool:
    if isinstance(asset, Chiller):
        return asset.driven_by == "electricity"
    return isinstance(asset, Chp | ElectricUnit | Pv)


def _needs_air(unit: AnyHeatUnit) -> bool:
    if not isinstance(unit, HeatPump):
        return isinstance(unit, Solar)
    if isinstance(unit.cop, CopTable):
        return bool(unit.cop.outdoor_degC)
    return unit.cop is None and unit.source_degC is None


def _follows_supply(unit: AnyHeatUnit) -> bool:
    if isinstance(unit, Boiler | Chp):
        return bool(unit.efficiency_drop_per_K and unit.rated_supply_degC)
    if isinstance(unit, HeatPump):
        return bool(unit.cop.supply_degC) if isinstance(unit.cop, CopTable) else unit.cop is None
    return isinstance(unit, Solar | Geothermal)


def _cut_at(section: S, now_s: float, prices_s: float) -> S:
    """Return a section whose files end at `now_s`, or at `prices_s` if they hold prices."""
    columns = {}
    for key, value in section:
        if isinstance(value, LoadedColumn):
            series = value.series.before(prices_s if "EUR" in key else now_s)
            columns[key] = value.model_copy(update={"series": series})
    return section.model_copy(update=columns)


@dataclass(frozen=True)
class Plant:
    """A plant as it stands or under one option, with all its files read."""

    assets: Mapping[str, AnyAsset]
    fuels: Mapping[str, Fuel] = field(default_factory=dict)
    tariffs: Tariffs = field(default_factory=Tariffs)
    # The dotted key at which an asset's key was typed, if an option or a problem's older keys have
    # given it. It is found by the asset and that key.
    option_keys: Mapping[tuple[str, str], str] = field(default_factory=dict)

    @property
    def units(self) -> dict[str, AnyHeatUnit]:
        """The units that make heat."""
        return {name: unit for name, unit in self.assets.items() if isinstance(unit, AnyHeatUnit)}

    @property
    def stores(self) -> dict[str, Store]:
        """The stores."""
        return {name: store for name, store in self.assets.items() if isinstance(store, Store)}

    @property
    def asset_types(self) -> dict[str, str]:
        """The type of each unit that makes heat, and then of each store."""
        return {name: asset.type for name, asset in (self.units | self.stores).items()}

    @property
    def electricity(self) -> Fuel:
        """The electricity from the grid."""
        return self.fuels.get(ELECTRICITY, Fuel())

    @property
    def burnt_fuels(self) -> dict[str, Fuel]:
        """The fuels that some unit burns."""
        names = {unit.fuel for unit in self.units.values() if isinstance(unit, Boiler | Chp)}
        return {name: fuel for name, fuel in self.fuels.items() if name in names}

    @property
    def trades_electricity(self) -> bool:
        """Whether any unit buys or sells electricity."""
        return any(map(_trades_electricity, self.assets.values()))

    @property
    def needs_market_prices(self) -> bool:
        """Whether the plant trades electricity at the prices of `series.prices`."""
        return self.trades_electricity and self.electricity.price_EUR_per_MWh is None

    @property
    def needs_air(self) -> bool:
        """Whether any unit's performance follows the outdoor temperature."""
        return any(map(_needs_air, self.units.values()))

    @property
    def needs_sun(self) -> bool:
        """Whether any unit's heat follows the irradiance. Solar panels need it too."""
        return any(map(heat_follows_sun, self.units.values()))

    @property
    def follows_supply(self) -> bool:
        """Whether any unit's performance follows the supply temperature."""
        return any(map(_follows_supply, self.units.values()))

    def with_levels(self, level_MWh: float | None) -> "Plant":
        """Return the plant with this present level in each store, or with none given."""
        level = {"level_MWh": level_MWh}
        stores = {name: store.model_copy(update=level) for name, store in self.stores.items()}
        return replace(self, assets={**self.assets, **stores})

    def as_known(self, now_s: float, *, prices_s: float) -> "Plant":
        """Return the plant with its files cut off at a moment, and its prices at a later one.

        Beyond its end, a series repeats its last 24 hours.
        """
        return replace(
            self,
            assets={name: _cut_at(asset, now_s, prices_s) for name, asset in self.assets.items()},
            fuels={name: _cut_at(fuel, now_s, prices_s) for name, fuel in self.fuels.items()},
            tariffs=_cut_at(self.tariffs, now_s, prices_s),
        )

    def key_of(self, asset: str, key: str) -> str:
        """Return the dotted key at which the study gives, or would give, an asset's key.

        The key may lie within a table, as `extend.max_MW` does.
        """
        table, _, inner_key = key.partition(".")
        if inner_key and (asset, key) not in self.option_keys:
            return f"{self.key_of(asset, table)}.{inner_key}"
        added_at = self.option_keys.get((asset, "type"), "").removesuffix(".type")
        return self.option_keys.get((asset, key), f"{added_at or f'assets.{asset}'}.{key}")

    def columns(self) -> Iterator[LoadedColumn]:
        """Yield the columns of files that the plant's operation reads."""
        sections: list[Section] = [*self.assets.values(), *self.burnt_fuels.values()]
        pumps = [unit for unit in self.units.values() if isinstance(unit, HeatPump)]
        sections += [pump.cooling for pump in pumps if pump.cooling]
        for section in (*sections, self.electricity, self.tariffs):
            yield from (value for _, value in section if isinstance(value, LoadedColumn))
