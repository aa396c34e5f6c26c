"""A study's network: read, sized, and checked against its demand."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series
from scenarios.core.errors import first_few, suggestion
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.network.description import Network, NetworkSection, Node, Tree, through_nodes
from scenarios.network.peak import NetworkAtPeak
from scenarios.network.pipe_sizing import SIZING_VELOCITY_M_S, sized
from scenarios.network.substations import TAP_HOT_DEGC, Substations
from scenarios.network.topology import as_tree, with_closed, with_plant
from scenarios.readers.networks import read_network
from scenarios.readers.networks.finding import FaultyPipesError
from scenarios.readers.networks.return_table import read_return_table
from scenarios.readers.study_file import StudyFile
from scenarios.readers.tables import split_sheet

_VALUES_AT_ONCE = 4_000_000


class NetworkStudy(Protocol):
    @property
    def network(self) -> NetworkSection: ...

    @property
    def substations(self) -> Substations: ...


@dataclass(kw_only=True)
class NetworkInputs:
    study: NetworkStudy
    demand_W: dict[str, Series] = field(default_factory=dict)  # "demand", "hot_water"
    return_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by file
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


def hash_files(file: StudyFile, network: Network, pipes: str, nodes: str | None) -> None:
    """Under the names that the study gives them, or would."""
    path = file.find("network.pipes", pipes, or_folder=True)
    written = ({file.find("network.nodes", nodes): nodes} if nodes else {}) | {path: pipes}
    for source in network.files.values():
        content = split_sheet(source)[0].read_bytes()
        found = os.path.normpath(Path(pipes, os.path.relpath(source, path)))
        name = written.get(source) or Path(found).as_posix()
        file.hashes[name] = hashlib.sha256(content).hexdigest()


def _read_network(file: StudyFile, inputs: NetworkInputs) -> None:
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
    hash_files(file, network, section.pipes, section.nodes)
    file.findings.warnings += network.warnings
    inputs.network_notes += network.notes

    network = with_plant(network, section.plant, f"{file.name}, network.plant")
    network = with_closed(network, section.closed, f"{file.name}, network.closed")
    inputs.network, inputs.tree = network, as_tree(network)
    reached = set(inputs.tree.names)
    if apart := [node.name for node in network.nodes if node.name not in reached]:
        inputs.network_notes.append(f"Left out, as no water flows there: {first_few(apart)}.")


def read_return_tables(file: StudyFile, inputs: NetworkInputs) -> None:
    for consumer in inputs.consumer_names:
        name = inputs.study.substations.of(consumer).table
        if name and name not in inputs.return_tables:
            inputs.return_tables[name] = read_return_table(file.table("substations.table", name))


def check_substations(file: StudyFile, inputs: NetworkInputs, supply_degC: float) -> None:
    """That they can work at the lowest nominal supply."""
    section, names = inputs.study.substations, inputs.consumer_names
    for name in section.consumers:
        if names and name not in names:
            cause = f"is not a consumer.{suggestion(name, names)}"
            file.mistake(f"substations.consumers.{name}", cause)
    for name in names:
        key = f"substations.consumers.{name}" if name in section.consumers else "substations"
        own = section.of(name)
        if own.model == "table" and own.table is None:
            file.mistake(f"{key}.table", 'is missing, and the model "table" needs it.')
        for unused, model in (("table", "table"), ("return_degC", "constant")):
            origin = section.consumers.get(name, section)
            if getattr(origin, unused) is not None and own.model != model:
                file.mistake(f"{key}.{unused}", f'has no effect unless model = "{model}".')
        if own.model == "constant" and (own.return_degC or 0) >= supply_degC:
            file.mistake(f"{key}.return_degC", "must be below network.supply_degC.")
        heats_taps = own.model != "constant" and "hot_water" in inputs.demand_W
        if heats_taps and supply_degC <= TAP_HOT_DEGC:
            file.mistake("network.supply_degC", f"cannot heat hot water to {TAP_HOT_DEGC:g} °C.")
        if own.model != "heat-exchanger":
            continue
        if own.radiator_return_degC >= own.radiator_supply_degC:
            file.mistake(f"{key}.radiator_return_degC", "must be below radiator_supply_degC.")
        if own.radiator_supply_degC >= supply_degC:
            file.findings.warnings.append(
                f"{file.name}, {key}: the nominal supply of {supply_degC:g} °C is too cold for "
                f"radiators at {own.radiator_supply_degC:g} °C, so heat will go unmet."
            )


def _peak_loads_W(inputs: NetworkInputs, tree: Tree) -> tuple[Array, Array]:
    """By node, the expected load behind it: at its own peak, and at the plant's."""
    time_s = np.unique(np.concatenate([series.middles_s for series in inputs.demand_W.values()]))
    own_W = at_plants_W = np.zeros(len(tree.names))
    for part_s in np.array_split(time_s, 1 + len(time_s) * len(own_W) // _VALUES_AT_ONCE):
        demand_W = np.sum([series.demand_at(part_s) for series in inputs.demand_W.values()], axis=0)
        behind_W = through_nodes(tree, inputs.consumer_names, demand_W)
        own_W = np.maximum(own_W, behind_W.max(axis=0))
        at_plants_W = max(at_plants_W, behind_W[behind_W[:, 0].argmax()], key=lambda row: row[0])
    return own_W, at_plants_W


def _size_and_check_pipes(file: StudyFile, inputs: NetworkInputs) -> None:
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
