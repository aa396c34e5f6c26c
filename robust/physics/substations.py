"""Substations: the flow that a demand draws from the arriving water, and the heat that it gets.

A circuit is one consumer's space heating or its hot water. Units are those of `transport`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics.compiled import inlined
from robust.physics.exchanger import FLOW_EXPONENT, LEAST_COOLING_K, Exchanger, ReturnTable
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Array, Lanes
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC, WATER_J_PER_KG_K

TABLE_STEP_K = 0.5
_TABLE_SUPPLIES = int((HOTTEST_SUPPLY_DEGC + 10) / TABLE_STEP_K)
_TABLE_LOADS = 48  # spaced by their square root, since returns change fastest at low load
_TABLE_HEADROOM = 4  # times the expected peak, for members above it
_RETURN_MARGIN_K = 5.0


@dataclass(frozen=True)
class Circuit:
    node: int
    buildings: float  # like units in parallel, which share the load
    peak_W: float  # expected; sets the range of the table
    max_flow_kg_s: float  # of the whole substation, which the circuits of a node share
    unit: Exchanger | ReturnTable


class Circuits(NamedTuple):
    node: NDArray[np.int64]
    table: NDArray[np.int64]
    columns_squared_per_W: Array
    limit_K_per_W: Array  # the cooling with which the flow limit carries one watt
    coldest_return_K: Array
    secondary_return_K: Array
    secondary_rise_K: Array  # 0 where there is no exchanger
    transfer_units: Array  # of the primary side, apart from the factors that flow and load bring
    cooling_K: Array  # [table, arriving temperature from 0 degC, load]
    ground_degC: float
    cells_K: Array | None = None  # the same as bilinear coefficients; see `in_precision`


@lru_cache(maxsize=256)
def _cooling_table_K(unit: Exchanger | ReturnTable, top_load_W: float) -> Array:
    supply_degC = np.arange(_TABLE_SUPPLIES, dtype=np.float64)[:, None] * TABLE_STEP_K
    load_W = top_load_W * np.linspace(0, 1, _TABLE_LOADS) ** 2
    return supply_degC - unit.return_degC(supply_degC, load_W)


def make_circuits(circuits: Sequence[Circuit], *, ground_degC: float) -> Circuits:
    tables: dict[tuple[Exchanger | ReturnTable, float], int] = {}
    numbers, rows = [], []
    for circuit in circuits:
        unit = circuit.unit
        # A power of two, so that consumers of like size share a table.
        peak_W = max(circuit.peak_W / circuit.buildings, 1.0)
        top_load_W = float(2 ** np.ceil(np.log2(_TABLE_HEADROOM * peak_W)))
        numbers.append(tables.setdefault((unit, top_load_W), len(tables)))
        if isinstance(unit, Exchanger):
            cold_degC = unit.secondary_return_degC
            rise_K = unit.secondary_supply_degC - cold_degC
            size = unit.ua_coefficient * circuit.buildings ** (1 - FLOW_EXPONENT)
        else:
            cold_degC, rise_K, size = float(np.min(unit.returns_degC)), 0.0, 0.0
        rows.append(
            (
                (_TABLE_LOADS - 1) ** 2 / (top_load_W * circuit.buildings),
                1 / (circuit.max_flow_kg_s * WATER_J_PER_KG_K),
                min(cold_degC - _RETURN_MARGIN_K - ground_degC, 0.0),
                cold_degC - ground_degC,
                rise_K,
                size / WATER_J_PER_KG_K**FLOW_EXPONENT,
            )
        )
    columns, limit, coldest, cold, rise, units = np.array(rows).T.copy()
    return Circuits(
        node=np.array([circuit.node for circuit in circuits], dtype=np.int64),
        table=np.array(numbers, dtype=np.int64),
        columns_squared_per_W=columns,
        limit_K_per_W=limit,
        coldest_return_K=coldest,
        secondary_return_K=cold,
        secondary_rise_K=rise,
        transfer_units=units,
        cooling_K=np.array([_cooling_table_K(*key) for key in tables]),
        ground_degC=float(ground_degC),
    )


def in_precision(circuits: Circuits, dtype: type[np.floating]) -> Circuits:
    """As the kernels take them."""
    corner_K = circuits.cooling_K[:, :-1]
    by_row_K = np.diff(circuits.cooling_K, axis=1)
    cells_K = np.empty((*corner_K.shape, 4), dtype)
    for place, values_K in ((0, corner_K), (2, by_row_K)):
        cells_K[..., place] = values_K
        cells_K[..., place + 1] = np.diff(values_K, append=values_K[..., -1:])
    numbers: dict[str, Any] = {
        name: np.asarray(values, dtype)[()]
        for name, values in circuits._asdict().items()
        if name not in ("node", "table", "cells_K")
    }
    return circuits._replace(**numbers, cells_K=cells_K)


def most_cooling_K(circuits: Circuits, supply_degC: float) -> Array:
    """By circuit, at any load: what makes the flow slowest."""
    row_K = circuits.cooling_K[circuits.table, int(supply_degC / TABLE_STEP_K)]
    return np.asarray(np.maximum(row_K.max(axis=1), LEAST_COOLING_K))


@inlined
def _look_up_cooling(
    circuits: Circuits, circuit: int, arriving_K: Lanes, demand_W: Lanes
) -> tuple[Lanes, Lanes]:
    """How far the water cools if the demand is met, and its slope by the arriving temperature."""
    row = (arriving_K + circuits.ground_degC) * (1 / TABLE_STEP_K)
    column = lanes.sqrt(demand_W * circuits.columns_squared_per_W[circuit])
    column = lanes.minimum(column, _TABLE_LOADS - 1.0)
    first_row = lanes.floor(lanes.minimum(lanes.maximum(row, 0.0), _TABLE_SUPPLIES - 2.0))
    first_column = lanes.floor(column)
    corner_K, by_column_K, by_row_K, twist_K = lanes.take_four(
        circuits.cells_K, circuits.table[circuit], first_row * _TABLE_LOADS + first_column
    )
    across = column - first_column
    rise_K = by_row_K + across * twist_K
    return corner_K + across * by_column_K + (row - first_row) * rise_K, rise_K * (1 / TABLE_STEP_K)


@inlined
def _effectiveness(circuits: Circuits, circuit: int, asked_K: Lanes, demand_W: Lanes) -> Lanes:
    """The share of its excess over the secondary return that the primary water gives up."""
    capacity_ratio = circuits.secondary_rise_K[circuit] / asked_K  # primary over secondary
    primary_W_per_K = lanes.maximum(demand_W, 1e-9) / asked_K
    transfer_units = (
        circuits.transfer_units[circuit]
        * lanes.exp((FLOW_EXPONENT - 1) * lanes.log(primary_W_per_K))
        / (1.0 + lanes.exp(FLOW_EXPONENT * lanes.log(capacity_ratio)))
    )
    excess = capacity_ratio - 1.0
    excess = lanes.where(excess * excess < 1e-6, 1e-3, excess)  # balanced flows are 0/0
    growth = lanes.exp(lanes.minimum(transfer_units * excess, 50.0))
    return (growth - 1.0) / ((excess + 1.0) * growth - 1.0)


@inlined
def draw(
    circuits: Circuits, circuit: int, arriving_K: Lanes, demand_W: Lanes, substation_W: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The flow in W/K and the heat delivered in W, each followed by its slope by `arriving_K`."""
    cooling_K, cooling_slope = _look_up_cooling(circuits, circuit, arriving_K, demand_W)
    # The circuits share the flow limit by their demand, which makes it a least cooling for both.
    limit_K = substation_W * circuits.limit_K_per_W[circuit]
    least_K = lanes.maximum(limit_K, LEAST_COOLING_K)
    per_K = 1.0 / lanes.maximum(cooling_K, least_K)
    flow_W_per_K = demand_W * per_K
    starved = cooling_K < least_K
    flow_slope = lanes.where(starved, 0.0, 0.0 - flow_W_per_K * per_K * cooling_slope)
    if not lanes.any_lane(starved):
        return flow_W_per_K, flow_slope, demand_W, lanes.like(demand_W, 0.0)

    if circuits.secondary_rise_K[circuit] > 0:
        cooling_slope = _effectiveness(circuits, circuit, least_K, demand_W)
        cooling_K = cooling_slope * (arriving_K - circuits.secondary_return_K[circuit])
    short = starved & (cooling_K < least_K)
    delivered_W = lanes.where(short, flow_W_per_K * lanes.maximum(cooling_K, 0.0), demand_W)
    delivered_slope = lanes.where(short & (cooling_K > 0.0), flow_W_per_K * cooling_slope, 0.0)
    return flow_W_per_K, flow_slope, delivered_W, delivered_slope
