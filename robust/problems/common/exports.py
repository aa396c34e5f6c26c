"""The folders of a problem's exported files, and the export of each case's plant."""

import re
from collections.abc import Mapping, Sequence

from scenarios.plant.description import Plant
from scenarios.plant.writing import plant_toml
from scenarios.study.common import Study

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


def export_plants(plants: Mapping[str, Plant], study: Study) -> dict[str, bytes]:
    """Return `CASE/plant.toml` and the files that it names, for each case's recommended plant."""
    files: dict[str, bytes] = {}
    comment = "The recommended plant, which any study can include."
    for plant, folder in zip(plants.values(), folder_names(list(plants)), strict=True):
        written = plant_toml(plant, study.money, study.timezone, comment=comment)
        files |= {f"{folder}/{name}": content for name, content in written.items()}
    return files
