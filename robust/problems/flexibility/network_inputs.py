"""A flexibility study's network: read, sized, and checked against its demand."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from samplers.series import Array
from scenarios.errors import some
from scenarios.materials import WATER_J_PER_KG_K
from scenarios.network import Network, Node, Tree, through_nodes
from scenarios.network_files import read_network
from scenarios.network_files.finding import FaultyPipesError
from scenarios.network_peak import NetworkAtPeak
from scenarios.pipe_sizing import SIZING_VELOCITY_M_S, sized
from scenarios.study_file import StudyFile
from scenarios.tables import split_sheet
from scenarios.topology import as_tree, with_closed, with_plant

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs import Inputs

_VALUES_AT_ONCE = 4_000_000


@dataclass(kw_only=True)
class NetworkInputs:
    consumers: list[Node] = field(default_factory=list)
    network: Network | None = None  # as its files have it
    tree: Tree | None = None  # every pipe has its size once the checks have run
    peak: NetworkAtPeak | None = None
    network_notes: list[str] = field(default_factory=list)

    @property
    def consumer_names(self) -> list[str]:
        return [node.name for node in self.consumers]

    def tables(self) -> dict[str, pd.DataFrame]:
        """`nodes`, `pipes` and `hydraulics`, to be stored with the results."""
        assert self.peak is not None
        return self.peak.tables()


def _read_network(file: StudyFile, inputs: "Inputs") -> None:
    def take_consumers(nodes: tuple[Node, ...]) -> None:
        # Sorted, so that the order of the rows cannot change which member draws what.
        inputs.consumers = sorted(Network(nodes, ()).consumers, key=lambda node: node.name)

    section, nodes = inputs.study.network, None
    with file.findings.collect():
        nodes = file.find("network.nodes", section.nodes) if section.nodes else None
    path = file.find("network.pipes", section.pipes, or_folder=True)
    if section.nodes and not nodes:
        return
    try:
        network = read_network(path, nodes=nodes, plant=section.plant)
    except FaultyPipesError as error:
        take_consumers(error.nodes)
        raise
    take_consumers(network.nodes)
    written = {nodes: section.nodes, path: section.pipes}
    for source in network.files.values():
        content = split_sheet(source)[0].read_bytes()
        found = os.path.normpath(Path(section.pipes, os.path.relpath(source, path)))
        name = written.get(source) or Path(found).as_posix()
        file.hashes[name] = hashlib.sha256(content).hexdigest()
    file.findings.warnings += network.warnings
    inputs.network_notes += network.notes

    network = with_plant(network, section.plant, f"{file.name}, network.plant")
    network = with_closed(network, section.closed, f"{file.name}, network.closed")
    inputs.network, inputs.tree = network, as_tree(network)
    reached = set(inputs.tree.names)
    if apart := [node.name for node in network.nodes if node.name not in reached]:
        inputs.network_notes.append(f"Left out, as no water flows there: {some(apart)}.")


def _peak_loads_W(inputs: "Inputs", tree: Tree) -> tuple[Array, Array]:
    """By node, the expected load behind it: at its own peak, and at the plant's."""
    time_s = np.unique(np.concatenate([series.middles_s for series in inputs.demand_W.values()]))
    own_W = at_plants_W = np.zeros(len(tree.names))
    for part_s in np.array_split(time_s, 1 + len(time_s) * len(own_W) // _VALUES_AT_ONCE):
        demand_W = np.sum([series.demand_at(part_s) for series in inputs.demand_W.values()], axis=0)
        behind_W = through_nodes(tree, inputs.consumer_names, demand_W)
        own_W = np.maximum(own_W, behind_W.max(axis=0))
        at_plants_W = max(at_plants_W, behind_W[behind_W[:, 0].argmax()], key=lambda row: row[0])
    return own_W, at_plants_W


def _size_and_check_pipes(file: StudyFile, inputs: "Inputs") -> None:
    if inputs.network is None or inputs.tree is None or "demand" not in inputs.demand_W:
        return
    section, tree, names = inputs.study.network, inputs.tree, inputs.consumer_names
    J_per_kg = WATER_J_PER_KG_K * (section.supply_degC - section.return_degC)
    if J_per_kg <= 0:  # already reported
        return
    own_W, at_plants_W = _peak_loads_W(inputs, tree)
    unsized = np.array([not branch.has_size for _, branch in tree.feeds])
    if unsized.any():
        rated_W = through_nodes(tree, names, np.array([n.peak_W or 0.0 for n in inputs.consumers]))
        flow_kg_s, most = np.maximum(own_W, rated_W) / J_per_kg, section.sizing_Pa_per_m
        inputs.tree = sized(tree, flow_kg_s, Pa_per_m=most, water_degC=section.supply_degC)
        chosen = sorted(inputs.tree.feeds[index][1].dn or 0 for index in np.flatnonzero(unsized))
        inputs.network_notes.append(
            f"The sizes of {len(chosen)} of {len(unsized)} pipes are assumed, DN {chosen[0]} to "
            f"{chosen[-1]}: the smallest within {most:g} Pa/m and {SIZING_VELOCITY_M_S:g} m/s at "
            "the peak. The table `pipes` lists them."
        )
    inputs.peak = NetworkAtPeak(
        inputs.network, inputs.tree, section, own_W / J_per_kg, at_plants_W / J_per_kg, unsized
    )
    inputs.network_notes.append(inputs.peak.summary())
    file.findings.warnings += inputs.peak.doubts()


READ = (_read_network,)
CHECKS = (_size_and_check_pipes,)
