"""A table of nodes."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from samplers.core.units import W_PER_KW, W_PER_MW
from scenarios.core.errors import InputError, first_few, raise_first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.network.description import Branch, Node
from scenarios.readers.networks.columns import LENGTH, Column, Columns
from scenarios.readers.tables import Table

POWER = {"kW": W_PER_KW, "W": 1.0, "MW": W_PER_MW}
_POSITION = {**LENGTH, "": 1.0, "deg": 1.0}
NODE_COLUMNS = {
    "node": Column("node,node name,node id,name,id,knoten"),
    "type": Column("type,node type,kind,typ"),
    "buildings": Column("buildings,number of buildings"),
    "peak": Column("peak,peak power,peak load,peak demand,design load,leistung", POWER),
    "x": Column("x,x position,x coordinate,easting", _POSITION),
    "y": Column("y,y position,y coordinate,northing", _POSITION),
    "lon": Column("lon,longitude,lng"),
    "lat": Column("lat,latitude"),
}
_TYPES = {
    "plant": ("producer", "source", "erzeuger"),
    "junction": ("fork", "split", "tee", "abzweig"),
    "consumer": ("building", "substation", "sink", "customer", "verbraucher"),
}
_TYPE_OF = {word: kind for kind, words in _TYPES.items() for word in (kind, *words)}


def nodes_of(columns: Columns, names: list[str], kinds: list[str]) -> tuple[Node, ...]:
    table = columns.table
    buildings = np.nan_to_num(columns.numbers("buildings"), nan=1.0)
    peak_W = columns.numbers("peak", within=(0, 1e11))
    east, north = map(columns.numbers, ("x", "y") if "x" in columns else ("lon", "lat"))
    nodes: dict[str, Node] = {}
    mistakes = []
    for row, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        place = table.place(row)
        if not name:
            mistakes.append(f"{place}: the node has no name.")
        elif normalised_name(name) in nodes:
            mistakes.append(f'{place}: "{name}" is listed twice.')
        if kind not in _TYPES:
            mistakes.append(f'{place}: type cannot be "{kind}".{suggestion(kind, _TYPES)}')
        if kind == "consumer" and buildings[row] < 1:
            mistakes.append(f"{place}: a consumer needs 1 or more buildings.")
        position = float(east[row]), float(north[row])
        nodes[normalised_name(name)] = Node(
            name,
            kind,
            float(buildings[row]),
            place,
            None if math.isnan(peak_W[row]) else float(peak_W[row]),
            None if math.isnan(sum(position)) else position,
        )
    raise_first_few(table.name, mistakes)
    return tuple(nodes.values())


def read_nodes(table: Table, known: Mapping[str, Column] = NODE_COLUMNS) -> tuple[Node, ...]:
    """In a table without types all are consumers, until `with_inferred_types` has seen them."""
    columns = Columns(table, known)
    columns.require("node")
    for header in columns.unused:
        if {"plant", "consumer"} <= {
            _TYPE_OF.get(normalised_name(cell)) for cell in table.text(header)
        }:
            columns.headers.setdefault("type", header)
    if "type" not in columns:
        return nodes_of(columns, columns.text("node"), ["consumer"] * len(table.cells))
    kinds = [
        _TYPE_OF.get(normalised_name(cell), normalised_name(cell)) for cell in columns.text("type")
    ]
    nodes = nodes_of(columns, columns.text("node"), kinds)
    absent = [kind for kind in ("plant", "consumer") if kind not in kinds]
    raise_first_few(table.name, [f"{table.name}: no node has the type {kind}." for kind in absent])
    return nodes


def _source(nodes: tuple[Node, ...], branches: list[Branch], place: str) -> str:
    """The one node that all pipes lead to or from, or that carries the load of all ends."""
    starts, ends = ({branch.ends[side] for branch in branches} for side in (0, 1))
    candidates = [only for only in (starts - ends, ends - starts) if len(only) == 1]
    if len(candidates) == 1:
        return candidates[0].pop()
    degree = Counter(end for branch in branches for end in branch.ends)
    outer_W = {node.name: node.peak_W or 0 for node in nodes if degree[node.name] == 1}
    total_W = sum(outer_W.values())
    carrying = [
        node.name
        for node in nodes
        if node.peak_W
        and math.isclose(node.peak_W, total_W - outer_W.get(node.name, 0), rel_tol=1e-3)
    ]
    if len(carrying) != 1:
        raise InputError(
            f"{place}: does not show which node is the plant. Give a table of nodes with the "
            "columns node and type, or name it in network.plant."
        )
    return carrying[0]


def with_inferred_types(
    nodes: tuple[Node, ...], branches: list[Branch], *, plant: str | None, place: str
) -> tuple[tuple[Node, ...], str]:
    """The ends of the network are its consumers. Returns the nodes, and a note that says so."""
    names = {normalised_name(node.name): node.name for node in nodes}
    if plant is not None and normalised_name(plant) not in names:
        near = suggestion(plant, names.values())
        raise InputError(f'network.plant: "{plant}" is not a node in {place}.{near}')
    source = _source(nodes, branches, place) if plant is None else names[normalised_name(plant)]
    degree = Counter(end for branch in branches for end in branch.ends)
    inner = [node for node in nodes if degree[node.name] > 1 and node.name != source]
    kinds = {node.name: "junction" for node in inner} | {source: "plant"}
    if len(kinds) == len(nodes):
        raise InputError(f"{place}: does not show which nodes are consumers. Give their type.")
    note = (
        f'{place} gives no types of nodes: "{source}" is taken as the plant, and the '
        f"{len(nodes) - len(kinds)} ends of the network as its consumers."
    )
    if loaded := [node.name for node in inner if node.peak_W]:
        note += f" The loads at the junctions {first_few(loaded)} are taken as sums, and not used."
    return tuple(replace(node, type=kinds.get(node.name, node.type)) for node in nodes), note
