"""The relaxed design LP, in which all sizes are variables, the pipes' capacities too.

`search.seeds` uses this linear program (LP) for a first guess at a design. It chooses sizes and
operation at once, so it needs no start, and can build at any site (a unit or store at one node) and
on any route. But an LP must take cost and loss as proportional to size, and three things are not:

- Large stores and pipes are cheaper by the unit.
- A store's standing loss goes with its surface, or *envelope*, and so with its volume to the power
  of 2/3. The LP has it in proportion to the energy that the store can hold.
- A wide pipe loses less for each MW of its capacity, and a large store less of its charge.

So the LP is solved a few times. Each pass takes the price and the loss per unit from the sizes of
the pass before, which is called dynamic slope scaling (Kim and Pardalos 1999). The first pass takes
every site at its largest. A store that comes out small is then dearer and leakier per unit in the
next pass, and tends to vanish. The result is a guess and no bound, and the local search of
`search.descent` improves it.

This LP is many times harder than operating one design, so it runs on fewer and longer steps.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.problems.seasonal.model.accounts import pipe_price_share, size_prices_EUR
from robust.problems.seasonal.model.conditions import Conditions, Levies, Profiles
from robust.problems.seasonal.model.days import condense_year
from robust.problems.seasonal.model.operation import DEVEX_PRICING
from robust.problems.seasonal.model.program import (
    cached_program,
    set_limits,
    set_losses,
    set_prices,
)
from robust.problems.seasonal.model.system import PipeLosses, System
from robust.problems.seasonal.schema import Limits
from samplers.core.arrays import Array
from scenarios.network.description import subtree_sums

# The next three are tuning choices, which trade the quality of the guess for time.
_MAX_DAYS = 9
_COARSE_STEP_H = {1: 6, 2: 6, 3: 6}  # this LP's step for each study step; others are kept
_PASS_COUNT = 3
_TOLERANCE = 1e-6  # for the solver's rounding noise
_MIN_BUILT_SHARE = 1e-3  # of a site's upper bound; a site with less counts as not built


class _Sizes(NamedTuple):
    """A relaxed design, whose pipes have any capacity."""

    sites: Array  # what is added, each in the unit of its size
    pipes_MW: Array


class _PipeTerms(NamedTuple):
    """The pipes as the LP sees them in one pass, by pipe."""

    investment_EUR_per_MW: Array
    losses: PipeLosses  # the standing ones are per MW of capacity


def _coarsen(system: System, year: Conditions) -> tuple[System, Conditions]:
    """Return the system with longer steps, and a few representative days of those steps."""
    study = system.study
    step_h = _COARSE_STEP_H.get(study.year.step_h, study.year.step_h)
    steps_joined = step_h // study.year.step_h
    means = [
        profile.reshape(len(profile) // steps_joined, steps_joined, *profile.shape[1:]).mean(axis=1)
        for profile in year.profiles
    ]
    coarse_year = year._replace(profiles=Profiles._make(means))

    year_section = study.year.model_copy(update={"step_h": step_h})
    coarse_system = replace(system, study=study.model_copy(update={"year": year_section}))
    day_count = min(_MAX_DAYS, study.numerics.days)
    return coarse_system, condense_year(coarse_system, coarse_year, day_count)


class RelaxedDesigner:
    """A solver of the relaxed design LP for the year of one member (one draw of the inputs)."""

    def __init__(self, system: System, year: Conditions) -> None:
        self._system, self._days = _coarsen(system, year)
        self._program = cached_program(self._system, self._days.day_count, relaxed=True)
        self._bases: list[Any] = [None] * _PASS_COUNT  # the simplex basis at each pass's last end

        # The demand of each node and of all behind it, by [step, node].
        behind_MW = subtree_sums(system.tree, list(system.tree.names), year.profiles.demand_MW)
        peaks_MW = behind_MW.max(axis=0)
        self._total_peak_MW = peaks_MW[0]
        self._pipe_peaks_MW = peaks_MW[1:]

    def _pipe_terms(self, capacities_MW: Array, is_first_pass: bool) -> _PipeTerms:
        """Return the pipes' prices and losses near these capacities.

        A pipe with consumers on both sides is taken to be built anyway, so it pays only the
        marginal cost of capacity. A pipe with all consumers on one side could be left out. It has
        to justify its trench as well, so after the first pass it pays the average cost.
        """
        prices_EUR = np.zeros(len(capacities_MW))
        losses = np.zeros((len(PipeLosses._fields), len(capacities_MW)))
        nearly_all_MW = self._total_peak_MW * (1 - _TOLERANCE)
        for pipe, options in enumerate(self._system.pipes):
            capacity_MW = capacities_MW[pipe]
            is_a_pipe = options.capacity_MW > 0
            sizes_MW = options.capacity_MW[is_a_pipe]
            costs_EUR = options.investment_EUR[is_a_pipe]
            is_needed = 0 < self._pipe_peaks_MW[pipe] < nearly_all_MW
            if len(sizes_MW) > 1 and (is_first_pass or is_needed):
                marginal_EUR = np.gradient(costs_EUR, sizes_MW)
                prices_EUR[pipe] = np.interp(capacity_MW, sizes_MW, marginal_EUR)
            elif not is_needed:
                cost_EUR = np.interp(capacity_MW, sizes_MW, costs_EUR)
                prices_EUR[pipe] = cost_EUR / max(capacity_MW, sizes_MW[0])
            standing_MW, shares = self._system.counted_losses(
                options.hot_loss_MW[is_a_pipe], sizes_MW
            )
            for kind, by_size in enumerate((standing_MW / sizes_MW, shares)):
                losses[kind, pipe] = np.interp(capacity_MW, sizes_MW, by_size)
        return _PipeTerms(prices_EUR, PipeLosses(*losses))

    def _set_size_prices(self, days: Conditions, site_sizes: Array, pipes: _PipeTerms) -> None:
        """Set the yearly price of a unit of each size, from its average investment at this size."""
        system = self._system
        average_EUR = [
            site.investment_EUR(size) / size
            for site, size in zip(system.sites, site_sizes, strict=True)
        ]
        sites_EUR = size_prices_EUR(system, days, np.array(average_EUR))
        # What only stands has no price, and its two bounds are equal.
        sources_EUR = np.zeros(len(system.sources))
        sources_EUR[: system.plant_count] = sites_EUR[: system.plant_count]
        stores_EUR = np.zeros(len(system.stores))
        stores_EUR[system.sized_stores] = sites_EUR[system.plant_count :]
        pipes_EUR_per_MW = pipes.investment_EUR_per_MW * pipe_price_share(system, days)
        prices_EUR = np.r_[sources_EUR, stores_EUR / system.MWh_per_size, pipes_EUR_per_MW]
        self._program.set(self._program.model.size_EUR, prices_EUR)

    def _set_size_bounds(self, upper: Array, is_built: NDArray[np.bool_]) -> None:
        """Bound the sizes by the design `upper`. A store that the last pass left out stays out."""
        system = self._system
        program = self._program
        nothing = np.zeros_like(upper)
        program.narrow(program.model.size, system.source_sizes(nothing), system.source_sizes(upper))
        upper_MWh = system.energies_MWh(system.site_sizes(upper) * is_built)
        program.narrow(program.model.energy_MWh, system.energies_MWh(nothing), upper_MWh)

        lower_MW = [options.capacity_MW[0] for options in system.pipes]
        program.narrow(program.model.capacity_MW, lower_MW, system.pipe_capacities_MW(upper))

    def _solve_pass(
        self, days: Conditions, upper: Array, previous: _Sizes, pass_number: int
    ) -> _Sizes | None:
        """Solve with the prices and losses of the previous sizes. Return None if that fails."""
        system = self._system
        program = self._program
        is_built = previous.sites > _MIN_BUILT_SHARE * system.site_sizes(upper)
        # A site that is not built has no cost per unit, so it is priced as if at its largest.
        site_sizes = np.where(is_built, previous.sites, system.site_sizes(system.largest))
        site_sizes = site_sizes.clip(_TOLERANCE)
        pipes = self._pipe_terms(previous.pipes_MW, is_first_pass=pass_number == 0)
        self._set_size_prices(days, site_sizes, pipes)
        set_prices(program, system, days)
        set_losses(program, system, days, system.store_sizes(site_sizes), pipes.losses)
        self._set_size_bounds(upper, is_built)

        # Start from where the same pass ended for the last design, or else from the pass before.
        program.restart(self._bases[pass_number] or self._bases[max(pass_number - 1, 0)])
        solution = program.solve(**DEVEX_PRICING)
        if not solution.is_feasible:
            return None
        self._bases[pass_number] = program.basis()

        nothing = np.zeros_like(upper)
        sources = solution[program.model.size] - system.source_sizes(nothing)
        stores = solution[program.model.energy_MWh] / system.MWh_per_size
        stores -= system.store_sizes(nothing)
        added = [sources[: system.plant_count], stores[system.sized_stores]]
        sizes = np.maximum(np.concatenate([*added, solution[program.model.capacity_MW]]), 0)
        return _Sizes(sizes[: system.site_count], sizes[system.site_count :])

    def design(
        self,
        upper: Array,
        *,
        levies: Levies,
        unmet_EUR_per_MWh: float,
        limits: Limits | None = None,
    ) -> Array:
        """Return the cheapest design within `upper`, with its pipes rounded up to the catalogue.

        If the solver fails, the result is `upper` itself.

        `levies` are notional taxes on primary energy and CO2, which are added to the prices.
        """
        system = self._system
        days = self._days.with_levies(levies)._replace(unmet_EUR_per_MWh=unmet_EUR_per_MWh)
        set_limits(self._program, system, days, limits)
        # At first a pipe is sized for the peak demand beyond it, but for at least a tenth of the
        # total peak. The tenth is a tuning choice.
        first_pipes_MW = np.maximum(self._pipe_peaks_MW, self._total_peak_MW / 10)
        sizes = _Sizes(system.site_sizes(upper), first_pipes_MW)
        for pass_number in range(_PASS_COUNT):
            next_sizes = self._solve_pass(days, upper, sizes, pass_number)
            if next_sizes is None:
                return upper.copy()
            sizes = next_sizes

        site_sizes = sizes.sites * (sizes.sites > _TOLERANCE)
        option_numbers = [
            np.searchsorted(options.capacity_MW, capacity_MW - _TOLERANCE)
            for options, capacity_MW in zip(system.pipes, sizes.pipes_MW, strict=True)
        ]
        return np.asarray(np.minimum(np.r_[site_sizes, option_numbers], upper))
