"""The tasks of the stages that sizing adds to the pipeline.

`SizingProblem` runs them on workers, and their results are stored as checkpoints. A *case* is one
electricity grid. The *expected year* has every uncertain input at its expected value. A *front* is
a series of designs for ever stricter values of one limit.

The *correction loop* simulates a design in a more detailed plant, corrects the sizing model's COPs,
losses and margins to match that simulation, and designs again.
"""

from dataclasses import dataclass

import pandas as pd

from robust.problems.common.task_log import TaskLog
from robust.problems.sizing.case import SizingCase
from robust.problems.sizing.decision import SizingDecision
from robust.problems.sizing.model.member_data import Correction
from robust.problems.sizing.model.outcomes import planned_year
from robust.problems.sizing.search.fronts import sweep_front
from robust.problems.sizing.search.limits import unreachable_limit_message
from robust.problems.sizing.simulation.correction import run_correction_loop
from robust.problems.sizing.simulation.verification import simulate
from robust.problems.sizing.size_values import size_values
from robust.problems.sizing.year_tables import YearTables, tables_of_plan, tables_of_trials
from samplers.core.records import Record


@dataclass(frozen=True, eq=False)
class CorrectedModel(Record):
    """The result of one case's correction loop: the changes to the model, and its last design."""

    correction: Correction | None  # None if the last design was made in the uncorrected model
    nominal: SizingDecision  # the last round's design
    tables: YearTables  # the indicators of every round, and the last round's dispatch


def check_limits(case: SizingCase, log: TaskLog) -> str | None:
    """Return a message if no plant can meet the study's limits in the expected year."""
    with log.stopwatch("optimise"):
        plants = case.plants.values()
        causes = [
            unreachable_limit_message(case.member_data(case.expected, plant)) for plant in plants
        ]
    return causes[0] if all(causes) else None


def sweep(case: SizingCase, log: TaskLog, *, front: str) -> pd.DataFrame:
    """Return the rows of the table `fronts` for this case and the front of this name."""
    with log.stopwatch("fronts"):
        table = sweep_front(case.member_data(case.expected), case.plant.study.fronts[front])
    table.insert(0, "case", case.name)
    table.insert(1, "front", front)
    return table


def correct_model(case: SizingCase, log: TaskLog) -> CorrectedModel:
    """Run the correction loop for a case of a study that has `[operation]`."""
    operation = case.plant.study.operation
    assert operation is not None
    with log.stopwatch("verify"):
        # `case.expected_year` is a method, which the loop calls with each new correction.
        loop = run_correction_loop(case.expected_year, operation.corrections)
    log.warnings += loop.warnings
    nominal = SizingDecision.from_design(loop.design, case.plant.name, with_commitment=True)
    return CorrectedModel(loop.correction, nominal, tables_of_trials(loop.trials))


def operate_expected_year(
    case: SizingCase, log: TaskLog, *, decision: SizingDecision
) -> YearTables:
    """Return the tables of a decision's expected year.

    With `[operation]` the year is simulated as well as planned, unless it is a boiler's alone.
    """
    expected = case.expected_year(case.correction, decision.plant)
    member = case.member(case.expected)
    is_reference = decision.builds_the_same(case.reference)
    with log.stopwatch("verify"):
        if is_reference and (case.plant.is_boiler_alone or not case.operation_years):
            return tables_of_plan(expected.sizing, member.reference_year()[0])
        dispatch, _ = member.operate(decision)
        if case.operation_years:
            return tables_of_trials([simulate(dispatch, expected)])
        return tables_of_plan(expected.sizing, planned_year(expected.sizing, dispatch))


def value_sizes(case: SizingCase, log: TaskLog, *, decision: SizingDecision) -> pd.DataFrame:
    """Return the rows of the table `size_values` around a decision."""
    with log.stopwatch("figures"):
        return size_values(case.member(case.expected), decision)
