"""The keys and checks that the studies with a linear program share.

Such a study solves a program for each member, which is one draw of the uncertain inputs. That is
slow, so the defaults here ask for less work than those of `common.py` and `risk.py`.
"""

from importlib.util import find_spec
from typing import Annotated

from pydantic import Field

from scenarios.core.errors import InputError
from scenarios.core.schema import Count, Number, Positive, Section
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import MAX_MEMBERS, EnsembleSection, Study
from scenarios.study.risk import RiskSection

HIGHS = "highs"
Share = Annotated[Number, Field(ge=0, le=1)]
Rate = Annotated[Number, Field(ge=0, le=0.5)]  # the limit catches a 5 that is meant as 5 %


class PlanningEnsemble(EnsembleSection):
    """The `[ensemble]` section with fewer members by default, as each needs a program solved."""

    members: Count = Field(
        20,
        ge=1,
        le=MAX_MEMBERS,
        description="The number of training members (draws of the uncertain inputs), from which "
        "the strategies are made.",
    )
    test_members: Count = Field(
        20,
        le=MAX_MEMBERS,
        description="The number of further members, on which the strategies are judged.",
    )


class PlanningRisk(RiskSection):
    """The `[risk]` section, by default without blends of mean and CVaR, as each needs a search."""

    frontier_points: Count = Field(
        0,
        le=20,
        description="The number of strategies between `robust-mean` and `robust-cvar` that blend "
        "their two objectives. Each takes a search of its own.",
    )


class SolveSection(Section):
    """The optimality gap and the time limit at which a search ends."""

    gap: Number = Field(
        0.01,
        ge=0,
        le=0.5,
        description="A search ends once its result is proven to be within this share of the "
        "optimum.",
    )
    time_limit_s: Positive = Field(
        120.0,
        description="The time limit of one search. A search that reaches it returns its best "
        "result so far, with a warning.",
    )


class PlanningStudy(Study):
    """The keys that every study with a linear program has."""

    solver: str = Field(
        HIGHS, description="The solver: `highs`, or another that Pyomo knows, such as `gurobi`."
    )
    ensemble: PlanningEnsemble = PlanningEnsemble()
    risk: PlanningRisk = PlanningRisk()


def require_extra(file: StudyFile, extra: str, *modules: str) -> None:
    """Raise an `InputError` that names the pip extra, unless all its `modules` are installed."""
    if not all(map(find_spec, modules)):
        command = f'pip install "robust-heat[{extra}]"'
        raise InputError(f"{file.name}, problem: needs an extra. Install it with: {command}")


def refuse_strategies(file: StudyFile, study: Study, *names: str) -> None:
    """Note a mistake for each of the named strategies that the study asks for."""
    for name in sorted(set(names) & set(study.strategy_names())):
        key = "risk.measure" if study.strategies.use is None else "strategies.use"
        file.mistake(key, f"the {study.problem} problem has no `{name}`.")
