"""Every strategy on every member, and each member's own optimum."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

Decision: TypeAlias = Any
Outcomes: TypeAlias = dict[str, np.ndarray]

# The status of what a failed search returns. Its start must not then pass for the optimum.
NOT_SOLVED = "not-solved"
# An optional outcome. Where it is false, the strategy breaks the study's limits: a mere yardstick.
ELIGIBLE = "eligible"
_MOST_EXCHANGES = 6


class Batch(Protocol):
    """A few members of one case, with the work that their operations share."""

    warnings: list[str]

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        """The best decision for each member, searched from its start or else from scratch."""

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        """For each member under its decision: `status`, `saving_EUR`, and other outcomes."""


def _savings(outcomes: Outcomes) -> np.ndarray:
    counts = (outcomes["status"] == "ok") & outcomes.get(ELIGIBLE, True)
    return np.where(counts, outcomes["saving_EUR"], -np.inf)


def _search_on(
    batch: Batch, starts: list[Decision], reached: Outcomes, open_: np.ndarray
) -> tuple[list[Decision], Outcomes]:
    """Search from the starts of the open members, and keep what comes out better."""
    if not open_.any():
        return starts, reached
    found = batch.optimise_each(starts)
    outcomes = batch.evaluate(found)
    better = open_ & ((_savings(outcomes) > _savings(reached)) | (outcomes["status"] == NOT_SOLVED))
    if "gap" in outcomes:  # a search that finds no better has still proven its start
        better |= open_ & (_savings(outcomes) == _savings(reached))
    decisions = [new if take else old for new, old, take in zip(found, starts, better, strict=True)]
    return decisions, {name: np.where(better, outcomes[name], reached[name]) for name in outcomes}


def _continue_from_best(
    batch: Batch,
    candidates: Sequence[Sequence[Decision]],
    outcomes: Sequence[Outcomes],
    own: Sequence[int | None],
) -> tuple[list[Decision], Outcomes, np.ndarray]:
    """Each member's optimum, its outcomes, and whether it was searched for.

    Candidates hold a decision for each member. `own` names the one that is already a member's
    optimum, which stands unless it is beaten.
    """
    savings = np.array([_savings(item) for item in outcomes])
    best = savings.argmax(axis=0)
    open_ = np.ones(len(best), dtype=bool)
    for member, row in enumerate(own):
        if row is not None and savings[row, member] >= savings[best[member], member]:
            best[member], open_[member] = row, False
    reached = {
        name: np.array([outcomes[row][name][member] for member, row in enumerate(best)])
        for name in outcomes[0]
    }
    starts = [candidates[row][member] for member, row in enumerate(best)]
    return (*_search_on(batch, starts, reached, open_), open_)


def member_optima(batches: Sequence[Batch], known: Sequence[Decision]) -> list[Decision]:
    """The optima of all the batches' members, such that none of them, or of `known`, beats another
    on its own member."""
    optima = [batch.optimise_each(None) for batch in batches]
    for _ in range(_MOST_EXCHANGES):
        candidates = [decision for decisions in optima for decision in decisions] + list(known)
        first, changed = 0, False
        for number, batch in enumerate(batches):
            count = len(optima[number])
            for_all = [[decision] * count for decision in candidates]
            outcomes = [batch.evaluate(decisions) for decisions in for_all]
            own = range(first, first + count)
            optima[number], _, searched = _continue_from_best(batch, for_all, outcomes, own)
            first, changed = first + count, changed or bool(searched.any())
        if not changed:
            break
    return [decision for decisions in optima for decision in decisions]


def cross_apply(
    batch: Batch,
    members: pd.Index,
    strategies: Mapping[str, Sequence[Decision]],
    *,
    perfect: bool,
    made_for: Mapping[int, str],
) -> tuple[pd.DataFrame, list[Decision]]:
    """A row for each strategy and member, and with `perfect` the members' optima.

    A strategy is given as its decision for each member. A member's search starts from the one
    that serves it best, so none can beat `perfect`. `made_for` names, by member, a strategy that
    is already that member's optimum.
    """
    outcomes = {name: batch.evaluate(decisions) for name, decisions in strategies.items()}
    optima: list[Decision] = []
    if perfect:
        names = list(strategies)
        own = [names.index(made_for[member]) if member in made_for else None for member in members]
        optima, outcomes["perfect"], _ = _continue_from_best(
            batch, list(strategies.values()), list(outcomes.values()), own
        )
    columns = {
        "strategy": np.repeat(list(outcomes), len(members)),
        "member": np.tile(members, len(outcomes)),
    }
    for name in next(iter(outcomes.values())):
        columns[name] = np.concatenate([item[name] for item in outcomes.values()])
    return pd.DataFrame(columns), optima


def percentile_members(size: "pd.Series[float]", ranks: Mapping[str, int]) -> dict[str, int]:
    """The member at each percentile of its size (Vandermeulen et al. 2020, section 3.3.2)."""
    ordered = size.sort_values(kind="stable").index
    return {
        name: int(ordered[round(rank / 100 * (len(ordered) - 1))]) for name, rank in ranks.items()
    }
