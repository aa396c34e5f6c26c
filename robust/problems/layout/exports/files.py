"""The exported files of each case's recommended design, and the folders that they go into.

A case is one setting that is studied. Here a design is a case's rows of the result table
`schedule`: a row for each pipe, plant and store.
"""

from collections.abc import Mapping, Sequence

import pandas as pd

from robust.problems.common.exports import folder_names
from robust.problems.layout.case import LayoutCase
from robust.problems.layout.designs.tables import PIPE
from robust.problems.layout.exports.gis_files import gis_files
from robust.problems.layout.exports.network_tables import network_tables
from robust.problems.layout.exports.study_files import series_tables, study_files
from robust.problems.layout.inputs.reading import SharedData
from robust.problems.layout.schema import LayoutStudy
from robust.report.csv_files import csv_text


def _separate_networks(design: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the pipes of each tree of a design's table, the longest network first."""
    networks = [pipes for _, pipes in design[design["part"] == PIPE].groupby("site")]
    return sorted(networks, key=lambda pipes: -pipes["length_m"].sum())


def _csv_bytes(table: pd.DataFrame) -> bytes:
    return csv_text(table, float_format="%.10g").encode()


def export_files(
    study: LayoutStudy,
    shared: SharedData,
    cases: Sequence[LayoutCase],
    expected: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
) -> dict[str, bytes]:
    """Return the content of each file by its path, with a folder for each case.

    The files of a case's second and further networks go into `network-2/` and so on.
    """
    files = {}
    schedule = tables["schedule"]
    folders = folder_names([case.name for case in cases])
    series = {name: _csv_bytes(table) for name, table in series_tables(study, shared).items()}
    for case, folder in zip(cases, folders, strict=True):
        design = schedule[schedule["case"] == case.name]
        for name, content in gis_files(shared.street_map, case.name, design, tables).items():
            files[f"{folder}/{name}"] = content
        for number, pipes in enumerate(_separate_networks(design), start=1):
            network_folder = folder if number == 1 else f"{folder}/network-{number}"
            contents = series | study_files(study, shared, design, pipes)
            for name, table in network_tables(shared, case, pipes, expected).items():
                contents[name] = _csv_bytes(table)
            files |= {f"{network_folder}/{name}": content for name, content in contents.items()}
    return files
