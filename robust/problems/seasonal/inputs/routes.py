"""A seasonal study's routes, as a tree that reaches every consumer and every site."""

from dataclasses import replace

from robust.problems.common.network_inputs import hash_files
from robust.problems.seasonal.schema import SeasonalStudy
from robust.problems.seasonal.technologies import TECHNOLOGIES, UNITS
from scenarios.core.errors import first_few, suggestion
from scenarios.network.description import Network, Tree
from scenarios.network.topology import as_tree, with_closed, with_plant
from scenarios.readers.networks import read_network
from scenarios.readers.study_file import StudyFile


def read_routes(file: StudyFile, study: SeasonalStudy) -> Network:
    section = study.network
    nodes = file.find("network.nodes", section.nodes) if section.nodes else None
    path = file.find("network.pipes", section.pipes, or_folder=True)
    network = read_network(path, nodes=nodes, plant=section.plant)
    hash_files(file, network, section.pipes, section.nodes)
    file.findings.warnings += network.warnings
    network = with_plant(network, section.plant, f"{file.name}, network.plant")
    return with_closed(network, section.closed, f"{file.name}, network.closed")


def _sites(file: StudyFile, study: SeasonalStudy, network: Network) -> set[str]:
    keys = {name: f"max_{UNITS[name]}" for name in TECHNOLOGIES} | {"excess_heat": "available_MW"}
    names, found = [node.name for node in network.nodes], set()
    for name, key in keys.items():
        with file.findings.collect():
            section = getattr(study, name)
            for node in getattr(section, key) if section else ():
                found.add(node)
                if node not in names:
                    file.mistake(f"{name}.{key}.{node}", f"is not a node.{suggestion(node, names)}")
    return found


def tree_of(file: StudyFile, study: SeasonalStudy, network: Network, notes: list[str]) -> Tree:
    """Heat flows both ways, so the first plant is a mere root."""
    sites, root = _sites(file, study, network), network.plants[0].name

    def role(name: str, given: str) -> str:
        is_needed = name in sites or given == "consumer"
        return "plant" if name == root else "consumer" if is_needed else "junction"

    nodes = tuple(replace(node, type=role(node.name, node.type)) for node in network.nodes)
    tree = as_tree(replace(network, nodes=nodes))
    if apart := [node.name for node in nodes if node.name not in tree.names]:
        notes.append(f"Left out, as they lead to no consumer and no site: {first_few(apart)}.")
    sized = sum(route.has_size and not route.fitting for _, route in tree.feeds)
    if sized and not study.pipes.keep_existing:
        notes.append(
            "The pipes' sizes in the network's file are not used: all are chosen and paid for. If "
            "the pipes exist, set pipes.keep_existing = true."
        )
    elif not sized and study.pipes.keep_existing:
        file.mistake("pipes.keep_existing", "has no effect, as the network's file gives no sizes.")
    return tree
