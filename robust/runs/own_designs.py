"""The stage in which members' own designs are applied to all members.

A member is one draw of the uncertain inputs. Its *own design* is the decision that the strategy
`perfect` makes for it. Applied to the other members, it shows what it costs to plan for the wrong
future.
"""

from collections.abc import Mapping

import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, Decision
from robust.problems.base import Case, Problem, TaskMap
from robust.problems.common import tasks
from robust.problems.common.task_log import TaskLog
from robust.runs.evaluation import in_tasks
from samplers.draws.members import in_batches

_DESIGNS_PER_TASK = 16  # a tuning choice
# The table has a row for each design and member, so it keeps only these outcomes.
_OUTCOMES = ["status", "saving_EUR", "unmet_MWh", ELIGIBLE]


def apply_own_designs(
    case: Case, log: TaskLog, *, designs: Mapping[int, Decision], members: pd.DataFrame
) -> pd.DataFrame:
    """Return a row for each design and member. `designs` is keyed by their own members."""
    strategies = {str(owner): design for owner, design in designs.items()}
    applied = tasks.apply_strategies(
        case, log, members=members, strategies=strategies, perfect=False
    )
    rows = applied.evaluations.reset_index(drop=True)
    keys = {
        "case": case.name,
        "design_of": rows["strategy"].astype(int),
        "member": rows["member"],
        "set": rows["member"].map(members["set"]),
    }
    table = pd.DataFrame(keys).join(rows.filter(_OUTCOMES))
    return table.sort_values(["design_of", "member"])


def cross_application_table(
    problem: Problem,
    optima: Mapping[str, Mapping[int, Decision]],
    members: pd.DataFrame,
    design_count: int,
    task_map: TaskMap,
) -> pd.DataFrame:
    """Apply the own designs of the first members to all. `optima` is keyed by case and member."""
    work = []
    for case in problem.cases:
        for owners in in_batches(members.iloc[:design_count], _DESIGNS_PER_TASK):
            designs = {owner: optima[case.name][owner] for owner in owners.index}
            work += [
                (case, {"designs": designs, "members": part}) for part in in_tasks(case, members)
            ]
    return pd.concat(task_map("Applying own designs", apply_own_designs, work), ignore_index=True)
