"""A plant's units and stores at the nodes of the network.

A *site* is one part of the plant (see `robust.plant.planning.parts`) at one node. Its *added* size
is what a design builds there, on top of what stands. Its *technology* groups it in the results.
"""

from typing import Any, NamedTuple

import numpy as np

from robust.plant import store_loss
from robust.plant.planning.parts import SizedStore, sized_parts
from samplers.core.arrays import Array
from scenarios.network.description import Tree
from scenarios.plant.description import Plant, heat_follows_sun, must_take
from scenarios.plant.seasonal_keys import EXCESS_HEAT

_TECHNOLOGIES = {  # by a unit's type, or by a store's shape
    "boiler": "boilers",
    "chp": "chps",
    "electric-boiler": "electric_boilers",
    "heat-pump": "heat_pumps",
    "geothermal": "geothermal",
    "solar": "solar",
    "source": EXCESS_HEAT,
    "pit": "pits",
    "tank": "tanks",
}
_LOW_YIELD_MWH_PER_M2 = 0.3  # of collectors in a year; it only bounds an extension without a limit


class Site(NamedTuple):
    """One part of the plant at one node."""

    technology: str
    node: int  # the position in the tree's names
    largest: float  # the most that may be added, in the unit of the part's size
    part: Any  # a `SizedUnit` or a `SizedStore`

    @property
    def is_store(self) -> bool:
        """Whether the site stores heat, and does not make it."""
        return isinstance(self.part, SizedStore)

    @property
    def standing(self) -> float:
        """The size that stands."""
        return float(self.part.size.standing)

    @property
    def must_take(self) -> bool:
        """Whether the unit cannot be throttled."""
        return must_take(self.part.keys)

    @property
    def follows_sun(self) -> bool:
        """Whether the unit's heat goes with the irradiance."""
        return heat_follows_sun(self.part.keys)

    def investment_EUR(self, added: float) -> float:
        """Return the investment in an added size, before a member's factor on it."""
        return float(self.part.size.investment_EUR(self.standing + added))

    def kept_share(self, size: float, step_h: float) -> float:
        """Return the share of its level that a store of this whole size keeps over a step."""
        store = self.part
        if store_loss.is_layered(store.keys):
            return store_loss.layered_kept_share(store.keys, size * store.MWh_per_size, step_h)
        return store_loss.kept_share(store.at_size(size), step_h)

    def standing_loss_MW(self, size: float, air_degC: Array, ground_degC: float) -> Array:
        """Return the heat that a store of this whole size loses whatever its level, by step."""
        store = self.part
        if not store_loss.is_layered(store.keys):
            return np.zeros_like(air_degC)
        size_MWh = size * store.MWh_per_size
        return store_loss.standing_loss_MW(store.keys, size_MWh, air_degC, ground_degC)


def _largest_added(part: Any, peak_MW: float, demand_MWh: float) -> float:
    """Return the most that may be added. Without a limit, that is more than the demand can use."""
    size = part.size
    if size.largest < np.inf:
        return float(size.largest - size.standing)
    if isinstance(part, SizedStore):
        return demand_MWh / 2 / part.MWh_per_size
    return demand_MWh / _LOW_YIELD_MWH_PER_M2 if size.unit == "m2" else 2 * peak_MW


def sites_of(plant: Plant, tree: Tree, peak_MW: float, demand_MWh: float) -> list[Site]:
    """Return a plant's sites by technology and node, the stores last.

    An asset without a node is at the tree's root. The demand's peak and yearly sum bound the
    extensions that have no limit.
    """
    parts: list[Any] = sized_parts(plant, tree.names[0])
    sites = []
    for part in parts:
        kind = part.keys.shape if isinstance(part, SizedStore) else part.keys.type
        largest = _largest_added(part, peak_MW, demand_MWh)
        sites.append(Site(_TECHNOLOGIES[kind], tree.names.index(part.node), largest, part))
    technologies = [site.technology for site in sites]
    return sorted(sites, key=lambda site: (technologies.index(site.technology), site.node))
