"""The search for a network's files, and the choice of the reader for their layout.

*Layout* here means the format of the files, and not the course of the pipes. There are three: plain
tables of pipes and nodes, a folder from the package DHNx, and a JSON file from pandapipes.
"""

import re
from dataclasses import replace
from pathlib import Path

from scenarios.core.errors import Findings, InputError, first_few, suggestion
from scenarios.network.description import Branch, Network, Node
from scenarios.readers.networks import dhnx
from scenarios.readers.networks.node_table import read_nodes, with_inferred_types
from scenarios.readers.networks.pipe_table import read_pipes
from scenarios.readers.tables import read_table, split_sheet
from scenarios.readers.tables.binary import sheet_names

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")
# A table's *role* is "pipes" or "nodes". These patterns tell it from the name of a file or sheet.
_ROLE_PATTERNS = {"pipes": "pipe|edge|leitung(?:en)?|rohre?", "nodes": "node|knoten"}
# An assumed bound on a steel pipe's wall: this thickness plus this share of the inner diameter.
# A thicker wall suggests that the user gave the outer diameter of the insulation.
_THICKEST_WALL_M = 0.005
_THICKEST_WALL_SHARE = 0.2


class FaultyPipesError(InputError):
    """A network's tables have mistakes.

    Attributes:
        nodes: The nodes, if their table is faultless and gives their types. The caller can then
            still check inputs that depend on the nodes. Otherwise the tuple is empty.
    """

    nodes: tuple[Node, ...] = ()


def _suggests_role(name: str, role: str) -> bool:
    return re.search(_ROLE_PATTERNS[role], name, re.IGNORECASE) is not None


def _tables_of(role: str, folder: Path) -> list[Path]:
    """Return a folder's tables whose names suggest a role, without hidden files and lock files."""
    return [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _TABLE_SUFFIXES
        and _suggests_role(path.stem, role)
        and not path.name.startswith((".", "~$"))
    ]


def _stem_without_role(path: Path) -> str:
    """Return what the names of a pair of tables share, such as "data" for "Pipe_data.csv"."""
    any_role = "|".join(_ROLE_PATTERNS.values())
    return re.sub(rf"(?:{any_role})s?|[\W_]", "", path.stem.casefold())


def _partner_table(path: Path, role: str) -> Path | None:
    """Return the other table of a pair, such as "Node data.csv" for "Pipe_data.csv", if any.

    Of several tables with the role, one with a matching name is preferred, and then one with the
    same file suffix.
    """
    path_on_disk, _ = split_sheet(path)
    candidates = [other for other in _tables_of(role, path.parent) if other != path_on_disk]
    stem = _stem_without_role(path)
    candidates = [other for other in candidates if _stem_without_role(other) == stem] or candidates
    candidates = [other for other in candidates if other.suffix == path.suffix] or candidates
    if len(candidates) > 1:
        raise InputError(
            f"{path.name}: its table of {role} could be "
            f"{first_few([other.name for other in candidates])}. "
            f"Name it in network.{role}, or keep the pair in a folder of its own."
        )
    return candidates[0] if candidates else None


def _sheet_of(role: str, workbook: Path) -> Path | None:
    """Return the path of a workbook's sheet with a role, if it has exactly one."""
    names = [name for name in sheet_names(workbook) if _suggests_role(name, role)]
    return workbook.with_name(f"{workbook.name}#{names[0]}") if len(names) == 1 else None


def _only_network_in(folder: Path) -> Path:
    """Return a folder's one table of pipes, or else its one JSON file."""
    paths = _tables_of("pipes", folder) or sorted(folder.glob("*.[jJ][sS][oO][nN]"))
    if not paths:
        raise InputError(f'{folder}: holds no table with "pipe" in its name, and no JSON file.')
    if len(paths) > 1:
        raise InputError(f"{folder}: holds {first_few([path.name for path in paths])}. Name one.")
    return paths[0]


def _find_tables(path: Path, nodes_path: Path | None) -> tuple[Path, Path | None]:
    """Return the table of pipes and that of nodes, given either of them or their workbook."""
    path_on_disk, sheet = split_sheet(path)
    if path_on_disk.suffix.lower() in _WORKBOOK_SUFFIXES:
        nodes_sheet = _sheet_of("nodes", path_on_disk)
        pipes_sheet = path if sheet else _sheet_of("pipes", path_on_disk)
        if pipes_sheet and (nodes_path or nodes_sheet):
            return pipes_sheet, nodes_path or nodes_sheet

    folder = path.parent
    is_node_table = path in _tables_of("nodes", folder) and path not in _tables_of("pipes", folder)
    if is_node_table and not nodes_path:
        pipes_path = _partner_table(path, "pipes")
        if pipes_path:
            return pipes_path, path
    return path, nodes_path or _partner_table(path, "nodes")


def _nodes_at_ends(branches: list[Branch]) -> tuple[Node, ...]:
    """Return a consumer for each name at a pipe's end. Its place is the first row that has it."""
    places = {end: pipe.place for pipe in reversed(branches) for end in pipe.ends}
    return tuple(Node(name, "consumer", buildings=1, place=place) for name, place in places.items())


def _read_tables(pipes_path: Path, nodes_path: Path | None, plant: str | None) -> Network:
    """Return the network in a table of pipes and, if there is one, a table of nodes."""
    findings = Findings()
    nodes: tuple[Node, ...] = ()
    nodes_file = (nodes_path or pipes_path).name
    if nodes_path:
        with findings.collect():
            nodes = read_nodes(read_table(nodes_path))
    has_types = any(node.type == "plant" for node in nodes)
    with findings.collect():
        pipes = read_pipes(read_table(pipes_path), nodes, nodes_file)
    if findings.mistakes:
        error = FaultyPipesError(*findings.mistakes)
        error.nodes = nodes if has_types else ()
        raise error

    files = {"pipes": pipes_path}
    if nodes_path:
        files["nodes"] = nodes_path
    else:
        nodes = _nodes_at_ends(pipes.branches)
    if not has_types:
        nodes, note = with_inferred_types(nodes, pipes.branches, plant=plant, place=nodes_file)
        pipes.notes.insert(0, note)
    return Network(
        nodes=nodes,
        branches=tuple(pipes.branches),
        layout="tables",
        files=files,
        notes=tuple(pipes.notes),
        warnings=tuple(pipes.warnings),
    )


def _read_any_layout(path: Path, nodes_path: Path | None, plant: str | None) -> Network:
    """Tell from a path whether it is DHNx, pandapipes or tables, and read it as that."""
    path_on_disk, _ = split_sheet(path)
    if not path_on_disk.exists():
        hint = suggestion(path.name, [neighbour.name for neighbour in path.parent.glob("*")])
        raise InputError(f"{path}: there is no such file or folder.{hint}")

    folder = path if path.is_dir() else path.parent
    dhnx_files = {} if nodes_path else dhnx.files_in(folder)
    if dhnx_files and (path.is_dir() or path in dhnx_files.values()):
        return dhnx.read_dhnx(folder)

    if path.is_dir():
        path = _only_network_in(path)
    if path.suffix.lower() == ".json":
        # This reader needs a part of SciPy that is slow to import, so it is imported only here.
        from scenarios.readers.networks.pandapipes import read_pandapipes

        if nodes_path:
            raise InputError(f"network.nodes: has no effect, as {path.name} holds its own nodes.")
        return read_pandapipes(path)
    if path.suffix.lower() in _PICKLE_SUFFIXES:
        raise InputError(f"{path.name}: a pickle can run code. Save it with pandapipes.to_json.")
    pipes_path, nodes_path = _find_tables(path, nodes_path)
    return _read_tables(pipes_path, nodes_path, plant)


def _with_wall_warning(network: Network) -> Network:
    """Return the network with a warning of the first pipe whose wall is too thick, if any."""
    for pipe in network.branches:
        inner_m = pipe.size.inner_diameter_m
        wall_m = (pipe.size.outer_diameter_m - inner_m) / 2
        if wall_m > _THICKEST_WALL_M + _THICKEST_WALL_SHARE * inner_m:
            warning = (
                f"{pipe.place}: the wall is {wall_m:.3g} m of steel, which stores much heat. "
                "The outer diameter should be that of the pipe, not of its insulation."
            )
            return replace(network, warnings=(*network.warnings, warning))
    return network


def read_network(path: Path, *, nodes: Path | None = None, plant: str | None = None) -> Network:
    """Return the network that a file or folder describes. Loops and several plants are allowed.

    Args:
        path: A table of pipes or nodes, a workbook, a pandapipes file, a folder that holds one of
            these, or a DHNx folder.
        nodes: The table of nodes. By default it is looked for beside the table of pipes.
        plant: The plant's name, which is used only if the tables give no types.
    """
    try:
        network = _read_any_layout(path, nodes, plant)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    return _with_wall_warning(network)
