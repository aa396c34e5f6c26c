"""The tasks that make strategies and apply them, for any case.

A task runs on a worker, as `task(case, log, **arguments)`. Its result is stored as a checkpoint, so
the result must be plain data, and must depend only on the study and not on the worker.

A *member* is one draw of the uncertain inputs, a *case* is one setting that is studied, and a
*strategy* is a named decision. `nominal` is the best decision for the expected inputs, `p0` to
`p100` are the best for the members at those percentiles, and `perfect` is each member's own best.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Batch, Decision, cross_apply, member_optima
from robust.analysis.risk import Risk
from robust.problems.base import Case, Policy
from robust.problems.common.stopwatch import TimedBatch
from robust.problems.common.task_log import TaskLog
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.draws.members import in_batches


@dataclass(frozen=True)
class AppliedStrategies(Record):
    """The outcomes of applying all strategies to some members."""

    evaluations: pd.DataFrame  # a row for each strategy and member
    # For `mpc` and `perfect`, which decide anew for each member. Keyed by strategy and then member.
    member_decisions: dict[str, dict[int, Decision]]


def _batches(
    case: Case, members: pd.DataFrame, log: TaskLog
) -> Iterator[tuple[pd.DataFrame, Batch]]:
    """Yield the members in batches of the case's size, each as its rows and as a `Batch`."""
    for rows in in_batches(members, case.batch_size):
        with log.stopwatch("sample"):
            batch = case.batch(rows)
        log.warnings += batch.warnings
        yield rows, TimedBatch(batch, log.stopwatch)


def _optimise_each(
    case: Case, log: TaskLog, members: pd.DataFrame, known: Mapping[str, Decision]
) -> list[Decision]:
    """Return each member's own optimum.

    A local search may start from any of the `known` strategies. Any other search starts from
    `nominal`, if that is known.
    """
    batches = list(_batches(case, members, log))
    if case.searches_locally:
        return member_optima([batch for _, batch in batches], list(known.values()))
    start = known.get("nominal")
    optima = []
    for rows, batch in batches:
        optima += batch.optimise_each(None if start is None else [start] * len(rows))
    return optima


def percentile_strategies(
    case: Case,
    log: TaskLog,
    training: pd.DataFrame,
    percentiles: Mapping[str, int],
    known: Mapping[str, Decision],
) -> dict[str, Decision]:
    """Return the optimum of each percentile's training member, keyed by the strategy's name."""
    members = list(dict.fromkeys(percentiles.values()))  # in a small ensemble, some coincide
    optima = _optimise_each(case, log, training.loc[members], known)
    optimum_of_member = dict(zip(members, optima, strict=True))
    return {name: optimum_of_member[member] for name, member in percentiles.items()}


def _perfect_savings_EUR(
    case: Case, log: TaskLog, training: pd.DataFrame, known: Mapping[str, Decision]
) -> Array:
    """Return each member's best saving, against which regret is measured."""
    applied = apply_strategies(case, log, members=training, strategies=known, perfect=True)
    perfect_rows = applied.evaluations[applied.evaluations["strategy"] == "perfect"]
    savings_EUR: Array = np.nan_to_num(perfect_rows["saving_EUR"].to_numpy(float))
    return savings_EUR


def with_robust_strategies(
    case: Case,
    log: TaskLog,
    training: pd.DataFrame,
    risks: Mapping[str, Risk],
    known: Mapping[str, Decision],
) -> dict[str, Decision]:
    """Add a strategy for each risk measure. Each search may start from all earlier strategies."""
    strategies = dict(known)
    with log.stopwatch("sample"):
        ensemble = case.ensemble(training)
    for name, risk in risks.items():
        if risk.measure == "regret":
            risk = replace(risk, perfect_EUR=_perfect_savings_EUR(case, log, training, strategies))
        with log.stopwatch("optimise_ensemble"):
            strategies[name] = ensemble.optimise(risk, list(strategies.values()))
    return strategies


def make_strategies(
    case: Case,
    log: TaskLog,
    *,
    names: Sequence[str],
    expected: pd.DataFrame,
    training: pd.DataFrame,
    percentiles: Mapping[str, int],
    risks: Mapping[str, Risk],
    problem_strategies: Mapping[str, Decision] | None = None,
) -> dict[str, Decision]:
    """Return the decision of each strategy that is the same for all members.

    Args:
        case: The case to decide.
        log: The log to which timings and warnings are added.
        names: The strategies that the study asks for. `mpc` and `perfect` are skipped here.
        expected: The expected member, for which `nominal` is made.
        training: The members for which the other strategies are made.
        percentiles: The training member of each of `p0` to `p100`.
        risks: The risk measure of each robust strategy.
        problem_strategies: Decisions that the problem has made itself.
    """
    problem_strategies = problem_strategies or {}
    strategies = {"reference": case.reference, **problem_strategies}
    (strategies["nominal"],) = _optimise_each(case, log, expected, strategies)

    is_certain = len(training) == 1 and training[expected.columns].equals(expected)
    if is_certain:
        strategies |= dict.fromkeys([*percentiles, *risks], strategies["nominal"])
    else:
        needed_as_starts = bool(risks) and case.searches_locally
        if needed_as_starts or any(name in names for name in percentiles):
            strategies |= percentile_strategies(case, log, training, percentiles, strategies)
        if risks:
            strategies = with_robust_strategies(case, log, training, risks, strategies)

    wanted = dict.fromkeys([*names, *problem_strategies, *risks])
    return {name: strategies[name] for name in wanted if name in strategies}


def apply_strategies(
    case: Case,
    log: TaskLog,
    *,
    members: pd.DataFrame,
    strategies: Mapping[str, Decision],
    perfect: bool,
    made_for: Mapping[int, str] | None = None,
    policy: Policy | None = None,
) -> AppliedStrategies:
    """Evaluate each strategy on each member.

    With `perfect`, each member's own optimum is searched too. The search is skipped for a member
    that `made_for` maps to a strategy, because that strategy is the member's optimum already. With
    a `policy`, closed-loop control is evaluated as `mpc`.
    """
    tables = []
    controlled: dict[int, Decision] = {}
    optimal: dict[int, Decision] = {}
    for rows, batch in _batches(case, members, log):
        decisions = {name: [decision] * len(rows) for name, decision in strategies.items()}
        if policy:
            with log.stopwatch("mpc"):
                decisions["mpc"] = policy(rows)
            controlled.update(zip(rows.index, decisions["mpc"], strict=True))
        table, optima = cross_apply(
            batch, rows.index, decisions, perfect=perfect, made_for=made_for or {}
        )
        tables.append(table)
        if perfect:
            optimal.update(zip(rows.index, optima, strict=True))
    return AppliedStrategies(pd.concat(tables), {"mpc": controlled, "perfect": optimal})


def start_policy(
    case: Case, log: TaskLog, *, training: pd.DataFrame, known: Mapping[str, Decision]
) -> Decision:
    """Return the first plan of closed-loop control, which all members share."""
    with log.stopwatch("mpc"):
        return case.policy_start(training, list(known.values()))


def review(
    case: Case,
    log: TaskLog,
    *,
    expected: pd.DataFrame,
    members: pd.DataFrame,
    decisions: Mapping[str, Decision],
    recommended: str,
) -> dict[str, pd.DataFrame]:
    """Verify decisions on the expected member, and return the case's tables for the figures."""
    with log.stopwatch("verify"):
        log.warnings += case.verify(expected, decisions)
    with log.stopwatch("figures"):
        return case.tables(members, expected, decisions[recommended])
