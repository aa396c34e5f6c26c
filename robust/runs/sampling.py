"""The drawing of a study's members, and the check that there are enough for a verdict.

A member is one draw of the uncertain inputs. Strategies are made from the *training* members and
judged on the *test* members. The verdict says how sure the recommended strategy's saving is.
"""

from dataclasses import dataclass

import pandas as pd

from robust.analysis.risk import risk_of
from robust.analysis.verdict import too_few_members
from robust.problems.base import Problem
from samplers.draws.members import draw_members
from samplers.ensembles.years import REAL_YEAR
from scenarios.study.common import Study


@dataclass(frozen=True)
class Sample:
    """The training and test members of a study."""

    members: pd.DataFrame
    size: "pd.Series[float]"  # what ranks the members, such as their annual demand
    # Members that are drawn from data may share a source, such as one day of a price history. They
    # are then not independent, so the bootstrap resamples the sources. This field has the number of
    # each member's source, and is None if no input comes from data.
    sources: "pd.Series[int] | None"
    warnings: list[str]


def _sources(members: pd.DataFrame, from_data: list[str]) -> "pd.Series[int] | None":
    """Return the number of each member's source, or None if no input is drawn from data.

    The source is the member's value of that input from data which has the fewest distinct values.
    """
    if not from_data:
        return None
    scarcest = min(from_data, key=lambda name: members[name].nunique())
    return pd.Series(members[scarcest].factorize()[0], members.index)


def _few_years_warning(members: pd.DataFrame) -> str:
    """Return the warning that members which share a real year are not independent."""
    years_by_set = members.groupby("set")[REAL_YEAR].unique().map(sorted)
    training_years = years_by_set["training"]
    test_years = years_by_set.get("test", [])
    text = (
        f"The {len(members)} members hold only {members[REAL_YEAR].nunique()} independent years. "
        f"Strategies are made from {', '.join(training_years)}"
    )
    text += f", and judged on {', '.join(test_years)}. " if test_years else ". "
    if len(test_years or training_years) == 1:
        text += "With one year to judge on, the intervals of amounts mean nothing. "
    return text + "A year unlike these may come, and only a longer history can show it."


def _warnings(
    study: Study, members: pd.DataFrame, from_data: list[str], sources: "pd.Series[int] | None"
) -> list[str]:
    """Return a warning for each way in which the members make a verdict look surer than it is."""
    is_test = members["set"] == "test"
    warnings = []
    if not is_test.any():
        warnings.append(
            "There are no test members, so strategies are judged on the members that they "
            "were made from, which flatters them."
        )
    for name in from_data:
        if set(members.loc[is_test, name]) & set(members.loc[~is_test, name]):
            warnings.append(
                f"Training and test members share a {name}, which flatters the strategies."
            )
    independent = members.index.to_series() if sources is None else sources
    training_count = independent[~is_test].nunique()
    test_count = independent[is_test].nunique()
    if count_warning := too_few_members(training_count, test_count, risk=risk_of(study.risk)):
        # More members are no way out if it is the years that are few.
        lacks_years = REAL_YEAR in from_data and members[REAL_YEAR].duplicated().any()
        warnings.append(_few_years_warning(members) if lacks_years else count_warning)
    return warnings


def draw_sample(problem: Problem, study: Study, own_members: pd.DataFrame | None) -> Sample:
    """Draw a study's members. The columns of `own_members`, if given, replace the drawn ones."""
    members = draw_members(
        problem.inputs,
        training=study.ensemble.members,
        test=study.ensemble.test_members,
        design=study.ensemble.design,
        seed=study.seed,
        correlation=problem.correlation,
    )
    if own_members is not None:
        own_columns = {str(name): column for name, column in own_members.items()}
        members = members.set_axis(own_members.index).assign(**own_columns)
    size = problem.size(members)
    if size.name not in members:
        members.insert(1, size.name, size)
    if not problem.inputs:
        return Sample(members, size, sources=None, warnings=[])
    from_data = [uncertain.name for uncertain in problem.inputs if uncertain.held_out]
    sources = _sources(members, from_data)
    return Sample(members, size, sources, _warnings(study, members, from_data, sources))
