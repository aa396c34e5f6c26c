"""The best design for an objective: a search for the outline, followed by its rounding.

An outline is the streets that get a pipe, without sizes. Rounding gives each pipe a catalogue size,
which makes the outline a design. `starts` are known designs that the search tries first, and a
proof is the search's value, upper bound and gap.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust.problems.layout.designs.design import UNPROVEN, Design, Proof
from robust.problems.layout.designs.rounding import round_design
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.outline_search import Candidate, OutlineSearch, SearchSettings
from robust.problems.layout.search.relaxation import SearchMemory
from scenarios.core.errors import InputError


class _SearchResult(NamedTuple):
    candidate: Candidate
    proof: Proof


def _search_outline(
    town: Town,
    objective: Objective,
    settings: SearchSettings,
    starts: Sequence[Design],
    memory: SearchMemory,
) -> _SearchResult | None:
    """Run one search, and return its best outline with the proof.

    If no outline is found, return None under the risk measure `chance`, which limits the share of
    losses. Under any other risk measure, raise an `InputError` that gives the cause.
    """
    search = OutlineSearch(town, objective, settings, memory)
    search.run([design.outline(town) for design in starts if len(design.streets)])
    if search.best is not None:
        value_EUR = search.best.operation.value_EUR
        bound_EUR = max(search.bound_EUR, value_EUR)
        return _SearchResult(search.best, Proof(value_EUR, bound_EUR, search.gap))

    if objective.risk.measure == "chance":
        return None
    if search.bound_EUR == -np.inf:
        raise InputError(
            "streets: the mandatory ones cannot all be supplied within the limits of pipes and "
            "units. Raise those, or set economics.unmet_price_EUR_per_MWh if the units fall short."
        )
    raise InputError(
        "numerics.time_limit_s: ended before any way was found to supply the mandatory "
        "streets. Raise it, or the limits of pipes and units."
    )


def _without_street_limits(town: Town) -> Town:
    """Return the town with room for the catalogue's largest pipe in every street."""
    largest_size = np.full_like(town.streets.largest_size, len(town.catalogue.dn) - 1)
    return replace(town, streets=replace(town.streets, largest_size=largest_size))


def _keeps_street_limits(town: Town, candidate: Candidate) -> bool:
    limits_MW = town.catalogue.capacity_MW[town.streets.largest_size[candidate.outline.streets]]
    return bool((candidate.operation.loads_MW <= limits_MW[:, None, None]).all())


def search_design(
    town: Town,
    objective: Objective,
    settings: SearchSettings,
    starts: Sequence[Design],
    memory: SearchMemory,
) -> Design | None:
    """Return the best design, or None if no outline keeps the limit of the measure `chance`.

    A search sizes the pipes for all demand, and so rejects a street that has no room for such a
    pipe. But if unmet heat is allowed at a price, a pipe that is a little too small may still pay.
    In that case the first search ignores the size limits of single streets. If its outline breaks a
    limit, a second search runs with the limits. Both outlines are rounded, and the better design is
    returned. A design from an outline that broke a limit has no proof.

    Raises:
        InputError: No way was found to supply the mandatory streets.
    """
    has_narrow_streets = (town.streets.largest_size != len(town.catalogue.dn) - 1).any()
    lifts_limits = objective.may_fall_short and has_narrow_streets
    search_town = _without_street_limits(town) if lifts_limits else town
    first = _search_outline(search_town, objective, settings, starts, memory)
    if first is None:
        return None
    if not lifts_limits or _keeps_street_limits(town, first.candidate):
        return round_design(town, objective, first.candidate, first.proof).design

    too_narrow = round_design(town, objective, first.candidate, UNPROVEN)
    with suppress(InputError):  # a mandatory street is too narrow
        second = _search_outline(town, objective, settings, starts, SearchMemory())
        if second is not None:
            within_limits = round_design(town, objective, second.candidate, second.proof)
            if within_limits.value_EUR >= too_narrow.value_EUR:
                return within_limits.design
    return too_narrow.design
