"""A flexibility study's network: read, and checked against its demand."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from scenarios.materials import WATER_J_PER_KG_K, WATER_KG_PER_M3
from scenarios.network import Network, Node, Tree, as_tree, read_branches, read_nodes, through_nodes
from scenarios.study_file import StudyFile

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs import Inputs

_USUAL_VELOCITY_M_S = 3.5
_IMPOSSIBLE_VELOCITY_M_S = 50


@dataclass(kw_only=True)
class NetworkInputs:
    consumers: list[Node] = field(default_factory=list)
    tree: Tree | None = None

    @property
    def consumer_names(self) -> list[str]:
        return [node.name for node in self.consumers]


def _read_network(file: StudyFile, inputs: "Inputs") -> None:
    section, nodes = inputs.study.network, None
    with file.findings.collect():
        nodes = read_nodes(file.table("network.nodes", section.nodes))
        # Sorted, so that the order of the rows cannot change which member draws what.
        inputs.consumers = sorted(Network(nodes, ()).consumers, key=lambda node: node.name)
    branches = read_branches(file.table("network.pipes", section.pipes), nodes, section.nodes)
    if nodes:
        inputs.tree = as_tree(Network(nodes, tuple(branches)))


def _velocities_are_usual(file: StudyFile, inputs: "Inputs") -> None:
    if inputs.tree is None or "demand" not in inputs.demand_W:
        return
    network, tree, demand = inputs.study.network, inputs.tree, inputs.demand_W["demand"]
    total_W = sum(series.demand_at(demand.middles_s) for series in inputs.demand_W.values())
    peak_W = through_nodes(tree, inputs.consumer_names, np.asarray(total_W)).max(axis=0)[1:]
    flow_kg_s = peak_W / (WATER_J_PER_KG_K * (network.supply_degC - network.return_degC))
    area_m2 = np.array([math.pi / 4 * pipe.size.inner_diameter_m**2 for _, pipe in tree.feeds])
    velocity_m_s = flow_kg_s / (WATER_KG_PER_M3 * area_m2)
    fastest = tree.feeds[int(velocity_m_s.argmax())][1]
    finding = (
        f"{fastest.place}: at the expected peak, the water from {fastest.ends[0]} to "
        f"{fastest.ends[1]} would move at {velocity_m_s.max():,.1f} m/s."
    )
    if velocity_m_s.max() > _IMPOSSIBLE_VELOCITY_M_S:
        file.findings.mistakes.append(f"{finding} Check the pipe's size and series.demand.unit.")
    elif fast := (velocity_m_s > _USUAL_VELOCITY_M_S).sum():
        file.findings.warnings.append(
            f"{finding} It passes {_USUAL_VELOCITY_M_S} m/s in {fast} of {len(area_m2)} pipes, "
            "where real pumps may not keep up. Pumping is neither modelled nor priced."
        )


READ = (_read_network,)
CHECKS = (_velocities_are_usual,)
