"""A DHNx folder: producers.csv, forks.csv, consumers.csv and pipes.csv."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from samplers.core.units import W_PER_KW
from scenarios.core.errors import Findings, InputError
from scenarios.core.names import normalised_name
from scenarios.network.description import Network, Node
from scenarios.readers.networks.columns import LENGTH, Column, Columns, without_point
from scenarios.readers.networks.node_table import NODE_COLUMNS, POWER, nodes_of
from scenarios.readers.networks.pipe_table import PIPE_COLUMNS, read_pipes
from scenarios.readers.tables import read_table, read_text

_KINDS = {"producers": "plant", "forks": "junction", "splits": "junction", "consumers": "consumer"}
_NODE_COLUMNS = NODE_COLUMNS | {
    "node": Column("id"),
    "peak": Column("P_heat_max,peak", {**POWER, "": W_PER_KW}),
    "active": Column("active"),
    "zeta_inlet": Column("zeta_inlet"),
    "zeta_return": Column("zeta_return"),
}
_IN_MM = {**LENGTH, "": 1e-3}
_COEFFICIENT = "heat_transfer_coefficient"
_PIPE_COLUMNS = {key: column for key, column in PIPE_COLUMNS.items() if key != "diameter"} | {
    "name": Column("id"),
    "length": Column("length,lenght", {**LENGTH, "": 1.0}),  # as DHNx's older examples spell it
    "inner": Column("diameter,inner_diameter", _IN_MM),
    "roughness": Column("roughness", _IN_MM),
    "loss": Column(f"heat_transfer_coeff,{_COEFFICIENT} W/mK", {"W_per_m_K": 1.0, "": 1.0}),
    "surface_loss": Column(_COEFFICIENT, {"W_per_m2_K": 1.0, "": 1.0}),
}


def files_in(folder: Path) -> dict[str, Path]:
    """By component. Empty if the folder is not DHNx's."""
    files = {path.stem.casefold(): path for path in sorted(folder.glob("*.[cC][sS][vV]"))}
    if "nodes" in files or not ({"producers", "consumers"} <= set(files) or "forks" in files):
        return {}
    pipes = files.get("pipes") or files.get("edges")
    return {key: files[key] for key in _KINDS if key in files} | ({"pipes": pipes} if pipes else {})


def _read_nodes(component: str, path: Path, zetas: dict[str, list[float]]) -> list[Node]:
    """Fills in each node's loss coefficients, for the supply and the return."""
    kind = _KINDS[component]
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line]
    if len(lines) < 2 or normalised_name(lines[0][1]) == "id":  # too little to be told for a table
        return [
            Node(f"{component}-{id_}", kind, 1, f"{path.name}, line {n}") for n, id_ in lines[1:]
        ]
    columns = Columns(read_table(path), _NODE_COLUMNS)
    columns.require("node")
    names = [id_ and f"{component}-{without_point(id_)}" for id_ in columns.text("node")]
    both = [columns.numbers(key, within=(0, 1e6)) for key in ("zeta_inlet", "zeta_return")]
    zetas |= zip(names, np.nan_to_num(both).T.tolist(), strict=True)
    kinds = [kind if active else "junction" for active in columns.flags("active", default=True)]
    return list(nodes_of(columns, names, kinds))


def read_dhnx(folder: Path) -> Network:
    files, findings = files_in(folder), Findings()
    if absent := [f"{key}.csv" for key in ("producers", "consumers", "pipes") if key not in files]:
        raise InputError(f"{folder}: a DHNx folder needs {' and '.join(absent)}.")
    nodes: list[Node] = []
    zetas: dict[str, list[float]] = {}
    for component in [key for key in _KINDS if key in files]:
        with findings.collect():
            own, kind = _read_nodes(component, files[component], zetas), _KINDS[component]
            nodes += own
            if kind != "junction" and all(node.type != kind for node in own):
                raise InputError(f"{files[component].name}: has no active {kind}.")
    findings.raise_mistakes()
    table = read_table(files["pipes"])
    pipes = read_pipes(table, tuple(nodes), "the folder", _PIPE_COLUMNS)
    if table.find(_COEFFICIENT):
        pipes.notes.append(
            f"{table.name}: {_COEFFICIENT} is taken in W/m²K of inner surface, as DHNx simulates "
            f"it. If it is by the metre, call it {_COEFFICIENT}_W/mK."
        )
    # DHNx charges a node's loss to the pipes that the water takes from it.
    branches = []
    for pipe in pipes.branches:
        start, end = (zetas.get(name, [0.0, 0.0]) for name in pipe.ends)
        zeta = pipe.loss_coefficient + (start[0] + end[1]) / 2
        branches.append(replace(pipe, loss_coefficient=zeta))
    return Network(
        tuple(nodes), tuple(branches), "DHNx", files, {}, (*pipes.notes,), (*pipes.warnings,)
    )
