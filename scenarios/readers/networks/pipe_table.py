"""The reader of a table of pipes, in which a row stands for a supply and a return pipe.

Such a pair of pipes is a *branch*. DN is a pipe's nominal diameter, by which the catalogue of
standard pipes lists it.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from scenarios.core.errors import Findings, first_few, raise_first_few, suggestion
from scenarios.core.materials import STEEL_ROUGHNESS_M
from scenarios.core.names import normalised_name
from scenarios.network.catalogue import CATALOGUE
from scenarios.network.description import Branch, Node, refuse_too_many_pipes
from scenarios.readers.networks.columns import LENGTH_UNITS, Column, Columns, without_point
from scenarios.readers.networks.pipe_sizes import (
    catalogue_notes,
    checked_size,
    first_given,
    given_sizes,
)
from scenarios.readers.tables import Table

_PER_METRE_UNITS = {"W_per_m_K": 1.0, "W_per_K_m": 1.0}
PIPE_COLUMNS = {
    "from": Column("from,from node,node from,beginning node,start node,start,source,von"),
    "to": Column("to,to node,node to,ending node,end node,end,target,nach,bis"),
    "name": Column("name,pipe,pipe name,pipe id,id"),
    "length": Column("length,pipe length,länge,laenge", LENGTH_UNITS),
    "dn": Column("dn,dn mm,nominal diameter,nominal diameter mm,nominal size,nennweite"),
    "inner": Column(
        "inner_diameter,inside diameter,internal diameter,innendurchmesser", LENGTH_UNITS
    ),
    "diameter": Column("diameter,pipe diameter,durchmesser", LENGTH_UNITS),
    "outer": Column(
        "outer_diameter,outside diameter,external diameter,außendurchmesser", LENGTH_UNITS
    ),
    "wall": Column("wall_thickness,wandstärke", LENGTH_UNITS),
    "resistance": Column("resistance,thermal resistance", {"K_m_per_W": 1.0, "m_K_per_W": 1.0}),
    "loss": Column("heat_loss,heat loss coefficient,u value,u,u wert", _PER_METRE_UNITS),
    "insulation": Column("insulation_thickness,insulation,dämmstärke", LENGTH_UNITS),
    "conductivity": Column("insulation_conductivity,conductivity,lambda", _PER_METRE_UNITS),
    "roughness": Column("roughness,rauheit", {"mm": 1e-3, "m": 1.0}),
    "zeta": Column("loss_coefficient,zeta"),
    "closed": Column("closed"),
    "open": Column("open,active,in service"),
}
# The limits below are assumed. They are wide, and only catch faulty cells and wrong units.
NARROWEST_M = 0.004
WIDEST_M = 3.0
LONGEST_M = 1e6
# The lowest and the highest plausible value in each column of numbers, in SI units.
_POSSIBLE_RANGES = {
    "length": (1e-6, LONGEST_M),
    "inner": (NARROWEST_M, WIDEST_M),
    "diameter": (NARROWEST_M, WIDEST_M),
    "outer": (NARROWEST_M, WIDEST_M),
    "wall": (0, 0.1),
    "resistance": (1e-3, 1e12),
    "loss": (0, 1e3),
    "surface_loss": (0, 1e4),  # per square metre of inner surface; only DHNx has it
    "insulation": (1e-3, 1.0),
    "conductivity": (1e-3, 5.0),
    "roughness": (0, 0.01),
    "zeta": (0, 1e6),
}
_POSSIBLE_DN = (1, 3000)
# Only this many mistakes get a "Did you mean". Finding a similar name is slow, and only the first
# few mistakes are shown.
_MAX_SUGGESTIONS = 10


@dataclass
class Pipes:
    """The branches in a table of pipes, with the notes and warnings from reading it."""

    branches: list[Branch] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _nominal_diameters(columns: Columns) -> Array:
    """Return each pipe's DN, which may be written as 100 or as DN 100, or NaN if it has none."""
    cells = columns.given("dn")
    if not any(cell.casefold().startswith("dn") for cell in cells):
        return columns.numbers("dn", within=_POSSIBLE_DN)
    matches = [re.fullmatch(r"(?i)(?:dn[\s-]*)?(\d+)|", cell) for cell in cells]
    is_unreadable = np.array([match is None for match in matches])
    columns.table.refuse(is_unreadable, columns.headers["dn"], "which is no size such as DN 100.")
    return np.array([float(match[1] or "nan") for match in matches if match])


def _closed_flags(columns: Columns) -> NDArray[np.bool_]:
    is_closed = np.array(columns.flags("closed", default=False))
    is_open = np.array(columns.flags("open", default=True))
    return np.asarray(is_closed | ~is_open)


def _node_names(nodes: tuple[Node, ...]) -> dict[str, str]:
    """Map each normalised spelling that a pipe may use to its node's name. 7 matches 7.0."""
    names = {normalised_name(node.name): node.name for node in nodes}
    for node in nodes:
        names.setdefault(normalised_name(without_point(node.name)), node.name)
        if node.name.isdigit():
            names.setdefault(normalised_name(f"{node.name}.0"), node.name)
    return names


def _end_mistakes(columns: Columns, node_names: dict[str, str], nodes_file: str) -> list[str]:
    """Return a mistake for each end that is missing or unknown, or equal to the other end."""
    mistakes: list[str] = []
    for row, (start, end) in enumerate(zip(columns.text("from"), columns.text("to"), strict=True)):
        place = columns.table.place(row)
        if not (start and end):
            mistakes.append(f"{place}: the pipe lacks an end.")
        elif normalised_name(start) == normalised_name(end):
            mistakes.append(f'{place}: the pipe starts and ends at "{start}".')
        for name in (start, end):
            if name and node_names and normalised_name(name) not in node_names:
                may_be_shown = len(mistakes) < _MAX_SUGGESTIONS
                hint = suggestion(name, node_names.values()) if may_be_shown else ""
                mistakes.append(f'{place}: "{name}" is not a node in {nodes_file}.{hint}')
    return mistakes


def _duplicate_mistakes(branches: list[Branch]) -> list[str]:
    """Return a mistake for each open pipe with the same ends and name as the first there."""
    first_between: dict[frozenset[str], Branch] = {}
    mistakes = []
    for branch in branches:
        if branch.closed:
            continue
        first = first_between.setdefault(frozenset(branch.ends), branch)
        # Two rows with different names are no duplicates, but parallel pipes that form a loop.
        if first is not branch and normalised_name(first.name) == normalised_name(branch.name):
            mistakes.append(
                f"{branch.place}: the pipe {branch} is a duplicate of {first.place}. A row "
                "stands for both supply and return: remove one, or mark it as closed."
            )
    return mistakes


def _build_pipes(
    columns: Columns,
    values: Mapping[str, Array],
    is_closed: NDArray[np.bool_],
    node_names: dict[str, str],
    findings: Findings,
) -> Pipes:
    """Return the branches of a table whose numbers are sound. Mistakes go to `findings`."""

    def node_name(spelling: str) -> str:
        # Without a table of nodes, a node keeps the spelling with which it first occurs.
        return node_names.setdefault(normalised_name(spelling), spelling)

    table = columns.table
    pipes = Pipes()
    sizes = given_sizes(columns, values, pipes.notes)
    roughness_m = first_given(values["roughness"], STEEL_ROUGHNESS_M)
    rows = zip(columns.text("from"), columns.text("to"), columns.text("name"), strict=True)
    size_findings = Findings()
    unlisted_sizes = []
    for row, (start, end, name) in enumerate(rows):
        place = table.place(row)
        dn = float(values["dn"][row])
        with size_findings.collect():
            branch = Branch(
                ends=(node_name(start), node_name(end)),
                length_m=float(values["length"][row]),
                size=checked_size(place, dn, sizes[row]),
                place=place,
                roughness_m=float(roughness_m[row]),
                loss_coefficient=float(np.nan_to_num(values["zeta"][row])),
                name=name,
                dn=None if math.isnan(dn) else int(dn),
                closed=bool(is_closed[row]),
            )
            pipes.branches.append(branch)
            if branch.has_size and branch.dn not in CATALOGUE:
                unlisted_sizes.append(sizes[row])

    for mistakes in (size_findings.mistakes, _duplicate_mistakes(pipes.branches)):
        with findings.collect():
            raise_first_few(table.name, mistakes)
    pipes.notes += catalogue_notes(table.name, unlisted_sizes)
    return pipes


def read_pipes(
    table: Table,
    nodes: tuple[Node, ...],
    nodes_file: str,
    known: Mapping[str, Column] = PIPE_COLUMNS,
) -> Pipes:
    """Return the pipes in a table, or raise one `InputError` that lists the table's mistakes.

    Args:
        table: The table of pipes.
        nodes: The nodes at which a pipe may end. If there are none, any name is accepted.
        nodes_file: What messages call the source of the nodes.
        known: The columns to look for, by key.
    """
    refuse_too_many_pipes(table.name, len(table.cells))
    columns = Columns(table, known)
    columns.require("from", "to", "length")

    findings = Findings()
    values = {}
    for key, possible_range in _POSSIBLE_RANGES.items():
        with findings.collect():
            values[key] = columns.numbers(key, required=key == "length", within=possible_range)
    with findings.collect():
        values["dn"] = _nominal_diameters(columns)
        is_closed = _closed_flags(columns)
    has_sound_numbers = not findings.mistakes

    node_names = _node_names(nodes)
    with findings.collect():
        raise_first_few(table.name, _end_mistakes(columns, node_names, nodes_file))
    if not has_sound_numbers:  # With only faulty ends, the sizes can still be checked.
        findings.raise_mistakes()
    pipes = _build_pipes(columns, values, is_closed, node_names, findings)
    findings.raise_mistakes()

    if columns.unused and not any(branch.has_size for branch in pipes.branches):
        pipes.warnings.append(
            f"{table.name}: gives no sizes, and these columns are not read: "
            f"{first_few(columns.unused, 8)}. If one holds sizes, call it dn or inner_diameter_mm."
        )
    return pipes
