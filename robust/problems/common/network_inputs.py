"""The steps that read a study's network, size its pipes and check it against its demand.

The problems that simulate a network call these steps while they read their inputs. The *tree* is
the network as seen from the plant, which is node 0. The load *behind* a node is that of the node
and of all nodes downstream of it.
"""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.series import Series
from scenarios.core.errors import first_few, suggestion
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.network.description import Network, NetworkSection, Node, Tree, subtree_sums
from scenarios.network.peak import NetworkAtPeak
from scenarios.network.pipe_sizing import SIZING_VELOCITY_M_S, size_pipes
from scenarios.network.substations import TAP_HOT_DEGC, Substation, Substations
from scenarios.network.topology import as_tree, with_closed, with_plant
from scenarios.readers.networks import read_network
from scenarios.readers.networks.layouts import FaultyPipesError
from scenarios.readers.networks.return_table import read_return_table
from scenarios.readers.study_file import StudyFile
from scenarios.readers.tables import split_sheet

# The most (time, node) pairs in memory during the search for peaks; a tuning choice.
_VALUES_AT_ONCE = 4_000_000


class NetworkStudy(Protocol):
    """A study that simulates a network."""

    @property
    def network(self) -> NetworkSection:
        """The study's `[network]` section."""

    @property
    def substations(self) -> Substations:
        """The study's `[substations]` section."""


@dataclass(kw_only=True)
class NetworkInputs:
    """The part of a problem's inputs that describes its network, filled in step by step.

    A field keeps its default if a mistake has stopped the step that fills it.
    """

    study: NetworkStudy
    # The expected "demand" and "hot_water", each indexed by [time, consumer]. The problem fills
    # this field itself.
    demand_W: dict[str, Series] = field(default_factory=dict)
    return_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # keyed by file name
    consumers: list[Node] = field(default_factory=list)  # sorted by name
    network: Network | None = None  # with the pipe sizes that its files give
    tree: Tree | None = None  # every pipe has its size once the checks have run
    peak: NetworkAtPeak | None = None
    network_notes: list[str] = field(default_factory=list)

    @property
    def consumer_names(self) -> list[str]:
        """The consumers' names, in the order of the demand's columns."""
        return [node.name for node in self.consumers]

    def demand_times_s(self) -> Array:
        """Return the midpoints of the demand series' intervals. Demand is linear between them."""
        return np.unique(np.concatenate([series.middles_s for series in self.demand_W.values()]))

    def total_demand_W(self, time_s: Array) -> Array:
        """Return the expected space heating and hot water together, indexed by [time, consumer]."""
        parts_W = [series.demand_at(time_s) for series in self.demand_W.values()]
        total_W: Array = np.sum(parts_W, axis=0)
        return total_W

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables `nodes`, `pipes` and `hydraulics`, to be stored with the results."""
        assert self.peak is not None
        return self.peak.tables()


def hash_files(file: StudyFile, network: Network, pipes: str, nodes: str | None) -> None:
    """Note the hash of each file that a network was read from.

    `pipes` and `nodes` are the study's keys of those names. A file that the study does not name,
    such as a table in a folder written by the DHNx package, is noted under the path that the study
    would give it.
    """
    pipes_path = file.find("network.pipes", pipes, or_folder=True)
    names_in_study = {}
    if nodes:
        names_in_study[file.find("network.nodes", nodes)] = nodes
    names_in_study[pipes_path] = pipes

    for source in network.files.values():
        path_on_disk, _ = split_sheet(source)
        from_study = os.path.normpath(Path(pipes, os.path.relpath(source, pipes_path)))
        name = names_in_study.get(source) or Path(from_study).as_posix()
        file.hashes[name] = hashlib.sha256(path_on_disk.read_bytes()).hexdigest()


def _sorted_consumers(nodes: tuple[Node, ...]) -> list[Node]:
    """Return the consumers sorted by name, so that file order cannot change the random draws."""
    return sorted((node for node in nodes if node.type == "consumer"), key=lambda node: node.name)


def _read_network(file: StudyFile, inputs: NetworkInputs) -> None:
    """Read the network's files, and fill in its consumers and its tree."""
    section = inputs.study.network
    nodes_path = None
    with file.findings.collect():
        nodes_path = file.find("network.nodes", section.nodes) if section.nodes else None
    pipes_path = file.find("network.pipes", section.pipes, or_folder=True)
    if section.nodes and not nodes_path:
        return

    try:
        network = read_network(pipes_path, nodes=nodes_path, plant=section.plant)
    except FaultyPipesError as error:
        inputs.consumers = _sorted_consumers(error.nodes)  # their demand can still be checked
        raise
    inputs.consumers = _sorted_consumers(network.nodes)
    hash_files(file, network, section.pipes, section.nodes)
    file.findings.warnings += network.warnings
    inputs.network_notes += network.notes

    network = with_plant(network, section.plant, f"{file.name}, network.plant")
    network = with_closed(network, section.closed, f"{file.name}, network.closed")
    inputs.tree = as_tree(network)
    inputs.network = network
    reached = set(inputs.tree.names)
    left_out = [node.name for node in network.nodes if node.name not in reached]
    if left_out:
        inputs.network_notes.append(f"Left out, as no water flows there: {first_few(left_out)}.")


def read_return_tables(file: StudyFile, inputs: NetworkInputs) -> None:
    """Read each table of return temperatures that a consumer's substation names."""
    for consumer in inputs.consumer_names:
        name = inputs.study.substations.for_consumer(consumer).table
        if name and name not in inputs.return_tables:
            inputs.return_tables[name] = read_return_table(file.table("substations.table", name))


def _check_radiators(file: StudyFile, key: str, substation: Substation, supply_degC: float) -> None:
    if substation.radiator_return_degC >= substation.radiator_supply_degC:
        file.mistake(f"{key}.radiator_return_degC", "must be below radiator_supply_degC.")
    if substation.radiator_supply_degC >= supply_degC:
        file.findings.warnings.append(
            f"{file.name}, {key}: the nominal supply of {supply_degC:g} °C is too cold for "
            f"radiators at {substation.radiator_supply_degC:g} °C, so heat will go unmet."
        )


def _check_substation(
    file: StudyFile, inputs: NetworkInputs, consumer: str, supply_degC: float
) -> None:
    """Check one consumer's substation.

    A mistake is reported under the consumer's own section if the study has one, and otherwise under
    `[substations]`.
    """
    section = inputs.study.substations
    key = f"substations.consumers.{consumer}" if consumer in section.consumers else "substations"
    substation = section.for_consumer(consumer)
    as_written = section.consumers.get(consumer, section)  # without the keys that it inherits

    if substation.model == "table" and substation.table is None:
        file.mistake(f"{key}.table", 'is missing, and the model "table" needs it.')
    for model_key, model in (("table", "table"), ("return_degC", "constant")):
        if getattr(as_written, model_key) is not None and substation.model != model:
            file.mistake(f"{key}.{model_key}", f'has no effect unless model = "{model}".')

    if substation.model == "constant" and (substation.return_degC or 0) >= supply_degC:
        file.mistake(f"{key}.return_degC", "must be below network.supply_degC.")
    heats_taps = substation.model != "constant" and "hot_water" in inputs.demand_W
    if heats_taps and supply_degC <= TAP_HOT_DEGC:
        file.mistake("network.supply_degC", f"cannot heat hot water to {TAP_HOT_DEGC:g} °C.")
    if substation.model == "heat-exchanger":
        _check_radiators(file, key, substation, supply_degC)


def check_substations(file: StudyFile, inputs: NetworkInputs, supply_degC: float) -> None:
    """Check each substation's keys against its model and against `supply_degC`.

    `supply_degC` is the lowest nominal supply temperature of the study.
    """
    consumers = inputs.consumer_names
    for name in inputs.study.substations.consumers:
        if consumers and name not in consumers:
            cause = f"is not a consumer.{suggestion(name, consumers)}"
            file.mistake(f"substations.consumers.{name}", cause)
    for consumer in consumers:
        _check_substation(file, inputs, consumer, supply_degC)


def _peak_loads_W(inputs: NetworkInputs, tree: Tree) -> tuple[Array, Array]:
    """Return the expected load behind each node: at that node's peak, and at the plant's peak."""
    time_s = inputs.demand_times_s()
    own_peak_W = np.zeros(len(tree.names))
    at_plant_peak_W = np.zeros(len(tree.names))
    chunk_count = 1 + len(time_s) * len(tree.names) // _VALUES_AT_ONCE
    for chunk_s in np.array_split(time_s, chunk_count):
        load_W = subtree_sums(tree, inputs.consumer_names, inputs.total_demand_W(chunk_s))
        own_peak_W = np.maximum(own_peak_W, load_W.max(axis=0))
        plant_load_W = load_W[:, 0]
        if plant_load_W.max() > at_plant_peak_W[0]:
            at_plant_peak_W = load_W[plant_load_W.argmax()]
    return own_peak_W, at_plant_peak_W


def _sizing_note(tree: Tree, size_assumed: NDArray[np.bool_], Pa_per_m: float) -> str:
    branches = [branch for _, branch in tree.feeds]
    chosen_dns = [branches[pipe].dn or 0 for pipe in np.flatnonzero(size_assumed)]
    return (
        f"The sizes of {len(chosen_dns)} of {len(branches)} pipes are assumed, "
        f"DN {min(chosen_dns)} to {max(chosen_dns)}: the smallest within {Pa_per_m:g} Pa/m and "
        f"{SIZING_VELOCITY_M_S:g} m/s at the peak. The table `pipes` lists them."
    )


def _size_and_check_pipes(file: StudyFile, inputs: NetworkInputs) -> None:
    """Give a size to the pipes that have none, and check the hydraulics at the expected peak.

    A pipe is sized for its own expected peak load, or for the sum of the stated `peak_W` of the
    consumers behind it if that sum is larger.
    """
    if inputs.network is None or inputs.tree is None or "demand" not in inputs.demand_W:
        return
    section = inputs.study.network
    J_per_kg = WATER_J_PER_KG_K * (section.supply_degC - section.return_degC)
    if J_per_kg <= 0:  # Validation has reported this already.
        return

    own_peak_W, at_plant_peak_W = _peak_loads_W(inputs, inputs.tree)
    size_assumed = np.array([not branch.has_size for _, branch in inputs.tree.feeds])
    if size_assumed.any():
        design_loads_W = np.array([node.peak_W or 0.0 for node in inputs.consumers])
        design_W = subtree_sums(inputs.tree, inputs.consumer_names, design_loads_W)
        inputs.tree = size_pipes(
            inputs.tree,
            np.maximum(own_peak_W, design_W) / J_per_kg,
            Pa_per_m=section.sizing_Pa_per_m,
            water_degC=section.supply_degC,
        )
        note = _sizing_note(inputs.tree, size_assumed, section.sizing_Pa_per_m)
        inputs.network_notes.append(note)

    inputs.peak = NetworkAtPeak(
        inputs.network,
        inputs.tree,
        section,
        own_peak_kg_s=own_peak_W / J_per_kg,
        plant_peak_kg_s=at_plant_peak_W / J_per_kg,
        size_assumed=size_assumed,
    )
    inputs.network_notes.append(inputs.peak.summary())
    file.findings.warnings += inputs.peak.check()


# A problem calls each step with the study file and its inputs: `READ` before it reads the demand,
# and `CHECKS` after.
READ = (_read_network,)
CHECKS = (_size_and_check_pipes,)
