"""What `[sensitivity]` and the rest of a study must agree on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

from robust.analysis.choice import PER_MEMBER_STRATEGIES
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput, expected_member
from scenarios.core.errors import InputError, suggestion
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import Study
from scenarios.study.sensitivity import (
    FEWEST_RUNS,
    GIVEN_DATA,
    REGRET,
    SAVING,
    By,
    SensitivitySection,
)

if TYPE_CHECKING:
    from robust.problems.base import Case, Inputs, Problem


def _check_options(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    for key, cause in section.mistakes():
        file.mistake(f"sensitivity.{key}", cause)


def _check_strategy(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    barred = [] if section.method in GIVEN_DATA else list(PER_MEMBER_STRATEGIES)
    if section.outcome == SAVING and not section.series:
        barred.append("reference")  # which saves nothing, whatever the inputs
    choices = ["recommended", *(name for name in study.strategy_names() if name not in barred)]
    if section.strategy not in choices:
        cause = f'cannot be "{section.strategy}".{suggestion(section.strategy, choices)}'
        file.mistake("sensitivity.strategy", cause)


def _check_cases(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    for case in section.cases or ():
        if study.case_names and case not in study.case_names:
            cause = f'"{case}" is not a case.{suggestion(case, study.case_names)}'
            file.mistake("sensitivity.cases", cause)


def _check_given_data(file: StudyFile, study: Study, section: SensitivitySection) -> None:
    if section.method not in GIVEN_DATA:
        return
    for key in ("series", "width", "max_runs"):
        if getattr(section, key) is not None:
            cause = f'needs new runs, and `{section.method}` makes none. Use method = "sobol".'
            file.mistake(f"sensitivity.{key}", cause)
    if section.by not in (None, "input"):
        cause = f'`{section.method}` takes one input at a time. Leave it out, or use "sobol".'
        file.mistake("sensitivity.by", cause)
    if section.outcome == REGRET and "perfect" not in study.strategy_names():
        file.mistake("sensitivity.outcome", f'{REGRET} needs "perfect" in strategies.use.')
    if (count := study.ensemble.members + study.ensemble.test_members) < FEWEST_RUNS:
        cause = f"`{section.method}` needs {FEWEST_RUNS} members or more, and there are {count}."
        file.mistake("sensitivity.method", cause)


def _input_mistakes(
    inputs: Sequence[UncertainInput], correlation: Array | None, section: SensitivitySection
) -> list[tuple[str, str]]:
    from robust.analysis.sensitivity.experiment import plan_mistakes
    from robust.analysis.sensitivity.space import Plan
    from robust.runs.explain.input_space import space_of

    space = space_of(inputs, correlation, section.by)
    joining = [
        f'"{by}"'
        for by in get_args(By)
        if space_of(inputs, correlation, by).correlated_across_groups() is None
        and (by != "parameter" or all(item.is_parameter for item in inputs))
    ]
    regroup = f"Put them in one group with by = {' or '.join(joining)}" if joining else None
    mistakes = plan_mistakes(Plan(space, section, 0), regroup=regroup)
    if section.method in GIVEN_DATA and all(factor.type == "seed" for factor in space.factors):
        mistakes.append(("method", f'`{section.method}` cannot see into noise. Use "sobol".'))
    return mistakes


def check_sensitivity(file: StudyFile, inputs: "Inputs") -> None:
    if (section := inputs.study.sensitivity) is None:
        return
    for check in (_check_options, _check_strategy, _check_cases, _check_given_data):
        with file.findings.collect():
            check(file, inputs.study, section)
    with file.findings.collect():
        if inputs.uncertain:
            for key, cause in _input_mistakes(inputs.uncertain, inputs.correlation, section):
                file.mistake(f"sensitivity.{key}", cause)


def _names(case: "Case", problem: "Problem", section: SensitivitySection) -> dict[str, list[str]]:
    """The outcomes and series that a case has, as one run shows them."""
    member, names = expected_member(problem.inputs), {"outcome": [SAVING, REGRET], "series": []}
    if section.outcome not in names["outcome"]:
        outcomes = case.batch(member).evaluate([case.reference])
        names["outcome"] += [name for name, one in outcomes.items() if one.dtype.kind in "biuf"]
    if section.series:
        names["series"] = list(case.trace(member, case.reference)[1])
    return names


def check_against_problem(problem: "Problem", study: Study) -> None:
    """What only the problem can tell. It comes before the work, so that no study is run in vain."""
    if (section := study.sensitivity) is None:
        return
    if not problem.inputs:
        raise InputError("sensitivity: has nothing to explain, as no input is uncertain.")
    mistakes = _input_mistakes(problem.inputs, problem.correlation, section)
    cases = {case.name: case for case in problem.cases}
    for name in section.cases or cases:
        if name not in cases:
            mistakes.append(("cases", f'"{name}" is not a case.{suggestion(name, cases)}'))
            continue
        for key, known in _names(cases[name], problem, section).items():
            if (wanted := getattr(section, key)) and wanted not in known:
                way_out = " Or name other cases in sensitivity.cases." * (len(cases) > 1)
                cause = f'{name} has no "{wanted}".{suggestion(wanted, known)}{way_out}'
                mistakes.append((key, cause))
    if mistakes:
        raise InputError(*(f"sensitivity.{key}: {cause}" for key, cause in mistakes))
