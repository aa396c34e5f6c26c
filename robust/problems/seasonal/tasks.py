"""The tasks of the seasonal problem's own stages, which run on the workers.

`SeasonalProblem` hands them out. Each works on one case (a pair of network temperatures and a price
of excess heat) and on one member (a draw of the uncertain inputs), which is the expected one.
"""

from dataclasses import dataclass

import pandas as pd

from robust.problems.common.task_log import TaskLog
from robust.problems.seasonal.case import SeasonalCase
from robust.problems.seasonal.model.accounts import Accounts
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.search.seeds import SeedSearch, reference_design
from robust.problems.seasonal.search.trials import Trials, WarmStart
from robust.problems.seasonal.year_check import YearCheck, check_design
from samplers.core.arrays import Array
from samplers.core.records import Record


@dataclass(frozen=True, eq=False)
class StartingDesigns(Record):
    """The designs that are known before the genetic search, each with its simplex basis."""

    reference: WarmStart
    seeds: list[WarmStart]  # from the cheapest to the cleanest


@dataclass(frozen=True)
class OperatedDesigns(Record):
    """The result of operating some designs of a generation."""

    outcomes: list[Accounts]  # by design; empty for one on which the solver has failed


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


def check_whole_year(
    case: SeasonalCase, log: TaskLog, *, member: pd.DataFrame, design: Array
) -> YearCheck | None:
    """Return the whole-year check of a design on one member, or None if a solver fails."""
    with log.stopwatch("verify"):
        return check_design(case, member, design)
