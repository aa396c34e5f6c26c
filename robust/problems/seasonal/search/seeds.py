"""The reference design, and the seeds: the designs that start the genetic search.

The seeds lie along the *front*, the designs that no other beats in cost, primary energy and CO2
together. Each seed is the cheapest design under some *levies*, which are notional taxes on primary
energy and CO2. This is the weighted-sum method, and a seed's *weight* scales both levies. The
linear program of `relaxed` guesses each design, and the local search of `descent` improves the
guess. All of this is for one member, which is one draw of the uncertain inputs.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust.problems.seasonal.model.accounts import COST, LIMITED_OBJECTIVES
from robust.problems.seasonal.model.conditions import Conditions, Levies
from robust.problems.seasonal.model.days import condense_year
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.search.descent import descend
from robust.problems.seasonal.search.relaxed import RelaxedDesigner
from robust.problems.seasonal.search.trials import Trials, WarmStart
from samplers.core.arrays import Array
from scenarios.network.description import subtree_sums

# These constants are tuning choices. A seed pays at least this price for unmet heat, so that it
# meets the demand even if the study's own price is low.
_MIN_UNMET_EUR_PER_MWH = 5000.0
# Without a store, a plant that is too small falls short for only an hour or two. Only a far higher
# price makes it worth sizing the reference for that peak.
_REFERENCE_UNMET_EUR_PER_MWH = 1e5
# The reference needs at least this multiple of the peak demand, to cover the losses.
_MIN_CAPACITY_PER_PEAK = 1.05
_MAX_WEIGHT = 20.0  # the weight of the cleanest seed; see `_unit_levies`
_CHORD_MARGIN = 0.05  # the share by which a new weight must differ from those on either side
_MIN_RANGE = 1e-12  # so that a range of 0 can be divided by


class Seed(NamedTuple):
    """A design, and its objectives when it is operated under the levies that it was made for."""

    design: Array
    cost_EUR_per_MWh: float  # without the levies
    impacts: Array  # its primary energy share and its CO2 in kg/MWh


def _unit_levies(cheapest: Seed) -> Array:
    """Return the levies of weight 1, each of which adds half of the cheapest design's cost."""
    impacts = np.abs(cheapest.impacts)
    half_cost = abs(cheapest.cost_EUR_per_MWh) / 2
    return np.asarray(np.divide(half_cost, impacts, out=np.zeros(2), where=impacts > 0))


def _next_weight(seeds: Mapping[float, Seed], unit_levies: Array) -> float:
    """Return the weight for the next seed, aimed at the widest gap between neighbouring seeds.

    `seeds` is keyed by weight. Each seed is a point with two coordinates: its cost, and the levies
    that it would pay at weight 1. If the weight is the slope of the chord between two seeds, both
    seeds are equally good, so any better design lies between them (Cohon et al. 1979). But seeds
    are only local optima, so the slope may not lie clearly between their two weights. The mean of
    the two weights is then returned.
    """
    weights = sorted(seeds)
    points = np.array(
        [
            [seeds[weight].cost_EUR_per_MWh, seeds[weight].impacts @ unit_levies]
            for weight in weights
        ]
    )
    gaps = np.diff(points, axis=0)
    cost_gaps, impact_gaps = (gaps / (np.ptp(points, axis=0) + _MIN_RANGE)).T
    widest = int(np.hypot(cost_gaps, impact_gaps).argmax())

    low, high = weights[widest : widest + 2]
    added_cost, added_impact = gaps[widest]
    saved_impact = -added_impact
    min_added_cost = (1 + _CHORD_MARGIN) * low * saved_impact
    max_added_cost = (1 - _CHORD_MARGIN) * high * saved_impact
    if min_added_cost < added_cost < max_added_cost:
        return float(added_cost / saved_impact)
    return (low + high) / 2


class SeedSearch:
    """A search for the cheapest designs of one member's year, under rising levies."""

    def __init__(self, system: System, year: Conditions) -> None:
        self.evaluation_count = 0  # of the designs that have been operated
        self._system = system
        self._designer = RelaxedDesigner(system, year)
        self._days = condense_year(system, year)
        self._unmet_EUR_per_MWh = max(year.unmet_EUR_per_MWh, _MIN_UNMET_EUR_PER_MWH)
        self._warm_starts: list[WarmStart] = []

    def _best_under_levies(self, weight: float, unit_levies: Array, upper: Array) -> Seed:
        """Return the cheapest design found at this weight, with no size above those of `upper`."""
        levies = Levies._make(weight * unit_levies)
        # Unmet heat gets dearer with the levies, or it would become the cheap way to avoid them.
        unmet_EUR_per_MWh = self._unmet_EUR_per_MWh * (1 + weight)
        guess = self._designer.design(upper, levies=levies, unmet_EUR_per_MWh=unmet_EUR_per_MWh)

        days = self._days.with_levies(levies)._replace(unmet_EUR_per_MWh=unmet_EUR_per_MWh)
        trials = Trials(self._system, [days], self._warm_starts)
        design = descend(trials, [guess], upper=upper).design
        self._warm_starts.append(trials.warm_start(design))
        self.evaluation_count += len(trials)

        trial = trials.evaluate(design)
        if trial is None:
            # The solver has failed. Placeholders are harmless, because a seed's cost and impacts
            # are only used to choose the levies of the next seeds.
            return Seed(design, 1.0, np.ones(len(LIMITED_OBJECTIVES)))
        (outcomes,) = trial.outcomes
        impacts = np.array([outcomes[name] for name in LIMITED_OBJECTIVES])
        return Seed(design, outcomes[COST] - impacts @ np.array(levies), impacts)

    def cheapest(self, upper: Array) -> Seed:
        """Return the cheapest design found without levies, with no size above those of `upper`."""
        return self._best_under_levies(0.0, np.zeros(len(LIMITED_OBJECTIVES)), upper)

    def sweep(self, count: int) -> list[Array]:
        """Return `count` designs from the cheapest to the cleanest.

        The two ends are found first. Each further design is sought in the widest gap so far.
        """
        if count == 0:
            return []
        upper = self._system.largest
        cheapest = self.cheapest(upper)
        unit_levies = _unit_levies(cheapest)

        seeds = {0.0: cheapest}  # by weight
        weight = _MAX_WEIGHT
        for _ in range(count - 1):
            seeds[weight] = self._best_under_levies(weight, unit_levies, upper)
            weight = _next_weight(seeds, unit_levies)
        return [seeds[weight].design for weight in sorted(seeds)]


def guess_within_limits(system: System, year: Conditions) -> Array:
    """Return the relaxed program's guess at the cheapest design within the study's limits."""
    return RelaxedDesigner(system, year).design(
        system.largest,
        levies=Levies(0.0, 0.0),
        unmet_EUR_per_MWh=year.unmet_EUR_per_MWh,
        limits=system.study.limits,
    )


def _joins_consumers_and_plants(system: System, year: Conditions) -> Array:
    """Return whether each pipe has a consumer or a site of the reference on both of its sides."""
    is_needed = year.profiles.demand_MW.any(axis=0).astype(float)
    is_needed[[site.node for site in system.sites if site.part.name in system.completing]] = 1
    (behind,) = subtree_sums(system.tree, list(system.tree.names), is_needed[None])
    return np.asarray((behind[1:] > 0) & (behind[1:] < behind[0]))


def reference_design(system: System, year: Conditions) -> Array:
    """Return the cheapest design that meets a year's demand with what stands, and its pipes.

    It builds only at the sites that are `completing`, and may exceed their largest sizes.
    """
    peak_MW = year.profiles.demand_MW.sum(axis=1).max()
    completing = [site for site in system.sites if site.part.name in system.completing]
    if sum(site.largest for site in completing) < _MIN_CAPACITY_PER_PEAK * peak_MW:
        # Twice the peak at each site is simply a bound that is wide enough.
        ample = [
            site._replace(largest=2 * peak_MW) if site.part.name in system.completing else site
            for site in system.all_sites
        ]
        system = replace(system, all_sites=ample)

    upper = system.largest.copy()
    upper[: system.site_count] *= [site.part.name in system.completing for site in system.sites]
    if not system.study.assets:  # Excess heat on offer is no reason to lay a pipe.
        upper[system.site_count :] *= _joins_consumers_and_plants(system, year)
    year = year._replace(unmet_EUR_per_MWh=_REFERENCE_UNMET_EUR_PER_MWH)
    return SeedSearch(system, year).cheapest(upper).design
