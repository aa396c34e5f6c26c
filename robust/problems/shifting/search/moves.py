"""The plans that differ from a given plan by one or two moves, ranked by their estimated value.

A *shift* lets a consumer start its heating earlier, and its *response* is the change in the plant's
load (`responses.py`). A *member* is one draw of the uncertain inputs. A *cut* is a linear lower
bound on a member's cost of one day.

A *move* gives one consumer another shift on one day. There are too many moves to simulate, but one
is cheap to estimate: its response gives the change in the load, and the highest cut at that load
gives the cost. A move may pay only with a slightly different plant, so a few sizes are tried.

A single member's cost has kinks, such as where a more expensive unit comes on. At a kink every
single move may lose while two together gain, for example if one move fills the dip in the load that
the other leaves. So the best moves are also ranked in pairs with all others. With several members
no pairs are ranked, as averaging over the members smooths the kinks.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from robust.problems.shifting.inputs.days import QUARTER_H
from robust.problems.shifting.model.evaluator import Candidate, PlanEvaluator, Valuation
from robust.problems.shifting.model.plan import Shifts
from samplers.core.arrays import Array

# All numbers here are tuning choices. An estimate uses only this many of each member's highest
# cuts, as the others lie too far below the cost to matter for a move.
_NEAREST_CUTS = 16
_MAX_PAIRS = 12_000
_MIN_LEADING_MOVES = 4  # this many of the best moves are paired, even beyond `_MAX_PAIRS`
# The changes of each size that are tried. Their unit is an average move's largest change in load,
# which for a store is held for a quarter of an hour.
_SIZE_STEPS = (-1, 1, -0.25, 0.25)


class _MoveEstimator:
    """Estimates by the cuts of what a plan is worth after changes to one day's load.

    The cuts' heights are counted from each day's present cost, so that single precision is enough.

    Attributes:
        rises_EUR: How much each change raises each of the nearest cuts, by [member, cut, change].
    """

    def __init__(
        self,
        evaluator: PlanEvaluator,
        current: Valuation,
        day: int,
        changes_MW: NDArray[np.float32],  # by [member, change, quarter]
    ) -> None:
        self._evaluator = evaluator
        cuts = evaluator.cuts

        usual_change_MW = np.abs(changes_MW).max(axis=2).mean()
        additions = evaluator.dispatch.site.additions
        per_MW = np.diag([1 if addition.size.unit == "MW" else QUARTER_H for addition in additions])
        changes = [step * usual_change_MW * row for row in per_MW for step in _SIZE_STEPS]
        sizes = np.clip(
            current.added + np.array([0 * current.added, *changes]), 0, evaluator.most_added
        )
        self._sizes = np.array(sorted(set(map(tuple, sizes))))  # by [size, addition]

        # The heights are by [size, member, day, cut].
        unextended_EUR = cuts.unextended_EUR(current.load_MW) - current.day_EUR[..., None]
        heights_EUR = unextended_EUR + np.einsum("mdca,sa->smdc", cuts.size_slopes, self._sizes)
        # The yearly cost by [size, member], with this day still at its present cost.
        self._base_EUR = np.delete(heights_EUR.max(axis=3), day, axis=2).sum(axis=2)
        self._base_EUR += current.day_EUR.sum(axis=1)

        nearest = np.argsort(-heights_EUR[:, :, day].max(axis=0), axis=1)[:, :_NEAREST_CUTS]
        members = np.arange(len(nearest))[:, None]
        self._heights_EUR = heights_EUR[:, members, day, nearest].astype(np.float32)
        load_slopes = cuts.load_slopes[members, day, nearest].astype(np.float32)
        self.rises_EUR = load_slopes @ changes_MW.transpose(0, 2, 1)

    def values_EUR(self, rises_EUR: NDArray[np.float32]) -> Array:
        """Return each change's value with its best sizes, from rises by [member, cut, change]."""
        values_by_size_EUR = []
        for size, added in enumerate(self._sizes):
            extra_EUR = (self._heights_EUR[size][..., None] + rises_EUR).max(axis=1)
            running_EUR = extra_EUR.T + self._base_EUR[size]  # by [change, member]
            savings_EUR = self._evaluator.savings_EUR(running_EUR, added)
            values_by_size_EUR.append(self._evaluator.risk.value(savings_EUR))
        return np.asarray(np.max(values_by_size_EUR, axis=0))


def _pairs_of_moves(
    consumers: NDArray[np.intp], values_EUR: Array
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pair each of the best moves with every move of another consumer.

    Both arguments are indexed by move. The two arrays that are returned hold the position of each
    pair's first move and of its second move.
    """
    leading_count = max(_MAX_PAIRS // len(consumers), _MIN_LEADING_MOVES)
    leading = np.argsort(-values_EUR, kind="stable")[:leading_count]
    ranks, partners = np.nonzero(consumers[leading, None] != consumers)
    return leading[ranks], partners


def ranked_moves(
    evaluator: PlanEvaluator,
    best: Candidate,
    day: int,
    responses_MW: NDArray[np.float32],
    max_shifts: Shifts,
) -> Iterator[Shifts]:
    """Yield the shifts that are one or two moves away from `best`, the highest estimate first.

    Args:
        evaluator: The evaluator that supplies the cuts and the risk measure.
        best: The plan from which to move.
        day: The position of the day on which to move.
        responses_MW: That day's responses, by [member, consumer, shift, quarter].
        max_shifts: The largest shifts that are allowed on that day, by consumer.
    """
    current_shifts = best.shifts[day]
    all_shifts = np.arange(responses_MW.shape[2])
    is_move = (all_shifts <= max_shifts[:, None]) & (all_shifts != current_shifts[:, None])
    consumers, new_shifts = np.nonzero(is_move)  # by move
    current_MW = responses_MW[:, consumers, current_shifts[consumers]]
    changes_MW = responses_MW[:, consumers, new_shifts] - current_MW

    estimator = _MoveEstimator(evaluator, best.valuation, day, changes_MW)
    rises_EUR = estimator.rises_EUR
    values_EUR = estimator.values_EUR(rises_EUR)
    first_moves = second_moves = np.arange(len(consumers))  # a single move is paired with itself
    if len(evaluator.members) == 1:
        leaders, partners = _pairs_of_moves(consumers, values_EUR)
        pair_values_EUR = estimator.values_EUR(rises_EUR[..., leaders] + rises_EUR[..., partners])
        first_moves = np.r_[first_moves, leaders]
        second_moves = np.r_[second_moves, partners]
        values_EUR = np.r_[values_EUR, pair_values_EUR]

    for pair in np.argsort(-values_EUR, kind="stable"):
        moves = [first_moves[pair], second_moves[pair]]
        shifts = best.shifts.copy()
        shifts[day, consumers[moves]] = new_shifts[moves]
        yield shifts
