"""The reader of a table of nodes, and the inference of their types where it gives none."""

import math
from dataclasses import replace

import numpy as np

from samplers.core.units import W_PER_KW, W_PER_MW
from scenarios.core.errors import InputError, first_few, raise_first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.network.description import Branch, Node, node_degrees
from scenarios.readers.networks.columns import LENGTH_UNITS, Column, Columns
from scenarios.readers.tables import Table

POWER_UNITS = {"kW": W_PER_KW, "W": 1.0, "MW": W_PER_MW}
_POSITION_UNITS = {**LENGTH_UNITS, "": 1.0, "deg": 1.0}
NODE_COLUMNS = {
    "node": Column("node,node name,node id,name,id,knoten"),
    "type": Column("type,node type,kind,typ"),
    "buildings": Column("buildings,number of buildings"),
    "peak": Column("peak,peak power,peak load,peak demand,design load,leistung", POWER_UNITS),
    "x": Column("x,x position,x coordinate,easting", _POSITION_UNITS),
    "y": Column("y,y position,y coordinate,northing", _POSITION_UNITS),
    "lon": Column("lon,longitude,lng"),
    "lat": Column("lat,latitude"),
}
_TYPE_SYNONYMS = {
    "plant": ("producer", "source", "erzeuger"),
    "junction": ("fork", "split", "tee", "abzweig"),
    "consumer": ("building", "substation", "sink", "customer", "verbraucher"),
}
_TYPE_OF_SYNONYM = {word: kind for kind, words in _TYPE_SYNONYMS.items() for word in words}
_POSSIBLE_PEAK_W = (0, 1e11)  # far above any real load, so it only catches faulty cells and units
# The relative tolerance within which a node's peak load counts as the sum of the consumers' peaks.
_LOAD_TOLERANCE = 1e-3


def nodes_of(columns: Columns, names: list[str], kinds: list[str]) -> tuple[Node, ...]:
    """Return a node for each row, with the given name and type and the table's other values."""
    table = columns.table
    buildings = np.nan_to_num(columns.numbers("buildings"), nan=1.0)
    peak_W = columns.numbers("peak", within=_POSSIBLE_PEAK_W)
    east, north = map(columns.numbers, ("x", "y") if "x" in columns else ("lon", "lat"))
    nodes: dict[str, Node] = {}
    mistakes = []
    for row, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        place = table.place(row)
        if not name:
            mistakes.append(f"{place}: the node has no name.")
        elif normalised_name(name) in nodes:
            mistakes.append(f'{place}: "{name}" is listed twice.')
        if kind not in _TYPE_SYNONYMS:
            mistakes.append(f'{place}: type cannot be "{kind}".{suggestion(kind, _TYPE_SYNONYMS)}')
        if kind == "consumer" and buildings[row] < 1:
            mistakes.append(f"{place}: a consumer needs 1 or more buildings.")
        position = (float(east[row]), float(north[row]))
        nodes[normalised_name(name)] = Node(
            name=name,
            type=kind,
            buildings=float(buildings[row]),
            place=place,
            peak_W=None if math.isnan(peak_W[row]) else float(peak_W[row]),
            position=None if math.isnan(sum(position)) else position,
        )
    raise_first_few(table.name, mistakes)
    return tuple(nodes.values())


def _node_type(cell: str) -> str:
    """Return the type that a cell stands for, or the normalised cell if it is no known type."""
    word = normalised_name(cell)
    return _TYPE_OF_SYNONYM.get(word, word)


def read_nodes(table: Table) -> tuple[Node, ...]:
    """Return the nodes in a table.

    If the table gives no types, all nodes are consumers, for `with_inferred_types` to correct.
    """
    columns = Columns(table, NODE_COLUMNS)
    columns.require("node")
    # A column with an unknown header is the column of types if it names a plant and a consumer.
    for header in columns.unused:
        if {"plant", "consumer"} <= set(map(_node_type, table.text(header))):
            columns.headers.setdefault("type", header)
    names = columns.text("node")
    if "type" not in columns:
        return nodes_of(columns, names, ["consumer"] * len(names))

    kinds = [_node_type(cell) for cell in columns.text("type")]
    nodes = nodes_of(columns, names, kinds)
    absent = [kind for kind in ("plant", "consumer") if kind not in kinds]
    raise_first_few(table.name, [f"{table.name}: no node has the type {kind}." for kind in absent])
    return nodes


def _infer_plant(nodes: tuple[Node, ...], branches: list[Branch], place: str) -> str:
    """Return the name of the plant, for tables that give no types.

    If all pipes are listed in the direction of flow, the plant is the only node at which no pipe
    ends. If all are listed against the flow, it is the only node at which no pipe starts. Failing
    that, the plant is the only node whose peak load equals the sum of the peak loads at the other
    leaves (nodes with a single pipe).
    """
    starts = {branch.ends[0] for branch in branches}
    ends = {branch.ends[1] for branch in branches}
    roots = [names for names in (starts - ends, ends - starts) if len(names) == 1]
    if len(roots) == 1:
        return roots[0].pop()

    degree = node_degrees(branches)
    leaf_peaks_W = {node.name: node.peak_W or 0 for node in nodes if degree[node.name] == 1}
    total_W = sum(leaf_peaks_W.values())
    candidates = []
    for node in nodes:
        others_W = total_W - leaf_peaks_W.get(node.name, 0)
        if node.peak_W and math.isclose(node.peak_W, others_W, rel_tol=_LOAD_TOLERANCE):
            candidates.append(node.name)
    if len(candidates) != 1:
        raise InputError(
            f"{place}: does not show which node is the plant. Give a table of nodes with the "
            "columns node and type, or name it in network.plant."
        )
    return candidates[0]


def _named_plant(nodes: tuple[Node, ...], plant: str, place: str) -> str:
    """Return the name of the study's plant, spelt as in the files."""
    names = {normalised_name(node.name): node.name for node in nodes}
    if normalised_name(plant) not in names:
        hint = suggestion(plant, names.values())
        raise InputError(f'network.plant: "{plant}" is not a node in {place}.{hint}')
    return names[normalised_name(plant)]


def with_inferred_types(
    nodes: tuple[Node, ...], branches: list[Branch], *, plant: str | None, place: str
) -> tuple[tuple[Node, ...], str]:
    """Return the nodes with types that follow from the pipes, and a note that says so.

    The plant is inferred unless `plant` names it. The other ends of the network stay consumers, and
    the nodes between them become junctions.
    """
    if plant is None:
        plant_name = _infer_plant(nodes, branches, place)
    else:
        plant_name = _named_plant(nodes, plant, place)
    degree = node_degrees(branches)
    junctions = [node for node in nodes if degree[node.name] > 1 and node.name != plant_name]
    new_types = {node.name: "junction" for node in junctions} | {plant_name: "plant"}
    consumer_count = len(nodes) - len(new_types)
    if consumer_count == 0:
        raise InputError(f"{place}: does not show which nodes are consumers. Give their type.")

    note = (
        f'{place} gives no types of nodes: "{plant_name}" is taken as the plant, and the '
        f"{consumer_count} ends of the network as its consumers."
    )
    if loaded := [node.name for node in junctions if node.peak_W]:
        note += f" The loads at the junctions {first_few(loaded)} are taken as sums, and not used."
    return tuple(replace(node, type=new_types.get(node.name, node.type)) for node in nodes), note
