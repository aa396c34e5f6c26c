"""A tree of pipes and substations stepped through time, and the adjoint of each stage.

Node 0 is the plant, and a parent comes before its children. Units are those of `transport`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics import lanes
from robust.physics.compiled import inlined, kernel
from robust.physics.lanes import Array, Lanes, load, store
from robust.physics.substations import Circuits, draw
from robust.physics.transport import (
    Motion,
    Pipes,
    Water,
    WaterBar,
    at,
    carry,
    carry_adjoint,
    move,
    put,
)

# A sharp front, as when flow starts again, is no trend to follow.
_MAX_TREND_K = 2.5
_NO_FLOW_KG = 1e-12


class Tree(NamedTuple):
    parent: NDArray[np.int64]
    pipes: Pipes
    circuits: Circuits
    kgK_per_W: float  # the heat of one watt over one step


class Draws(NamedTuple):
    """By [step, circuit, lane]. Slopes are by the predicted arriving temperature."""

    moved_kg: Array
    moved_slope: Array
    delivered_kgK: Array
    delivered_slope: Array


class State(NamedTuple):
    motion: Motion
    supply: Water  # its outlet at node 0 is the plant's supply
    back: Water
    draws: Draws
    node_sum: Array  # [1, node, lane], scratch


class StateBar(NamedTuple):
    supply: WaterBar
    back: WaterBar
    arriving: Array  # [step, node, lane], a ring of four: the prediction reaches two steps back
    returning: Array  # [1, node, lane], as are the next two
    moved: Array
    entered: Array
    predicted: Array  # [1, circuit, lane]


@inlined
def _add(ring: Array, step: int, column: int, value: Lanes) -> None:
    put(ring, step, column, at(ring, step, column) + value)


@inlined
def _trend_K(state: State, step: int, node: int) -> Lanes:
    return at(state.supply.outlet_K, step - 1, node) - at(state.supply.outlet_K, step - 2, node)


@inlined
def _draw_flows(tree: Tree, state: State, demand_W: Array, row: int, step: int) -> None:
    """Flows from the arriving temperature, extrapolated: the last step's would lag."""
    nodes, moved_kg, draws = tree.circuits.node, state.motion.moved_kg, state.draws
    for node in range(len(tree.parent)):
        put(moved_kg, step, node, 0.0)
        store(state.node_sum, 0, node, 0.0)
    for circuit in range(len(nodes)):
        _add(state.node_sum, 0, nodes[circuit], load(demand_W, row, circuit))
    for circuit in range(len(nodes)):
        node = nodes[circuit]
        trend_K = lanes.maximum(_trend_K(state, step, node), -_MAX_TREND_K)
        predicted_K = at(state.supply.outlet_K, step - 1, node)
        predicted_K += lanes.minimum(trend_K, _MAX_TREND_K)
        flow, flow_slope, delivered, delivered_slope = draw(
            tree.circuits,
            circuit,
            predicted_K,
            load(demand_W, row, circuit),
            load(state.node_sum, 0, node),
        )
        put(draws.moved_kg, step, circuit, flow * tree.kgK_per_W)
        put(draws.moved_slope, step, circuit, flow_slope * tree.kgK_per_W)
        put(draws.delivered_kgK, step, circuit, delivered * tree.kgK_per_W)
        put(draws.delivered_slope, step, circuit, delivered_slope * tree.kgK_per_W)
        _add(moved_kg, step, node, flow * tree.kgK_per_W)
    for node in range(len(tree.parent) - 1, 0, -1):
        _add(moved_kg, step, tree.parent[node], at(moved_kg, step, node))


@inlined
def _draw_flows_adjoint(tree: Tree, state: State, bar: StateBar, step: int) -> None:
    for node in range(1, len(tree.parent)):
        upstream_bar = load(bar.moved, 0, tree.parent[node])
        _add(bar.moved, 0, node, upstream_bar + load(bar.entered, 0, node))
    for circuit in range(len(tree.circuits.node)):
        node = tree.circuits.node[circuit]
        predicted_bar = load(bar.predicted, 0, circuit)
        predicted_bar += load(bar.moved, 0, node) * at(state.draws.moved_slope, step, circuit)
        trend_K = _trend_K(state, step, node)
        trend_bar = lanes.where(trend_K * trend_K < _MAX_TREND_K**2, predicted_bar, 0.0)
        _add(bar.arriving, step - 1, node, predicted_bar + trend_bar)
        _add(bar.arriving, step - 2, node, 0.0 - trend_bar)


@inlined
def _supply(tree: Tree, state: State, step: int) -> bool:
    for node in range(1, len(tree.parent)):
        if not move(tree.pipes, state.motion, step, node):
            return False
        inlet_K = at(state.supply.outlet_K, step, tree.parent[node])
        carry(tree.pipes, state.motion, state.supply, step, node, inlet_K)
    return True


@inlined
def _supply_adjoint(tree: Tree, state: State, bar: StateBar, step: int) -> None:
    for node in range(len(tree.parent) - 1, 0, -1):
        outlet_bar = at(bar.arriving, step, node)
        put(bar.arriving, step, node, 0.0)
        inlet_bar, moved_bar, entered_bar = carry_adjoint(
            tree.pipes, state.motion, state.supply, bar.supply, step, node, outlet_bar
        )
        _add(bar.arriving, step, tree.parent[node], inlet_bar)
        _add(bar.moved, 0, node, moved_bar)
        _add(bar.entered, 0, node, entered_bar)


@inlined
def _usable_K(tree: Tree, state: State, step: int, circuit: int) -> Lanes:
    arriving_K = at(state.supply.outlet_K, step, tree.circuits.node[circuit])
    return lanes.maximum(arriving_K - tree.circuits.coldest_return_K[circuit], 0.0)


@inlined
def _deliver(tree: Tree, state: State, demand_W: Array, row: int, step: int) -> Lanes:
    """Take the heat out of the water, and give the unmet part.

    The return absorbs the prediction's error, so that the error is never booked as less heat. Only
    a cold front that was not foreseen runs into the bound on the return.
    """
    unmet_kgK = lanes.spread(0.0)
    for node in range(len(tree.parent)):
        store(state.node_sum, 0, node, 0.0)
    for circuit in range(len(tree.circuits.node)):
        node, moved_kg = tree.circuits.node[circuit], at(state.draws.moved_kg, step, circuit)
        planned_kgK = at(state.draws.delivered_kgK, step, circuit)
        delivered_kgK = lanes.minimum(planned_kgK, moved_kg * _usable_K(tree, state, step, circuit))
        unmet_kgK += load(demand_W, row, circuit) * tree.kgK_per_W - delivered_kgK
        arriving_kgK = moved_kg * at(state.supply.outlet_K, step, node)
        _add(state.node_sum, 0, node, arriving_kgK - delivered_kgK)
    return unmet_kgK


@inlined
def _deliver_adjoint(tree: Tree, state: State, bar: StateBar, step: int, unmet_bar: Lanes) -> None:
    for circuit in range(len(tree.circuits.node)):
        node, moved_kg = tree.circuits.node[circuit], at(state.draws.moved_kg, step, circuit)
        returning_bar = load(bar.returning, 0, node)
        delivered_bar = 0.0 - returning_bar - unmet_bar
        usable_K = _usable_K(tree, state, step, circuit)
        bounded = at(state.draws.delivered_kgK, step, circuit) > moved_kg * usable_K
        bound_bar = lanes.where(bounded & (usable_K > 0.0), delivered_bar, 0.0)
        _add(bar.arriving, step, node, (returning_bar + bound_bar) * moved_kg)
        moved_bar = returning_bar * at(state.supply.outlet_K, step, node) + bound_bar * usable_K
        predicted_bar = lanes.where(bounded, 0.0, delivered_bar)
        predicted_bar *= at(state.draws.delivered_slope, step, circuit)
        predicted_bar += moved_bar * at(state.draws.moved_slope, step, circuit)
        store(bar.predicted, 0, circuit, predicted_bar)


@inlined
def _mixed_K(state: State, step: int, node: int) -> Lanes:
    moved_kg = lanes.maximum(at(state.motion.moved_kg, step, node), _NO_FLOW_KG)
    return load(state.node_sum, 0, node) / moved_kg


@inlined
def _return(tree: Tree, state: State, step: int) -> None:
    for node in range(len(tree.parent) - 1, 0, -1):
        inlet_K = _mixed_K(state, step, node)
        outlet_K = carry(tree.pipes, state.motion, state.back, step, node, inlet_K)
        _add(state.node_sum, 0, tree.parent[node], outlet_K * at(state.motion.moved_kg, step, node))


@inlined
def _return_adjoint(tree: Tree, state: State, bar: StateBar, step: int) -> None:
    for node in range(1, len(tree.parent)):
        moved_kg = at(state.motion.moved_kg, step, node)
        upstream_bar = load(bar.returning, 0, tree.parent[node])
        inlet_bar, moved_bar, entered_bar = carry_adjoint(
            tree.pipes, state.motion, state.back, bar.back, step, node, upstream_bar * moved_kg
        )
        returning_bar = inlet_bar / lanes.maximum(moved_kg, _NO_FLOW_KG)
        store(bar.returning, 0, node, returning_bar)
        moved_bar += upstream_bar * at(state.back.outlet_K, step, node)
        store(bar.moved, 0, node, moved_bar - returning_bar * at(state.back.inlet_K, step, node))
        _add(bar.entered, 0, node, entered_bar)


@kernel
def forward(
    tree: Tree, state: State, first_step: int, supply_K: Array, demand_W: Array, plant_W: Array
) -> bool:
    """Take one step for each row of the inputs. False if the history is too short.

    `plant_W[row]` receives the plant's load, the unmet demand, and the plant's flow in W/K.
    """
    for row in range(len(supply_K)):
        step = first_step + row
        put(state.supply.outlet_K, step, 0, load(supply_K, row, 0))
        _draw_flows(tree, state, demand_W, row, step)
        if not _supply(tree, state, step):
            return False
        unmet_kgK = _deliver(tree, state, demand_W, row, step)
        _return(tree, state, step)
        sent_kgK = at(state.motion.moved_kg, step, 0) * load(supply_K, row, 0)
        store(plant_W, row, 0, (sent_kgK - load(state.node_sum, 0, 0)) / tree.kgK_per_W)
        store(plant_W, row, 1, unmet_kgK / tree.kgK_per_W)
        store(plant_W, row, 2, at(state.motion.moved_kg, step, 0) / tree.kgK_per_W)
    return True


@kernel
def backward(
    tree: Tree, state: State, bar: StateBar, first_step: int, plant_bar: Array, supply_bar: Array
) -> None:
    """From the derivatives by the load and the unmet demand to those by the supply."""
    for row in range(len(plant_bar) - 1, -1, -1):
        step = first_step + row
        load_bar = load(plant_bar, row, 0) / tree.kgK_per_W
        store(bar.returning, 0, 0, 0.0 - load_bar)
        store(bar.moved, 0, 0, load_bar * at(state.supply.outlet_K, step, 0))
        put(bar.arriving, step, 0, load_bar * at(state.motion.moved_kg, step, 0))
        _return_adjoint(tree, state, bar, step)
        _deliver_adjoint(tree, state, bar, step, load(plant_bar, row, 1) / tree.kgK_per_W)
        _supply_adjoint(tree, state, bar, step)
        _draw_flows_adjoint(tree, state, bar, step)
        store(supply_bar, row, 0, at(bar.arriving, step, 0))
