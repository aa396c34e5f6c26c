"""The exported files of each case's recommended design, and the folders that they go into.

A case is one setting that is studied. Here a design is a case's rows of the result table
`schedule`: a row for each pipe, plant and store.
"""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from robust.problems.layout.case import LayoutCase
from robust.problems.layout.designs.tables import PIPE
from robust.problems.layout.exports.gis_files import gis_files
from robust.problems.layout.exports.network_tables import network_tables
from robust.problems.layout.inputs.reading import SharedData
from robust.report.csv_files import csv_text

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


def _separate_networks(design: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the pipes of each tree of a design's table, the longest network first."""
    networks = [pipes for _, pipes in design[design["part"] == PIPE].groupby("site")]
    return sorted(networks, key=lambda pipes: -pipes["length_m"].sum())


def export_files(
    shared: SharedData,
    cases: Sequence[LayoutCase],
    expected: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
) -> dict[str, bytes]:
    """Return the content of each file by its path, with a folder for each case.

    The tables of a case's second and further networks go into `network-2/` and so on.
    """
    files = {}
    schedule = tables["schedule"]
    folders = folder_names([case.name for case in cases])
    for case, folder in zip(cases, folders, strict=True):
        design = schedule[schedule["case"] == case.name]
        for name, content in gis_files(shared.street_map, case.name, design, tables).items():
            files[f"{folder}/{name}"] = content
        for number, pipes in enumerate(_separate_networks(design), start=1):
            network_folder = folder if number == 1 else f"{folder}/network-{number}"
            for name, table in network_tables(shared, case, pipes, expected).items():
                files[f"{network_folder}/{name}"] = csv_text(table, float_format="%.10g").encode()
    return files
