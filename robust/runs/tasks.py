"""The pieces of work. Each is fixed by the study alone, and does not know where it runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from robust.analysis.cross_application import Batch, Decision, cross_apply, own_optima
from robust.problems.base import Case
from robust.runs.stopwatch import Stopwatch, TimedBatch
from samplers.members import in_parts

BATCHES_PER_TASK = 16


@dataclass
class Log:
    """What a task reports besides its result."""

    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    warnings: list[str] = field(default_factory=list)


def _batches(case: Case, members: pd.DataFrame, log: Log) -> Iterator[tuple[pd.Index, Batch]]:
    for part in in_parts(members, case.batch_size):
        with log.stopwatch("sample"):
            batch = case.batch(part)
        log.warnings += batch.warnings
        yield part.index, TimedBatch(batch, log.stopwatch)


def make_strategies(
    case: Case,
    log: Log,
    *,
    names: Sequence[str],
    expected: pd.DataFrame,
    training: pd.DataFrame,
    percentiles: Mapping[str, int],
) -> dict[str, Decision]:
    """The strategies that all members meet: every one of `names` but `perfect`."""

    def optima(members: pd.DataFrame, known: Mapping[str, Decision]) -> list[Decision]:
        return own_optima([b for _, b in _batches(case, members, log)], list(known.values()))

    made = {"reference": case.reference}
    (made["nominal"],) = optima(expected, made)
    # The percentiles are also the starts of `robust-mean`, which so does not depend on `names`.
    if "robust-mean" in names or any(name in names for name in percentiles):
        chosen = list(dict.fromkeys(percentiles.values()))
        by_member = dict(zip(chosen, optima(training.loc[chosen], made), strict=True))
        made |= {name: by_member[member] for name, member in percentiles.items()}
    if "robust-mean" in names:
        with log.stopwatch("optimise_ensemble"):
            made["robust-mean"] = case.optimise_ensemble(training, list(made.values()))
    return {name: made[name] for name in names if name != "perfect"}


def apply_strategies(
    case: Case,
    log: Log,
    *,
    members: pd.DataFrame,
    strategies: Mapping[str, Decision],
    perfect: bool,
    made_for: Mapping[int, str],
) -> tuple[pd.DataFrame, dict[int, Decision]]:
    """The evaluations, and each member's optimum."""
    tables = []
    optima: dict[int, Decision] = {}
    for index, batch in _batches(case, members, log):
        table, found = cross_apply(batch, index, strategies, perfect=perfect, made_for=made_for)
        tables.append(table)
        optima.update(zip(index, found, strict=False))
    return pd.concat(tables), optima


def review(
    case: Case,
    log: Log,
    *,
    expected: pd.DataFrame,
    members: pd.DataFrame,
    decisions: Mapping[str, Decision],
) -> dict[str, pd.DataFrame]:
    """Check the decisions more closely, and gather the case's own tables."""
    with log.stopwatch("verify"):
        log.warnings += case.verify(expected, decisions)
    with log.stopwatch("sample"):
        return case.tables(members)
