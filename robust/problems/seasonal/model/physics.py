"""The components of appendix A of van der Heijde et al. (2019), at fixed network temperatures."""

import math
from typing import NamedTuple

import numpy as np

from robust.problems.seasonal.schema import Level
from robust.problems.seasonal.technologies import Geothermal, HotWater, Pits, Solar, Store
from samplers.core.arrays import Array
from samplers.core.units import J_PER_MWH, W_PER_MW, ZERO_DEGC_K
from scenarios.core.materials import WATER_J_PER_KG_K, WATER_KG_PER_M3

_PINCH_K = 5.0
_LEAST_LIFT_K = 5.0  # or a hot day would give a cool network a COP without bound
NOMINAL_FLOW_SHARE = 0.7233  # of the greatest flow, at which a pipe has its nominal loss (A4)


def electricity_per_heat(carnot_efficiency: float, supply_degC: float, source_degC: Array) -> Array:
    """Of a heat pump (A8)."""
    lift_K = np.maximum(supply_degC - source_degC, _LEAST_LIFT_K)
    return np.minimum(lift_K / (carnot_efficiency * (supply_degC + ZERO_DEGC_K)), 1.0)


def geothermal_electricity_per_heat(plant: Geothermal, level: Level) -> float:
    """The brine preheats the return in an exchanger, and a heat pump then cools it further."""
    supply_degC, return_degC, _ = level
    source_degC = np.array(plant.injection_degC - _PINCH_K)
    pumped = float(electricity_per_heat(plant.carnot_efficiency, supply_degC, source_degC))
    between_degC = min(max(return_degC + _PINCH_K, plant.injection_degC), plant.well_degC)
    direct_K = (plant.well_degC - between_degC) * (1 - pumped)
    by_brine = direct_K / (direct_K + between_degC - plant.injection_degC) if direct_K else 0.0
    by_pinch = (plant.well_degC - _PINCH_K - return_degC) / (supply_degC - return_degC)
    return (1 - min(by_brine, max(by_pinch, 0.0))) * pumped + plant.well_pump_share


def collected_W_per_m2(
    solar: Solar, level: Level, tilted_W_per_m2: Array, air_degC: Array
) -> Array:
    """A9. In the dark a collector gives nothing, however warm the air."""
    above_K = np.maximum((level.supply_degC + level.return_degC) / 2 - air_degC, 0)
    lost = solar.linear_loss_W_per_m2_K * above_K + solar.quadratic_loss_W_per_m2_K2 * above_K**2
    return np.asarray(np.maximum(solar.optical_efficiency * tilted_W_per_m2 - lost, 0))


def boosted_share(hot_water: HotWater, level: Level) -> float:
    """Return the share of the hot water's heat that the network is too cool to give."""
    lacking_K = hot_water.tap_degC - (level.supply_degC - _PINCH_K)
    return min(max(lacking_K / (hot_water.tap_degC - hot_water.cold_degC), 0.0), 1.0)


def water_MWh_per_m3(level: Level) -> float:
    """Return the heat that a cubic metre of water holds between the return and the supply."""
    spread_K = level.supply_degC - level.return_degC
    return WATER_KG_PER_M3 * WATER_J_PER_KG_K * spread_K / J_PER_MWH


def pipe_loss_share(level: Level, ground_degC: float, W_per_K: Array, capacity_MW: Array) -> Array:
    """Return the share that a pair of pipes loses of the heat sent into it (A4 and A5).

    The loss is taken to go with the flow, which keeps the model linear. It equals the real loss of
    hot pipes at `NOMINAL_FLOW_SHARE` of the capacity.
    """
    nominal_W = W_per_K * max(level.supply_degC + level.return_degC - 2 * ground_degC, 0)
    return np.minimum(nominal_W / (NOMINAL_FLOW_SHARE * capacity_MW * W_PER_MW), 1.0)


class Surfaces(NamedTuple):
    """The areas through which a store loses heat."""

    lid_m2: float
    wall_m2: float
    floor_m2: float


def surfaces(store: Store, volume_m3: float) -> Surfaces:
    """A pit is square, 9 depths wide at the top and 5 at the floor. A tank is as high as wide."""
    if isinstance(store, Pits):
        depth_m = (3 * volume_m3 / (9**2 + 9 * 5 + 5**2)) ** (1 / 3)
        return Surfaces(*(factor * depth_m**2 for factor in (9**2, 4 * 7 * math.sqrt(5), 5**2)))
    end_m2 = math.pi / 4 * (4 * volume_m3 / math.pi) ** (2 / 3)
    return Surfaces(end_m2, 4 * end_m2, end_m2)


def standing_loss_MW(
    store: Store, volume_m3: float, level: Level, air_degC: Array, ground_degC: float
) -> Array:
    """Of a stratified store with next to no charge: only its lid is hot (A.3)."""
    lid_m2, wall_m2, floor_m2 = surfaces(store, volume_m3)
    lid_W = store.lid_W_per_m2_K * lid_m2 * (level.supply_degC - air_degC)
    wall_K, floor_K = (
        level.return_degC - one for one in ((air_degC + ground_degC) / 2, ground_degC)
    )
    buried_W = store.wall_W_per_m2_K * (wall_m2 * wall_K + floor_m2 * floor_K)
    return np.asarray(np.maximum(lid_W + buried_W, 0) / W_PER_MW)


def kept_share(store: Store, volume_m3: float, length_s: float) -> float:
    """Of the charge, which warms the wall in proportion."""
    if volume_m3 <= 0:
        return 1.0
    W_per_K = store.wall_W_per_m2_K * surfaces(store, volume_m3).wall_m2
    return math.exp(-W_per_K * length_s / (WATER_KG_PER_M3 * WATER_J_PER_KG_K * volume_m3))
