"""The keys of a plant that are valid, but are likely not what the user meant.

Each function yields dotted keys with the causes for doubt, which become warnings.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from scenarios.plant.assets import AnyAsset
from scenarios.plant.cop import CopTable
from scenarios.plant.description import Plant
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.stores import Store
from scenarios.plant.units import Boiler, Chp, ControlledUnit, HeatPump, HeatUnit, Source
from scenarios.readers.series.money_columns import is_usual_peak

_Doubts: TypeAlias = Iterator[tuple[str, str]]


def _idle_keys(asset: AnyAsset) -> dict[str, str]:
    """Return those keys that another key leaves without effect, each with words for that."""
    idle = {}
    if isinstance(asset, HeatUnit) and not asset.failure_probability_per_day:
        idle["repair_h"] = "without failure_probability_per_day"
    if isinstance(asset, Boiler | Chp) and not asset.efficiency_drop_per_K:
        idle["rated_supply_degC"] = "without efficiency_drop_per_K"
    if isinstance(asset, Store) and asset.loss_per_h is not None:
        idle |= dict.fromkeys(("shape", "lid_W_per_m2_K", "wall_W_per_m2_K"), "beside loss_per_h")
    if isinstance(asset, ControlledUnit) and asset.extend and asset.capacity_MW == 0:
        rules = ("min_MW", "min_on_h", "min_off_h", "start_EUR", "ramp_MW_per_h")
        idle |= dict.fromkeys(rules, "while nothing stands, as extend has rules of its own")
    return idle


def _keys_without_effect(plants: Sequence[Plant]) -> _Doubts:
    """Yield the keys that have an effect neither as the plant stands nor under any option."""
    idle: dict[str, str] = {}
    effective = set()
    for plant in plants:
        for name, asset in plant.assets.items():
            reasons = _idle_keys(asset)
            given = asset.model_fields_set
            idle |= {plant.key_of(name, key): reasons[key] for key in reasons if key in given}
            effective |= {plant.key_of(name, key) for key in given - reasons.keys()}
    for key, reason in idle.items():
        if key not in effective:
            yield key, f"has no effect {reason}."

    burnt = {name for plant in plants for name in plant.burnt_fuels}
    for name in plants[0].fuels:
        if name not in burnt and name != ELECTRICITY:
            yield f"fuels.{name}", "has no effect, as no unit burns it."


def _unlikely_prices(plant: Plant) -> _Doubts:
    """Yield the typed prices that look like prices of a kWh. A file's reader does so itself."""
    prices = {
        f"fuels.{name}.price_EUR_per_MWh": fuel.price_EUR_per_MWh
        for name, fuel in plant.fuels.items()
    }
    prices["tariffs.buying_EUR_per_MWh"] = plant.tariffs.buying_EUR_per_MWh
    for name, unit in plant.units.items():
        if isinstance(unit, Source):
            prices[plant.key_of(name, "price_EUR_per_MWh")] = unit.price_EUR_per_MWh
    for key, price in prices.items():
        if isinstance(price, float | list) and not is_usual_peak(np.abs(price).max()):
            yield key, "is unlikely for one MWh. Check its unit."


def _untaxed_fuels(plant: Plant) -> _Doubts:
    for name, fuel in plant.burnt_fuels.items():
        if fuel.co2_kg_per_MWh is None and plant.tariffs.co2_EUR_per_t != 0:
            yield f"fuels.{name}", "has no co2_kg_per_MWh, so it pays no charge on CO2."


def _unlikely_cop_tables(plant: Plant) -> _Doubts:
    cause = (
        "give a higher COP for a hotter supply or for colder air. Check their order: with both "
        "kinds of temperature, each inner list is for one outdoor temperature."
    )
    for name, unit in plant.units.items():
        cop = unit.cop if isinstance(unit, HeatPump) else None
        if isinstance(cop, CopTable) and cop.defies_the_lift:
            yield f"{plant.key_of(name, 'cop')}.values", cause


def doubtful_keys(plants: Sequence[Plant]) -> list[tuple[str, str]]:
    """Return each doubtful key of a study's plants once, with the cause for doubt."""
    doubts = list(_keys_without_effect(plants))
    for plant in plants:
        doubts += [*_unlikely_prices(plant), *_untaxed_fuels(plant), *_unlikely_cop_tables(plant)]
    return list(dict.fromkeys(doubts))
