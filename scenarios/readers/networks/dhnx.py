"""The reader of a DHNx folder: producers.csv, forks.csv, consumers.csv and pipes.csv.

DHNx is a Python package for district-heating networks. It calls each of these files a *component*,
and a junction a *fork*. Its headers name no units, so the unit "" below stands for DHNx's own.
A *zeta* is a pressure loss coefficient: the pressure drop divided by the dynamic pressure.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from samplers.core.units import W_PER_KW
from scenarios.core.errors import Findings, InputError
from scenarios.core.names import normalised_name
from scenarios.network.description import Branch, Network, Node
from scenarios.readers.networks.columns import LENGTH_UNITS, Column, Columns, without_point
from scenarios.readers.networks.node_table import NODE_COLUMNS, POWER_UNITS, nodes_of
from scenarios.readers.networks.pipe_table import PIPE_COLUMNS, read_pipes
from scenarios.readers.tables import read_table, read_text

# The type of the nodes in each of DHNx's components. A component is one file.
_NODE_TYPES = {
    "producers": "plant",
    "forks": "junction",
    "splits": "junction",
    "consumers": "consumer",
}
_NODE_COLUMNS = NODE_COLUMNS | {
    "node": Column("id"),
    "peak": Column("P_heat_max,peak", {**POWER_UNITS, "": W_PER_KW}),
    "active": Column("active"),
    "zeta_inlet": Column("zeta_inlet"),
    "zeta_return": Column("zeta_return"),
}
_MM_BY_DEFAULT = {**LENGTH_UNITS, "": 1e-3}
_HEAT_TRANSFER = "heat_transfer_coefficient"
_PIPE_COLUMNS = {key: column for key, column in PIPE_COLUMNS.items() if key != "diameter"} | {
    "name": Column("id"),
    # DHNx's older examples have the spelling "lenght".
    "length": Column("length,lenght", {**LENGTH_UNITS, "": 1.0}),
    "inner": Column("diameter,inner_diameter", _MM_BY_DEFAULT),
    "roughness": Column("roughness", _MM_BY_DEFAULT),
    "loss": Column(f"heat_transfer_coeff,{_HEAT_TRANSFER} W/mK", {"W_per_m_K": 1.0, "": 1.0}),
    "surface_loss": Column(_HEAT_TRANSFER, {"W_per_m2_K": 1.0, "": 1.0}),
}


class _NodeLoss(NamedTuple):
    """A node's pressure loss coefficients, on the supply side and on the return side."""

    zeta_inlet: float = 0.0
    zeta_return: float = 0.0


def files_in(folder: Path) -> dict[str, Path]:
    """Return a DHNx folder's files by component, or nothing if the folder is not DHNx's."""
    files = {path.stem.casefold(): path for path in sorted(folder.glob("*.[cC][sS][vV]"))}
    has_components = {"producers", "consumers"} <= files.keys() or "forks" in files
    if "nodes" in files or not has_components:
        return {}
    components = {component: files[component] for component in _NODE_TYPES if component in files}
    if pipes := files.get("pipes") or files.get("edges"):
        components["pipes"] = pipes
    return components


def _read_nodes(component: str, path: Path) -> tuple[list[Node], dict[str, _NodeLoss]]:
    """Return a component's nodes, named as in "forks-3", and their loss coefficients by name."""
    kind = _NODE_TYPES[component]
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line]
    # A lone header, or a lone column of ids, is too little for the table reader to recognise.
    if len(lines) < 2 or normalised_name(lines[0][1]) == "id":
        nodes = [
            Node(f"{component}-{node_id}", kind, buildings=1, place=f"{path.name}, line {number}")
            for number, node_id in lines[1:]
        ]
        return nodes, {}

    columns = Columns(read_table(path), _NODE_COLUMNS)
    columns.require("node")
    names = [
        f"{component}-{without_point(node_id)}" if node_id else ""
        for node_id in columns.text("node")
    ]
    # The upper limit is far above real coefficients, and only catches faulty cells.
    zetas = [columns.numbers(key, within=(0, 1e6)) for key in _NodeLoss._fields]
    losses = {
        name: _NodeLoss(*row)
        for name, row in zip(names, np.nan_to_num(zetas).T.tolist(), strict=True)
    }
    kinds = [kind if active else "junction" for active in columns.flags("active", default=True)]
    return list(nodes_of(columns, names, kinds)), losses


def _with_node_losses(pipe: Branch, losses: dict[str, _NodeLoss]) -> Branch:
    """Return a pipe with the loss coefficients of its nodes added to its own.

    DHNx adds a node's pressure loss to the pipe through which the water leaves that node. So the
    supply pipe gets the `zeta_inlet` of the start node, and the return pipe gets the `zeta_return`
    of the end node. A branch has one coefficient for both pipes, so it gets the mean of the two.
    """
    start, end = (losses.get(name, _NodeLoss()) for name in pipe.ends)
    mean_zeta = (start.zeta_inlet + end.zeta_return) / 2
    return replace(pipe, loss_coefficient=pipe.loss_coefficient + mean_zeta)


def read_dhnx(folder: Path) -> Network:
    """Return the network in a DHNx folder."""
    files = files_in(folder)
    absent = [f"{key}.csv" for key in ("producers", "consumers", "pipes") if key not in files]
    if absent:
        raise InputError(f"{folder}: a DHNx folder needs {' and '.join(absent)}.")

    findings = Findings()
    nodes: list[Node] = []
    losses: dict[str, _NodeLoss] = {}
    for component, kind in _NODE_TYPES.items():
        if component not in files:
            continue
        with findings.collect():
            component_nodes, component_losses = _read_nodes(component, files[component])
            nodes += component_nodes
            losses |= component_losses
            if kind != "junction" and all(node.type != kind for node in component_nodes):
                raise InputError(f"{files[component].name}: has no active {kind}.")
    findings.raise_mistakes()

    table = read_table(files["pipes"])
    pipes = read_pipes(table, tuple(nodes), "the folder", _PIPE_COLUMNS)
    if table.find(_HEAT_TRANSFER):
        pipes.notes.append(
            f"{table.name}: {_HEAT_TRANSFER} is taken in W/m²K of inner surface, as DHNx simulates "
            f"it. If it is by the metre, call it {_HEAT_TRANSFER}_W/mK."
        )
    return Network(
        nodes=tuple(nodes),
        branches=tuple(_with_node_losses(pipe, losses) for pipe in pipes.branches),
        layout="DHNx",
        files=files,
        notes=tuple(pipes.notes),
        warnings=tuple(pipes.warnings),
    )
