"""The checks of `[sensitivity]` against the rest of a study, so that none is run in vain.

`check_sensitivity` runs when the study is loaded, and `check_against_problem` once its problem is
built. The *given-data* methods estimate sensitivity indices from the study's own members (its draws
of the uncertain inputs). All other methods evaluate new members.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

from robust.analysis.choice import PER_MEMBER_STRATEGIES
from robust.report.money_names import amount_name
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput, expected_member
from scenarios.core.errors import InputError, suggestion
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import Study
from scenarios.study.sensitivity import (
    GIVEN_DATA_METHODS,
    MIN_RUNS,
    REGRET,
    SAVING,
    Grouping,
    SensitivitySection,
)

if TYPE_CHECKING:
    from robust.problems.base import Case, Inputs, Problem


def _check_options(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    for key, cause in section.mistakes():
        file.mistake(f"sensitivity.{key}", cause)


def _check_strategy(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    """Refuse a strategy that the study lacks, or that the method cannot explain."""
    unsuitable = [] if section.method in GIVEN_DATA_METHODS else list(PER_MEMBER_STRATEGIES)
    if section.outcome == SAVING and not section.series:
        unsuitable.append("reference")  # its saving is 0 whatever the inputs, so it has no indices
    choices = ["recommended", *(name for name in study.strategy_names() if name not in unsuitable)]
    if section.strategy not in choices:
        cause = f'cannot be "{section.strategy}".{suggestion(section.strategy, choices)}'
        file.mistake("sensitivity.strategy", cause)


def _check_cases(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    for case in section.cases or ():
        if study.case_names and case not in study.case_names:
            cause = f'"{case}" is not a case.{suggestion(case, study.case_names)}'
            file.mistake("sensitivity.cases", cause)


def _check_given_data(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    """Refuse the keys and the ensembles that a given-data method cannot work with."""
    if section.method not in GIVEN_DATA_METHODS:
        return
    for key in ("series", "width", "max_runs"):
        if getattr(section, key) is not None:
            cause = f'needs new runs, and `{section.method}` makes none. Use method = "sobol".'
            file.mistake(f"sensitivity.{key}", cause)
    if section.by not in (None, "input"):
        cause = f'`{section.method}` takes one input at a time. Leave it out, or use "sobol".'
        file.mistake("sensitivity.by", cause)
    if section.outcome == REGRET and "perfect" not in study.strategy_names():
        regret = amount_name(REGRET, study.currency)
        file.mistake("sensitivity.outcome", f'{regret} needs "perfect" in strategies.use.')
    count = study.ensemble.members + study.ensemble.test_members
    if count < MIN_RUNS:
        cause = f"`{section.method}` needs {MIN_RUNS} members or more, and there are {count}."
        file.mistake("sensitivity.method", cause)


def _input_mistakes(
    inputs: Sequence[UncertainInput], correlation: Array | None, section: SensitivitySection
) -> list[tuple[str, str]]:
    """Return the key and the cause of each way in which the method does not suit the inputs."""
    # Imported here, so that checking a study without indices stays quick.
    from robust.analysis.sensitivity.experiment import plan_mistakes
    from robust.analysis.sensitivity.space import SensitivityPlan
    from robust.runs.explain.input_space import input_space

    space = input_space(inputs, correlation, section.by)
    all_are_parameters = all(uncertain.is_parameter for uncertain in inputs)
    groupings = [by for by in get_args(Grouping) if by != "parameter" or all_are_parameters]
    # Some methods need independent groups. These groupings keep correlated inputs together.
    valid_choices = [
        f'"{by}"'
        for by in groupings
        if input_space(inputs, correlation, by).correlated_across_groups() is None
    ]
    regroup = None
    if valid_choices:
        regroup = f"Put them in one group with by = {' or '.join(valid_choices)}"
    mistakes = plan_mistakes(SensitivityPlan(space, section, seed=0), regroup=regroup)
    if section.method in GIVEN_DATA_METHODS and all(
        factor.type == "seed" for factor in space.factors
    ):
        mistakes.append(("method", f'`{section.method}` cannot see into noise. Use "sobol".'))
    return mistakes


def check_sensitivity(file: StudyFile, inputs: "Inputs") -> None:
    """Note each mistake in `[sensitivity]` that shows before the problem is built."""
    section = inputs.study.sensitivity
    if section is None:
        return
    for check in (_check_options, _check_strategy, _check_cases, _check_given_data):
        with file.findings.collect():
            check(file, inputs.study, section)
    with file.findings.collect():
        if inputs.uncertain:
            for key, cause in _input_mistakes(inputs.uncertain, inputs.correlation, section):
                file.mistake(f"sensitivity.{key}", cause)


def _available_outputs(
    case: "Case", problem: "Problem", section: SensitivitySection
) -> dict[str, list[str]]:
    """Return what a case offers for the keys `outcome` and `series`, from one run if needed."""
    member = expected_member(problem.inputs)
    outcome_names = [SAVING, REGRET]
    if section.outcome not in outcome_names:
        outcomes = case.batch(member).evaluate([case.reference])
        # Only booleans, integers and floats can have sensitivity indices.
        outcome_names += [name for name, values in outcomes.items() if values.dtype.kind in "biuf"]
    series_names = []
    if section.series:
        _, traces = case.trace(member, case.reference)
        series_names = list(traces)
    return {"outcome": outcome_names, "series": series_names}


def check_against_problem(problem: "Problem", study: Study) -> None:
    """Raise the mistakes in `[sensitivity]` that show only once the problem is built."""
    section = study.sensitivity
    if section is None:
        return
    if not problem.inputs:
        raise InputError("sensitivity: has nothing to explain, as no input is uncertain.")
    mistakes = _input_mistakes(problem.inputs, problem.correlation, section)
    cases = {case.name: case for case in problem.cases}
    way_out = " Or name other cases in sensitivity.cases." if len(cases) > 1 else ""
    for name in section.cases or cases:
        if name not in cases:
            mistakes.append(("cases", f'"{name}" is not a case.{suggestion(name, cases)}'))
            continue
        for key, known in _available_outputs(cases[name], problem, section).items():
            wanted = getattr(section, key)
            if wanted and wanted not in known:
                shown = amount_name(wanted, study.currency)
                choices = [amount_name(choice, study.currency) for choice in known]
                cause = f'{name} has no "{shown}".{suggestion(shown, choices)}{way_out}'
                mistakes.append((key, cause))
    if mistakes:
        raise InputError(*(f"sensitivity.{key}: {cause}" for key, cause in mistakes))
