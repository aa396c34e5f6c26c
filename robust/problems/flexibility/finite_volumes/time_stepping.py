"""The balances of the finite volumes, solved step by step for a given schedule.

This gives the non-linear program (`program.py`) a feasible start and the reference for its savings,
and it prices a schedule without a solver. The steps begin with the *run-in*, in which the network
settles before the day. A *circuit* is one consumer's space heating or hot water.

The cell balance of Vandermeulen et al. (2020), their equation A1, is explicit: water leaves a cell
at the cell's old temperature. That is unstable if a step moves more water than a cell holds (a
Courant number above 1), as it does in any short pipe. Here water leaves at a blend of the old and
the new temperature, and the new one's *implicit share* is just large enough to be stable. The
nominal supply has the highest flows, so its shares serve every schedule.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust.problems.flexibility.finite_volumes.mesh import Mesh, cooling_K
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K

# The two sides of the network, as positions in arrays.
SUPPLY = 0
RETURN = 1
# The tolerance and the limits of the iteration in `advance_supply`; all are tuning choices.
_CONVERGED_K = 1e-8
_MAX_ITERATIONS = 200
_UNDAMPED_ITERATIONS = 12
_OPEN_VALVE_MARGIN = 1.02  # a valve counts as fully open up to this multiple of its least cooling

# The temperatures on one side of the network: by node, its pipe's cells and last its outlet. Plain
# floats are quicker than arrays here, as each cell waits for the one before it.
_SideState = list[list[float]]


@dataclass(frozen=True)
class Trajectory:
    """The states under one schedule, by step from the start of the run-in.

    Temperatures are those at the step's end, and masses are those that move within the step.
    """

    cell_degC: list[Array]  # by node: [step, side, cell]
    outlet_degC: Array  # [step, side, node]; at node 0, the supply side has the plant's supply
    mixed_degC: Array  # [step, node]: the mixed temperature of the return flows that meet there
    drawn_kg: Array  # [step, circuit]
    moved_kg: Array  # [step, node]
    implicit_share: Array  # [step, node]: the new temperature's share in what leaves a cell
    load_MW: Array  # the plant's, by step from the start of the day
    second_MW: Array  # the part of that load that the peak or back-up unit makes
    cost_EUR: float


class _Flows(NamedTuple):
    """The water that moves in one step."""

    drawn_kg: Array  # by circuit
    cooled_K: Array  # by circuit
    moved_kg: Array  # by node
    implicit_share: Array  # by node


def _advance_pipe(
    mesh: Mesh, node: int, before_degC: list[float], water_degC: float, flows: _Flows
) -> list[float]:
    """Return a pipe's cells (A1) and then its wall (A2, A3), once the step's water has entered."""
    count = mesh.cells[node]
    moved_kg = flows.moved_kg.item(node)
    implicit_share = flows.implicit_share.item(node)
    cell_kg = mesh.network.water_kg.item(node) / count
    loss_kg = mesh.loss_kg.item(node) / count

    # A new temperature is a weighted mean of the old one, the entering water's and the ground's.
    kept_kg = cell_kg - moved_kg * (1 - implicit_share)
    total_kg = cell_kg + moved_kg * implicit_share + loss_kg
    ground_kgK = loss_kg * mesh.ground_degC
    after_degC = []
    for old_degC in before_degC[:-1]:
        new_degC = (kept_kg * old_degC + moved_kg * water_degC + ground_kgK) / total_kg
        after_degC.append(new_degC)
        water_degC = old_degC + implicit_share * (new_degC - old_degC)

    wall_kg = mesh.network.wall_kg.item(node)
    after_degC.append((moved_kg * water_degC + wall_kg * before_degC[-1]) / (moved_kg + wall_kg))
    return after_degC


class _Stepper:
    """The state of a mesh's network, which is advanced one step at a time."""

    def __init__(self, mesh: Mesh, first_supply_degC: float, implicit_share: Array | None) -> None:
        network = mesh.network
        self._mesh = mesh
        self._implicit_share = implicit_share
        self._circuit_nodes = network.circuit_nodes
        self._cell_kg = network.water_kg / np.maximum(mesh.cells, 1)
        # Indexed by [circuit, node]: 1 if the circuit is at or beyond the node, and else 0.
        self._is_downstream = network.downstream_sums(np.eye(len(network.circuits)))
        self._arriving_degC = np.full(len(network.circuits), first_supply_degC)
        self.supply_side = self._evenly_at(first_supply_degC)
        self.return_side = self._evenly_at(mesh.first_return_degC)

    def _evenly_at(self, water_degC: float) -> _SideState:
        """Return the state of a side in which all cells and outlets have this temperature."""
        return [[float(water_degC)] * (count + 1) for count in self._mesh.cells]

    def _flows(self, step: int) -> _Flows:
        """Return the flows that meet the demand, at the present arriving temperatures."""
        mesh = self._mesh
        above_K = self._arriving_degC - mesh.design_degC
        cooled_K = cooling_K(mesh.cooling_terms[step].T, mesh.least_cooling_K[step], above_K)
        drawn_kg = mesh.demand_kgK[step] / cooled_K
        moved_kg = drawn_kg @ self._is_downstream
        if self._implicit_share is None:
            implicit_share = np.maximum(1 - self._cell_kg / moved_kg, 0)
        else:
            implicit_share = self._implicit_share[step]
        return _Flows(drawn_kg, cooled_K, moved_kg, implicit_share)

    def advance_supply(self, step: int, supply_degC: float) -> _Flows:
        """Advance the supply pipes, and return the step's flows.

        The flows and the arriving temperatures depend on each other, so they are found by
        fixed-point iteration, which is damped more and more if it does not settle.
        """
        mesh = self._mesh
        parent = mesh.network.parent
        for iteration in range(_MAX_ITERATIONS):
            flows = self._flows(step)
            after = [[supply_degC]]
            for node in range(1, len(parent)):
                inlet_degC = after[parent[node]][-1]
                after.append(_advance_pipe(mesh, node, self.supply_side[node], inlet_degC, flows))
            arriving_degC = np.array([after[node][-1] for node in self._circuit_nodes])
            change_K = arriving_degC - self._arriving_degC
            if np.abs(change_K).max() < _CONVERGED_K:
                break
            self._arriving_degC += change_K * min(1, _UNDAMPED_ITERATIONS / (iteration + 1))
        self.supply_side = after
        return flows

    def advance_return(self, flows: _Flows) -> Array:
        """Advance the return pipes, and return the temperature of the mixed returns by node."""
        mesh = self._mesh
        parent = mesh.network.parent
        from_circuits_kgK = flows.drawn_kg * (self._arriving_degC - flows.cooled_K)
        returned_kgK = np.bincount(self._circuit_nodes, from_circuits_kgK, len(parent))
        after = [[0.0]] * len(parent)  # the plant's entry stays unused
        for node in range(len(parent) - 1, 0, -1):
            inlet_degC = float(returned_kgK[node] / flows.moved_kg[node])
            after[node] = _advance_pipe(mesh, node, self.return_side[node], inlet_degC, flows)
            returned_kgK[parent[node]] += flows.moved_kg[node] * after[node][-1]
        self.return_side = after
        return np.asarray(returned_kgK / flows.moved_kg)


def simulate(mesh: Mesh, rise_K: Array, implicit_share: Array | None = None) -> Trajectory:
    """Solve the balances from the start of the run-in, for a rise in K at each quarter hour.

    `implicit_share` is indexed by [step, node]. If it is None, each step gets the smallest share
    that is stable at this schedule's flows.
    """
    supply_degC = mesh.supply_degC(rise_K)
    stepper = _Stepper(mesh, supply_degC[0], implicit_share)
    flows_by_step = []
    mixed_by_step_degC = []
    sides_by_step = []
    for step, sent_degC in enumerate(supply_degC.tolist()):
        flows = stepper.advance_supply(step, sent_degC)
        flows_by_step.append(flows)
        mixed_by_step_degC.append(stepper.advance_return(flows))
        sides_by_step.append((stepper.supply_side, stepper.return_side))

    pipes_degC = [  # by node: [step, side, its cells and then its outlet]
        np.array([(supply[node], back[node]) for supply, back in sides_by_step])
        for node in range(len(mesh.cells))
    ]
    mixed_degC = np.array(mixed_by_step_degC)
    moved_kg = np.array([flows.moved_kg for flows in flows_by_step])
    heat_kgK = moved_kg[:, 0] * (supply_degC - mixed_degC[:, 0])
    load_MW = heat_kgK[mesh.paid_steps] * WATER_J_PER_KG_K / mesh.step_s / W_PER_MW
    second_MW, EUR_per_h = mesh.prices.dispatch(load_MW, supply_degC[mesh.paid_steps])
    return Trajectory(
        cell_degC=[pipe_degC[..., :-1] for pipe_degC in pipes_degC],
        outlet_degC=np.stack([pipe_degC[..., -1] for pipe_degC in pipes_degC], axis=-1),
        mixed_degC=mixed_degC,
        drawn_kg=np.array([flows.drawn_kg for flows in flows_by_step]),
        moved_kg=moved_kg,
        implicit_share=np.array([flows.implicit_share for flows in flows_by_step]),
        load_MW=load_MW,
        second_MW=second_MW,
        cost_EUR=float(EUR_per_h.sum() * mesh.step_s / HOUR_S),
    )


class MeshedMember:
    """One member (draw of the uncertain inputs) on its mesh, ready to simulate schedules.

    Its `reference` is the trajectory at the nominal supply, without any rise.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.reference = simulate(mesh, np.zeros(len(mesh.knots_s)))

    def trajectory(self, rise_K: Array) -> Trajectory:
        """Return the states under a schedule, with the implicit shares of the reference."""
        if not rise_K.any():
            return self.reference
        return simulate(self.mesh, rise_K, self.reference.implicit_share)

    def saving_EUR(self, rise_K: Array) -> float:
        """Return what a schedule saves in the finite volumes."""
        return self.reference.cost_EUR - self.trajectory(rise_K).cost_EUR

    @property
    def open_valve_share(self) -> float:
        """The share of the demand that meets a fully open valve, at the nominal supply."""
        mesh = self.mesh
        cooled_K = mesh.demand_kgK / self.reference.drawn_kg
        is_open = cooled_K < _OPEN_VALVE_MARGIN * mesh.least_cooling_K
        open_valve_kgK = (mesh.demand_kgK * is_open)[mesh.paid_steps].sum()
        return float(open_valve_kgK / mesh.demand_kgK[mesh.paid_steps].sum())
