"""From a path to the files of its network, and to the reader of their layout."""

import re
from dataclasses import replace
from pathlib import Path

from scenarios.core.errors import Findings, InputError, first_few, suggestion
from scenarios.network.description import Network, Node
from scenarios.readers.networks import dhnx
from scenarios.readers.networks.node_table import read_nodes, with_inferred_types
from scenarios.readers.networks.pipe_table import read_pipes
from scenarios.readers.tables import read_table, split_sheet
from scenarios.readers.tables.binary import sheet_names

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet")
_WORDS = {"pipes": "pipe|edge|leitung(?:en)?|rohre?", "nodes": "node|knoten"}
_THICKEST_WALL_M, _THICKEST_WALL_SHARE = 0.005, 0.2


class FaultyPipesError(InputError):
    """The nodes are sound, so that what depends on them can still be checked."""

    nodes: tuple[Node, ...] = ()


def _tables_of(role: str, folder: Path) -> list[Path]:
    return [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _TABLES
        and re.search(_WORDS[role], path.stem, re.IGNORECASE)
        and not path.name.startswith((".", "~$"))
    ]


def _beside(path: Path, role: str) -> Path | None:
    """The other table of a pair, such as "Node data.csv" for "Pipe_data.csv"."""

    def rest(other: Path) -> str:
        return re.sub(rf"(?:{'|'.join(_WORDS.values())})s?|[\W_]", "", other.stem.casefold())

    found = [other for other in _tables_of(role, path.parent) if other != split_sheet(path)[0]]
    found = [other for other in found if rest(other) == rest(path)] or found
    found = [other for other in found if other.suffix == path.suffix] or found
    if len(found) > 1:
        raise InputError(
            f"{path.name}: its table of {role} could be "
            f"{first_few([other.name for other in found])}. "
            f"Name it in network.{role}, or keep the pair in a folder of its own."
        )
    return found[0] if found else None


def _sheet_of(role: str, path: Path) -> Path | None:
    book = split_sheet(path)[0]
    names = [name for name in sheet_names(book) if re.search(_WORDS[role], name, re.IGNORECASE)]
    return book.with_name(f"{book.name}#{names[0]}") if len(names) == 1 else None


def _only_network_in(folder: Path) -> Path:
    found = _tables_of("pipes", folder) or sorted(folder.glob("*.[jJ][sS][oO][nN]"))
    if not found:
        raise InputError(f'{folder}: holds no table with "pipe" in its name, and no JSON file.')
    if len(found) > 1:
        raise InputError(f"{folder}: holds {first_few([path.name for path in found])}. Name one.")
    return found[0]


def _read_tables(pipes_path: Path, nodes_path: Path | None, plant: str | None) -> Network:
    findings = Findings()
    nodes: tuple[Node, ...] = ()
    place = (nodes_path or pipes_path).name
    if nodes_path:
        with findings.collect():
            nodes = read_nodes(read_table(nodes_path))
    typed = any(node.type == "plant" for node in nodes)
    with findings.collect():
        pipes = read_pipes(read_table(pipes_path), nodes, place)
    if findings.mistakes:
        error = FaultyPipesError(*findings.mistakes)
        error.nodes = nodes if typed else ()
        raise error
    if not nodes_path:
        places = {end: pipe.place for pipe in reversed(pipes.branches) for end in pipe.ends}
        nodes = tuple(Node(name, "consumer", 1, where) for name, where in places.items())
    if not typed:
        nodes, note = with_inferred_types(nodes, pipes.branches, plant=plant, place=place)
        pipes.notes.insert(0, note)
    files = {"pipes": pipes_path} | ({"nodes": nodes_path} if nodes_path else {})
    return Network(
        nodes, (*pipes.branches,), "tables", files, {}, (*pipes.notes,), (*pipes.warnings,)
    )


def _read(path: Path, nodes: Path | None, plant: str | None) -> Network:
    if not split_sheet(path)[0].exists():
        near = suggestion(path.name, [item.name for item in path.parent.glob("*")])
        raise InputError(f"{path}: there is no such file or folder.{near}")
    folder = path if path.is_dir() else path.parent
    components = {} if nodes else dhnx.files_in(folder)
    if components and (path.is_dir() or path in components.values()):
        return dhnx.read_dhnx(folder)
    path = _only_network_in(path) if path.is_dir() else path
    if path.suffix.lower() == ".json":
        from scenarios.readers.networks.pandapipes import read_pandapipes

        if nodes:
            raise InputError(f"network.nodes: has no effect, as {path.name} holds its own nodes.")
        return read_pandapipes(path)
    if path.suffix.lower() in (".p", ".pkl", ".pickle"):
        raise InputError(f"{path.name}: a pickle can run code. Save it with pandapipes.to_json.")
    if split_sheet(path)[0].suffix.lower() in (".xlsx", ".xlsm"):
        nodes_sheet = _sheet_of("nodes", path)
        pipes_sheet = path if split_sheet(path)[1] else _sheet_of("pipes", path)
        if pipes_sheet and (nodes or nodes_sheet):
            return _read_tables(pipes_sheet, nodes or nodes_sheet, plant)
    is_nodes = path in _tables_of("nodes", folder) and path not in _tables_of("pipes", folder)
    if is_nodes and not nodes and (pipes := _beside(path, "pipes")):
        return _read_tables(pipes, path, plant)
    return _read_tables(path, nodes or _beside(path, "nodes"), plant)


def read_network(path: Path, *, nodes: Path | None = None, plant: str | None = None) -> Network:
    """`plant` is for tables that give no types. Loops and second plants are kept."""
    try:
        network = _read(path, nodes, plant)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    for pipe in network.branches:
        inner_m, outer_m, _ = pipe.size
        if (wall_m := (outer_m - inner_m) / 2) > _THICKEST_WALL_M + _THICKEST_WALL_SHARE * inner_m:
            doubt = (
                f"{pipe.place}: the wall is {wall_m:.3g} m of steel, which stores much heat. "
                "The outer diameter should be that of the pipe, not of its insulation."
            )
            return replace(network, warnings=(*network.warnings, doubt))
    return network
