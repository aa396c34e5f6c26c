"""What every planning study is checked for. Pyomo is imported only for another solver."""

from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import HIGHS, PlanningStudy, refuse_strategies


def check_planning(file: StudyFile, study: PlanningStudy, *lacking: str) -> None:
    """`lacking` are the strategies besides `mpc` that the problem does not have."""
    with file.findings.collect():
        refuse_strategies(file, study, "mpc", *lacking)
    with file.findings.collect():
        if study.solver != HIGHS:
            from robust.lp.other_solvers import is_available

            if not is_available(study.solver):
                cause = f'Pyomo finds no solver "{study.solver}". Leave the key out to use HiGHS.'
                file.mistake("solver", cause)
