"""The strategy `reference`: what stands, completed by a boiler where that cannot meet the demand.

`missing_MW` says how much is lacking at one node, and `completed` adds it. A problem with a network
may work out what is lacking by itself.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust.plant.in_steps import PlantInSteps
from robust.plant.performance import Values
from robust.plant.planning.parts import SizedUnit, sized_units, unused_name
from robust.plant.surroundings import Surroundings
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW
from scenarios.core.currency import Currency
from scenarios.plant.description import STANDING, Plant
from scenarios.plant.extensions import UnitExtension
from scenarios.plant.markets import Fuel
from scenarios.plant.units import Boiler
from scenarios.plant.varying import all_values

ASSUMED_BOILER = "reference-gas"
_GAS = "gas"  # the fuel that the assumed boiler burns, if the plant has it
# The assumed boiler is that of Lamaison et al. (2019). Its price and CO2 are those of the heat.
_ASSUMED_EXTENSION = UnitExtension(investment_EUR_per_kW=100, upkeep_share=0.01, max_MW=0)
_ASSUMED_FUEL = Fuel(price_EUR_per_MWh=65, co2_kg_per_MWh=240, renewable_share=0)
_TOLERANCE_MWH = 1e-6


class Completion(NamedTuple):
    """The plant of the strategy `reference`.

    Attributes:
        plant: The study's plant. If it has no boiler to extend and needs one, it has gained
            `ASSUMED_BOILER`, which no search may build.
        sizes: The boiler's whole size by the name of its part, or nothing if what stands is enough.
            All other parts are as they stand.
        notes: What the page says about the completion.
    """

    plant: Plant
    sizes: dict[str, float]
    notes: list[str]


class _Store(NamedTuple):
    capacity_MWh: float
    kept: float
    charge_MWh: list[float]  # the most in each step
    discharge_MWh: list[float]
    level_MWh: float | None  # at the year's start and end, if the study gives it


def _left_after(
    store: _Store, spare_MWh: list[float], start_MWh: float
) -> tuple[list[float], float]:
    """Return each step's spare heat once a store has done all it can, and its last level."""
    level_MWh = start_MWh
    left_MWh = []
    for spare, most_in, most_out in zip(
        spare_MWh, store.charge_MWh, store.discharge_MWh, strict=True
    ):
        level_MWh *= store.kept
        taken = max(min(spare, most_in, store.capacity_MWh - level_MWh), -most_out, -level_MWh)
        level_MWh += taken
        left_MWh.append(spare - taken)
    return left_MWh, level_MWh


def _cyclic_level_MWh(store: _Store, spare_MWh: list[float]) -> float:
    """Return the highest level to which a store can come back after the year."""
    _, start_MWh = _left_after(store, spare_MWh, store.capacity_MWh)
    _, end_MWh = _left_after(store, spare_MWh, start_MWh)
    kept = store.kept ** len(spare_MWh)
    if end_MWh >= start_MWh or kept == 1:
        return start_MWh
    # The store never fills, so its end is `kept` times its start plus a constant.
    return max((end_MWh - kept * start_MWh) / (1 - kept), 0.0)


def _is_met(spare_MWh: list[float], stores: list[_Store]) -> bool:
    """Return whether the stores bridge every lack, and end no lower than they start."""
    for store in stores:
        start_MWh = (
            _cyclic_level_MWh(store, spare_MWh) if store.level_MWh is None else store.level_MWh
        )
        left_MWh, end_MWh = _left_after(store, spare_MWh, start_MWh)
        if end_MWh >= start_MWh - _TOLERANCE_MWH:  # Otherwise the store is left unused.
            spare_MWh = left_MWh
    return min(spare_MWh) >= -_TOLERANCE_MWH


def missing_MW(
    plant: Plant, around: Surroundings, demand_MW: Array, supply_degC: Values | None = None
) -> float:
    """Return the firm capacity that the standing plant lacks for a demand by [step], in whole kW.

    The steps follow each other and belong to one member. Each store is kept as full as it can be,
    which is exact for one store and on the safe side for several. On/off rules are left out.
    """
    supply = np.reshape(around.nominal_degC if supply_degC is None else supply_degC, (-1, 1))
    terms = PlantInSteps.build(plant, around, unmet_EUR_per_MWh=0.0).terms(supply)
    spare_MW = terms.max_MW.sum(axis=0)[:, 0] - demand_MW
    stores = [
        _Store(
            float(store.capacity_MWh[0]),
            store.kept,
            (around.step_h * store.max_charge_MW[:, 0]).tolist(),
            (around.step_h * store.max_discharge_MW[:, 0]).tolist(),
            None if keys.level_MWh is None else float(store.start_MWh[0]),
        )
        for store, keys in zip(terms.stores, plant.stores.values(), strict=True)
        if keys.size_MWh
    ]

    too_little_kW = -1
    enough_kW = max(math.ceil(-KW_PER_MW * spare_MW.min()), 0)
    while stores and enough_kW - too_little_kW > 1:
        tried_kW = (too_little_kW + enough_kW) // 2
        if _is_met((around.step_h * (spare_MW + tried_kW / KW_PER_MW)).tolist(), stores):
            enough_kW = tried_kW
        else:
            too_little_kW = tried_kW
    return enough_kW / KW_PER_MW


def _cheapest_boiler(plant: Plant, default_node: str | None) -> SizedUnit | None:
    """Return the boiler that is cheapest to build, of those with a price that are always there."""
    boilers = [
        unit
        for unit in sized_units(plant, default_node)
        if isinstance(unit.keys, Boiler)
        and unit.size.keys is unit.keys.extend
        and isinstance(unit.keys.capacity_MW, float | int)
        and not unit.keys.outages
    ]
    return min(boilers, key=lambda unit: unit.size.prices_EUR[0], default=None)


def with_assumed_boiler(plant: Plant) -> Plant:
    """Return the plant with `ASSUMED_BOILER` of no size. It burns the plant's gas, if any."""
    name = unused_name(plant, ASSUMED_BOILER)
    has_gas = _GAS in plant.fuels
    boiler = Boiler(
        type="boiler",
        fuel=_GAS if has_gas else name,
        capacity_MW=0,
        efficiency=Boiler.model_fields["efficiency"].default if has_gas else 1,
        extend=_ASSUMED_EXTENSION,
    )
    fuels = plant.fuels if has_gas else {**plant.fuels, name: _ASSUMED_FUEL}
    return replace(plant, assets={**plant.assets, name: boiler}, fuels=fuels)


def _assumption(plant: Plant, money: Currency) -> str:
    price = money.amount(_ASSUMED_EXTENSION.investment_EUR_per_kW)
    if _GAS in plant.fuels:
        efficiency = Boiler.model_fields["efficiency"].default
        running = f"to burn {_GAS} at an efficiency of {efficiency:g}"
    else:
        heat_EUR_per_MWh = all_values(_ASSUMED_FUEL.price_EUR_per_MWh or 0.0)[0]
        running = f"{money.amount(heat_EUR_per_MWh)} for each MWh of heat"
    return f"That boiler is assumed to cost {price} for each kW, and {running}."


def completed(
    plant: Plant,
    lacking_MW: float,
    money: Currency,
    default_node: str | None = None,
    *,
    name: str = STANDING,
) -> Completion:
    """Return what stands, with `lacking_MW` more of the boiler that is cheapest to build.

    That boiler is a yardstick, so the limit on its extension does not hold for it. `name` is
    that of the option, if the plant is under one.
    """
    if lacking_MW <= 0:
        return Completion(plant, {}, [])
    stands = any(unit.size.standing for unit in sized_units(plant))
    assumptions = []
    boiler = _cheapest_boiler(plant, default_node)
    if boiler is None:
        assumptions.append(_assumption(plant, money))
        plant = with_assumed_boiler(plant)
        boiler = _cheapest_boiler(plant, default_node)
    assert boiler is not None
    cause = "What stands cannot meet the demand" if stands else "No unit stands"
    strategy = "reference" if name == STANDING else name
    note = (
        f"{cause}, so `{strategy}` builds {lacking_MW:,g} MW of {boiler.asset}, the boiler that "
        "is cheapest to build."
    )
    return Completion(plant, {boiler.name: boiler.size.standing + lacking_MW}, [note, *assumptions])
