"""A design is what gets built: an outline, with pipes from the catalogue and the sizes of units."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypedDict

import numpy as np

from robust.problems.layout.model.graphs import Flags, Numbers, Outline, grown
from robust.problems.layout.model.loads import trunk_of
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.operation import Operation, operate_as_built
from robust.problems.layout.model.plants import sites_of
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.outline_search import Candidate, Search, Settings
from robust.problems.layout.search.relaxation import Memory
from samplers.core.arrays import Array
from scenarios.core.errors import InputError

_PROHIBITIVE_EUR_PER_MWH = 1e5
_LEAST_SIZE = 1e-6


class Proof(TypedDict):
    """Of the search, which has straight lines for the pipes; by its risk measure."""

    linear_EUR: float
    bound_EUR: float
    gap: float


class Design(TypedDict):
    streets: Numbers  # in the order of its outline, as are the next three
    tails: Numbers
    through: Flags
    pipes: Numbers  # of the town's sizes
    units: Array
    proof: Proof


def nothing(town: Town) -> Design:
    none, units = np.zeros(0, np.intp), np.zeros(len(town.supply.units))
    proof = Proof(linear_EUR=0.0, bound_EUR=np.nan, gap=np.nan)
    return Design(streets=none, tails=none, through=none > 0, pipes=none, units=units, proof=proof)


def key_of(design: Design) -> bytes:
    parts = design["streets"], design["tails"], design["through"], design["pipes"], design["units"]
    return np.concatenate(parts, dtype=float).tobytes()


def spread_out(town: Town, design: Design, values: "np.ndarray") -> "np.ndarray":
    """From the design's streets to all the town's."""
    spread = np.zeros(len(town.streets), values.dtype)
    spread[design["streets"]] = values
    return spread


def outline_in(town: Town, design: Design, roots: Numbers | None = None) -> Outline:
    built, through, tails = (
        spread_out(town, design, one)
        for one in (design["streets"] >= 0, design["through"], design["tails"])
    )
    return grown(town.streets.ends, built, through, tails, town.sites if roots is None else roots)


def _pipe_sizes(town: Town, goal: Objective, found: Candidate, levels: int) -> Numbers:
    """The smallest that carry each step's flow, and outside the trunk each hour's, at the lowest
    `levels`."""
    outline, streets = found.outline, town.streets
    stepwise_MW = found.operation.loads_MW[:, :levels].max(axis=(1, 2))
    mean_MW = goal.levels[levels - 1] * outline.behind(streets.mean_MW[outline.streets])
    hourly_MW = mean_MW @ town.peak_hours.T
    trunk, sizes = trunk_of(outline, town.sites), town.sizes.fitting(stepwise_MW)
    for _ in range(3):  # a larger pipe loses more, which the pipes before it must carry
        lost_MW = outline.behind(
            town.sizes.loss_MW_per_m[sizes] * streets.length_m[outline.streets]
        )
        needed_MW = np.where(trunk, 0, hourly_MW.max(axis=1) + lost_MW)
        sizes = town.sizes.fitting(np.maximum(needed_MW, stepwise_MW))
    return np.minimum(sizes, streets.largest[outline.streets])


def rounded(town: Town, goal: Objective, found: Candidate, proof: Proof) -> Design:
    return _rounded_with_value(town, goal, found, proof)[0]


def _rounded_with_value(
    town: Town, goal: Objective, found: Candidate, proof: Proof
) -> tuple[Design, float]:
    """The units are sized once more, for the heat losses of the real pipes. For an ensemble, pipes
    that fall short of its highest levels are taken if they do better."""
    outline, tried = found.outline, list[tuple[Numbers, Operation]]()
    if not goal.may_fall_short:
        goal = replace(goal, may_fall_short=True, unmet_EUR_per_MWh=_PROHIBITIVE_EUR_PER_MWH)
    for levels in range(len(goal.levels), 0, -1):
        run = operate_as_built(town, goal, outline, pipes := _pipe_sizes(town, goal, found, levels))
        if tried and (run is None or run.value_EUR < tried[-1][1].value_EUR):
            break
        tried.append((pipes, run or found.operation._replace(value_EUR=-np.inf)))
    pipes, sizes = tried[-1][0], tried[-1][1].unit_sizes
    is_joined = np.isin(town.sites, np.r_[outline.tails, outline.heads[outline.through]])
    design = Design(
        streets=outline.streets,
        tails=outline.tails,
        through=outline.through,
        pipes=pipes,
        units=sizes * (is_joined[sites_of(town)] & (sizes > _LEAST_SIZE)),
        proof=proof,
    )
    return design, tried[-1][1].value_EUR


def _searched(
    town: Town, goal: Objective, settings: Settings, starts: Sequence[Design], memory: Memory
) -> tuple[Candidate, Proof] | None:
    search = Search(town, goal, settings, memory)
    search.run([outline_in(town, one) for one in starts if len(one["streets"])])
    if search.best is None and goal.risk.measure == "chance":
        return None
    if search.best is None and search.bound_EUR == -np.inf:
        raise InputError(
            "streets: the mandatory ones cannot all be supplied within the limits of pipes and "
            "units. Raise those, or set economics.unmet_price_EUR_per_MWh if the units fall short."
        )
    if search.best is None:
        raise InputError(
            "numerics.time_limit_s: ended before any way was found to supply the mandatory "
            "streets. Raise it, or the limits of pipes and units."
        )
    value_EUR = search.best.operation.value_EUR
    proof = Proof(linear_EUR=value_EUR, bound_EUR=max(search.bound_EUR, value_EUR), gap=search.gap)
    return search.best, proof


def search_design(
    town: Town, goal: Objective, settings: Settings, starts: Sequence[Design], memory: Memory
) -> Design | None:
    """None if no outline keeps the limit of the measure `chance`.

    A search makes pipes carry all demand. Where shortfalls are priced, a street that is a little
    too narrow may still pay, so the limits of single streets are lifted at first.
    """
    widest = np.full_like(town.streets.largest, len(town.sizes.dn) - 1)
    if not goal.may_fall_short or (town.streets.largest == widest).all():
        found = _searched(town, goal, settings, starts, memory)
        return found and rounded(town, goal, *found)
    lifted = replace(town, streets=replace(town.streets, largest=widest))
    if (found := _searched(lifted, goal, settings, starts, memory)) is None:
        return None
    free, proof = found
    limits_MW = town.sizes.capacity_MW[town.streets.largest[free.outline.streets]]
    if (free.operation.loads_MW <= limits_MW[:, None, None]).all():
        return rounded(town, goal, free, proof)
    unproven = Proof(linear_EUR=np.nan, bound_EUR=np.nan, gap=np.nan)
    rivals = [_rounded_with_value(town, goal, free, unproven)]
    with suppress(InputError):  # a mandatory street is too narrow
        if within := _searched(town, goal, settings, starts, Memory()):
            rivals.insert(0, _rounded_with_value(town, goal, *within))
    return max(rivals, key=lambda rival: rival[1])[0]
