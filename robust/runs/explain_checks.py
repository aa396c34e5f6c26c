"""What `[sensitivity]` and the rest of a study must agree on."""

from robust.analysis.sobol import samples_mistake
from scenarios.errors import suggestion
from scenarios.study import Study
from scenarios.study_file import StudyFile


def check_sensitivity(file: StudyFile, study: Study) -> None:
    if (section := study.sensitivity) is None:
        return
    with file.findings.collect():
        if cause := samples_mistake(section.samples):
            file.mistake("sensitivity.samples", cause)
    with file.findings.collect():
        fixed = [name for name in study.strategy_names() if name not in ("reference", "perfect")]
        if section.strategy not in (choices := ["recommended", *fixed]):
            cause = f'cannot be "{section.strategy}".{suggestion(section.strategy, choices)}'
            file.mistake("sensitivity.strategy", cause)
    for case in section.cases or ():
        if case not in study.case_names:
            cause = f'"{case}" is not a case.{suggestion(case, study.case_names)}'
            file.mistake("sensitivity.cases", cause)
