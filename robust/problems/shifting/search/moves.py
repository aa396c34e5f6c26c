"""The plans next to a plan: one consumer moves, or two, ranked by their responses and the cuts."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from robust.problems.shifting.model.district import Shifts
from robust.problems.shifting.model.evaluator import Candidate, PlanEvaluator

_NEAREST_CUTS = 16
_MOST_PAIRS = 12_000  # for one member; many members' mean has no kinks that take two to pass
_STORE_STEPS = np.array([0, -1, 1, -0.25, 0.25])  # of what a usual move shifts in a quarter


def ranked_moves(
    judge: PlanEvaluator, best: Candidate, day: int, responses_MW: NDArray[np.float32], most: Shifts
) -> Iterator[Shifts]:
    """The most promising first."""
    now, cuts, priced = best.shifts[day], judge.cuts, best.priced
    choices = np.arange(responses_MW.shape[2])
    who, where = np.nonzero((choices <= most[:, None]) & (choices != now[:, None]))
    changes_MW = responses_MW[:, who, where] - responses_MW[:, who, now[who]]
    steps_MWh = _STORE_STEPS * np.abs(changes_MW).max(axis=2).mean() / 4
    sizes_MWh = np.unique(np.clip(priced.store_MWh + steps_MWh, 0, judge.most_store_MWh))

    # All relative to each day's cost now, so that single precision is enough.
    fixed_EUR = cuts.without_store_EUR(priced.load_MW) - priced.day_EUR[..., None]
    by_size_EUR = fixed_EUR + cuts.by_store * sizes_MWh[:, None, None, None]
    others_EUR = np.delete(by_size_EUR.max(axis=3), day, axis=2).sum(axis=2)
    others_EUR += priced.day_EUR.sum(axis=1)
    near = np.argsort(-by_size_EUR[:, :, day].max(axis=0), axis=1)[:, :_NEAREST_CUTS]
    members = np.arange(len(near))[:, None]
    near_EUR = by_size_EUR[:, members, day, near].astype(np.float32)  # [size, member, cut]
    more_EUR = cuts.by_load[members, day, near].astype(np.float32) @ changes_MW.transpose(0, 2, 1)

    def values_EUR(more_EUR: NDArray[np.float32]) -> NDArray[np.float64]:
        by_size = [
            judge.value_EUR((own[..., None] + more_EUR).max(axis=1).T + others, size)
            for own, others, size in zip(near_EUR, others_EUR, sizes_MWh, strict=True)
        ]
        return np.asarray(np.max(by_size, axis=0))

    first = second = np.arange(len(who))
    scores_EUR = values_EUR(more_EUR)
    if len(near) == 1:
        leading = np.argsort(-scores_EUR, kind="stable")[: max(_MOST_PAIRS // len(who), 4)]
        one, other = np.nonzero(who[leading, None] != who)
        first, second = np.r_[first, leading[one]], np.r_[second, other]
        pairs_EUR = values_EUR(more_EUR[..., leading[one]] + more_EUR[..., other])
        scores_EUR = np.r_[scores_EUR, pairs_EUR]
    for at in np.argsort(-scores_EUR, kind="stable"):
        shifts, moves = best.shifts.copy(), [first[at], second[at]]
        shifts[day, who[moves]] = where[moves]
        yield shifts
