"""A table of pipes."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from samplers.core.arrays import Array
from scenarios.core.errors import Findings, InputError, first_few, raise_first_few, suggestion
from scenarios.core.materials import INSULATION_W_PER_M_K, STEEL_ROUGHNESS_M
from scenarios.core.names import normalised_name
from scenarios.network.catalogue import CATALOGUE, PipeSize, completed
from scenarios.network.description import Branch, Node, refuse_too_many_pipes
from scenarios.readers.networks.columns import LENGTH, Column, Columns, without_point
from scenarios.readers.tables import Table

_PER_METRE = {"W_per_m_K": 1.0, "W_per_K_m": 1.0}
PIPE_COLUMNS = {
    "from": Column("from,from node,node from,beginning node,start node,start,source,von"),
    "to": Column("to,to node,node to,ending node,end node,end,target,nach,bis"),
    "name": Column("name,pipe,pipe name,pipe id,id"),
    "length": Column("length,pipe length,länge,laenge", LENGTH),
    "dn": Column("dn,dn mm,nominal diameter,nominal diameter mm,nominal size,nennweite"),
    "inner": Column("inner_diameter,inside diameter,internal diameter,innendurchmesser", LENGTH),
    "diameter": Column("diameter,pipe diameter,durchmesser", LENGTH),
    "outer": Column("outer_diameter,outside diameter,external diameter,außendurchmesser", LENGTH),
    "wall": Column("wall_thickness,wandstärke", LENGTH),
    "resistance": Column("resistance,thermal resistance", {"K_m_per_W": 1.0, "m_K_per_W": 1.0}),
    "loss": Column("heat_loss,heat loss coefficient,u value,u,u wert", _PER_METRE),
    "insulation": Column("insulation_thickness,insulation,dämmstärke", LENGTH),
    "conductivity": Column("insulation_conductivity,conductivity,lambda", _PER_METRE),
    "roughness": Column("roughness,rauheit", {"mm": 1e-3, "m": 1.0}),
    "zeta": Column("loss_coefficient,zeta"),
    "closed": Column("closed"),
    "open": Column("open,active,in service"),
}
DIAMETERS_M = (0.004, 3.0)
LENGTHS_M = (1e-6, 1e6)
_POSSIBLE = {
    "length": LENGTHS_M,
    "inner": DIAMETERS_M,
    "diameter": DIAMETERS_M,
    "outer": DIAMETERS_M,
    "wall": (0, 0.1),
    "resistance": (1e-3, 1e12),
    "loss": (0, 1e3),
    "surface_loss": (0, 1e4),  # by the inner surface; only DHNx has it
    "insulation": (1e-3, 1.0),
    "conductivity": (1e-3, 5.0),
    "roughness": (0, 0.01),
    "zeta": (0, 1e6),
}
# Insulation conducts less than this, and few pipes lose less by the metre.
_MOST_CONDUCTIVITY_W_PER_M_K = 0.06


@dataclass
class Pipes:
    branches: list[Branch] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _nominal_sizes(columns: Columns) -> Array:
    """Written as 100 or as DN 100."""
    cells = columns.given("dn")
    if not any(cell.casefold().startswith("dn") for cell in cells):
        return columns.numbers("dn", within=(1, 3000))
    found = [re.fullmatch(r"(?i)(?:dn[\s-]*)?(\d+)|", cell) for cell in cells]
    unread = np.array([match is None for match in found])
    columns.table.refuse(unread, columns.headers["dn"], "which is no size such as DN 100.")
    return np.array([float(match[1] or "nan") for match in found if match])


def _first_given(*choices: Array | float) -> Array:
    values = np.asarray(choices[0])
    for choice in choices[1:]:
        values = np.where(np.isnan(values), choice, values)
    return values


def _given_sizes(columns: Columns, values: dict[str, Array], notes: list[str]) -> Array:
    """By [pipe, field of PipeSize], however the table puts them, and NaN where it does not."""
    name, headers = columns.table.name, columns.headers
    inner_m, walls_m = _first_given(values["inner"], values["diameter"]), 2 * values["wall"]
    if (np.isnan(values["inner"]) & ~np.isnan(inner_m)).any():
        notes.append(f'{name}: "{headers["diameter"]}" is taken as the inner diameter.')
    inner_m = _first_given(inner_m, values["outer"] - walls_m)
    listed = [CATALOGUE.get(dn, [math.nan] * 3) for dn in values["dn"]]
    listed_inner_m, listed_outer_m, _ = np.array(listed).T
    outer_m = _first_given(values["outer"], _first_given(inner_m, listed_inner_m) + walls_m)

    loss, conductivity, insulation_m = values["loss"], values["conductivity"], values["insulation"]
    insulated = ~np.isnan(insulation_m)
    unclear = insulated & np.isnan(conductivity) & (loss > 0)
    if unclear.any() and loss[unclear].max() < _MOST_CONDUCTIVITY_W_PER_M_K:
        notes.append(f'{name}: "{headers["loss"]}" is taken as the conductivity of the insulation.')
        conductivity, loss = np.where(unclear, loss, conductivity), np.where(unclear, np.nan, loss)
    loss = _first_given(1 / values["resistance"], loss, values["surface_loss"] * math.pi * inner_m)
    core_m = _first_given(outer_m, inner_m, listed_outer_m)
    if (insulated & np.isnan(loss) & np.isnan(core_m)).any():
        notes.append(f"{name}: a pipe without a size gets the catalogue's insulation, not its own.")
    if (insulated & np.isnan(loss) & np.isnan(conductivity)).any():
        notes.append(f"{name}: the insulation is assumed to conduct {INSULATION_W_PER_M_K} W/mK.")
    with np.errstate(divide="ignore", invalid="ignore"):
        shell = np.log1p(2 * insulation_m / core_m) / (2 * math.pi)
        through_shell = shell / _first_given(conductivity, INSULATION_W_PER_M_K)
        resistance = _first_given(values["resistance"], 1 / loss, through_shell)
    return np.column_stack([inner_m, outer_m, resistance])


def _size(place: str, dn: float, given: PipeSize) -> PipeSize:
    listed = CATALOGUE.get(int(dn)) if dn.is_integer() else None
    if listed is None and math.isnan(given.inner_diameter_m):
        if not math.isnan(dn):
            raise InputError(
                f"{place}: DN {dn:g} is not in the catalogue. Give one of "
                f"{', '.join(map(str, CATALOGUE))}, or inner_diameter_m."
            )
        if not math.isnan(given.outer_diameter_m):
            raise InputError(f"{place}: an outer diameter needs a dn, an inner one or a wall.")
        return given
    size = completed(given, listed)
    if not 0 < size.inner_diameter_m <= size.outer_diameter_m:
        raise InputError(f"{place}: the outer diameter is less than the inner one, or its walls.")
    return size


def catalogue_note(place: str, sizes: list[PipeSize]) -> list[str]:
    """For the sizes, as given, that `completed` takes from the nearest in the catalogue."""
    walls, losses = (sum(math.isnan(size[part]) for size in sizes) for part in (1, 2))
    parts = [f"the wall of {walls} pipes"] * bool(walls)
    parts += [f"the insulation of {losses} pipes"] * bool(losses)
    note = f"{place}: assumed from the nearest size in the catalogue: {' and '.join(parts)}."
    return [note] if parts else []


def _unknown_ends(columns: Columns, names: dict[str, str], nodes_file: str) -> list[str]:
    mistakes: list[str] = []
    for row, ends in enumerate(zip(columns.text("from"), columns.text("to"), strict=True)):
        place = columns.table.place(row)
        if not all(ends):
            mistakes.append(f"{place}: the pipe lacks an end.")
        elif normalised_name(ends[0]) == normalised_name(ends[1]):
            mistakes.append(f'{place}: the pipe starts and ends at "{ends[0]}".')
        for end in ends:
            if end and names and normalised_name(end) not in names:
                near = suggestion(end, names.values()) if len(mistakes) < 10 else ""  # it is slow
                mistakes.append(f'{place}: "{end}" is not a node in {nodes_file}.{near}')
    return mistakes


def _duplicates(branches: list[Branch]) -> list[str]:
    first: dict[frozenset[str], Branch] = {}
    mistakes = []
    for branch in branches:
        earlier = branch if branch.closed else first.setdefault(frozenset(branch.ends), branch)
        # Under two names they are parallel pipes, and so a loop.
        if earlier is not branch and normalised_name(earlier.name) == normalised_name(branch.name):
            mistakes.append(
                f"{branch.place}: the pipe {branch} is a duplicate of {earlier.place}. A row "
                "stands for both supply and return: remove one, or mark it as closed."
            )
    return mistakes


def read_pipes(
    table: Table,
    nodes: tuple[Node, ...],
    nodes_file: str,
    known: Mapping[str, Column] = PIPE_COLUMNS,
) -> Pipes:
    """Without `nodes`, any ends will do."""
    refuse_too_many_pipes(table.name, len(table.cells))
    columns, findings, pipes = Columns(table, known), Findings(), Pipes()
    columns.require("from", "to", "length")
    values = {}
    for key, within in _POSSIBLE.items():
        with findings.collect():
            values[key] = columns.numbers(key, required=key == "length", within=within)
    with findings.collect():
        values["dn"] = _nominal_sizes(columns)
        closed = np.array(columns.flags("closed", default=False))
        closed |= ~np.array(columns.flags("open", default=True))
    sound, names = not findings.mistakes, {normalised_name(node.name): node.name for node in nodes}
    for name in [node.name for node in nodes]:
        for spelling in (without_point(name), f"{name}.0" if name.isdigit() else name):
            names.setdefault(normalised_name(spelling), name)
    with findings.collect():
        raise_first_few(table.name, _unknown_ends(columns, names, nodes_file))
    if not sound:
        findings.raise_mistakes()

    sizes = [PipeSize(*row) for row in _given_sizes(columns, values, pipes.notes).tolist()]
    roughness_m = _first_given(values["roughness"], STEEL_ROUGHNESS_M)
    rows = zip(columns.text("from"), columns.text("to"), columns.text("name"), strict=True)
    wrong, unlisted = Findings(), []
    for row, (start, end, name) in enumerate(rows):
        place, dn = table.place(row), float(values["dn"][row])
        with wrong.collect():
            branch = Branch(
                (
                    names.setdefault(normalised_name(start), start),
                    names.setdefault(normalised_name(end), end),
                ),
                float(values["length"][row]),
                _size(place, dn, sizes[row]),
                place,
                float(roughness_m[row]),
                float(np.nan_to_num(values["zeta"][row])),
                name,
                None if math.isnan(dn) else int(dn),
                bool(closed[row]),
            )
            pipes.branches.append(branch)
            unlisted += [sizes[row]] * (branch.has_size and branch.dn not in CATALOGUE)
    for mistakes in (wrong.mistakes, _duplicates(pipes.branches)):
        with findings.collect():
            raise_first_few(table.name, mistakes)
    findings.raise_mistakes()
    pipes.notes += catalogue_note(table.name, unlisted)
    if columns.unused and not any(branch.has_size for branch in pipes.branches):
        pipes.warnings.append(
            f"{table.name}: gives no sizes, and these columns are not read: "
            f"{first_few(columns.unused, 8)}. If one holds sizes, call it dn or inner_diameter_mm."
        )
    return pipes
