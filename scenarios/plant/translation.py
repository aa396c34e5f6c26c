"""The parts that the translations of the problems' older keys share.

A translated asset is not validated again. The older keys have been, and some of them have wider
ranges than those of `[assets]`.
"""

from collections.abc import Mapping
from typing import Any

from samplers.core.units import DAY_H
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.stores import Store
from scenarios.plant.units import Boiler


def at_node(name: str, node: str) -> str:
    """Return the name of one of several like assets, which stands at this node."""
    return f"{name}@{node}"


def own_fuel(name: str) -> str:
    """Return the name of the fuel that only the boiler of this name burns."""
    return f"{name} fuel" if name == ELECTRICITY else name


def boiler(name: str, **keys: Any) -> Boiler:
    """Return a boiler that burns `own_fuel(name)`, whose price and CO2 are those of the heat."""
    return Boiler.model_construct(type="boiler", fuel=own_fuel(name), efficiency=1.0, **keys)


def store(capacity_MWh: float, *, loss_per_day: float, **keys: Any) -> Store:
    """Return a store that loses the same share of its level at any size."""
    loss_per_h = 1 - (1 - loss_per_day) ** (1 / DAY_H)
    return Store.model_construct(
        type="store", capacity_MWh=capacity_MWh, loss_per_h=loss_per_h, **keys
    )


def typed_keys(asset: str, section: str, renamed: Mapping[str, str]) -> dict[tuple[str, str], str]:
    """Return the entries with which `Plant.key_of` finds an asset's keys in an older section.

    `renamed` holds the older name of each key that has another. Those of `extend` stand directly
    in the section.
    """
    places = {(asset, "type"): f"{section}.type", (asset, "extend"): section}
    return places | {(asset, key): f"{section}.{older}" for key, older in renamed.items()}
