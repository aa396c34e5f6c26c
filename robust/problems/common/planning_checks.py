"""The checks that every study with a linear program goes through."""

from collections.abc import Collection
from typing import get_args

from scenarios.plant.description import PlantStudy
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import PERCENTILES, StrategyName
from scenarios.study.planning import HIGHS, PlanningStudy, refuse_strategies


def check_planning(file: StudyFile, study: PlanningStudy, *lacking: str) -> None:
    """Note a mistake for each strategy that the problem lacks, and for a solver that is missing.

    The strategy `mpc` (model predictive control) is always refused. `lacking` names any other
    strategies that the calling problem does not offer. An option is a strategy too, so it may not
    have the name of another.
    """
    with file.findings.collect():
        refuse_strategies(file, study, "mpc", *lacking)
    with file.findings.collect():
        options: Collection[str] = study.options if isinstance(study, PlantStudy) else {}
        for name in options:
            if name in (*get_args(StrategyName), *PERCENTILES):
                file.mistake(f"options.{name}", "is the name of another strategy. Choose another.")
    with file.findings.collect():
        if study.solver != HIGHS:
            # Importing Pyomo is slow, so it is done only if the study names another solver.
            from robust.lp.other_solvers import is_available

            if not is_available(study.solver):
                cause = f'Pyomo finds no solver "{study.solver}". Leave the key out to use HiGHS.'
                file.mistake("solver", cause)
