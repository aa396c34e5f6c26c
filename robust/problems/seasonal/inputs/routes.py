"""A seasonal study's routes, as a tree that reaches every consumer and every site.

A route is a link along which a pipe may be laid. A site is a node at which a unit or a store stands
or may be built.
"""

from collections.abc import Iterable
from dataclasses import replace

from robust.problems.common.network_inputs import hash_files
from robust.problems.seasonal.schema import SeasonalStudy
from scenarios.core.errors import first_few, suggestion
from scenarios.network.description import Network, Node, Tree
from scenarios.network.topology import as_tree, with_closed, with_plant
from scenarios.plant.description import Plant
from scenarios.plant.planning import check_nodes
from scenarios.plant.seasonal_keys import TECHNOLOGIES, UNITS
from scenarios.readers.networks import read_network
from scenarios.readers.study_file import StudyFile

# For each section of the study, the key whose entries name the nodes of its sites.
_SITE_KEYS: dict[str, str] = {name: f"max_{UNITS[name]}" for name in TECHNOLOGIES}
_SITE_KEYS["excess_heat"] = "available_MW"


def read_routes(file: StudyFile, study: SeasonalStudy) -> Network:
    """Read the network's files, and return it with its plant set and its closed routes left out."""
    section = study.network
    nodes_path = file.find("network.nodes", section.nodes) if section.nodes else None
    pipes_path = file.find("network.pipes", section.pipes, or_folder=True)
    network = read_network(pipes_path, nodes=nodes_path, plant=section.plant)
    hash_files(file, network, section.pipes, section.nodes)
    file.findings.warnings += network.warnings
    network = with_plant(network, section.plant, f"{file.name}, network.plant")
    return with_closed(network, section.closed, f"{file.name}, network.closed")


def _site_nodes(
    file: StudyFile, study: SeasonalStudy, network: Network, plants: Iterable[Plant]
) -> set[str]:
    """Return the names of the nodes that have a site, and note each that the network lacks."""
    known = [node.name for node in network.nodes]
    site_nodes: set[str] = set()
    for plant in plants:
        check_nodes(file, plant, known)
        for asset in plant.assets.values():
            site_nodes.update(asset.extend.places if asset.extend else (), [asset.node or ""])
    for name, key in _SITE_KEYS.items():
        with file.findings.collect():
            section = getattr(study, name)
            if not section:
                continue
            for node in getattr(section, key):
                site_nodes.add(node)
                if node not in known:
                    file.mistake(f"{name}.{key}.{node}", f"is not a node.{suggestion(node, known)}")
    return site_nodes


def _with_role(node: Node, root: str, site_nodes: set[str]) -> Node:
    """Return a node with the type that makes `as_tree` keep it if it has a consumer or a site."""
    if node.name == root:
        return replace(node, type="plant")
    if node.name in site_nodes or node.type == "consumer":
        return replace(node, type="consumer")
    return replace(node, type="junction")


def build_tree(
    file: StudyFile,
    study: SeasonalStudy,
    network: Network,
    plants: Iterable[Plant],
    notes: list[str],
) -> Tree:
    """Return the routes that lead to a consumer or a site, and add to `notes` what is not used.

    Heat can flow both ways, so the network's first plant only serves as the root of the tree.
    `plants` are those of `[assets]` and its options.
    """
    site_nodes = _site_nodes(file, study, network, plants)
    root = network.plants[0].name
    nodes = tuple(_with_role(node, root, site_nodes) for node in network.nodes)
    tree = as_tree(replace(network, nodes=nodes))

    left_out = [node.name for node in nodes if node.name not in tree.names]
    if left_out:
        notes.append(f"Left out, as they lead to no consumer and no site: {first_few(left_out)}.")

    has_sizes = any(route.has_size and not route.fitting for _, route in tree.feeds)
    if has_sizes and not study.pipes.keep_existing:
        notes.append(
            "The pipes' sizes in the network's file are not used: all are chosen and paid for. If "
            "the pipes exist, set pipes.keep_existing = true."
        )
    elif not has_sizes and study.pipes.keep_existing:
        file.mistake("pipes.keep_existing", "has no effect, as the network's file gives no sizes.")
    return tree
