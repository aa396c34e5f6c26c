"""The checks that every study with a linear program goes through."""

from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import HIGHS, PlanningStudy, refuse_strategies


def check_planning(file: StudyFile, study: PlanningStudy, *lacking: str) -> None:
    """Note a mistake for each strategy that the problem lacks, and for a solver that is missing.

    No planning problem has `mpc`. `lacking` names the other strategies that this one does not have.
    """
    with file.findings.collect():
        refuse_strategies(file, study, "mpc", *lacking)
    with file.findings.collect():
        if study.solver != HIGHS:
            # This imports Pyomo, which a check should wait for only if another solver is named.
            from robust.lp.other_solvers import is_available

            if not is_available(study.solver):
                cause = f'Pyomo finds no solver "{study.solver}". Leave the key out to use HiGHS.'
                file.mistake("solver", cause)
