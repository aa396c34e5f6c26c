"""A study's members, drawn or the user's own, and how far they can carry a verdict."""

from typing import NamedTuple

import pandas as pd

from robust.analysis.risk import risk_of
from robust.analysis.verdict import too_few_members
from robust.problems.base import Problem
from samplers.draws.members import draw_members
from scenarios.study.common import Study


class Drawn(NamedTuple):
    members: pd.DataFrame
    size: "pd.Series[float]"
    # What members share where they are drawn from data, such as a day of history.
    sources: "pd.Series[int] | None"
    warnings: list[str]


def draw(problem: Problem, study: Study, own: pd.DataFrame | None) -> Drawn:
    members = draw_members(
        problem.inputs,
        training=study.ensemble.members,
        test=study.ensemble.test_members,
        design=study.ensemble.design,
        seed=study.seed,
        correlation=problem.correlation,
    )
    if own is not None:
        members = members.set_axis(own.index).assign(**dict(own.items()))  # type: ignore[arg-type]
    size = problem.size(members)
    if size.name not in members:
        members.insert(1, size.name, size)
    if not problem.inputs:
        return Drawn(members, size, None, [])

    warnings, sources, is_test = [], None, members["set"] == "test"
    counts = [int((~is_test).sum()), int(is_test.sum())]
    if not is_test.any():
        warnings.append(
            "There are no test members, so strategies are judged on the members that they "
            "were made from, which flatters them."
        )
    if data := [item.name for item in problem.inputs if item.held_out]:
        fewest = min(data, key=lambda name: members[name].nunique())
        sources = pd.Series(members[fewest].factorize()[0], members.index)
        counts = [sources[~is_test].nunique(), sources[is_test].nunique()]
    for name in data:
        if set(members.loc[is_test, name]) & set(members.loc[~is_test, name]):
            warnings.append(
                f"Training and test members share a {name}, which flatters the strategies."
            )
    few = too_few_members(*counts, risk=risk_of(study.risk))
    return Drawn(members, size, sources, warnings + ([few] if few else []))
