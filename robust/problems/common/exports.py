"""The folders of a problem's exported files, and the export of each case's plant."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from scenarios.core.toml_text import toml_key, toml_value
from scenarios.plant.description import Plant
from scenarios.plant.writing import PLANT_FILE, plant_toml
from scenarios.study.common import Study

_NODES_FILE = "nodes.toml"
_MAX_FOLDER_NAME_LENGTH = 80  # a choice that is well within the limits of file systems


def folder_names(case_names: Sequence[str]) -> list[str]:
    """Return a folder name for each case that is valid on any file system.

    The names are distinct even where the file system ignores upper and lower case.
    """
    names: list[str] = []
    for case_name in case_names:
        stem = re.sub(r"[^\w.-]+", "-", case_name)[:_MAX_FOLDER_NAME_LENGTH].rstrip(".")
        name = stem
        number = len(names)
        while name.casefold() in map(str.casefold, names):
            name = f"{stem}-{number}"
            number += 1
        names.append(name)
    return names


def without_nodes(plant: Plant) -> Plant:
    """Return a plant whose assets have no node, so that a study without a network accepts it."""
    assets = {name: asset.model_copy(update={"node": None}) for name, asset in plant.assets.items()}
    return replace(plant, assets=assets)


def placing_toml(comment: str, node_of_asset: Mapping[str, str], **more_keys: Any) -> bytes:
    """Return a file that includes `plant.toml`, and puts its assets at their nodes."""
    keys = {"include": PLANT_FILE, **more_keys}
    keys |= {f"assets.{toml_key(name)}.node": node for name, node in node_of_asset.items()}
    lines = [f"{key} = {toml_value(value)}" for key, value in keys.items()]
    return "\n".join([f"# {comment}", *lines, ""]).encode()


def _plant_files(plant: Plant, study: Study) -> dict[str, bytes]:
    comment = "The recommended plant, which any study can include."
    nodes = {name: asset.node for name, asset in plant.assets.items() if asset.node}
    if nodes:
        comment += f"\nIt has no nodes. A study of the same network includes {_NODES_FILE} instead."
    files = plant_toml(without_nodes(plant), study.money, study.timezone, comment=comment)
    if nodes:
        files[_NODES_FILE] = placing_toml("The recommended plant at its nodes.", nodes)
    return files


def export_plants(plants: Mapping[str, Plant], study: Study) -> dict[str, bytes]:
    """Return `CASE/plant.toml` and the files that it names, for each case's recommended plant.

    If any asset has a node, `CASE/nodes.toml` adds the nodes to that file.
    """
    files: dict[str, bytes] = {}
    for plant, folder in zip(plants.values(), folder_names(list(plants)), strict=True):
        written = _plant_files(plant, study)
        files |= {f"{folder}/{name}": content for name, content in written.items()}
    return files
