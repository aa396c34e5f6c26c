"""A tree of pipes and substations stepped through time, and the adjoint of each stage.

Node 0 is the plant, and a parent comes before its children. Units are those of `transport`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics.compiled import inlined, kernel
from robust.physics.pumping import Pump, pump_adjoint, pump_W
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Array, Lanes, load, store, where
from robust.physics.simd.ring_buffers import RETURN, SUPPLY, Record, Ring, at, make_ring, side_of
from robust.physics.substations import Circuits, draw
from robust.physics.transport import (
    Pipes,
    PipesBar,
    carry,
    carry_adjoint,
    make_pipes_bar,
    move,
    move_adjoint,
    oldest_age,
)

TREND_STEPS = 3  # a step and the two before it
# A sharp front, as when flow starts again, is no trend to follow.
_MAX_TREND_K = 2.5
_NO_FLOW_KG = 1e-12


class Tree(NamedTuple):
    parent: NDArray[np.uintp]
    pipes: Pipes  # the supply outlet of pipe 0 is the plant's supply
    circuits: Circuits
    kgK_per_W: float  # the heat of one watt over one step
    most_sent_kg: float  # by the plant in one step
    pump: Pump
    draws: Ring  # by circuit; slopes are by the predicted arriving temperature
    sums: Ring  # one row, by node


class TreeBar(NamedTuple):
    pipes: PipesBar
    arriving: Ring
    nodes: Ring  # one row
    circuits: Ring  # one row


def make_tree(
    parent: NDArray[np.int64],
    pipes: Pipes,
    circuits: Circuits,
    pump: Pump,
    *,
    kgK_per_W: float,
    most_sent_kg: float,
) -> Tree:
    dtype = pipes.water_kg.dtype
    fields = ["mass_kg", "mass_slope", "delivered_kgK", "delivered_slope"]
    return Tree(
        parent.astype(np.uintp),
        pipes,
        circuits,
        dtype.type(kgK_per_W),
        dtype.type(most_sent_kg),
        pump,
        make_ring(len(pipes.outlets), len(circuits.node), dtype, fields),
        make_ring(1, len(parent), dtype, ["demand_W", "returning_kgK"]),
    )


def make_tree_bar(tree: Tree, *, oldest_age: int) -> TreeBar:
    dtype = tree.pipes.water_kg.dtype
    return TreeBar(
        make_pipes_bar(tree.pipes, oldest_age=oldest_age),
        make_ring(TREND_STEPS, len(tree.parent), dtype, ["temperature"]),
        make_ring(1, len(tree.parent), dtype, ["returning", "mass"]),
        make_ring(1, len(tree.circuits.node), dtype, ["predicted", "throttle"]),
    )


@inlined
def _arriving(tree: Tree, step: int, node: int) -> Record:
    return side_of(at(tree.pipes.outlets, step, node), SUPPLY)


@inlined
def _trend_K(tree: Tree, step: int, node: int) -> Lanes:
    return _arriving(tree, step - 1, node).outlet_K - _arriving(tree, step - 2, node).outlet_K


@inlined
def _draw_flows(tree: Tree, demand_W: Array, row: int, step: int) -> None:
    """Flows from the arriving temperature, extrapolated: the last step's would lag."""
    parcels = tree.pipes.parcels
    for node in range(len(tree.parent)):
        sums = at(tree.sums, 0, node)
        sums.demand_W = sums.returning_kgK = at(parcels, step, node).mass_kg = 0.0
    for circuit, node in enumerate(tree.circuits.node):
        at(tree.sums, 0, node).demand_W += load(demand_W, row, circuit)
    for circuit, node in enumerate(tree.circuits.node):
        trend_K = lanes.maximum(_trend_K(tree, step, node), -_MAX_TREND_K)
        flow, flow_slope, delivered, delivered_slope = draw(
            tree.circuits,
            circuit,
            _arriving(tree, step - 1, node).outlet_K + lanes.minimum(trend_K, _MAX_TREND_K),
            load(demand_W, row, circuit),
            at(tree.sums, 0, node).demand_W,
        )
        drawn, per_W = at(tree.draws, step, circuit), tree.kgK_per_W
        drawn.mass_kg, drawn.mass_slope = flow * per_W, flow_slope * per_W
        drawn.delivered_kgK, drawn.delivered_slope = delivered * per_W, delivered_slope * per_W
        at(parcels, step, node).mass_kg += flow * per_W
    for node in range(len(tree.parent) - 1, 0, -1):
        at(parcels, step, tree.parent[np.uintp(node)]).mass_kg += at(parcels, step, node).mass_kg


@inlined
def _throttle(tree: Tree, step: int) -> None:
    """Where the plant cannot send what is drawn, every consumer gets the same share of its draw."""
    sent_kg = at(tree.pipes.parcels, step, 0).mass_kg
    if not lanes.any_lane(sent_kg > tree.most_sent_kg):
        return
    share = where(sent_kg > tree.most_sent_kg, tree.most_sent_kg / sent_kg, 1.0)
    for node in range(1, len(tree.parent)):
        at(tree.pipes.parcels, step, node).mass_kg *= share
    at(tree.pipes.parcels, step, 0).mass_kg = lanes.minimum(sent_kg, tree.most_sent_kg)
    for circuit in range(len(tree.circuits.node)):
        drawn = at(tree.draws, step, circuit)
        drawn.mass_kg, drawn.mass_slope = share * drawn.mass_kg, share * drawn.mass_slope
        drawn.delivered_kgK *= share
        drawn.delivered_slope *= share


@inlined
def _throttle_adjoint(tree: Tree, bar: TreeBar, step: int) -> Lanes:
    """What one consumer's greater draw costs by lowering everyone's share, for each kg."""
    throttled = at(tree.pipes.parcels, step, 0).mass_kg >= tree.most_sent_kg
    share_bar = lanes.like(at(bar.nodes, 0, 0).mass, 0.0)
    if lanes.any_lane(throttled):
        for circuit, node in enumerate(tree.circuits.node):
            share_bar += at(bar.nodes, 0, node).mass * at(tree.draws, step, circuit).mass_kg
            share_bar += at(bar.circuits, 0, circuit).throttle
    return where(throttled, share_bar / tree.most_sent_kg, 0.0)


@inlined
def _draw_flows_adjoint(tree: Tree, bar: TreeBar, step: int) -> None:
    for node in range(1, len(tree.parent)):
        at(bar.nodes, 0, node).mass += at(bar.nodes, 0, tree.parent[node]).mass
    throttle_bar = _throttle_adjoint(tree, bar, step)
    for circuit, node in enumerate(tree.circuits.node):
        mass_bar = at(bar.nodes, 0, node).mass - throttle_bar
        predicted_bar = mass_bar * at(tree.draws, step, circuit).mass_slope
        predicted_bar += at(bar.circuits, 0, circuit).predicted
        trend_K = _trend_K(tree, step, node)
        trend_bar = where(trend_K * trend_K < _MAX_TREND_K**2, predicted_bar, 0.0)
        at(bar.arriving, step - 1, node).temperature += predicted_bar + trend_bar
        at(bar.arriving, step - 2, node).temperature -= trend_bar


@inlined
def _supply(tree: Tree, step: int) -> None:
    for node in range(1, len(tree.parent)):
        move(tree.pipes, step, node)
    for node in range(1, len(tree.parent)):
        carry(tree.pipes, step, node, SUPPLY, _arriving(tree, step, tree.parent[node]).outlet_K)


@inlined
def _supply_adjoint(tree: Tree, bar: TreeBar, step: int) -> None:
    for node in range(len(tree.parent) - 1, 0, -1):
        arriving = at(bar.arriving, step, node)
        outlet_bar, arriving.temperature = arriving.temperature, 0.0
        inlet_bar, mass_bar = carry_adjoint(tree.pipes, bar.pipes, step, node, SUPPLY, outlet_bar)
        at(bar.arriving, step, tree.parent[np.uintp(node)]).temperature += inlet_bar
        at(bar.nodes, 0, node).mass += mass_bar
    for node in range(1, len(tree.parent)):
        at(bar.nodes, 0, node).mass += move_adjoint(tree.pipes, bar.pipes, step, node)


@inlined
def _deliver(tree: Tree, demand_W: Array, row: int, step: int) -> Lanes:
    """Take the heat out of the water, and give the unmet part.

    The return absorbs the prediction's error, so that the error is never booked as less heat. Only
    a cold front that was not foreseen runs into the bound on the return.
    """
    unmet_kgK = lanes.like(load(demand_W, row, 0), 0.0)
    for circuit, node in enumerate(tree.circuits.node):
        drawn, arriving_K = at(tree.draws, step, circuit), _arriving(tree, step, node).outlet_K
        usable_K = lanes.maximum(arriving_K - tree.circuits.coldest_return_K[circuit], 0.0)
        delivered_kgK = lanes.minimum(drawn.delivered_kgK, drawn.mass_kg * usable_K)
        unmet_kgK += load(demand_W, row, circuit) * tree.kgK_per_W - delivered_kgK
        at(tree.sums, 0, node).returning_kgK += drawn.mass_kg * arriving_K - delivered_kgK
    return unmet_kgK


@inlined
def _deliver_adjoint(tree: Tree, bar: TreeBar, step: int, unmet_bar: Lanes) -> None:
    for circuit, node in enumerate(tree.circuits.node):
        drawn, arriving_K = at(tree.draws, step, circuit), _arriving(tree, step, node).outlet_K
        usable_K = lanes.maximum(arriving_K - tree.circuits.coldest_return_K[circuit], 0.0)
        bounded = drawn.delivered_kgK > drawn.mass_kg * usable_K
        returning_bar = at(bar.nodes, 0, node).returning
        delivered_bar = 0.0 - returning_bar - unmet_bar
        bound_bar = where(bounded & (usable_K > 0.0), delivered_bar, 0.0)
        at(bar.arriving, step, node).temperature += (returning_bar + bound_bar) * drawn.mass_kg
        mass_bar = returning_bar * arriving_K + bound_bar * usable_K
        planned_bar, own = where(bounded, 0.0, delivered_bar), at(bar.circuits, 0, circuit)
        own.predicted = planned_bar * drawn.delivered_slope + mass_bar * drawn.mass_slope
        own.throttle = planned_bar * drawn.delivered_kgK + mass_bar * drawn.mass_kg


@inlined
def _return(tree: Tree, step: int) -> None:
    for node in range(len(tree.parent) - 1, 0, -1):
        mass_kg = at(tree.pipes.parcels, step, node).mass_kg
        mixed_K = at(tree.sums, 0, node).returning_kgK / lanes.maximum(mass_kg, _NO_FLOW_KG)
        outlet_K = carry(tree.pipes, step, node, RETURN, mixed_K)
        at(tree.sums, 0, tree.parent[np.uintp(node)]).returning_kgK += outlet_K * mass_kg


@inlined
def _return_adjoint(tree: Tree, bar: TreeBar, step: int) -> None:
    for node in range(1, len(tree.parent)):
        entering, own = at(tree.pipes.parcels, step, node), at(bar.nodes, 0, node)
        upstream_bar = at(bar.nodes, 0, tree.parent[node]).returning
        mixed_bar, mass_bar = carry_adjoint(
            tree.pipes, bar.pipes, step, node, RETURN, upstream_bar * entering.mass_kg
        )
        own.returning = returning_bar = mixed_bar / lanes.maximum(entering.mass_kg, _NO_FLOW_KG)
        mass_bar += upstream_bar * side_of(at(tree.pipes.outlets, step, node), RETURN).outlet_K
        own.mass = mass_bar - returning_bar * side_of(entering, RETURN).inlet_K


@kernel
def forward(tree: Tree, first_step: int, supply_K: Array, demand_W: Array, plant: Array) -> int:
    """Take one step for each row of the inputs, and give the age of the oldest water that left.

    It stops short where that age is past the pipes' history. `plant[:, row]` receives the plant's
    load and the unmet demand in W, the mass that the plant sent, and, if there is room, the
    pump's power in W.
    """
    age = 0
    for row in range(len(demand_W)):
        step = first_step + row
        for node in range(1, len(tree.parent)):
            age = max(age, oldest_age(tree.pipes, step, node))
        if age >= len(tree.pipes.parcels):
            break
        _arriving(tree, step, 0).outlet_K = load(supply_K, 0, row)
        _draw_flows(tree, demand_W, row, step)
        _throttle(tree, step)
        _supply(tree, step)
        unmet_kgK = _deliver(tree, demand_W, row, step)
        _return(tree, step)
        sent_kg = at(tree.pipes.parcels, step, 0).mass_kg
        load_kgK = sent_kg * load(supply_K, 0, row) - at(tree.sums, 0, 0).returning_kgK
        store(plant, 0, row, load_kgK / tree.kgK_per_W)
        store(plant, 1, row, unmet_kgK / tree.kgK_per_W)
        store(plant, 2, row, sent_kg)
        if len(plant) > 3:
            store(plant, 3, row, pump_W(tree.pump, tree.parent, tree.pipes.parcels, step))
    return age


@kernel
def backward(
    tree: Tree, bar: TreeBar, first_step: int, plant_bar: Array, supply_bar: Array
) -> None:
    """From the derivatives by load, unmet demand and any pumping to those by the supply."""
    for row in range(plant_bar.shape[1] - 1, -1, -1):
        step = first_step + row
        load_bar, plant = load(plant_bar, 0, row) / tree.kgK_per_W, at(bar.nodes, 0, 0)
        plant.returning, plant.mass = 0.0 - load_bar, load_bar * _arriving(tree, step, 0).outlet_K
        at(bar.arriving, step, 0).temperature = load_bar * at(tree.pipes.parcels, step, 0).mass_kg
        _return_adjoint(tree, bar, step)
        _deliver_adjoint(tree, bar, step, load(plant_bar, 1, row) / tree.kgK_per_W)
        _supply_adjoint(tree, bar, step)
        if len(plant_bar) > 2:
            power_bar = load(plant_bar, 2, row)
            pump_adjoint(tree.pump, tree.parent, tree.pipes.parcels, step, power_bar, bar.nodes)
        _draw_flows_adjoint(tree, bar, step)
        store(supply_bar, 0, row, at(bar.arriving, step, 0).temperature)
