"""The pieces of work. Each is fixed by the study alone, and does not know where it runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Batch, Decision, cross_apply, member_optima
from robust.analysis.risk import Risk
from robust.problems.base import Case, Policy
from robust.problems.common.stopwatch import TimedBatch
from robust.problems.common.task_log import TaskLog
from samplers.draws.members import in_batches

BATCHES_PER_TASK = 16


def _batches(
    case: Case, members: pd.DataFrame, log: TaskLog
) -> Iterator[tuple[pd.DataFrame, Batch]]:
    for part in in_batches(members, case.batch_size):
        with log.stopwatch("sample"):
            batch = case.batch(part)
        log.warnings += batch.warnings
        yield part, TimedBatch(batch, log.stopwatch)


def make_strategies(
    case: Case,
    log: TaskLog,
    *,
    names: Sequence[str],
    expected: pd.DataFrame,
    training: pd.DataFrame,
    percentiles: Mapping[str, int],
    risks: Mapping[str, Risk],
    own: Mapping[str, Decision] | None = None,
) -> dict[str, Decision]:
    """The strategies that all members meet: the fixed ones of `names`, `own`, and `risks`."""

    def optima(members: pd.DataFrame, known: Mapping[str, Decision]) -> list[Decision]:
        batches = [batch for _, batch in _batches(case, members, log)]
        if case.searches_locally:
            return member_optima(batches, list(known.values()))
        start = known.get("nominal")
        counts = map(len, in_batches(members, case.batch_size))
        return [
            one
            for batch, count in zip(batches, counts, strict=True)
            for one in batch.optimise_each(None if start is None else [start] * count)
        ]

    own = own or {}
    made = {"reference": case.reference, **own}
    (made["nominal"],) = optima(expected, made)
    if len(training) == 1 and training[expected.columns].equals(expected):
        made |= dict.fromkeys([*percentiles, *risks], made["nominal"])  # nothing is uncertain
    else:
        if (risks and case.searches_locally) or any(name in names for name in percentiles):
            chosen = list(dict.fromkeys(percentiles.values()))
            by_member = dict(zip(chosen, optima(training.loc[chosen], made), strict=True))
            made |= {name: by_member[member] for name, member in percentiles.items()}
        made |= _robust_strategies(case, log, training, risks, made) if risks else {}
    return {name: made[name] for name in dict.fromkeys([*names, *own, *risks]) if name in made}


def _robust_strategies(
    case: Case,
    log: TaskLog,
    training: pd.DataFrame,
    risks: Mapping[str, Risk],
    known: Mapping[str, Decision],
) -> dict[str, Decision]:
    made = dict(known)
    with log.stopwatch("sample"):
        ensemble = case.ensemble(training)
    for name, risk in risks.items():
        if risk.measure == "regret":
            table, _ = apply_strategies(case, log, members=training, strategies=made, perfect=True)
            best_EUR = table.loc[table["strategy"] == "perfect", "saving_EUR"].to_numpy(float)
            risk = replace(risk, perfect_EUR=np.nan_to_num(best_EUR))
        with log.stopwatch("optimise_ensemble"):
            made[name] = ensemble.optimise(risk, list(made.values()))
    return made


def apply_strategies(
    case: Case,
    log: TaskLog,
    *,
    members: pd.DataFrame,
    strategies: Mapping[str, Decision],
    perfect: bool,
    made_for: Mapping[int, str] | None = None,
    policy: Policy | None = None,
) -> tuple[pd.DataFrame, dict[str, dict[int, Decision]]]:
    """The evaluations, and by member the decisions of the strategies that are not fixed."""
    tables = []
    decided: dict[str, dict[int, Decision]] = defaultdict(dict)
    for part, batch in _batches(case, members, log):
        decisions = {name: [one] * len(part) for name, one in strategies.items()}
        if policy:
            with log.stopwatch("mpc"):
                decisions["mpc"] = policy(part)
        table, optima = cross_apply(
            batch, part.index, decisions, perfect=perfect, made_for=made_for or {}
        )
        tables.append(table)
        for name, own in (("mpc", decisions.get("mpc", [])), ("perfect", optima)):
            decided[name].update(zip(part.index, own, strict=False))
    return pd.concat(tables), dict(decided)


def start_policy(
    case: Case, log: TaskLog, *, training: pd.DataFrame, known: Mapping[str, Decision]
) -> Decision:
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
    """Check the decisions more closely, and gather the case's own tables."""
    with log.stopwatch("verify"):
        log.warnings += case.verify(expected, decisions)
    with log.stopwatch("figures"):
        return case.tables(members, expected, decisions[recommended])
