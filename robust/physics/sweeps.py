"""The kernels that step a tree of pipes and substations forward in time, and back for a gradient.

A kernel is a compiled function. It simulates several members (draws of the uncertain inputs) at
once, one in each *lane* of a vector. A *circuit* is one consumer's space heating or its hot water.

Node 0 is the plant, and a parent comes before its children. A loop over the nodes thus sweeps from
the plant to the consumers, and a reversed loop sweeps back. A time step has five stages:

1. `_draw_flows`: each circuit sets its flow, and the flows add up towards the plant.
2. `_throttle`: all flows shrink alike if the plant cannot send that much.
3. `_supply`: the supply water moves from the plant to the consumers.
4. `_deliver`: each circuit takes its heat out of the water.
5. `_return`: the return water mixes and moves to the plant.

The flows depend on the arriving temperatures, which depend on the flows. Stage 1 breaks that circle
without iterating, by predicting each arriving temperature from the two steps before.

In this file, each stage's function is followed by its *adjoint*, which passes a cost's derivatives
from the stage's results to its inputs. `backward` runs the adjoints in reverse order, from the last
step to the first, on the states that `forward` has left in the ring buffers (the *tape*). `x_bar`
is the derivative of the cost with respect to `x`. `transport` explains the adjoint further.

Temperatures are in K above the ground. Heat is in kg K: joules divided by water's heat capacity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics.compiled import inlined, kernel
from robust.physics.pumping import Pump, pump_adjoint, pump_W
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Lanes, load, store, where
from robust.physics.simd.ring_buffers import (
    RETURN,
    SUPPLY,
    RecordPointer,
    RingBuffer,
    at,
    make_ring_buffer,
    side_of,
)
from robust.physics.substations import Circuits, draw
from robust.physics.transport import (
    Pipes,
    PipesAdjoint,
    carry,
    carry_adjoint,
    make_pipes_adjoint,
    move,
    move_adjoint,
    oldest_age,
)
from samplers.core.arrays import Array

TREND_STEPS = 3  # a step and the two before it
# The largest change over one step that the prediction extrapolates, a tuning choice. A larger jump,
# as when hot water arrives after a standstill, will not continue in the next step.
_MAX_TREND_K = 2.5
_NO_FLOW_KG = 1e-12  # avoids 0/0 where no water flows
_PLANT = 0

# Indices into the first axis of the outputs of `forward`. The last entry is there only with a pump.
LOAD_INDEX = 0
UNMET_INDEX = 1
SENT_INDEX = 2
PUMP_INDEX = 3

# Indices into the first axis of the derivatives that `backward` takes. The last needs a pump.
LOAD_BAR_INDEX = 0
UNMET_BAR_INDEX = 1
PUMP_BAR_INDEX = 2


class Tree(NamedTuple):
    """A network's constants and state, as the kernels take them.

    Attributes:
        parent: Each node's parent.
        pipes: The pipes that feed the nodes. Pipe 0 stands for the plant: its mass is what the
            plant sends, and its supply outlet is the plant's supply.
        circuits: The consumers' circuits.
        kgK_per_W: The factor from a power in W to one step's heat in kg K. It is the step's length
            divided by water's heat capacity.
        max_sent_kg: The most that the plant can send in one step.
        pump: The plant's pump.
        draws: By [step, circuit], `mass_kg` and `delivered_kgK`, and their derivatives (slopes)
            with respect to the predicted arriving temperature.
        node_sums: Scratch space by node: the `demand_W` of its circuits, and the `returning_kgK`
            from them and from the pipes beyond.
    """

    parent: NDArray[np.uintp]
    pipes: Pipes
    circuits: Circuits
    kgK_per_W: float
    max_sent_kg: float
    pump: Pump
    draws: RingBuffer
    node_sums: RingBuffer


class TreeAdjoint(NamedTuple):
    """The derivatives of the cost that the backward pass works on.

    Attributes:
        pipes: The derivatives with respect to the state of the pipes.
        arriving: The derivative with respect to the arriving supply `temperature`, indexed by
            [step, node].
        nodes: One row, indexed by node, of the derivatives with respect to the heat `returning` to
            the node and the `mass` that flows through its pipe.
        circuits: One row, indexed by circuit, that `_deliver_adjoint` fills for the adjoints of
            stages 1 and 2. `predicted` is the derivative with respect to the predicted arriving
            temperature. `throttle` is the derivative with respect to a factor on the circuit's
            whole draw. Both cover only the effect through stage 4.
    """

    pipes: PipesAdjoint
    arriving: RingBuffer
    nodes: RingBuffer
    circuits: RingBuffer


def make_tree(
    parent: NDArray[np.int64],
    pipes: Pipes,
    circuits: Circuits,
    pump: Pump,
    *,
    kgK_per_W: float,
    max_sent_kg: float,
) -> Tree:
    """Return a tree in the precision of `pipes`, which keeps as many steps as `pipes.outlets`."""
    dtype = pipes.water_kg.dtype
    draw_fields = ["mass_kg", "mass_slope", "delivered_kgK", "delivered_slope"]
    return Tree(
        parent=parent.astype(np.uintp),
        pipes=pipes,
        circuits=circuits,
        kgK_per_W=dtype.type(kgK_per_W),
        max_sent_kg=dtype.type(max_sent_kg),
        pump=pump,
        draws=make_ring_buffer(len(pipes.outlets), len(circuits.node), dtype, draw_fields),
        node_sums=make_ring_buffer(1, len(parent), dtype, ["demand_W", "returning_kgK"]),
    )


def make_tree_adjoint(tree: Tree, *, oldest_age: int) -> TreeAdjoint:
    """Return zero derivatives for a run in which no parcel stayed over `oldest_age` steps."""
    dtype = tree.pipes.water_kg.dtype
    return TreeAdjoint(
        pipes=make_pipes_adjoint(tree.pipes, oldest_age=oldest_age),
        arriving=make_ring_buffer(TREND_STEPS, len(tree.parent), dtype, ["temperature"]),
        nodes=make_ring_buffer(1, len(tree.parent), dtype, ["returning", "mass"]),
        circuits=make_ring_buffer(1, len(tree.circuits.node), dtype, ["predicted", "throttle"]),
    )


@inlined
def _arriving(tree: Tree, step: int, node: int) -> RecordPointer:
    """Return the outlet of the supply pipe that feeds a node."""
    return side_of(at(tree.pipes.outlets, step, node), SUPPLY)


@inlined
def _trend_K(tree: Tree, step: int, node: int) -> Lanes:
    """Return the change of the arriving temperature between the two steps before `step`."""
    return _arriving(tree, step - 1, node).outlet_K - _arriving(tree, step - 2, node).outlet_K


@inlined
def _draw_flows(tree: Tree, demand_W: Array, row: int, step: int) -> None:
    """Set the mass that each circuit draws and each pipe carries in a step.

    The arriving temperature is extrapolated, since the previous step's temperature would lag
    behind.
    """
    parcels = tree.pipes.parcels
    for node in range(len(tree.parent)):
        sums = at(tree.node_sums, 0, node)
        sums.demand_W = 0.0
        sums.returning_kgK = 0.0
        at(parcels, step, node).mass_kg = 0.0
    for circuit, node in enumerate(tree.circuits.node):
        at(tree.node_sums, 0, node).demand_W += load(demand_W, row, circuit)

    for circuit, node in enumerate(tree.circuits.node):
        trend_K = lanes.maximum(_trend_K(tree, step, node), -_MAX_TREND_K)
        trend_K = lanes.minimum(trend_K, _MAX_TREND_K)
        predicted_K = _arriving(tree, step - 1, node).outlet_K + trend_K
        circuit_W = load(demand_W, row, circuit)
        substation_W = at(tree.node_sums, 0, node).demand_W
        rates = draw(tree.circuits, circuit, predicted_K, circuit_W, substation_W)

        mass_kg = rates.flow_W_per_K * tree.kgK_per_W
        drawn = at(tree.draws, step, circuit)
        drawn.mass_kg = mass_kg
        drawn.mass_slope = rates.flow_slope * tree.kgK_per_W
        drawn.delivered_kgK = rates.delivered_W * tree.kgK_per_W
        drawn.delivered_slope = rates.delivered_slope * tree.kgK_per_W
        at(parcels, step, node).mass_kg += mass_kg

    for node in range(len(tree.parent) - 1, 0, -1):
        at(parcels, step, tree.parent[np.uintp(node)]).mass_kg += at(parcels, step, node).mass_kg


@inlined
def _draw_flows_adjoint(tree: Tree, adjoint: TreeAdjoint, step: int) -> None:
    """Pass the masses' derivatives on to the arriving temperatures of the two steps before."""
    # What a circuit draws goes through every pipe between it and the plant.
    for node in range(1, len(tree.parent)):
        at(adjoint.nodes, 0, node).mass += at(adjoint.nodes, 0, tree.parent[node]).mass
    throttle_bar = _throttle_adjoint(tree, adjoint, step)

    for circuit, node in enumerate(tree.circuits.node):
        mass_bar = at(adjoint.nodes, 0, node).mass - throttle_bar
        predicted_bar = mass_bar * at(tree.draws, step, circuit).mass_slope
        predicted_bar += at(adjoint.circuits, 0, circuit).predicted
        trend_K = _trend_K(tree, step, node)
        trend_bar = where(trend_K * trend_K < _MAX_TREND_K**2, predicted_bar, 0.0)
        at(adjoint.arriving, step - 1, node).temperature += predicted_bar + trend_bar
        at(adjoint.arriving, step - 2, node).temperature -= trend_bar


@inlined
def _throttle(tree: Tree, step: int) -> None:
    """Give every consumer the same share of its draw, where the plant cannot send it all."""
    drawn_kg = at(tree.pipes.parcels, step, _PLANT).mass_kg
    throttled = drawn_kg > tree.max_sent_kg
    if not lanes.any_lane(throttled):
        return

    share = where(throttled, tree.max_sent_kg / drawn_kg, 1.0)
    for node in range(1, len(tree.parent)):
        at(tree.pipes.parcels, step, node).mass_kg *= share
    at(tree.pipes.parcels, step, _PLANT).mass_kg = lanes.minimum(drawn_kg, tree.max_sent_kg)
    for circuit in range(len(tree.circuits.node)):
        drawn = at(tree.draws, step, circuit)
        drawn.mass_kg *= share
        drawn.mass_slope *= share
        drawn.delivered_kgK *= share
        drawn.delivered_slope *= share


@inlined
def _throttle_adjoint(tree: Tree, adjoint: TreeAdjoint, step: int) -> Lanes:
    """Return the throttle's effect, which the caller subtracts from each draw's derivative.

    While the plant is at its limit, one more kg drawn by any circuit lowers the share that all
    circuits get. The result is the fall in cost that this causes, and 0 below the limit.
    """
    throttled = at(tree.pipes.parcels, step, _PLANT).mass_kg >= tree.max_sent_kg
    share_bar = lanes.full_like(at(adjoint.nodes, 0, _PLANT).mass, 0.0)
    if lanes.any_lane(throttled):
        for circuit, node in enumerate(tree.circuits.node):
            share_bar += at(adjoint.nodes, 0, node).mass * at(tree.draws, step, circuit).mass_kg
            share_bar += at(adjoint.circuits, 0, circuit).throttle
    return where(throttled, share_bar / tree.max_sent_kg, 0.0)


@inlined
def _supply(tree: Tree, step: int) -> None:
    """Move the water of all pipes, and carry the supply temperature outwards from the plant."""
    for node in range(1, len(tree.parent)):
        move(tree.pipes, step, node)
    for node in range(1, len(tree.parent)):
        inlet_K = _arriving(tree, step, tree.parent[node]).outlet_K
        carry(tree.pipes, step, node, SUPPLY, inlet_K)


@inlined
def _supply_adjoint(tree: Tree, adjoint: TreeAdjoint, step: int) -> None:
    """Pass the arriving temperatures' derivatives on to the plant's supply and to the masses."""
    for node in range(len(tree.parent) - 1, 0, -1):
        arriving_bar = at(adjoint.arriving, step, node)
        outlet_bar = arriving_bar.temperature
        arriving_bar.temperature = 0.0  # an earlier step takes over this row
        inlet_bar, mass_bar = carry_adjoint(
            tree.pipes, adjoint.pipes, step, node, SUPPLY, outlet_bar
        )
        at(adjoint.arriving, step, tree.parent[np.uintp(node)]).temperature += inlet_bar
        at(adjoint.nodes, 0, node).mass += mass_bar
    for node in range(1, len(tree.parent)):
        at(adjoint.nodes, 0, node).mass += move_adjoint(tree.pipes, adjoint.pipes, step, node)


@inlined
def _deliver(tree: Tree, demand_W: Array, row: int, step: int) -> Lanes:
    """Take each circuit's heat out of the water, and return the unmet demand in kg K.

    Stage 1 set the flow for a predicted arriving temperature, and the actual one differs a little.
    The circuit still gets the planned heat, and its return temperature takes up the difference. The
    prediction's error thus does not count as unmet heat. The exception is water that arrives so
    much colder than predicted that the return temperature would fall below `coldest_return_K`.
    """
    unmet_kgK = lanes.full_like(load(demand_W, row, 0), 0.0)
    for circuit, node in enumerate(tree.circuits.node):
        drawn = at(tree.draws, step, circuit)
        arriving_K = _arriving(tree, step, node).outlet_K
        usable_K = lanes.maximum(arriving_K - tree.circuits.coldest_return_K[circuit], 0.0)
        delivered_kgK = lanes.minimum(drawn.delivered_kgK, drawn.mass_kg * usable_K)
        unmet_kgK += load(demand_W, row, circuit) * tree.kgK_per_W - delivered_kgK
        at(tree.node_sums, 0, node).returning_kgK += drawn.mass_kg * arriving_K - delivered_kgK
    return unmet_kgK


@inlined
def _deliver_adjoint(tree: Tree, adjoint: TreeAdjoint, step: int, unmet_bar: Lanes) -> None:
    """Pass the returning and unmet heat's `_bar` values on to the arriving water and draws."""
    for circuit, node in enumerate(tree.circuits.node):
        drawn = at(tree.draws, step, circuit)
        arriving_K = _arriving(tree, step, node).outlet_K
        usable_K = lanes.maximum(arriving_K - tree.circuits.coldest_return_K[circuit], 0.0)
        bounded = drawn.delivered_kgK > drawn.mass_kg * usable_K

        # The delivered heat is either what `coldest_return_K` allows, or what was planned.
        returning_bar = at(adjoint.nodes, 0, node).returning
        delivered_bar = 0.0 - returning_bar - unmet_bar
        bound_bar = where(bounded & (usable_K > 0.0), delivered_bar, 0.0)
        planned_bar = where(bounded, 0.0, delivered_bar)

        at(adjoint.arriving, step, node).temperature += (returning_bar + bound_bar) * drawn.mass_kg
        mass_bar = returning_bar * arriving_K + bound_bar * usable_K
        circuit_bar = at(adjoint.circuits, 0, circuit)
        circuit_bar.predicted = planned_bar * drawn.delivered_slope + mass_bar * drawn.mass_slope
        circuit_bar.throttle = planned_bar * drawn.delivered_kgK + mass_bar * drawn.mass_kg


@inlined
def _return(tree: Tree, step: int) -> None:
    """Mix the water that returns at each node, and carry it towards the plant."""
    for node in range(len(tree.parent) - 1, 0, -1):
        mass_kg = at(tree.pipes.parcels, step, node).mass_kg
        mixed_K = at(tree.node_sums, 0, node).returning_kgK / lanes.maximum(mass_kg, _NO_FLOW_KG)
        outlet_K = carry(tree.pipes, step, node, RETURN, mixed_K)
        at(tree.node_sums, 0, tree.parent[np.uintp(node)]).returning_kgK += outlet_K * mass_kg


@inlined
def _return_adjoint(tree: Tree, adjoint: TreeAdjoint, step: int) -> None:
    """Set the derivatives with respect to each node's returning heat and mass, plant first."""
    for node in range(1, len(tree.parent)):
        entering = at(tree.pipes.parcels, step, node)
        upstream_bar = at(adjoint.nodes, 0, tree.parent[node]).returning
        mixed_bar, mass_bar = carry_adjoint(
            tree.pipes, adjoint.pipes, step, node, RETURN, upstream_bar * entering.mass_kg
        )
        returning_bar = mixed_bar / lanes.maximum(entering.mass_kg, _NO_FLOW_KG)
        node_bar = at(adjoint.nodes, 0, node)
        node_bar.returning = returning_bar
        mass_bar += upstream_bar * side_of(at(tree.pipes.outlets, step, node), RETURN).outlet_K
        node_bar.mass = mass_bar - returning_bar * side_of(entering, RETURN).inlet_K


@kernel
def forward(tree: Tree, first_step: int, supply_K: Array, demand_W: Array, outputs: Array) -> int:
    """Take one step for each row of the inputs, and return the age of the oldest water that left.

    The age is in steps. If it reaches `len(tree.pipes.parcels)`, the pipes no longer remember that
    water. The function then stops early and leaves the remaining outputs unset. The caller must
    check the age, and start again with a longer history, as `network.Simulator` does.

    Args:
        tree: The network, in its state after the step before `first_step`.
        first_step: The number of the step that row 0 stands for.
        supply_K: The plant's supply temperature, by [1, row, lane].
        demand_W: The demand, by [row, circuit, lane].
        outputs: By [output, row, lane]. It receives the plant's load in W, the unmet heat in W, the
            mass sent in kg and, if it has a fourth entry, the pump's power in W.
    """
    age = 0
    for row in range(len(demand_W)):
        step = first_step + row
        for node in range(1, len(tree.parent)):
            age = max(age, oldest_age(tree.pipes, step, node))
        if age >= len(tree.pipes.parcels):
            break

        _arriving(tree, step, _PLANT).outlet_K = load(supply_K, 0, row)
        _draw_flows(tree, demand_W, row, step)
        _throttle(tree, step)
        _supply(tree, step)
        unmet_kgK = _deliver(tree, demand_W, row, step)
        _return(tree, step)

        sent_kg = at(tree.pipes.parcels, step, _PLANT).mass_kg
        load_kgK = sent_kg * load(supply_K, 0, row) - at(tree.node_sums, 0, _PLANT).returning_kgK
        store(outputs, LOAD_INDEX, row, load_kgK / tree.kgK_per_W)
        store(outputs, UNMET_INDEX, row, unmet_kgK / tree.kgK_per_W)
        store(outputs, SENT_INDEX, row, sent_kg)
        if len(outputs) > PUMP_INDEX:
            store(
                outputs, PUMP_INDEX, row, pump_W(tree.pump, tree.parent, tree.pipes.parcels, step)
            )
    return age


@kernel
def backward(
    tree: Tree, adjoint: TreeAdjoint, first_step: int, outputs_bar: Array, supply_bar: Array
) -> None:
    """Compute a cost's derivative with respect to the supply temperature of every step.

    Args:
        tree: The network, with all steps of the run on its tape.
        adjoint: The working memory, with zeros in `pipes` and `arriving`.
        first_step: The number of the step that row 0 stands for.
        outputs_bar: The derivatives with respect to the load, the unmet heat and, with a pump, the
            pump's power, indexed by [output, row, lane].
        supply_bar: By [1, row, lane]. It receives the result.
    """
    parcels = tree.pipes.parcels
    for row in range(outputs_bar.shape[1] - 1, -1, -1):
        step = first_step + row
        load_bar = load(outputs_bar, LOAD_BAR_INDEX, row) / tree.kgK_per_W
        plant_bar = at(adjoint.nodes, 0, _PLANT)
        plant_bar.returning = 0.0 - load_bar
        plant_bar.mass = load_bar * _arriving(tree, step, _PLANT).outlet_K
        sent_kg = at(parcels, step, _PLANT).mass_kg
        at(adjoint.arriving, step, _PLANT).temperature = load_bar * sent_kg

        _return_adjoint(tree, adjoint, step)
        _deliver_adjoint(
            tree, adjoint, step, load(outputs_bar, UNMET_BAR_INDEX, row) / tree.kgK_per_W
        )
        _supply_adjoint(tree, adjoint, step)
        if len(outputs_bar) > PUMP_BAR_INDEX:
            power_bar = load(outputs_bar, PUMP_BAR_INDEX, row)
            pump_adjoint(tree.pump, tree.parent, parcels, step, power_bar, adjoint.nodes)
        _draw_flows_adjoint(tree, adjoint, step)
        store(supply_bar, 0, row, at(adjoint.arriving, step, _PLANT).temperature)
