"""Substations: the flow that a demand draws from the arriving water, and the heat that it gets.

A *circuit* is one consumer's space heating or its hot water. It draws the flow that meets its
demand, which is the demand divided by water's heat capacity and by the *cooling*. The cooling is
the arriving temperature minus the return temperature.

An exchanger's return temperature has no closed form. The cooling is therefore tabulated once, by
arriving temperature and load, and the kernel interpolates it bilinearly. A user's table and a
constant return temperature are tabulated in the same way, so the compiled code treats all three
alike. Each cell stores its four bilinear coefficients side by side, so that one look-up gives both
the cooling and the slope that the adjoint (the backward pass for gradients) needs.

A circuit is *starved* where its cooling is so small that the flow would exceed its limit. It then
draws the limit. An exchanger delivers what the effectiveness-NTU method (NTU: number of transfer
units) gives for that flow, and a table delivers that flow times the tabulated cooling.

Units are those of `transport`: a temperature in K is measured from the ground's temperature. A
`Lanes` value holds one number for each of the members that are simulated side by side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics.compiled import inlined
from robust.physics.exchanger import (
    FLOW_EXPONENT,
    MIN_COOLING_K,
    MIN_LOAD_W,
    Exchanger,
    ReturnTable,
)
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Lanes
from samplers.core.arrays import Array
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC, WATER_J_PER_KG_K

# The tables' resolution, ranges and margins are tuning choices.
TABLE_STEP_K = 0.5
_TABLE_TOP_DEGC = HOTTEST_SUPPLY_DEGC + 10
_TABLE_ROWS = int(_TABLE_TOP_DEGC / TABLE_STEP_K)  # arriving temperatures, from 0 °C
_TABLE_COLUMNS = 48  # loads, spaced by their square root, since returns change fastest at low load
_TABLE_HEADROOM = 4  # a table reaches at least this multiple of the expected peak load
_RETURN_MARGIN_K = 5.0  # how far a return temperature may fall below the lowest of its model

# The effectiveness is 0/0 for balanced flows, so the capacity ratio is kept this far from 1.
_MIN_IMBALANCE = 1e-3
_MIN_IMBALANCE_SQUARED = 1e-6
_MAX_EXPONENT = 50.0  # keeps `exp` finite in single precision


@dataclass(frozen=True)
class Circuit:
    """One consumer's space heating or its hot water."""

    node: int
    buildings: float  # the number of identical units in parallel, which share the load
    peak_W: float  # the expected peak load, which sets the range of the table
    max_flow_kg_s: float  # the whole substation's limit, which the circuits of a node share
    unit: Exchanger | ReturnTable  # the model of one building's return temperature


class Circuits(NamedTuple):
    """The constants of all circuits as arrays by circuit, and the tables that they share."""

    node: NDArray[np.int64]
    table: NDArray[np.int64]  # the index into `cooling_K`
    columns_squared_per_W: Array  # a demand's column in the table is sqrt(this * demand)
    limit_K_per_W: Array  # the cooling with which the flow limit carries one watt
    # A lower bound on the return temperature: `_RETURN_MARGIN_K` below the lowest that the unit
    # gives, or the ground's temperature if that is lower.
    coldest_return_K: Array
    secondary_return_K: Array
    secondary_rise_K: Array  # 0 where there is no exchanger
    transfer_units: Array  # the primary side's NTU, apart from the factors that flow and load bring
    cooling_K: Array  # by [table, arriving temperature from 0 °C, load]
    ground_degC: float
    cells_K: Array | None = None  # `cooling_K` as bilinear coefficients; set by `for_kernels`


class Draw(NamedTuple):
    """A circuit's flow and heat, and their derivatives with respect to the arriving temperature."""

    flow_W_per_K: Lanes  # the mass flow times water's heat capacity
    flow_slope: Lanes
    delivered_W: Lanes
    delivered_slope: Lanes


class _SecondarySide(NamedTuple):
    return_degC: float
    rise_K: float
    ua_coefficient: float  # of all buildings together


def _secondary_side(circuit: Circuit) -> _SecondarySide:
    """Return a circuit's secondary side. A table has none, and gives only its coldest return."""
    unit = circuit.unit
    if isinstance(unit, ReturnTable):
        return _SecondarySide(float(np.min(unit.returns_degC)), rise_K=0.0, ua_coefficient=0.0)
    # n parallel exchangers, each with 1/n of the flow, act as one with n^0.3 times the coefficient.
    return _SecondarySide(
        unit.secondary_return_degC,
        rise_K=unit.secondary_supply_degC - unit.secondary_return_degC,
        ua_coefficient=unit.ua_coefficient * circuit.buildings ** (1 - FLOW_EXPONENT),
    )


def _top_load_W(circuit: Circuit) -> float:
    """Return one building's load in the table's last column.

    It is rounded up to a power of two, so that circuits of similar size share a table.
    """
    peak_W = max(circuit.peak_W / circuit.buildings, 1.0)
    return float(2 ** np.ceil(np.log2(_TABLE_HEADROOM * peak_W)))


@lru_cache(maxsize=256)
def _cooling_table_K(unit: Exchanger | ReturnTable, top_load_W: float) -> Array:
    supply_degC = np.arange(_TABLE_ROWS, dtype=np.float64)[:, None] * TABLE_STEP_K
    load_W = top_load_W * np.linspace(0, 1, _TABLE_COLUMNS) ** 2
    return supply_degC - unit.return_degC(supply_degC, load_W)


def make_circuits(circuits: Sequence[Circuit], *, ground_degC: float) -> Circuits:
    """Gather the circuits' constants into arrays, and tabulate their cooling."""
    top_loads_W = [_top_load_W(circuit) for circuit in circuits]
    table_numbers: dict[tuple[Exchanger | ReturnTable, float], int] = {}
    table_of_circuit = [
        table_numbers.setdefault((circuit.unit, top_load_W), len(table_numbers))
        for circuit, top_load_W in zip(circuits, top_loads_W, strict=True)
    ]

    buildings = np.array([circuit.buildings for circuit in circuits], float)
    max_flow_kg_s = np.array([circuit.max_flow_kg_s for circuit in circuits], float)
    secondary_sides = np.array([_secondary_side(circuit) for circuit in circuits], float)
    return_degC, rise_K, ua_coefficient = secondary_sides.T.copy()
    return Circuits(
        node=np.array([circuit.node for circuit in circuits], dtype=np.int64),
        table=np.array(table_of_circuit, dtype=np.int64),
        columns_squared_per_W=(_TABLE_COLUMNS - 1) ** 2 / (np.array(top_loads_W) * buildings),
        limit_K_per_W=1 / (max_flow_kg_s * WATER_J_PER_KG_K),
        coldest_return_K=np.minimum(return_degC - _RETURN_MARGIN_K - ground_degC, 0.0),
        secondary_return_K=return_degC - ground_degC,
        secondary_rise_K=rise_K,
        transfer_units=ua_coefficient / WATER_J_PER_KG_K**FLOW_EXPONENT,
        cooling_K=np.array([_cooling_table_K(unit, load_W) for unit, load_W in table_numbers]),
        ground_degC=float(ground_degC),
    )


def _bilinear_cells_K(cooling_K: Array, dtype: type[np.floating]) -> Array:
    """Return each cell's corner value, its steps to the next column and row, and their cross term.

    The result is by [table, row, column, 4]. Beyond the last column, the cooling is constant.
    """

    def to_next_column(values_K: Array) -> Array:
        return np.diff(values_K, append=values_K[..., -1:])

    corner_K = cooling_K[:, :-1]
    by_row_K = np.diff(cooling_K, axis=1)
    coefficients_K = [corner_K, to_next_column(corner_K), by_row_K, to_next_column(by_row_K)]
    return np.ascontiguousarray(np.stack(coefficients_K, axis=-1), dtype)


def for_kernels(circuits: Circuits, dtype: type[np.floating]) -> Circuits:
    """Return the circuits with their numbers in the precision `dtype`, and with `cells_K`."""
    converted: dict[str, Any] = {
        name: np.asarray(values, dtype)[()]  # `[()]` turns an array without axes into a scalar
        for name, values in circuits._asdict().items()
        if name not in ("node", "table", "cells_K")
    }
    return circuits._replace(**converted, cells_K=_bilinear_cells_K(circuits.cooling_K, dtype))


def most_cooling_K(circuits: Circuits, supply_degC: float) -> Array:
    """Return each circuit's greatest cooling at any load, which makes its flow slowest."""
    by_load_K = circuits.cooling_K[circuits.table, int(supply_degC / TABLE_STEP_K)]
    return np.asarray(np.maximum(by_load_K.max(axis=1), MIN_COOLING_K))


@inlined
def _look_up_cooling(
    circuits: Circuits, circuit: int, arriving_K: Lanes, demand_W: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the cooling that meets the demand, and its change per K of arriving temperature."""
    row = (arriving_K + circuits.ground_degC) * (1 / TABLE_STEP_K)
    column = lanes.sqrt(demand_W * circuits.columns_squared_per_W[circuit])
    column = lanes.minimum(column, _TABLE_COLUMNS - 1.0)
    cell_row = lanes.floor(lanes.minimum(lanes.maximum(row, 0.0), _TABLE_ROWS - 2.0))
    cell_column = lanes.floor(column)
    corner_K, by_column_K, by_row_K, cross_K = lanes.gather_four(
        circuits.cells_K, circuits.table[circuit], cell_row * _TABLE_COLUMNS + cell_column
    )

    column_share = column - cell_column
    per_row_K = by_row_K + column_share * cross_K
    cooling_K = corner_K + column_share * by_column_K + (row - cell_row) * per_row_K
    return cooling_K, per_row_K * (1 / TABLE_STEP_K)


@inlined
def _effectiveness(circuits: Circuits, circuit: int, needed_K: Lanes, demand_W: Lanes) -> Lanes:
    """Return the primary water's cooling, as a share of the greatest possible cooling.

    The primary is the network's water, and the secondary is the building's. The greatest cooling is
    the arriving temperature minus the secondary return temperature. With the capacity ratio R and
    g = exp(NTU (R - 1)), a counterflow exchanger achieves the share (g - 1) / (R g - 1). The
    primary flow is the one that would carry the demand if it cooled by `needed_K`.
    """
    capacity_ratio = circuits.secondary_rise_K[circuit] / needed_K  # primary over secondary
    primary_W_per_K = lanes.maximum(demand_W, MIN_LOAD_W) / needed_K
    # NTU = UA / the primary's flow in W/K, with UA as in `Exchanger`. exp(p log x) is x^p.
    transfer_units = (
        circuits.transfer_units[circuit]
        * lanes.exp((FLOW_EXPONENT - 1) * lanes.log(primary_W_per_K))
        / (1.0 + lanes.exp(FLOW_EXPONENT * lanes.log(capacity_ratio)))
    )
    imbalance = capacity_ratio - 1.0
    is_balanced = imbalance * imbalance < _MIN_IMBALANCE_SQUARED
    imbalance = lanes.where(is_balanced, _MIN_IMBALANCE, imbalance)
    growth = lanes.exp(lanes.minimum(transfer_units * imbalance, _MAX_EXPONENT))
    return (growth - 1.0) / ((imbalance + 1.0) * growth - 1.0)


@inlined
def draw(
    circuits: Circuits, circuit: int, arriving_K: Lanes, demand_W: Lanes, substation_W: Lanes
) -> Draw:
    """Return what a circuit draws. `substation_W` is the demand of all circuits at its node."""
    cooling_K, cooling_slope = _look_up_cooling(circuits, circuit, arriving_K, demand_W)
    # A node's circuits share the flow limit in proportion to their demand. The limit therefore
    # amounts to the same minimum cooling for each of them.
    limit_K = substation_W * circuits.limit_K_per_W[circuit]
    least_K = lanes.maximum(limit_K, MIN_COOLING_K)
    per_K = 1.0 / lanes.maximum(cooling_K, least_K)
    flow_W_per_K = demand_W * per_K
    starved = cooling_K < least_K
    flow_slope = lanes.where(starved, 0.0, 0.0 - flow_W_per_K * per_K * cooling_slope)
    if not lanes.any_lane(starved):
        return Draw(flow_W_per_K, flow_slope, demand_W, lanes.full_like(demand_W, 0.0))

    has_exchanger = circuits.secondary_rise_K[circuit] > 0
    if has_exchanger:
        # Here cooling = effectiveness * (arriving - secondary return), so the slope is the
        # effectiveness.
        cooling_slope = _effectiveness(circuits, circuit, least_K, demand_W)
        cooling_K = cooling_slope * (arriving_K - circuits.secondary_return_K[circuit])
    short = starved & (cooling_K < least_K)
    delivered_W = lanes.where(short, flow_W_per_K * lanes.maximum(cooling_K, 0.0), demand_W)
    delivered_slope = lanes.where(short & (cooling_K > 0.0), flow_W_per_K * cooling_slope, 0.0)
    return Draw(flow_W_per_K, flow_slope, delivered_W, delivered_slope)
