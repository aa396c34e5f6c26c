"""The pipes and substations as the finite-volume model needs them.

They are built from the study's inputs and not from the compiled simulator's network, so that each
model is an independent check on the other.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.problems.flexibility.finite_volumes.substations import (
    Counterflow,
    Substation,
    Tabulated,
)
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.arrays import Array
from scenarios.core import materials


class Circuit(NamedTuple):
    """A consumer's space heating or its hot water."""

    node: int
    buildings: float
    substation: Substation  # of one building


def _substation(inputs: Inputs, series_key: str, consumer: str, peak_W: float) -> Substation:
    """Return the substation of one building's `demand` or `hot_water`, which peaks at `peak_W`."""
    settings = inputs.study.substations.for_consumer(consumer)
    network = inputs.study.network
    if settings.model == "constant":
        return Tabulated(pd.DataFrame([[settings.return_degC or network.return_degC]]))
    if series_key == "hot_water":
        return Counterflow.for_taps(network.supply_degC, max(peak_W, 1.0))  # no load gives 0/0
    if settings.model == "table":
        return Tabulated(inputs.return_tables[str(settings.table)])
    return Counterflow(
        settings.radiator_supply_degC, settings.radiator_return_degC, settings.ua_coefficient
    )


def _circuits(inputs: Inputs, node_names: tuple[str, ...]) -> list[Circuit]:
    """Return a circuit for each consumer's space heating, and then for each one's hot water."""
    circuits = []
    for key, demand_W in inputs.demand_W.items():
        for consumer, peak_W in zip(inputs.consumers, demand_W.values.max(axis=0), strict=True):
            substation = _substation(inputs, key, consumer.name, peak_W / consumer.buildings)
            node = node_names.index(consumer.name)
            circuits.append(Circuit(node, consumer.buildings, substation))
    return circuits


@dataclass(frozen=True)
class PipeNetwork:
    """A tree of pipes with its circuits. All fields but `circuits` are by node.

    Node 0 is the plant. Every other node also stands for the supply and the return pipe that lead
    to it, which are alike. Its masses and its loss are those of one pipe, not of both together.
    """

    names: tuple[str, ...]
    parent: list[int]
    water_kg: Array
    wall_kg: Array  # the mass of water that holds as much heat as the steel
    loss_kg_s: Array  # the conductance to the ground in W/K, divided by water's J/(kg K)
    circuits: list[Circuit]  # in the order of the demand's columns

    @classmethod
    def build(cls, inputs: Inputs) -> "PipeNetwork":
        """Build the network from inputs that are free of mistakes."""
        assert inputs.tree is not None
        tree = inputs.tree
        pipes = [pipe for _, pipe in tree.feeds]
        # The plant has a pipe of no length, whose size does not matter.
        length_m = np.array([0.0, *(pipe.length_m for pipe in pipes)])
        sizes = np.array([(1, 1, 1), *(pipe.size for pipe in pipes)])
        inner_m, outer_m, resistance_K_m_per_W = sizes.T
        steel_kg = materials.STEEL_KG_PER_M3 * np.pi / 4 * (outer_m**2 - inner_m**2) * length_m
        return cls(
            names=tree.names,
            parent=[0, *(parent for parent, _ in tree.feeds)],
            water_kg=materials.WATER_KG_PER_M3 * np.pi / 4 * inner_m**2 * length_m,
            wall_kg=steel_kg * materials.STEEL_J_PER_KG_K / materials.WATER_J_PER_KG_K,
            loss_kg_s=length_m / resistance_K_m_per_W / materials.WATER_J_PER_KG_K,
            circuits=_circuits(inputs, tree.names),
        )

    @property
    def circuit_nodes(self) -> list[int]:
        """The node of each circuit."""
        return [circuit.node for circuit in self.circuits]

    def downstream_sums(self, by_circuit: Array) -> Array:
        """Turn values by [..., circuit] into their sums at and beyond each node, by [..., node]."""
        sums = np.zeros((len(self.names), *by_circuit.shape[:-1]))
        np.add.at(sums, self.circuit_nodes, by_circuit.T)
        for node in range(len(sums) - 1, 0, -1):
            sums[self.parent[node]] += sums[node]
        return sums.T
