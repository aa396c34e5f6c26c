"""Cross-application: the evaluation of every strategy on every member.

A member is one draw of the uncertain inputs, and a strategy is a named decision. This module also
finds each member's own optimum, which is reported as the strategy `perfect` (perfect foresight).

A local search can miss a member's optimum, and another strategy would then seem to beat perfect
foresight. So each member's search continues from the known decision that is best for that member.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

Decision: TypeAlias = Any  # each problem has its own type
Outcomes: TypeAlias = dict[str, np.ndarray]  # by the outcome's name, a value for each member

# The status of a decision that a failed search returns. The status is kept in the results, so that
# the search's starting decision is not mistaken for the optimum.
NOT_SOLVED = "not-solved"
# An optional outcome. Where it is false, the strategy breaks the study's limits, and serves only
# for comparison.
ELIGIBLE = "eligible"
_MAX_EXCHANGE_ROUNDS = 6  # a tuning choice, which bounds the time that `member_optima` takes


class Batch(Protocol):
    """A few members of one case (a setting that is studied), prepared to be evaluated together."""

    @property
    def warnings(self) -> list[str]:
        """What the user should know of these members."""

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        """Return the best decision for each member.

        `starts` has a decision for each member to search from. If it is None, each search begins
        from scratch.
        """

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        """Return `status`, `saving_EUR` and other outcomes of each member under its decision."""


@dataclass(frozen=True, eq=False)
class _Optima:
    """The best decision so far for each member of a batch."""

    decisions: list[Decision]
    outcomes: Outcomes
    needs_search: np.ndarray  # false where the decision was already known as the member's optimum


def _eligible_savings_EUR(outcomes: Outcomes) -> np.ndarray:
    """Return each member's saving, with -inf where it failed or breaks the study's limits."""
    is_valid = (outcomes["status"] == "ok") & outcomes.get(ELIGIBLE, True)
    return np.where(is_valid, outcomes["saving_EUR"], -np.inf)


def _best_candidates(
    candidates: Sequence[Sequence[Decision]],
    outcomes: Sequence[Outcomes],
    known_optimum: Sequence[int | None],
) -> _Optima:
    """Return, for each member, the candidate decision with the highest saving.

    Args:
        candidates: Decisions, indexed by [candidate, member].
        outcomes: The outcomes of each candidate.
        known_optimum: For each member, the index of the candidate that is already its optimum, or
            None. That candidate is kept, with no further search, unless another saves more.
    """
    savings_EUR = np.array([_eligible_savings_EUR(outcome) for outcome in outcomes])
    best = savings_EUR.argmax(axis=0)
    needs_search = np.ones(len(best), dtype=bool)
    for member, row in enumerate(known_optimum):
        if row is not None and savings_EUR[row, member] >= savings_EUR[best[member], member]:
            best[member] = row
            needs_search[member] = False

    best_outcomes = {}
    for name in outcomes[0]:
        values = [outcomes[row][name][member] for member, row in enumerate(best)]
        best_outcomes[name] = np.array(values)
    decisions = [candidates[row][member] for member, row in enumerate(best)]
    return _Optima(decisions, best_outcomes, needs_search)


def _search_from(batch: Batch, starts: _Optima) -> _Optima:
    """Search from `starts` for the members that need it, and keep each result that is better.

    The result of a failed search is kept too, so that its status shows the failure.
    """
    if not starts.needs_search.any():
        return starts
    new_decisions = batch.optimise_each(starts.decisions)
    new_outcomes = batch.evaluate(new_decisions)

    new_EUR = _eligible_savings_EUR(new_outcomes)
    start_EUR = _eligible_savings_EUR(starts.outcomes)
    takes_new = (new_EUR > start_EUR) | (new_outcomes["status"] == NOT_SOLVED)
    # Some searches report a gap, which bounds the distance from the optimum. Their result is taken
    # on a tie too, so that the gap is reported.
    if "gap" in new_outcomes:
        takes_new |= new_EUR == start_EUR
    takes_new &= starts.needs_search

    decisions = [
        new if take else start
        for new, start, take in zip(new_decisions, starts.decisions, takes_new, strict=True)
    ]
    outcomes = {
        name: np.where(takes_new, values, starts.outcomes[name])
        for name, values in new_outcomes.items()
    }
    return _Optima(decisions, outcomes, starts.needs_search)


def member_optima(batches: Sequence[Batch], known: Sequence[Decision]) -> list[Decision]:
    """Return the optimum of each member of the batches, in their order.

    Each member first gets a search of its own. Then all optima and the `known` decisions are tried
    on all members. If one of these decisions beats a member's optimum, that member is searched
    again from the better decision. This exchange is repeated until no member's optimum is beaten,
    or for `_MAX_EXCHANGE_ROUNDS` rounds.
    """
    optima_by_batch = [batch.optimise_each(None) for batch in batches]
    for _ in range(_MAX_EXCHANGE_ROUNDS):
        pool = [decision for decisions in optima_by_batch for decision in decisions] + list(known)
        first_member = 0
        any_beaten = False
        for number, batch in enumerate(batches):
            member_count = len(optima_by_batch[number])
            candidates = [[decision] * member_count for decision in pool]
            outcomes = [batch.evaluate(decisions) for decisions in candidates]
            known_optimum = range(first_member, first_member + member_count)
            starts = _best_candidates(candidates, outcomes, known_optimum)
            optima_by_batch[number] = _search_from(batch, starts).decisions
            any_beaten |= bool(starts.needs_search.any())
            first_member += member_count
        if not any_beaten:
            break
    return [decision for decisions in optima_by_batch for decision in decisions]


def cross_apply(
    batch: Batch,
    members: pd.Index,
    strategies: Mapping[str, Sequence[Decision]],
    *,
    perfect: bool,
    made_for: Mapping[int, str],
) -> tuple[pd.DataFrame, list[Decision]]:
    """Return a row of outcomes for each strategy and member, and the members' optima.

    Args:
        batch: The members, ready to be evaluated.
        members: The numbers of the batch's members.
        strategies: Each strategy's decision for each member.
        perfect: Whether to add the strategy `perfect`; without it, the list of optima is empty. A
            member's search starts from that member's best strategy, so that no eligible strategy
            beats `perfect`.
        made_for: For each member that has one, the name of a strategy that is already that member's
            optimum.
    """
    outcomes = {name: batch.evaluate(decisions) for name, decisions in strategies.items()}
    optimal_decisions: list[Decision] = []
    if perfect:
        names = list(strategies)
        known_optimum = [
            names.index(made_for[member]) if member in made_for else None for member in members
        ]
        starts = _best_candidates(list(strategies.values()), list(outcomes.values()), known_optimum)
        optima = _search_from(batch, starts)
        outcomes["perfect"] = optima.outcomes
        optimal_decisions = optima.decisions

    columns = {
        "strategy": np.repeat(list(outcomes), len(members)),
        "member": np.tile(members, len(outcomes)),
    }
    for name in next(iter(outcomes.values())):
        columns[name] = np.concatenate([outcome[name] for outcome in outcomes.values()])
    return pd.DataFrame(columns), optimal_decisions


def percentile_members(size: "pd.Series[float]", ranks: Mapping[str, int]) -> dict[str, int]:
    """Return the member at each named percentile (Vandermeulen et al. 2020, section 3.3.2).

    Args:
        size: The quantity that orders the members, such as annual demand, indexed by member.
        ranks: The percentiles, from 0 to 100, by name.
    """
    ordered = size.sort_values(kind="stable").index
    last = len(ordered) - 1
    return {name: int(ordered[round(rank / 100 * last)]) for name, rank in ranks.items()}
