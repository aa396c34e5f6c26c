"""The heat that a store loses: a fixed share of its level in each hour.

The shapes and the insulation are those of van der Heijde et al. (2019). So is the *layered* store,
which a seasonal study can have: it loses heat through its lid however empty it is.
"""

import math
from typing import NamedTuple

import numpy as np

from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K, WATER_KG_PER_M3
from scenarios.plant.stores import Store, StoreShape, water_MWh_per_m3

# The heat transfer coefficients of the lid, and of the wall and the floor, in W/m²K.
_LID_W_PER_M2_K = {"tank": 0.289, "pit": 0.433}
_WALL_W_PER_M2_K = {"tank": 0.289, "pit": 0.25}
# These three are assumed. The first two serve where a study does not give the temperatures.
_HOT_DEGC = 85.0
_SPREAD_K = 45.0
_SURROUNDINGS_DEGC = 10.0


class Surfaces(NamedTuple):
    """The areas through which a store loses heat."""

    lid_m2: float
    wall_m2: float
    floor_m2: float


def surfaces(shape: StoreShape, volume_m3: float) -> Surfaces:
    """Return the areas of the lid, the wall and the floor of a store of this volume.

    A pit is an upturned, truncated square pyramid, 9 depths wide at the top and 5 at the floor. A
    tank is a cylinder that is as high as it is wide.
    """
    if shape == "pit":
        # The volume is depth * (top² + top * floor + floor²) / 3, with the two widths.
        depth_m = (3 * volume_m3 / (9**2 + 9 * 5 + 5**2)) ** (1 / 3)
        # Each of the 4 walls is a trapezoid with a mean width of 7 depths. It runs 2 depths inwards
        # as it falls by 1, so it measures sqrt(5) depths along its slope.
        return Surfaces(*(factor * depth_m**2 for factor in (9**2, 4 * 7 * math.sqrt(5), 5**2)))
    # With the diameter d, the volume is pi d³ / 4, an end is pi d² / 4, and the wall is pi d².
    end_m2 = math.pi / 4 * (4 * volume_m3 / math.pi) ** (2 / 3)
    return Surfaces(end_m2, 4 * end_m2, end_m2)


def transfer_W_per_m2_K(store: Store) -> tuple[float, float]:
    """Return the heat transfer coefficient of a store's lid, and that of its wall and floor."""
    lid = _LID_W_PER_M2_K[store.shape] if store.lid_W_per_m2_K is None else store.lid_W_per_m2_K
    wall = _WALL_W_PER_M2_K[store.shape] if store.wall_W_per_m2_K is None else store.wall_W_per_m2_K
    return lid, wall


def loss_per_h(store: Store) -> float:
    """Return the share of its level that a store loses in an hour.

    If the study does not give it, it is what the full store loses through all its surfaces, as a
    share of its capacity.
    """
    if store.loss_per_h is not None or not store.size_MWh:
        return store.loss_per_h or 0.0
    hot_degC = store.hot_degC or (store.cold_degC + _SPREAD_K if store.cold_degC else _HOT_DEGC)
    cold_degC = store.cold_degC or hot_degC - _SPREAD_K
    volume_m3 = store.size_MWh / water_MWh_per_m3(hot_degC, cold_degC)
    lid_m2, wall_m2, floor_m2 = surfaces(store.shape, volume_m3)
    lid_W_per_m2_K, wall_W_per_m2_K = transfer_W_per_m2_K(store)
    lid_W_per_K = lid_W_per_m2_K * lid_m2
    buried_W_per_K = wall_W_per_m2_K * (wall_m2 + floor_m2)
    lost_W = (lid_W_per_K + buried_W_per_K) * max(hot_degC - _SURROUNDINGS_DEGC, 0)
    return 1 - math.exp(-lost_W / W_PER_MW / store.size_MWh)


def is_layered(store: Store) -> bool:
    """Return whether a store has the keys of a layered one, and no loss of its own."""
    needed = (store.lid_W_per_m2_K, store.hot_degC, store.cold_degC)
    return store.loss_per_h is None and None not in needed


def _layered_surfaces(store: Store, size_MWh: float) -> tuple[float, Surfaces]:
    """Return the volume and the surfaces of such a store if it holds this much heat."""
    assert store.hot_degC is not None
    assert store.cold_degC is not None
    volume_m3 = size_MWh / water_MWh_per_m3(store.hot_degC, store.cold_degC)
    return volume_m3, surfaces(store.shape, volume_m3)


def standing_loss_MW(store: Store, size_MWh: float, air_degC: Array, ground_degC: float) -> Array:
    """Return the heat that a layered store of this size loses even when it is nearly empty.

    Its lid is at the hot temperature, and its wall and floor are at the cold one. The lid faces the
    air, the floor the ground, and the wall their mean (appendix A.3 of the paper).
    """
    assert store.hot_degC is not None
    assert store.cold_degC is not None
    _, (lid_m2, wall_m2, floor_m2) = _layered_surfaces(store, size_MWh)
    lid_W_per_m2_K, wall_W_per_m2_K = transfer_W_per_m2_K(store)
    lid_W = lid_W_per_m2_K * lid_m2 * (store.hot_degC - air_degC)
    wall_K = store.cold_degC - (air_degC + ground_degC) / 2
    floor_K = store.cold_degC - ground_degC
    buried_W = wall_W_per_m2_K * (wall_m2 * wall_K + floor_m2 * floor_K)
    return np.asarray(np.maximum(lid_W + buried_W, 0) / W_PER_MW)


def layered_kept_share(store: Store, size_MWh: float, step_h: float) -> float:
    """Return the share of its level that a layered store of this size keeps over a step.

    This loss comes on top of the standing loss. The hot part of the wall grows in proportion to the
    level, so that the level decays exponentially.
    """
    if size_MWh <= 0:
        return 1.0
    volume_m3, areas = _layered_surfaces(store, size_MWh)
    _, wall_W_per_m2_K = transfer_W_per_m2_K(store)
    water_J_per_K = WATER_KG_PER_M3 * WATER_J_PER_KG_K * volume_m3
    return math.exp(-wall_W_per_m2_K * areas.wall_m2 * step_h * HOUR_S / water_J_per_K)


def kept_share(store: Store, step_h: float) -> float:
    """Return the share of its level that a store still has after a step."""
    return float((1 - loss_per_h(store)) ** step_h)
