"""The members and the starts that every optimiser in a comparison is given."""

import numpy as np
import pandas as pd

from robust.analysis.cross_application import percentile_members
from robust.problems.common import tasks
from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.problem import FlexibilityProblem
from robust.problems.flexibility.search.batch import FlexibilityBatch
from samplers.draws.members import draw_members, expected_member
from scenarios.study.common import PERCENTILES, Study


def members_of(problem: FlexibilityProblem, study: Study, *, test: int) -> pd.DataFrame:
    """Draw the study's training members and so many test members, with their annual demand."""
    ensemble = study.ensemble
    members = draw_members(
        problem.inputs,
        training=ensemble.members,
        test=test,
        design=ensemble.design,
        seed=study.seed,
    )
    return members.join(problem.size(members))


def known_schedules_K(
    case: FlexibilityCase, members: pd.DataFrame, problem: FlexibilityProblem
) -> list[np.ndarray]:
    """Return the schedules of `reference`, `nominal` and the percentile strategies."""
    training = members[members["set"] == "training"]
    strategies = tasks.make_strategies(
        case,
        tasks.TaskLog(),
        names=["reference", "nominal", *PERCENTILES],
        expected=expected_member(problem.inputs),
        training=training,
        percentiles=percentile_members(training["annual_demand_MWh"], PERCENTILES),
        risks={},
    )
    return list(strategies.values())


def best_starts_K(
    batch: FlexibilityBatch, known_K: list[np.ndarray], count: int
) -> list[np.ndarray]:
    """Return for each of a batch's `count` members the known schedule that saves it most."""
    savings_EUR = [batch.evaluate([rise_K] * count)["saving_EUR"] for rise_K in known_K]
    return [known_K[best] for best in np.argmax(savings_EUR, axis=0)]
