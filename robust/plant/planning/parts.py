"""A plant's *parts*: its units and stores, each with one size that stands or is chosen.

An extension enlarges its asset, and the two are one part of the asset's name. It is a part of its
own at another node, named `ASSET@NODE`, and if it or the standing unit has rules, named
`ASSET-new`. If nothing stands and the extension has one place, it has the asset's name. Every
asset gives at least one part, even if its size is 0.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from robust.plant.in_steps import HOT_TOLERANCE_K
from robust.plant.performance import Values
from robust.plant.planning.size import Size
from robust.plant.store_loss import loss_per_h
from robust.plant.surroundings import Surroundings
from samplers.core.units import KW_PER_MW
from scenarios.core.schema import Section
from scenarios.plant.assets import AnyAsset, AnyHeatUnit
from scenarios.plant.description import Plant
from scenarios.plant.extensions import AreaExtension, StoreExtension, UnitExtension
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.stores import Store, water_MWh_per_m3
from scenarios.plant.translation import at_node
from scenarios.plant.units import Chiller, ControlledUnit, HeatPump, Pv, Solar
from scenarios.plant.varying import LoadedColumn, Varying, all_values

S = TypeVar("S", bound=Section)


class SizedRules(NamedTuple):
    """A unit's rules for switching, as far as possible for each MW of its size."""

    min_load: float = 0.0  # as a share of the size
    min_on_h: float = 0.0
    start_EUR_per_MW: float = 0.0
    # Only a unit that stands can have these two.
    min_off_h: float = 0.0
    ramp_MW_per_h: float = math.inf

    @property
    def bind(self) -> bool:
        """Whether they restrict anything. A unit that may idle keeps any least time."""
        return bool(self.min_load or self.start_EUR_per_MW or self.ramp_MW_per_h < math.inf)


@dataclass(frozen=True)
class SizedUnit:
    """A unit with one size, in MW of its output or in m² of collectors."""

    name: str
    asset: str  # its name in the plant, by which its performance and its factors are found
    keys: AnyHeatUnit | Pv | Chiller
    node: str | None
    size: Size
    rules: SizedRules


@dataclass(frozen=True)
class SizedStore:
    """A store, whose size is in m³ if it is priced by volume or only stands by volume.

    Attributes:
        name: The part's name.
        asset: Its name in the plant, by which its factors are found.
        keys: The store as it stands at this node.
        node: The node, if the study names one.
        size: The capacity.
        rate: The fastest discharging in MW, which is infinite if there is no limit. It is a size of
            its own where the extension has a price for it.
        MW_per_MWh: The rate that comes with each added MWh, by `extend.discharge_h`.
        MWh_per_size: The heat that each MWh or m³ of the size holds.
    """

    name: str
    asset: str
    keys: Store
    node: str | None
    size: Size
    rate: Size
    MW_per_MWh: float
    MWh_per_size: float

    def at_size(self, size: float, rate_MW: float | None = None) -> Store:
        """Return the store once it is built to this size, and to this rate if that is chosen."""
        keys = self.keys
        by_volume = self.size.unit == "m3"
        changes: dict[str, Any] = {"volume_m3" if by_volume else "capacity_MWh": float(size)}
        added_MW = self.MW_per_MWh * self.MWh_per_size * (size - self.size.standing)
        if rate_MW is not None and self.rate.is_chosen:
            added_MW += rate_MW - self.rate.standing
        if keys.extend and keys.extend.adds_rate:
            changes["rate_MW"] = _shifted(keys.rate_MW or 0.0, plus=added_MW)
            if keys.charge_MW is not None:
                changes["charge_MW"] = _shifted(keys.charge_MW, plus=added_MW)
        return _changed(keys, changes, "extend", "capacity_MWh" if by_volume else "volume_m3")

    def loss_per_h(self, size: float) -> float:
        """Return the share of its level that the store loses in an hour if it has this size."""
        return loss_per_h(self.at_size(size))

    def standing_rates_MW(self, around: Surroundings) -> tuple[Values, Values]:
        """Return the fastest charging and discharging by [step, 1], before any rate is added."""
        keys = self.keys
        discharge_MW = self.rate.standing if keys.rate_MW is None else around.means(keys.rate_MW)
        charge_MW = discharge_MW if keys.charge_MW is None else around.means(keys.charge_MW)
        return charge_MW, discharge_MW

    def can_feed(self, supply_degC: Values) -> Any:
        """Return whether the store is hot enough to give heat, for each supply temperature."""
        return ~np.greater(supply_degC, (self.keys.hot_degC or math.inf) + HOT_TOLERANCE_K)


Part = SizedUnit | SizedStore


def _changed(asset: S, changes: Mapping[str, Any], *dropped: str) -> S:
    """Return an asset with some keys changed, and others back at their defaults."""
    kept = {key: getattr(asset, key) for key in asset.model_fields_set - set(dropped)}
    return cast("S", type(asset).model_construct(**(kept | dict(changes))))


def _shifted(value: Varying, *, times: float = 1.0, plus: float = 0.0) -> Varying:
    """Return a value that may vary in time, multiplied and then raised."""
    if isinstance(value, LoadedColumn):
        series = replace(value.series, values=times * value.series.values + plus)
        scale = value.scale if times == 1 else times * (value.scale or 1.0)
        return value.model_copy(update={"series": series, "scale": scale})
    if isinstance(value, list):
        return [times * number + plus for number in value]
    assert isinstance(value, float | int)
    return float(times * value + plus)


def size_key(unit: AnyHeatUnit | Pv | Chiller) -> str:
    """Return the key that holds a unit's standing size."""
    return {"solar": "area_m2", "pv": "peak_MW"}.get(unit.type, "capacity_MW")


def standing_size(unit: AnyHeatUnit | Pv | Chiller) -> float:
    """Return a unit's size, which for a capacity that varies is its greatest."""
    return float(all_values(getattr(unit, size_key(unit))).max())


def resized(unit: AnyHeatUnit | Pv | Chiller, size: float) -> Any:
    """Return a unit with another size. A capacity that varies keeps its course in time."""
    key = size_key(unit)
    given = getattr(unit, key)
    greatest = standing_size(unit)
    varies = greatest > 0 and not isinstance(given, float | int)
    value = _shifted(given, times=size / greatest) if varies else float(size)
    return unit.model_copy(update={key: value})


def _priced(asset: AnyAsset, standing: Size, MWh_per_size: float) -> Size:
    """Return a size with the prices of an asset's extension, and with nothing standing."""
    extension = asset.extend
    assert extension is not None
    new = replace(standing, standing=0.0, keys=extension)
    if isinstance(extension, AreaExtension):
        return replace(new, prices_EUR=(extension.investment_EUR_per_m2,), area_m2=1.0)
    if isinstance(extension, StoreExtension):
        scale = 1.0 if extension.is_by_volume else KW_PER_MW
        prices_EUR = tuple(scale * price_EUR for price_EUR in extension.prices_EUR)
        area_m2 = extension.area_m2_per_MWh * MWh_per_size
        return replace(new, prices_EUR=prices_EUR, up_to=tuple(extension.up_to), area_m2=area_m2)
    price_EUR = KW_PER_MW * extension.investment_EUR_per_kW
    return replace(new, prices_EUR=(price_EUR,), area_m2=extension.area_m2_per_MW)


def unused_name(plant: Plant, name: str) -> str:
    """Return a name, with `-new` added for as long as an asset has it already."""
    while name in plant.assets:
        name += "-new"
    return name


def _parts(
    plant: Plant,
    name: str,
    standing: Size,
    home: str | None,
    *,
    can_merge: bool = True,
    MWh_per_size: float = 1.0,
) -> Iterator[tuple[str, str | None, Size]]:
    """Yield the name, the node and the size of each part of an asset, what stands first."""
    asset = plant.assets[name]
    extension = asset.extend
    if extension is None:
        yield name, home, standing
        return
    new = _priced(asset, standing, MWh_per_size)
    nodes: list[str | None] = [*extension.places] or [home]

    def most_added(node: str | None) -> float:
        limit = extension.limit
        if isinstance(limit, dict):
            return limit[str(node)]
        return math.inf if limit is None else limit

    stands = standing.standing > 0
    if stands and can_merge and home in nodes:
        nodes.remove(home)
        largest = standing.standing + most_added(home)
        yield name, home, replace(new, standing=standing.standing, largest=largest)
    elif stands:
        yield name, home, standing
    for node in nodes:
        if not stands and len(nodes) == 1:
            part_name = name
        elif stands and node == home:
            part_name = unused_name(plant, name)
        else:
            part_name = unused_name(plant, at_node(name, str(node)))
        yield part_name, node, replace(new, largest=most_added(node))


def _standing_rules(unit: AnyAsset, size_MW: float) -> SizedRules:
    if not isinstance(unit, ControlledUnit) or not size_MW:
        return SizedRules()
    return SizedRules(
        min_load=unit.min_MW / size_MW,
        min_on_h=unit.min_on_h,
        start_EUR_per_MW=unit.start_EUR / size_MW,
        min_off_h=unit.min_off_h,
        ramp_MW_per_h=unit.ramp_MW_per_h or math.inf,
    )


def _new_rules(unit: AnyAsset) -> SizedRules:
    extension = unit.extend
    if not isinstance(extension, UnitExtension):
        return SizedRules()
    return SizedRules(extension.min_load, extension.min_on_h, extension.start_EUR_per_MW)


def sized_units(plant: Plant, default_node: str | None = None) -> list[SizedUnit]:
    """Return all parts but the stores, in the study's order, with chillers and solar panels.

    An asset that names no node stands at `default_node`.
    """
    units = []
    for name, unit in plant.assets.items():
        if isinstance(unit, Store):
            continue
        stands = standing_size(unit)
        standing = Size("m2" if isinstance(unit, Solar) else "MW", stands, stands)
        old_rules = _standing_rules(unit, stands)
        new_rules = _new_rules(unit)
        can_merge = not (old_rules.bind or new_rules.bind)
        home = unit.node or default_node
        for part_name, node, size in _parts(plant, name, standing, home, can_merge=can_merge):
            rules = old_rules if size.standing else new_rules
            units.append(SizedUnit(part_name, name, unit, node, size, rules))
    return units


def _rate(store: Store, *, is_extended: bool) -> Size:
    extension = store.extend if is_extended else None
    if store.rate_MW is not None:
        standing_MW = float(all_values(store.rate_MW).max())
    else:
        standing_MW = 0.0 if extension and extension.adds_rate else math.inf
    if extension is None or extension.investment_EUR_per_kW is None:
        return Size("MW", standing_MW, standing_MW)
    largest_MW = standing_MW + (math.inf if extension.max_MW is None else extension.max_MW)
    price_EUR = KW_PER_MW * extension.investment_EUR_per_kW
    return Size("MW", standing_MW, largest_MW, (price_EUR,), keys=extension)


def _standing_capacity(store: Store) -> tuple[Size, float]:
    """Return the capacity that stands, and the MWh in each unit in which it is measured."""
    if not (store.extend.is_by_volume if store.extend else store.volume_m3 is not None):
        return Size("MWh", store.size_MWh, store.size_MWh), 1.0
    assert store.hot_degC is not None
    assert store.cold_degC is not None
    MWh_per_m3 = water_MWh_per_m3(store.hot_degC, store.cold_degC)
    volume_m3 = store.volume_m3 or store.size_MWh / MWh_per_m3
    return Size("m3", volume_m3, volume_m3), MWh_per_m3


def _as_new(store: Store) -> Store:
    """Return the keys of a store like this one at another node, where nothing stands yet."""
    has_own_rate = store.extend and store.extend.adds_rate
    dropped = ["volume_m3", "level_MWh", *(["rate_MW", "charge_MW"] if has_own_rate else [])]
    return _changed(store, {"capacity_MWh": 0.0}, *dropped)


def sized_stores(plant: Plant, default_node: str | None = None) -> list[SizedStore]:
    """Return the parts that are stores, in the study's order.

    An asset that names no node stands at `default_node`.
    """
    stores = []
    for name, store in plant.stores.items():
        standing, MWh_per_size = _standing_capacity(store)
        home = store.node or default_node
        for part_name, node, size in _parts(plant, name, standing, home, MWh_per_size=MWh_per_size):
            is_extended = size is not standing
            keys = _as_new(store) if standing.standing and not size.standing else store
            discharge_h = store.extend.discharge_h if store.extend and is_extended else None
            stores.append(
                SizedStore(
                    name=part_name,
                    asset=name,
                    keys=keys,
                    node=node,
                    size=size,
                    rate=_rate(keys, is_extended=is_extended),
                    MW_per_MWh=1 / discharge_h if discharge_h else 0.0,
                    MWh_per_size=MWh_per_size,
                )
            )
    return stores


def sized_parts(plant: Plant, default_node: str | None = None) -> list[Part]:
    """Return all parts, the stores last. An asset that names no node stands at `default_node`."""
    return [*sized_units(plant, default_node), *sized_stores(plant, default_node)]


def _built_unit(unit: SizedUnit, size: float) -> AnyAsset:
    keys = resized(unit.keys, size)
    changes: dict[str, float] = {}
    dropped = ["extend"]
    if isinstance(keys, ControlledUnit) and not unit.size.standing:
        dropped += ["min_MW", "min_on_h", "min_off_h", "start_EUR", "ramp_MW_per_h", "state"]
        dropped += ["cooling"] if isinstance(keys, HeatPump) and unit.name != unit.asset else []
        if unit.rules.min_load:
            changes["min_MW"] = unit.rules.min_load * size
            changes["min_on_h"] = unit.rules.min_on_h
            changes["start_EUR"] = unit.rules.start_EUR_per_MW * size
    elif not unit.rules.min_load:
        dropped += ["min_on_h", "start_EUR"]  # Only older keys allow them without a least load.
    built_unit: AnyAsset = _changed(keys, changes, *dropped)
    return built_unit


def built(
    plant: Plant,
    sizes: Mapping[str, float],
    rates_MW: Mapping[str, float] | None = None,
    default_node: str | None = None,
) -> Plant:
    """Return the plant in which a design stands, with an asset for each part and no extension.

    `sizes` and the stores' chosen `rates_MW` are by a part's name. A part that is not named keeps
    what stands, and one of no size is left out. Factors on an asset do not reach a part that has
    another name.
    """
    assets: dict[str, AnyAsset] = {}
    for part in sized_parts(plant, default_node):
        size = float(sizes.get(part.name, part.size.standing))
        if size <= 0:
            continue
        if isinstance(part, SizedStore):
            asset: AnyAsset = part.at_size(size, (rates_MW or {}).get(part.name))
        else:
            asset = _built_unit(part, size)
        assets[part.name] = _changed(asset, {"node": part.node}) if part.node else asset
    design = Plant(assets, plant.fuels, plant.tariffs)
    used = {*design.burnt_fuels, ELECTRICITY}
    return replace(design, fuels={name: fuel for name, fuel in plant.fuels.items() if name in used})


def without_lags(plant: Plant) -> Plant:
    """Return a plant whose units have no `response_h`, so that every problem accepts it."""
    assets = {name: _changed(asset, {}, "response_h") for name, asset in plant.assets.items()}
    return replace(plant, assets=assets)
