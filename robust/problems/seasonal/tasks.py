"""The tasks of the seasonal problem's own stages, which run on the workers.

`SeasonalProblem` hands them out. Each works on one case (a pair of network temperatures and a price
of excess heat) and on one member (a draw of the uncertain inputs), which is the expected one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.problems.common.task_log import TaskLog
from robust.problems.seasonal.case import SeasonalCase
from robust.problems.seasonal.model import whole_year
from robust.problems.seasonal.model.accounts import Accounts, accounts
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.model.limits import LIMIT_MARGIN, breaches, limit_values
from robust.problems.seasonal.search.descent import descend
from robust.problems.seasonal.search.seeds import SeedSearch, guess_within_limits, reference_design
from robust.problems.seasonal.search.trials import Trials, WarmStart
from robust.problems.seasonal.year_check import YearCheck, check_design
from samplers.core.arrays import Array
from samplers.core.records import Record

_MAX_LOWERINGS = 4  # a tuning choice; each takes a descent and the operation of a whole year


@dataclass(frozen=True, eq=False)
class StartingDesigns(Record):
    """The designs that are known before the genetic search, each with its simplex basis."""

    reference: WarmStart
    seeds: list[WarmStart]  # from the cheapest to the cleanest


@dataclass(frozen=True)
class OperatedDesigns(Record):
    """The result of operating some designs of a generation."""

    outcomes: list[Accounts]  # by design; empty for one on which the solver has failed


@dataclass(frozen=True, eq=False)
class DesignWithinLimits(Record):
    """A design that keeps the limits, and the limits that the representative days need for it."""

    design: Array
    limits: Array  # on primary energy and on CO2


def find_starting_designs(
    case: SeasonalCase, log: TaskLog, *, member: pd.DataFrame
) -> StartingDesigns:
    """Return the reference design and the seeds of the genetic search, for one member."""
    with log.stopwatch("relax"):
        system = case.system
        year = case.years.year_of(system, member)
        seeds = SeedSearch(system, year).sweep(system.study.search.relaxed_designs)
        trials = case.trials(member)
        reference = trials.warm_start(reference_design(system, year))
        return StartingDesigns(reference, [trials.warm_start(seed) for seed in seeds])


def design_option(case: SeasonalCase, log: TaskLog, *, member: pd.DataFrame) -> Array:
    """Return the design of a case that is under an option. It is made as the reference's is."""
    with log.stopwatch("relax"):
        return reference_design(case.system, case.years.year_of(case.system, member))


def operate_designs(
    case: SeasonalCase, log: TaskLog, *, days: Conditions, designs: Array
) -> OperatedDesigns:
    """Operate designs, indexed by [design, part], on one member's representative days."""
    with log.stopwatch("search"):
        trials = Trials(case.system, [days], case.warm_starts)
        outcomes = []
        for design in designs:
            trial = trials.evaluate(design)
            outcomes.append({} if trial is None else trial.outcomes[0])
        return OperatedDesigns(outcomes)


def design_within_limits(
    case: SeasonalCase, log: TaskLog, *, member: pd.DataFrame
) -> DesignWithinLimits:
    """Return a member's cheapest design within the limits, and the limits for the days.

    The days may flatter a design. So as long as it breaks a limit on the whole year, that limit is
    lowered on the days, and the design is sought again. The days' error tends to grow as the
    design follows, so each attempt lowers the limit by a larger multiple of the breach.
    """
    with log.stopwatch("search"):
        system = case.system
        given = system.study.limits
        year = case.years.year_of(system, member)
        starts = [*case.descent_starts, *(start.design for start in case.warm_starts[1:])]
        if given.bind_operation:
            starts.append(guess_within_limits(system, year))

        limits = limit_values(given)
        for attempt in range(1, _MAX_LOWERINGS + 1):
            trials = case.with_limits(limits).trials(member)
            design = descend(trials, starts).design
            trial = trials.evaluate(design)
            if trial is None or trial.breach > 0 or not given.held_on_whole_year:
                break
            dispatch = whole_year.operate(system, design, year)
            if dispatch is None:
                break
            on_year = breaches(given, accounts(system, design, year, dispatch))
            if on_year.max() <= 0:
                break
            lowering = np.where(on_year > 0, attempt * on_year + 2 * LIMIT_MARGIN, 0)
            limits = limits / (1 + lowering)
            starts = [design]
        return DesignWithinLimits(design, limits)


def check_whole_year(
    case: SeasonalCase, log: TaskLog, *, member: pd.DataFrame, design: Array
) -> YearCheck | None:
    """Return the whole-year check of a design on one member, or None if a solver fails."""
    with log.stopwatch("verify"):
        return check_design(case, member, design)
