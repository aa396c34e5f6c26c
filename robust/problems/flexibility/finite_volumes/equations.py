"""The balances of mass and heat in the network, as a Pyomo block with every state a variable.

They are those of Vandermeulen et al. (2020), appendix A, whose equations are labelled A1, A2 and so
on. A block is for one member (one draw of the uncertain inputs). Node 0 is the plant, and a
*circuit* is one consumer's space heating or hot water.

Steps count from the start of the day. The hours before it (the run-in) are simulated beforehand,
and give the first temperatures. The *reference* is the member's trajectory without any rise in
supply temperature. The variables for flows and loads are multiples of the reference's values, and
each heat balance of the network is in kelvin, so that networks of any size are scaled alike.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.problems.flexibility.finite_volumes.mesh import cooling_K
from robust.problems.flexibility.finite_volumes.time_stepping import (
    RETURN,
    SUPPLY,
    MeshedMember,
    Trajectory,
)
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K


def _variable(start: np.ndarray, **options: Any) -> Any:
    """Return a variable that is indexed like this array, and starts at its values."""
    index_sets = [range(length) for length in start.shape]
    return pyo.Var(*index_sets, initialize=lambda _, *index: start[index].item(), **options)


class Equations:
    """One member's variables and balances, with an expression for its cost in `cost_EUR`.

    Args:
        block: The empty Pyomo block to fill.
        member: The member's mesh and reference.
        start: The trajectory from which the variables take their first values.
        supply_degC: An expression for the plant's supply in each step.
    """

    def __init__(
        self, block: Any, member: MeshedMember, start: Trajectory, supply_degC: Sequence[Any]
    ) -> None:
        self._block = block
        self._mesh = member.mesh
        self._reference = member.reference
        self._supply_degC = supply_degC
        self._steps = range(len(supply_degC))
        self._nodes = range(len(member.mesh.cells))
        paid = member.mesh.paid_steps  # the steps after the run-in, whose cost counts
        self._reference_MW = float(np.abs(member.reference.load_MW).mean())
        self._reference_moved_kg = member.reference.moved_kg[paid].tolist()

        # `drawn` is the water that each circuit takes, `moved` the water that flows to each node,
        # and `heat` the plant's load. All three are scaled by the reference.
        block.drawn = _variable(start.drawn_kg[paid] / member.reference.drawn_kg[paid])
        block.moved = _variable(start.moved_kg[paid] / member.reference.moved_kg[paid])
        block.mixed_degC = _variable(start.mixed_degC[paid])
        block.outlet_degC = _variable(start.outlet_degC[paid])  # node 0's entries are unused
        block.heat = _variable(start.load_MW / self._reference_MW)
        block.balances = pyo.ConstraintList()
        block.pipes = pyo.Block(self._nodes[1:])
        for node in self._nodes[1:]:
            block.pipes[node].cell_degC = _variable(start.cell_degC[node][paid])
            for side in (SUPPLY, RETURN):
                self._add_pipe(node, side)
        for step in self._steps:
            self._add_substations_and_nodes(step)
        self.cost_EUR = self._add_plant(start)

    def arriving_degC(self, node: int, step: int) -> Any:
        """Return the expression for the supply that arrives at a node."""
        return self._block.outlet_degC[step, SUPPLY, node] if node else self._supply_degC[step]

    def return_degC(self, node: int, step: int) -> Any:
        """Return the expression for the mixed temperature of the return flows at a node."""
        return self._block.mixed_degC[step, node]

    def moved_kg(self, node: int, step: int) -> Any:
        """Return the expression for the water that flows to a node and beyond it in a step."""
        return self._reference_moved_kg[step][node] * self._block.moved[step, node]

    def load_MW(self, step: int) -> Any:
        """Return the expression for the plant's load."""
        return self._reference_MW * self._block.heat[step]

    def _add_pipe(self, node: int, side: int) -> None:
        """Add the heat balances of one pipe's cells (A1) and of its wall (A2, A3).

        For a cell: new - old = Courant number * (entering - leaving) - loss share * (new - ground).
        The Courant number is the share of the cell's water that a step replaces. Water leaves at a
        blend of the cell's old and new temperature, as `time_stepping.py` explains.
        """
        mesh = self._mesh
        block = self._block
        count = mesh.cells[node]
        wall_kg = float(mesh.network.wall_kg[node])
        cell_kg = float(mesh.network.water_kg[node]) / count
        loss_share = float(mesh.loss_kg[node]) / count / cell_kg

        last_run_in_step = mesh.run_in_steps - 1
        before_degC = self._reference.cell_degC[node][last_run_in_step, side].tolist()
        wall_degC = float(self._reference.outlet_degC[last_run_in_step, side, node])
        for step in self._steps:
            implicit_share = float(self._reference.implicit_share[mesh.run_in_steps + step, node])
            explicit_share = 1 - implicit_share  # also scales a cell's balance back to kelvin
            moved = block.moved[step, node]
            reference_kg = self._reference_moved_kg[step][node]
            reference_courant = reference_kg / cell_kg
            after_degC = [block.pipes[node].cell_degC[step, side, cell] for cell in range(count)]
            if side == SUPPLY:
                water_degC = self.arriving_degC(mesh.network.parent[node], step)
            else:
                water_degC = self.return_degC(node, step)

            for old_degC, new_degC in zip(before_degC, after_degC, strict=True):
                leaving_degC = (
                    explicit_share * old_degC + implicit_share * new_degC
                    if implicit_share
                    else old_degC
                )
                carried_K = reference_courant * moved * (water_degC - leaving_degC)
                lost_K = loss_share * (new_degC - mesh.ground_degC)
                imbalance_K = new_degC - old_degC - carried_K + lost_K
                block.balances.add(explicit_share * imbalance_K == 0)  # A1
                water_degC = leaving_degC

            # The wall takes the outlet's temperature, with the heat that the passing water gives
            # up. Both sides are divided by `reference_kg + wall_kg`.
            outlet_degC = block.outlet_degC[step, side, node]
            water_share = reference_kg / (reference_kg + wall_kg)
            stored_K = (1 - water_share) * (outlet_degC - wall_degC)
            block.balances.add(stored_K == water_share * moved * (water_degC - outlet_degC))  # A2
            before_degC = after_degC
            wall_degC = outlet_degC  # A3

    def _add_substations_and_nodes(self, step: int) -> None:
        """Add a step's heat balance of each circuit, and its mass and heat balance of each node."""
        mesh = self._mesh
        block = self._block
        mesh_step = mesh.run_in_steps + step
        # By node, each flow that leaves it and the heat that comes back with that flow.
        flows_kg = defaultdict(list)
        heats_kgK = defaultdict(list)

        for circuit, node in enumerate(mesh.network.circuit_nodes):
            arriving_degC = self.arriving_degC(node, step)
            drawn = block.drawn[step, circuit]
            demand_kgK = float(mesh.demand_kgK[mesh_step, circuit])
            reference_kg = float(self._reference.drawn_kg[mesh_step, circuit])
            cooled_K = cooling_K(
                mesh.cooling_terms[mesh_step, circuit].tolist(),
                float(mesh.least_cooling_K[mesh_step, circuit]),
                arriving_degC - mesh.design_degC,
            )
            block.balances.add(drawn * cooled_K == demand_kgK / reference_kg)
            flows_kg[node].append(reference_kg * drawn)
            heats_kgK[node].append(reference_kg * drawn * arriving_degC - demand_kgK)

        for node in self._nodes[1:]:
            moved_kg = self.moved_kg(node, step)
            parent = mesh.network.parent[node]
            flows_kg[parent].append(moved_kg)
            heats_kgK[parent].append(moved_kg * block.outlet_degC[step, RETURN, node])

        for node in self._nodes:
            moved = block.moved[step, node]
            mixed_degC = block.mixed_degC[step, node]
            reference_kg = self._reference_moved_kg[step][node]
            block.balances.add(moved == sum(flows_kg[node]) / reference_kg)
            block.balances.add(moved * mixed_degC == sum(heats_kgK[node]) / reference_kg)

    def _add_plant(self, start: Trajectory) -> Any:
        """Add the plant's load and its split among the units, and return the cost in EUR.

        `first` is the output of the main unit, and `second` that of the peak or back-up unit. Both
        are multiples of the reference's mean load.
        """
        block = self._block
        prices = self._mesh.prices
        reference_MW = self._reference_MW
        MW_per_kgK = WATER_J_PER_KG_K / self._mesh.step_s / W_PER_MW
        if prices.has_second:
            is_limited = np.isfinite(prices.capacity_MW)
            scaled_capacity = prices.capacity_MW / reference_MW if is_limited else None
            first_MW = start.load_MW - start.second_MW
            block.first = _variable(first_MW / reference_MW, bounds=(0, scaled_capacity))  # A12
            block.second = _variable(start.second_MW / reference_MW, bounds=(0, None))  # A13

        scaled_costs = []
        for step, supply_degC in enumerate(self._supply_degC):
            heat_kgK = self.moved_kg(0, step) * (supply_degC - self.return_degC(0, step))
            block.balances.add(block.heat[step] == heat_kgK * (MW_per_kgK / reference_MW))  # A7
            first_price, second_price = prices.heat_EUR_per_MWh(step, supply_degC)
            if prices.has_second:
                first = block.first[step]
                second = block.second[step]
                block.balances.add(block.heat[step] == first + second)
                scaled_costs.append(first_price * first + second_price * second)  # A11
            else:
                scaled_costs.append(first_price * block.heat[step])
        return pyo.quicksum(scaled_costs) * (reference_MW * self._mesh.step_s / HOUR_S)
