"""The rounding of a search's outline, whose pipes have any capacity, to sizes of the catalogue."""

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

_PROHIBITIVE_EUR_PER_MWH = 1e5
_NEGLIGIBLE_UNIT_SIZE = 1e-6  # in MW or MWh
_SIZING_PASSES = 3  # a larger pipe loses more, which the pipes before it must carry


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

    A pipe must carry the flow of each step. Outside the trunk, where the flow follows from the
    demand, it must also carry that of each hour of the year. No street exceeds its largest size.
    """
    outline = candidate.outline
    streets = town.streets
    catalogue = town.catalogue
    step_peak_MW = candidate.operation.loads_MW[:, :level_count].max(axis=(1, 2))
    demand_scale = objective.levels[level_count - 1]
    mean_MW = demand_scale * outline.subtree_sums(streets.mean_MW[outline.streets])
    hourly_peak_MW = (mean_MW @ town.peak_hours.T).max(axis=1)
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

    If the units' program has no solution, they keep the search's sizes, and the value is -inf.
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

    The pipes are first sized for the highest level of demand. For an ensemble, pipes that fall
    short of one level after another are then taken for as long as they do no worse.
    """
    if not objective.may_fall_short:
        # Real pipes can tip a limit that the search only just kept, and that must not end the run.
        objective = replace(
            objective, may_fall_short=True, unmet_EUR_per_MWh=_PROHIBITIVE_EUR_PER_MWH
        )
    all_levels = len(objective.levels)
    best = _size_for_levels(town, objective, candidate, all_levels)
    for level_count in reversed(range(1, all_levels)):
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
    )
    return RoundedDesign(design, best.value_EUR)
