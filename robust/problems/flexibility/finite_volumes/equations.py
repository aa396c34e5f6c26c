"""Appendix A for one member as a Pyomo block, with every state a variable.

Steps count from the start of the day; the run-in is settled beforehand. Flows and loads are shares
of the reference's, and each balance is in kelvin, so that networks of any size are scaled alike.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.problems.flexibility.finite_volumes.march import RETURN, SUPPLY, Member, Trajectory
from robust.problems.flexibility.finite_volumes.mesh import cooling_K
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K


def _variable(values: np.ndarray, **options: Any) -> Any:
    return pyo.Var(
        *map(range, values.shape), initialize=lambda _, *at: values[at].item(), **options
    )


class Equations:
    """Fills `block`, with the values of `start`. `supply_degC` is an expression for each step."""

    def __init__(
        self, block: Any, member: Member, start: Trajectory, supply_degC: Sequence[Any]
    ) -> None:
        self._block, self._mesh, self._reference = block, member.mesh, member.reference
        self._now, self._supply_degC = member.mesh.run_in_steps, supply_degC
        self._steps, self._nodes = range(len(supply_degC)), range(len(member.mesh.cells))
        now, reference = self._now, member.reference
        self._usual_MW = float(np.abs(reference.load_MW).mean())
        self._usual_kg = reference.moved_kg[now:].tolist()
        block.drawn = _variable(start.drawn_kg[now:] / reference.drawn_kg[now:])
        block.moved = _variable(start.moved_kg[now:] / reference.moved_kg[now:])
        block.mixed_degC = _variable(start.mixed_degC[now:])
        block.outlet_degC = _variable(start.outlet_degC[now:])  # the plant's stay unused
        block.made = _variable(start.load_MW / self._usual_MW)
        block.balances = pyo.ConstraintList()
        block.pipes = pyo.Block(self._nodes[1:])
        for node in self._nodes[1:]:
            block.pipes[node].cell_degC = _variable(start.cell_degC[node][now:])
            for side in (SUPPLY, RETURN):
                self._pipe(node, side)
        self._substations_and_nodes()
        self.cost_EUR = self._plant(start)

    def arriving_degC(self, node: int, step: int) -> Any:
        return self._block.outlet_degC[step, SUPPLY, node] if node else self._supply_degC[step]

    def return_degC(self, node: int, step: int) -> Any:
        return self._block.mixed_degC[step, node]

    def moved_kg(self, node: int, step: int) -> Any:
        return self._usual_kg[step][node] * self._block.moved[step, node]

    def load_MW(self, step: int) -> Any:
        return self._usual_MW * self._block.made[step]

    def _pipe(self, node: int, side: int) -> None:
        mesh, block, reference = self._mesh, self._block, self._reference
        count, wall_kg = mesh.cells[node], float(mesh.layout.wall_kg[node])
        cell_kg = float(mesh.layout.water_kg[node]) / count
        loss = float(mesh.loss_kg[node]) / count / cell_kg
        before = reference.cell_degC[node][self._now - 1, side].tolist()
        wall_degC = float(reference.outlet_degC[self._now - 1, side, node])
        for step in self._steps:
            implicit = float(reference.implicit[self._now + step, node])
            moved, usual_kg = block.moved[step, node], self._usual_kg[step][node]
            courant, scale = usual_kg / cell_kg, 1 - implicit
            after = [block.pipes[node].cell_degC[step, side, cell] for cell in range(count)]
            if side == SUPPLY:
                water_degC = self.arriving_degC(mesh.layout.parent[node], step)
            else:
                water_degC = self.return_degC(node, step)
            for old, new in zip(before, after, strict=True):
                leaving_degC = (1 - implicit) * old + implicit * new if implicit else old
                carried_K = courant * moved * (water_degC - leaving_degC)
                lost_K = loss * (new - mesh.ground_degC)
                block.balances.add(scale * (new - old - carried_K + lost_K) == 0)  # A1
                water_degC = leaving_degC
            outlet_degC = block.outlet_degC[step, side, node]
            flushed = usual_kg / (usual_kg + wall_kg)
            stored_K = (1 - flushed) * (outlet_degC - wall_degC)
            block.balances.add(stored_K == flushed * moved * (water_degC - outlet_degC))  # A2
            before, wall_degC = after, outlet_degC  # A3

    def _substations_and_nodes(self) -> None:
        mesh, block = self._mesh, self._block
        for step in self._steps:
            row, usual_kg = self._now + step, self._usual_kg[step]
            # By node, each flow that leaves it and the heat that comes back with that flow.
            flows_kg, heats_kgK = defaultdict(list), defaultdict(list)
            for number, draw in enumerate(mesh.layout.draws):
                arriving_degC, drawn = (
                    self.arriving_degC(draw.node, step),
                    block.drawn[step, number],
                )
                demand_kgK = float(mesh.demand_kgK[row, number])
                usual_drawn_kg = float(self._reference.drawn_kg[row, number])
                cooled_K = cooling_K(
                    mesh.cooling_terms[row, number].tolist(),
                    float(mesh.least_cooling_K[row, number]),
                    arriving_degC - mesh.design_degC,
                )
                block.balances.add(drawn * cooled_K == demand_kgK / usual_drawn_kg)
                flows_kg[draw.node].append(usual_drawn_kg * drawn)
                heats_kgK[draw.node].append(usual_drawn_kg * drawn * arriving_degC - demand_kgK)
            for node in self._nodes[1:]:
                moved_kg, parent = self.moved_kg(node, step), mesh.layout.parent[node]
                flows_kg[parent].append(moved_kg)
                heats_kgK[parent].append(moved_kg * block.outlet_degC[step, RETURN, node])
            for node in self._nodes:
                moved, mixed_degC = block.moved[step, node], block.mixed_degC[step, node]
                block.balances.add(moved == sum(flows_kg[node]) / usual_kg[node])
                block.balances.add(moved * mixed_degC == sum(heats_kgK[node]) / usual_kg[node])

    def _plant(self, start: Trajectory) -> Any:
        block, prices, rates = self._block, self._mesh.prices, []
        MW_per_kgK = WATER_J_PER_KG_K / self._mesh.step_s / W_PER_MW
        if prices.has_second:
            most = prices.capacity_MW / self._usual_MW if np.isfinite(prices.capacity_MW) else None
            first_MW = start.load_MW - start.second_MW
            block.first = _variable(first_MW / self._usual_MW, bounds=(0, most))  # A12
            block.second = _variable(start.second_MW / self._usual_MW, bounds=(0, None))  # A13
        for step, supply_degC in enumerate(self._supply_degC):
            heat_kgK = self.moved_kg(0, step) * (supply_degC - self.return_degC(0, step))
            block.balances.add(block.made[step] == heat_kgK * (MW_per_kgK / self._usual_MW))  # A7
            first, second = prices.heat_EUR_per_MWh(step, supply_degC)
            if prices.has_second:
                block.balances.add(block.made[step] == block.first[step] + block.second[step])
                rates.append(first * block.first[step] + second * block.second[step])  # A11
            else:
                rates.append(first * block.made[step])
        return pyo.quicksum(rates) * (self._usual_MW * self._mesh.step_s / HOUR_S)
