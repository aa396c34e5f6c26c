"""The equations solved step by step for a given schedule: a feasible start, and the reference."""

from dataclasses import dataclass

import numpy as np

from robust.problems.flexibility.finite_volumes.mesh import Mesh, cooling_K
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K

SUPPLY, RETURN = 0, 1
_SETTLED_K = 1e-8
_MOST_ROUNDS, _UNDAMPED_ROUNDS = 200, 12


@dataclass(frozen=True)
class Trajectory:
    """By step from the start of the run-in; temperatures are those at the step's end."""

    cell_degC: list[Array]  # by node: [step, side, cell]
    outlet_degC: Array  # [step, side, node]; that of the plant's supply side is its supply
    mixed_degC: Array  # [step, node]: the returns that meet there
    drawn_kg: Array  # [step, draw]
    moved_kg: Array  # [step, node]
    implicit: Array  # [step, node]: the new temperature's share in what leaves a cell
    load_MW: Array  # from the start of the day, as is the next
    second_MW: Array
    cost_EUR: float


def _through(
    mesh: Mesh, node: int, before: list[float], water_degC: float, kg: float, implicit: float
) -> list[float]:
    """A pipe's cells (A1) and then its wall (A2, A3), after `kg` of water have entered."""
    count, wall_kg = mesh.cells[node], float(mesh.layout.wall_kg[node])
    cell_kg, loss_kg = float(mesh.layout.water_kg[node]) / count, float(mesh.loss_kg[node]) / count
    kept_kg, whole_kg = cell_kg - kg * (1 - implicit), cell_kg + kg * implicit + loss_kg
    ground_kgK, after = loss_kg * mesh.ground_degC, []
    for old_degC in before[:-1]:
        after.append((kept_kg * old_degC + kg * water_degC + ground_kgK) / whole_kg)
        water_degC = old_degC + implicit * (after[-1] - old_degC)
    return [*after, (kg * water_degC + wall_kg * before[-1]) / (kg + wall_kg)]


def march(mesh: Mesh, rise_K: Array, implicit: Array | None = None) -> Trajectory:
    """A1 is explicit, and unstable beyond a Courant number of 1, as in any short pipe.

    Without `implicit`, each step is made just implicit enough to be stable at this schedule's
    flows. The nominal supply has the highest flows, so its shares serve every schedule.
    """
    layout, supply_degC = mesh.layout, mesh.supply_degC(rise_K)
    steps, nodes, at = len(supply_degC), len(layout.names), [draw.node for draw in layout.draws]
    cell_kg = layout.water_kg / np.maximum(mesh.cells, 1)
    held = [
        [[float(degC)] * (count + 1) for count in mesh.cells]
        for degC in (supply_degC[0], mesh.first_return_degC)
    ]
    history, shares = [], np.zeros((steps, nodes))
    mixed_degC, moved_kg = np.zeros((2, steps, nodes))
    drawn_kg, arriving_degC = np.zeros((steps, len(at))), np.full(len(at), supply_degC[0])
    behind = layout.behind(np.eye(len(at)))

    for step in range(steps):
        terms, least_K = mesh.cooling_terms[step].T, mesh.least_cooling_K[step]
        for round_ in range(_MOST_ROUNDS):  # the flows and what arrives depend on each other
            cooled_K = cooling_K(terms, least_K, arriving_degC - mesh.design_degC)
            drawn_kg[step] = mesh.demand_kgK[step] / cooled_K
            moved_kg[step] = drawn_kg[step] @ behind
            stable = np.maximum(1 - cell_kg / moved_kg[step], 0)
            shares[step] = stable if implicit is None else implicit[step]
            flows = list(zip(moved_kg[step].tolist(), shares[step].tolist(), strict=True))
            sent = [[float(supply_degC[step])]]
            for node in range(1, nodes):
                inlet_degC = sent[layout.parent[node]][-1]
                sent.append(_through(mesh, node, held[SUPPLY][node], inlet_degC, *flows[node]))
            change_K = np.array([sent[node][-1] for node in at]) - arriving_degC
            if np.abs(change_K).max() < _SETTLED_K:
                break
            arriving_degC += change_K * min(1, _UNDAMPED_ROUNDS / (round_ + 1))

        back_kgK = np.bincount(at, drawn_kg[step] * (arriving_degC - cooled_K), nodes)
        back = [[0.0]] * nodes
        for node in range(nodes - 1, 0, -1):
            inlet_degC = float(back_kgK[node] / moved_kg[step, node])
            back[node] = _through(mesh, node, held[RETURN][node], inlet_degC, *flows[node])
            back_kgK[layout.parent[node]] += moved_kg[step, node] * back[node][-1]
        mixed_degC[step], held = back_kgK / moved_kg[step], [sent, back]
        history.append(held)

    pipes = [np.array([[side[node] for side in one] for one in history]) for node in range(nodes)]
    paid = slice(mesh.run_in_steps, None)
    heat_kgK = (moved_kg[:, 0] * (supply_degC - mixed_degC[:, 0]))[paid]
    load_MW = heat_kgK * WATER_J_PER_KG_K / mesh.step_s / W_PER_MW
    second_MW, EUR_per_h = mesh.prices.dispatch(load_MW, supply_degC[paid])
    return Trajectory(
        cell_degC=[pipe[..., :-1] for pipe in pipes],
        outlet_degC=np.stack([pipe[..., -1] for pipe in pipes], axis=-1),
        mixed_degC=mixed_degC,
        drawn_kg=drawn_kg,
        moved_kg=moved_kg,
        implicit=shares,
        load_MW=load_MW,
        second_MW=second_MW,
        cost_EUR=float(EUR_per_h.sum() * mesh.step_s / HOUR_S),
    )


class Member:
    """A mesh with its run at the nominal supply."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.reference = mesh, march(mesh, np.zeros(len(mesh.knots_s)))

    def under(self, rise_K: Array) -> Trajectory:
        return march(self.mesh, rise_K, self.reference.implicit) if rise_K.any() else self.reference

    def saving_EUR(self, rise_K: Array) -> float:
        return self.reference.cost_EUR - self.under(rise_K).cost_EUR

    @property
    def starved_share(self) -> float:
        """Of the demand: what meets a valve that is fully open, at the nominal supply."""
        mesh, paid = self.mesh, slice(self.mesh.run_in_steps, None)
        starved = mesh.demand_kgK / self.reference.drawn_kg < 1.02 * mesh.least_cooling_K
        return float((mesh.demand_kgK * starved)[paid].sum() / mesh.demand_kgK[paid].sum())
