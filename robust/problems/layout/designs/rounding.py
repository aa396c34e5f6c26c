"""The rounding of a search's outline, whose pipes have any capacity, to sizes of the catalogue.

An outline is the streets that get a pipe, and a candidate is an outline with its operation. A level
is a factor on all demand: for many members (draws of the uncertain inputs), the plants run at a few
levels.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust.problems.layout.designs.design import Design, Proof
from robust.problems.layout.model.graphs import Indices
from robust.problems.layout.model.loads import find_trunk
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.operation import operate_as_built
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.outline_search import Candidate
from samplers.core.arrays import Array

# An arbitrary price, so high that heat goes unmet only where nothing else is possible.
_PROHIBITIVE_EUR_PER_MWH = 1e5
_NEGLIGIBLE_UNIT_SIZE = 1e-6  # in MW or MWh; a smaller size is the solver's noise
# A larger pipe loses more heat, which the pipes that feed it must carry, so sizing is repeated. The
# number of passes is a tuning choice.
_SIZING_PASSES = 3


class RoundedDesign(NamedTuple):
    """A design, and its value by the objective with the pipes of the catalogue."""

    design: Design
    value_EUR: float


class _Sizing(NamedTuple):
    """One choice of pipe sizes, the best unit sizes for it, and their value."""

    pipe_sizes: Indices
    unit_sizes: Array
    value_EUR: float


def _size_pipes(
    town: Town, objective: Objective, candidate: Candidate, level_count: int
) -> Indices:
    """Return the smallest pipe sizes that serve the lowest `level_count` levels of demand.

    A pipe must carry the flow of each step. Outside the trunk (the streets between sites), the flow
    follows from the demand alone, and a pipe must also carry the flow of each hour of the year. No
    street exceeds its largest size.
    """
    outline = candidate.outline
    streets = town.streets
    catalogue = town.catalogue
    step_peak_MW = candidate.operation.loads_MW[:, :level_count].max(axis=(1, 2))
    demand_scale = objective.levels[level_count - 1]
    mean_MW = demand_scale * outline.subtree_sums(streets.mean_MW[outline.streets])
    hourly_peak_MW = (mean_MW @ town.peak_hour_profiles.T).max(axis=1)
    trunk = find_trunk(outline, town.site_nodes)

    sizes = catalogue.sizes_for(step_peak_MW)
    for _ in range(_SIZING_PASSES):
        losses_MW = catalogue.loss_MW_per_m[sizes] * streets.length_m[outline.streets]
        needed_MW = np.where(trunk, 0, hourly_peak_MW + outline.subtree_sums(losses_MW))
        sizes = catalogue.sizes_for(np.maximum(needed_MW, step_peak_MW))
    return np.minimum(sizes, streets.largest_size[outline.streets])


def _size_for_levels(
    town: Town, objective: Objective, candidate: Candidate, level_count: int
) -> _Sizing:
    """Size the pipes, and then the units for the heat losses of those pipes.

    If the units' program has no solution, the units keep the search's sizes, and the value is -inf.
    """
    pipe_sizes = _size_pipes(town, objective, candidate, level_count)
    operation = operate_as_built(town, objective, candidate.outline, pipe_sizes)
    if operation is None:
        return _Sizing(pipe_sizes, candidate.operation.unit_sizes, -np.inf)
    return _Sizing(pipe_sizes, operation.unit_sizes, operation.value_EUR)


def round_design(
    town: Town, objective: Objective, candidate: Candidate, proof: Proof
) -> RoundedDesign:
    """Return the design of a search's outline, with pipes from the catalogue, and its value.

    The pipes are first sized for the highest level of demand. If there are several levels, the
    pipes are then sized for each lower level in turn, until that lowers the value.
    """
    if not objective.may_fall_short:
        # With catalogue pipes, the heat losses can break a limit that the search only just kept.
        # That must not end the run, so unmet heat is allowed at a prohibitive price.
        objective = replace(
            objective, may_fall_short=True, unmet_EUR_per_MWh=_PROHIBITIVE_EUR_PER_MWH
        )
    total_level_count = len(objective.levels)
    best = _size_for_levels(town, objective, candidate, total_level_count)
    for level_count in reversed(range(1, total_level_count)):
        smaller = _size_for_levels(town, objective, candidate, level_count)
        if smaller.value_EUR == -np.inf or smaller.value_EUR < best.value_EUR:
            break
        best = smaller

    outline = candidate.outline
    is_connected = np.isin(town.site_nodes, np.r_[outline.tails, outline.heads[outline.through]])
    is_used = is_connected[town.supply.unit_sites] & (best.unit_sizes > _NEGLIGIBLE_UNIT_SIZE)
    design = Design(
        streets=outline.streets,
        tails=outline.tails,
        through=outline.through,
        pipe_sizes=best.pipe_sizes,
        unit_sizes=best.unit_sizes * is_used,
        proof=proof,
        plant=town.supply.plant,
    )
    return RoundedDesign(design, best.value_EUR)
