"""The stage in which every strategy is applied to every member.

A strategy is a named decision, a member is one draw of the uncertain inputs, and a case is one
setting that is studied. Strategies are made from the *training* members and judged on the *test*
members. Two strategies decide anew for each member: `perfect`, which knows the member in advance,
and `mpc` (model predictive control). `pipeline` calls `evaluate_strategies`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.choice import (
    PER_MEMBER_STRATEGIES,
    adopt_better_strategies,
    better_strategies,
    ineligible_strategies,
    savings_by_set,
)
from robust.analysis.cross_application import Decision
from robust.analysis.risk import Risk
from robust.analysis.summary import frontier
from robust.problems.base import (
    Case,
    Policy,
    Problem,
    StageResult,
    Strategies,
    TaskMap,
    group_by_case,
)
from robust.problems.common import tasks
from robust.problems.common.tables import stack_each_by_case
from samplers.draws.members import in_batches

_BATCHES_PER_TASK = 16  # a tuning choice; a batch is the members that a case evaluates at once


@dataclass(frozen=True)
class StrategyPlan:
    """Which strategies a study makes, and what each is made for."""

    names: list[str]  # those that the study asks for, in the order of the tables
    # The risk measure of each robust strategy, and of each unnamed point on the frontier, which is
    # the trade-off between the mean saving and the saving on the worst members.
    risks: dict[str, Risk]
    # For each case, the member that each percentile strategy, `p0` to `p100`, is made for.
    percentile_members: dict[str, dict[str, int]]
    problem_strategies: Strategies  # those that the problem adds, such as the designs of a front

    def reported_names(self, case: Case) -> list[str]:
        """Return the strategies of a case's tables, in order.

        The strategies that the problem adds are inserted after the first two of `names`.
        """
        return [*self.names[:2], *self.problem_strategies.get(case.name, {}), *self.names[2:]]


@dataclass
class Evaluated(StageResult):
    """The results of this stage, with the decisions of `perfect` by case and member."""

    optima: dict[str, dict[int, Decision]] = field(default_factory=dict)


def in_tasks(case: Case, members: pd.DataFrame) -> list[pd.DataFrame]:
    """Split members into the parts that one task evaluates."""
    return in_batches(members, _BATCHES_PER_TASK * case.batch_size)


def decisions_table(
    case: Case, decisions: Mapping[str, Decision] | Mapping[int, Decision], *, key: str
) -> pd.DataFrame:
    """Return decisions as one table, whose first column `key` holds each one's name or member."""
    table = case.decision_table(list(decisions.values()))
    table.insert(0, key, np.array(list(decisions))[table.index])
    return table


def _start_policies(
    cases: Sequence[Case], strategies: Strategies, training: pd.DataFrame, task_map: TaskMap
) -> dict[str, Policy]:
    """Return each case's closed-loop control, with its first plan made."""
    work = [(case, {"training": training, "known": strategies[case.name]}) for case in cases]
    starts = task_map("Preparing control", tasks.start_policy, work)
    return {
        case.name: case.policy(training, start) for case, start in zip(cases, starts, strict=True)
    }


def _known_optima(problem: Problem, case: Case, plan: StrategyPlan) -> dict[int, str]:
    """Return, by member, a strategy that is already its optimum and spares `perfect` a search."""
    member_of_strategy = dict(plan.percentile_members[case.name])
    if not problem.inputs:
        member_of_strategy["nominal"] = 0  # the only member is the expected one
    return {member: name for name, member in member_of_strategy.items() if name in plan.names}


def _apply_to_all_members(
    problem: Problem,
    plan: StrategyPlan,
    strategies: Strategies,
    members: pd.DataFrame,
    task_map: TaskMap,
) -> dict[str, list[tasks.AppliedStrategies]]:
    """Run the tasks, each for one case and a part of the members. Return their results by case."""
    training = members[members["set"] == "training"]
    test = members[members["set"] == "test"]
    policies = {}
    if "mpc" in plan.names:
        policies = _start_policies(problem.cases, strategies, training, task_map)

    work: list[tuple[Case, dict[str, Any]]] = []
    for case in problem.cases:
        arguments = {
            "strategies": strategies[case.name],
            "perfect": "perfect" in plan.names,
            "made_for": _known_optima(problem, case, plan),
            "policy": policies.get(case.name),
        }
        for part in (*in_tasks(case, training), *in_tasks(case, test)):
            work.append((case, {"members": part, **arguments}))

    results = task_map("Applying strategies", tasks.apply_strategies, work)
    return group_by_case(work, results)


def _join_evaluations(
    parts: Sequence[tasks.AppliedStrategies], members: pd.DataFrame
) -> pd.DataFrame:
    evaluations = pd.concat([part.evaluations for part in parts])
    evaluations = evaluations.sort_values("member", kind="stable")
    evaluations.insert(2, "set", evaluations["member"].map(members["set"]))
    return evaluations


def _member_decisions(parts: Sequence[tasks.AppliedStrategies], name: str) -> dict[int, Decision]:
    """Return what `mpc` or `perfect` decided for each member, in the members' order."""
    decisions: dict[int, Decision] = {}
    for part in parts:
        decisions |= part.member_decisions.get(name, {})
    return {member: decisions[member] for member in sorted(decisions)}


def _per_member_tables(
    case: Case, parts: Sequence[tasks.AppliedStrategies]
) -> dict[str, pd.DataFrame]:
    """Return what `mpc` and `perfect` decided for each member, where the study has them."""
    tables = {}
    for name in PER_MEMBER_STRATEGIES:
        if decisions := _member_decisions(parts, name):
            tables[name] = decisions_table(case, decisions, key="member")
    return tables


def _failure_warnings(case: Case, evaluations: pd.DataFrame) -> list[str]:
    failed = (evaluations["status"] != "ok").sum()
    if not failed:
        return []
    return [
        f"{case.name}: {failed} evaluations failed (see `status`). The summary counts "
        "them under `failed` and as losses, and its amounts are those of the others."
    ]


def evaluate_strategies(
    problem: Problem,
    plan: StrategyPlan,
    strategies: Strategies,
    members: pd.DataFrame,
    task_map: TaskMap,
) -> Evaluated:
    """Apply every strategy to every member, and return the tables and the final strategies.

    A search can end in a local optimum. So a robust strategy adopts the decision of another
    strategy, if that is better by its own risk measure on the training members.
    """
    parts_by_case = _apply_to_all_members(problem, plan, strategies, members, task_map)
    result = Evaluated()
    tables_by_case = {}
    for case in problem.cases:
        evaluations = _join_evaluations(parts_by_case[case.name], members)
        training_savings = savings_by_set(evaluations)["training"]
        ineligible = ineligible_strategies(evaluations)
        replacements = better_strategies(training_savings, plan.risks, ineligible)
        evaluations = adopt_better_strategies(evaluations, replacements)

        names = plan.reported_names(case)
        decisions = strategies[case.name]
        result.strategies[case.name] = {
            name: decisions[replacements.get(name, name)] for name in names if name in decisions
        }

        tables = {}
        if {"robust-mean", "robust-cvar"} <= plan.risks.keys():
            tables["frontier"] = frontier(evaluations, plan.risks)
        tables["evaluations"] = evaluations.set_index("strategy").loc[names].reset_index()
        tables_by_case[case.name] = tables | _per_member_tables(case, parts_by_case[case.name])
        result.optima[case.name] = _member_decisions(parts_by_case[case.name], "perfect")
        result.warnings += _failure_warnings(case, tables["evaluations"])
    result.tables = stack_each_by_case(tables_by_case)
    return result
