"""A pipe's diameters and thermal resistance, from whichever columns its table has for them.

What the table leaves out is taken from the catalogue of standard pipes, which lists them by their
nominal diameter (DN).
"""

import math
from collections.abc import Mapping

import numpy as np

from samplers.core.arrays import Array
from scenarios.core.errors import InputError
from scenarios.core.materials import INSULATION_W_PER_M_K
from scenarios.network.catalogue import CATALOGUE, UNSIZED, PipeSize, complete_size
from scenarios.readers.networks.columns import Columns

# An assumed threshold that tells two quantities in W/(m K) apart. The conductivity of insulation is
# below it, while the heat loss per metre of nearly any pipe is above it.
_MAX_CONDUCTIVITY_W_PER_M_K = 0.06


def first_given(preferred: Array, *fallbacks: Array | float) -> Array:
    """Return for each row the first of the values that is not NaN."""
    values = preferred
    for fallback in fallbacks:
        values = np.where(np.isnan(values), fallback, values)
    return values


def _resistances_K_m_per_W(
    columns: Columns, values: Mapping[str, Array], inner_m: Array, steel_m: Array, notes: list[str]
) -> Array:
    """Return each pipe's thermal resistance, or NaN if the table does not tell it.

    The resistance comes from the first of these that is given: the resistance itself, the loss per
    metre, the loss per square metre of inner surface, and the thickness of the insulation. The
    insulation is taken as a cylindrical shell with R = ln(D / d) / (2 pi conductivity), where d is
    the steel pipe's diameter `steel_m`, and D is d plus twice the thickness.
    """
    name = columns.table.name
    loss = values["loss"]
    conductivity = values["conductivity"]
    is_insulated = ~np.isnan(values["insulation"])

    # A loss per metre and a conductivity are both in W/mK, and tables call either a U-value.
    is_unclear = is_insulated & np.isnan(conductivity) & (loss > 0)
    if is_unclear.any() and loss[is_unclear].max() < _MAX_CONDUCTIVITY_W_PER_M_K:
        header = columns.headers["loss"]
        notes.append(f'{name}: "{header}" is taken as the conductivity of the insulation.')
        conductivity = np.where(is_unclear, loss, conductivity)
        loss = np.where(is_unclear, np.nan, loss)
    loss = first_given(1 / values["resistance"], loss, values["surface_loss"] * math.pi * inner_m)

    needs_shell = is_insulated & np.isnan(loss)
    if (needs_shell & np.isnan(steel_m)).any():
        notes.append(f"{name}: a pipe without a size gets the catalogue's insulation, not its own.")
    if (needs_shell & np.isnan(conductivity)).any():
        notes.append(f"{name}: the insulation is assumed to conduct {INSULATION_W_PER_M_K} W/mK.")
    with np.errstate(divide="ignore", invalid="ignore"):
        shell = np.log1p(2 * values["insulation"] / steel_m) / (2 * math.pi)
        shell_resistance = shell / first_given(conductivity, INSULATION_W_PER_M_K)
        return first_given(values["resistance"], 1 / loss, shell_resistance)


def given_sizes(columns: Columns, values: Mapping[str, Array], notes: list[str]) -> list[PipeSize]:
    """Return each pipe's size as far as the table tells it, with NaN for the rest.

    `values` holds the table's numbers in SI units, by the key of their column. What is assumed in
    reading them is added to `notes`.
    """
    inner_m = first_given(values["inner"], values["diameter"])
    if (np.isnan(values["inner"]) & ~np.isnan(inner_m)).any():
        header = columns.headers["diameter"]
        notes.append(f'{columns.table.name}: "{header}" is taken as the inner diameter.')
    both_walls_m = 2 * values["wall"]
    inner_m = first_given(inner_m, values["outer"] - both_walls_m)

    listed = [CATALOGUE.get(dn, UNSIZED) for dn in values["dn"]]
    listed_inner_m, listed_outer_m, _ = np.array(listed).T
    outer_m = first_given(values["outer"], first_given(inner_m, listed_inner_m) + both_walls_m)

    steel_m = first_given(outer_m, inner_m, listed_outer_m)
    resistance = _resistances_K_m_per_W(columns, values, inner_m, steel_m, notes)
    return [PipeSize(*row) for row in np.column_stack([inner_m, outer_m, resistance]).tolist()]


def checked_size(place: str, dn: float, given: PipeSize) -> PipeSize:
    """Return a pipe's size, completed from the catalogue. `dn` is NaN if none is given.

    A pipe with neither a DN nor an inner diameter stays as it is, to be sized for its load later.
    """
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
    size = complete_size(given, listed)
    if not 0 < size.inner_diameter_m <= size.outer_diameter_m:
        raise InputError(f"{place}: the outer diameter is less than the inner one, or its walls.")
    return size


def catalogue_notes(place: str, sizes: list[PipeSize]) -> list[str]:
    """Return a note on how many sizes lack a wall or insulation, which the catalogue supplies."""
    assumed = []
    if wall_count := sum(math.isnan(size.outer_diameter_m) for size in sizes):
        assumed.append(f"the wall of {wall_count} pipes")
    if insulation_count := sum(math.isnan(size.resistance_K_m_per_W) for size in sizes):
        assumed.append(f"the insulation of {insulation_count} pipes")
    if not assumed:
        return []
    return [f"{place}: assumed from the nearest size in the catalogue: {' and '.join(assumed)}."]
