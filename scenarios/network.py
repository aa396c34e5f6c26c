"""A network, from its tables of nodes and pipes."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from scenarios.catalogue import CATALOGUE, PipeSize
from scenarios.errors import Findings, InputError, raise_some, suggestion
from scenarios.materials import HOTTEST_SUPPLY_DEGC, STEEL_ROUGHNESS_M
from scenarios.schema import InputFile, NotNegative, Number, Section
from scenarios.tables import Table, plain

WaterTemperature = Annotated[Number, Field(gt=0, le=HOTTEST_SUPPLY_DEGC)]
_NODE_TYPES = ("plant", "junction", "consumer")
_LEAST_SPREAD_K = 5
_WIDEST_PIPE_M = 3


class NetworkSection(Section):
    nodes: InputFile = Field(description="The table of nodes.")
    pipes: InputFile = Field(description="The table of pipes.")
    supply_degC: WaterTemperature = Field(description="The nominal supply temperature.")
    return_degC: WaterTemperature = Field(description="The nominal return temperature.")
    ground_degC: Number = Field(10.0, ge=-20, le=40, description="Around the pipes.")
    pump_efficiency: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None, description="Of pump and motor together. Without it, pumping is not priced."
    )
    substation_pressure_drop_bar: NotNegative = Field(
        0.5, le=10, description="What the pump leaves across the critical consumer."
    )

    @model_validator(mode="after")
    def _supply_is_warmer(self) -> "NetworkSection":
        if self.supply_degC < self.return_degC + _LEAST_SPREAD_K:
            raise ValueError(f"supply_degC must be at least {_LEAST_SPREAD_K} K above return_degC.")
        return self


@dataclass(frozen=True)
class Node:
    name: str
    type: str
    buildings: float
    place: str
    peak_W: float | None = None  # a consumer's design load, all its buildings together


@dataclass(frozen=True)
class Branch:
    """A supply pipe and its return, listed in either direction."""

    ends: tuple[str, str]
    length_m: float
    size: PipeSize
    place: str
    roughness_m: float = STEEL_ROUGHNESS_M
    loss_coefficient: float = 0.0  # of the bends and valves in one of the two pipes


@dataclass(frozen=True)
class Network:
    nodes: tuple[Node, ...]
    branches: tuple[Branch, ...]

    @property
    def consumers(self) -> list[Node]:
        return [node for node in self.nodes if node.type == "consumer"]


@dataclass(frozen=True)
class Tree:
    """The plant first, and every node after its parent. `feeds[i]` leads to node i + 1."""

    names: tuple[str, ...]
    feeds: tuple[tuple[int, Branch], ...]


def read_nodes(table: Table) -> tuple[Node, ...]:
    table.require("node", "type")
    buildings = table.numbers("buildings", default=1.0)
    nodes: dict[str, Node] = {}
    mistakes = []
    for row, (name, kind) in enumerate(zip(table.text("node"), table.text("type"), strict=True)):
        place, kind = table.place(row), plain(kind)
        if not name:
            mistakes.append(f"{place}: the node has no name.")
        elif plain(name) in nodes:
            mistakes.append(f'{place}: "{name}" is listed twice.')
        if kind not in _NODE_TYPES:
            mistakes.append(f'{place}: type cannot be "{kind}".{suggestion(kind, _NODE_TYPES)}')
        if kind == "consumer" and buildings[row] < 1:
            mistakes.append(f"{place}: a consumer needs 1 or more buildings.")
        nodes[plain(name)] = Node(name, kind, float(buildings[row]), place)
    raise_some(table.name, mistakes)
    for kind in ("plant", "consumer"):
        if all(node.type != kind for node in nodes.values()):
            mistakes.append(f"{table.name}: no node has the type {kind}.")
    raise_some(table.name, mistakes)
    return tuple(nodes.values())


def _size(place: str, dn: float, given: PipeSize) -> PipeSize:
    """What is given, and the rest from the catalogue."""
    listed = CATALOGUE.get(int(dn)) if dn.is_integer() else None
    if listed is None and any(map(math.isnan, given)):
        lacks = "has no dn" if math.isnan(dn) else f"DN {dn:g} is not in the catalogue"
        raise InputError(
            f"{place}: {lacks}. Give one of {', '.join(map(str, CATALOGUE))}, "
            f"or all of {', '.join(PipeSize._fields)}."
        )
    inner_m, outer_m, resistance = given
    if listed is not None:
        inner_m = listed.inner_diameter_m if math.isnan(inner_m) else inner_m
        wall_m = listed.outer_diameter_m - listed.inner_diameter_m
        outer_m = inner_m + wall_m if math.isnan(outer_m) else outer_m
        resistance = listed.resistance_K_m_per_W if math.isnan(resistance) else resistance
    if outer_m < inner_m:
        raise InputError(f"{place}: outer_diameter_m is less than inner_diameter_m.")
    if outer_m > _WIDEST_PIPE_M:
        raise InputError(f"{place}: the pipe is {outer_m:g} m wide. Give diameters in metres.")
    return PipeSize(inner_m, outer_m, resistance)


def read_branches(table: Table, nodes: tuple[Node, ...] | None, nodes_file: str) -> list[Branch]:
    """Without `nodes`, whose table has mistakes of its own, the ends go unchecked."""
    table.require("from", "to", "length_m")
    findings, columns = Findings(), {}
    for name in ("length_m", "dn", *PipeSize._fields):
        with findings.collect():
            columns[name] = table.numbers(name, default=None if name == "length_m" else math.nan)
            table.refuse(columns[name] <= 0, name, "but must be above 0.")
    names = {plain(node.name): node.name for node in nodes or ()}
    sound, branches = not findings.mistakes, []
    for row, ends in enumerate(zip(table.text("from"), table.text("to"), strict=True)):
        place = table.place(row)
        findings.mistakes += [
            f'{place}: "{end}" is not a node in {nodes_file}.{suggestion(end, names.values())}'
            for end in ends
            if nodes and plain(end) not in names
        ]
        if sound:
            with findings.collect():
                given = PipeSize(*(float(columns[name][row]) for name in PipeSize._fields))
                size = _size(place, float(columns["dn"][row]), given)
                start, end = (names.get(plain(name), name) for name in ends)
                branches.append(Branch((start, end), float(columns["length_m"][row]), size, place))
    raise_some(table.name, findings.mistakes)
    return branches


def as_tree(network: Network) -> Tree:
    """The network as the simulator needs it: one plant, no loops, everything connected."""
    plant, *others = [node for node in network.nodes if node.type == "plant"]
    mistakes = [f'{n.place}: "{n.name}" is a second plant; only one is simulated.' for n in others]
    touching = defaultdict(list)
    for branch in network.branches:
        for end in branch.ends:
            touching[end].append(branch)
    number, feeds, walked = {plant.name: 0}, [], set()
    names = [plant.name]
    for name in names:  # grows as nodes are reached
        # Sorted, so that the order of the rows cannot change a result's last digits.
        for branch in sorted(touching[name], key=lambda item: sorted(item.ends)):
            if branch in walked:
                continue
            walked.add(branch)
            far = branch.ends[branch.ends[0] == name]
            if far in number:
                mistakes.append(
                    f'{branch.place}: the pipe from "{branch.ends[0]}" to "{branch.ends[1]}" '
                    "closes a loop or repeats a pipe; only trees are simulated."
                )
                continue
            number[far] = len(names)
            names.append(far)
            feeds.append((number[name], branch))
    mistakes += [
        f'{node.place}: no pipes lead from the plant to "{node.name}".'
        for node in network.nodes
        if node.name not in number
    ]
    raise_some("The network", mistakes)
    return Tree(tuple(names), tuple(feeds))


def through_nodes(tree: Tree, consumers: list[str], values: "np.ndarray") -> "np.ndarray":
    """From values by [..., consumer] to their sums behind each node, by [..., node]."""
    sums = np.zeros((*values.shape[:-1], len(tree.names)))
    number = {name: index for index, name in enumerate(tree.names)}
    sums[..., [number[name] for name in consumers]] = values
    for node in range(len(tree.feeds), 0, -1):
        sums[..., tree.feeds[node - 1][0]] += sums[..., node]
    return sums
