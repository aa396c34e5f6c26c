"""The formulas for heat pumps, wells, collectors, pipes and stores.

They follow appendix A of van der Heijde et al. (2019), and labels such as A8 are its equations. The
network's supply and return temperatures are fixed within a case, and are passed as a `Level`. So
each efficiency and loss is a plain coefficient of the linear program that operates a design.
"""

import math

import numpy as np

from robust.plant import store_loss
from robust.plant.sun import collected_W_per_m2, tilted_W_per_m2
from robust.problems.seasonal.schema import Level
from robust.problems.seasonal.technologies import Geothermal, HotWater, Pits, Solar, Store
from samplers.core.arrays import Array
from samplers.core.units import W_PER_MW, ZERO_DEGC_K
from scenarios.core.materials import WATER_J_PER_KG_K, WATER_KG_PER_M3

# The pinch is the smallest temperature difference across a heat exchanger. The paper gives 5 K for
# the geothermal plant, and the same is assumed for hot water.
_PINCH_K = 5.0
# The lift is the supply temperature less that of a heat pump's source. Without this assumed
# minimum, a cool network would have an unbounded COP (heat per unit of electricity) on a hot day.
_MIN_LIFT_K = 5.0


def electricity_per_heat(carnot_efficiency: float, supply_degC: float, source_degC: Array) -> Array:
    """Return a heat pump's electricity per unit of heat, which is 1 / COP (A8), and at most 1."""
    lift_K = np.maximum(supply_degC - source_degC, _MIN_LIFT_K)
    return np.minimum(lift_K / (carnot_efficiency * (supply_degC + ZERO_DEGC_K)), 1.0)


def geothermal_electricity_per_heat(plant: Geothermal, level: Level) -> float:
    """Return a geothermal plant's electricity per unit of heat, including the well's pumps.

    The brine first preheats the network's return water in a heat exchanger, which takes no
    electricity. A heat pump then cools the brine to the injection temperature, and gives the rest
    of the heat. The paper describes this layout, but gives no equations.

    Two things limit the exchanger's share of the heat. The first is the brine's heat. If the brine
    cools by `a` in the exchanger and by `b` in the heat pump, whose electricity per heat is `e`,
    the heat pump gives `b / (1 - e)`, and the exchanger's share is

        a / (a + b / (1 - e)) = a (1 - e) / (a (1 - e) + b).

    The second is that the exchanger heats the water only to the well's temperature less the pinch.
    """
    supply_degC, return_degC, _ = level
    source_degC = np.array(plant.injection_degC - _PINCH_K)
    per_heat = float(electricity_per_heat(plant.carnot_efficiency, supply_degC, source_degC))
    # The brine's temperature between the exchanger and the heat pump.
    between_degC = min(max(return_degC + _PINCH_K, plant.injection_degC), plant.well_degC)
    direct_K = (plant.well_degC - between_degC) * (1 - per_heat)  # a (1 - e)
    brine_limit = direct_K / (direct_K + between_degC - plant.injection_degC) if direct_K else 0.0
    pinch_limit = (plant.well_degC - _PINCH_K - return_degC) / (supply_degC - return_degC)
    return (1 - min(brine_limit, max(pinch_limit, 0.0))) * per_heat + plant.well_pump_share


def yield_W_per_m2(
    solar: Solar, level: Level, edges_s: Array, horizontal_W_per_m2: Array, air_degC: Array
) -> Array:
    """Return the heat of a square metre of collector in each step, as the mean of its half hours.

    `edges_s` holds the times at which the steps begin and end.
    """
    tilted = tilted_W_per_m2(solar, edges_s, horizontal_W_per_m2)
    water_degC = (level.supply_degC + level.return_degC) / 2
    collected = collected_W_per_m2(solar, water_degC, tilted, air_degC[:, None])
    return np.asarray(np.mean(collected.value, axis=1))


def boosted_share(hot_water: HotWater, level: Level) -> float:
    """Return the share of the hot water's heat that the network is too cool to give."""
    lacking_K = hot_water.tap_degC - (level.supply_degC - _PINCH_K)
    return min(max(lacking_K / (hot_water.tap_degC - hot_water.cold_degC), 0.0), 1.0)


def surfaces(store: Store, volume_m3: float) -> store_loss.Surfaces:
    """Return the areas of the lid, the wall and the floor of a store of this volume."""
    return store_loss.surfaces("pit" if isinstance(store, Pits) else "tank", volume_m3)


def standing_loss_MW(
    store: Store, volume_m3: float, level: Level, air_degC: Array, ground_degC: float
) -> Array:
    """Return the heat that a store loses even when it is nearly empty (appendix A.3).

    The store is stratified, so its lid is at the supply temperature, and its wall and floor are at
    the return temperature. The lid faces the air, the floor the ground, and the wall their mean.
    """
    lid_m2, wall_m2, floor_m2 = surfaces(store, volume_m3)
    lid_W = store.lid_W_per_m2_K * lid_m2 * (level.supply_degC - air_degC)
    wall_K = level.return_degC - (air_degC + ground_degC) / 2
    floor_K = level.return_degC - ground_degC
    buried_W = store.wall_W_per_m2_K * (wall_m2 * wall_K + floor_m2 * floor_K)
    return np.asarray(np.maximum(lid_W + buried_W, 0) / W_PER_MW)


def kept_share(store: Store, volume_m3: float, length_s: float) -> float:
    """Return the share of its stored heat that a store still has after `length_s` seconds.

    This loss comes on top of the standing loss. The hot part of the wall grows in proportion to the
    stored heat, so that heat decays exponentially.
    """
    if volume_m3 <= 0:
        return 1.0
    W_per_K = store.wall_W_per_m2_K * surfaces(store, volume_m3).wall_m2
    return math.exp(-W_per_K * length_s / (WATER_KG_PER_M3 * WATER_J_PER_KG_K * volume_m3))
