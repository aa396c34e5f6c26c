"""The check that two files of one series agree where they overlap in time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from scenarios.core.errors import raise_first_few
from scenarios.readers.stamps.timeline import Timeline

# Two numbers of the same digits that are one last digit apart come from different values, so the
# full sum of their roundings is just too much.
_SHARE_OF_ROUNDING = 0.999
_ARITHMETIC_NOISE = 1e-10  # as a share of a value
_SINGLE_PRECISION = 2e-7  # as a share of a value; some programs store only so many digits


class _Difference(NamedTuple):
    """The first time at which a column of two files differs."""

    time_s: float
    first: str  # one file's value, with its unit and the file's name
    second: str
    time_count: int  # of all times at which they differ


def exceeds_rounding(first: Array, second: Array, rounding: Array | float) -> "np.ndarray":
    """Return a mask of the values that are further apart than rounding explains. NaN never is."""
    allowed = _SHARE_OF_ROUNDING * rounding + _ARITHMETIC_NOISE * np.abs(first)
    return np.asarray(np.abs(first - second) > allowed)


def _differing_readings(first: Timeline, second: Timeline, column: int) -> Iterator[_Difference]:
    """Yield the first stamp, if any, at which two files give another total of a meter."""
    first_meter = first.meters[column]
    second_meter = second.meters[column]
    stamps_s, first_rows, second_rows = np.intersect1d(
        first_meter.stamps_s, second_meter.stamps_s, return_indices=True
    )
    first_J = first_meter.totals_J[first_rows]
    second_J = second_meter.totals_J[second_rows]
    rounding_J = first.notations[column].rounding() + second.notations[column].rounding()
    rows = np.flatnonzero(exceeds_rounding(first_J, second_J, rounding_J))
    if len(rows):
        yield _Difference(
            stamps_s[rows[0]],
            f"{first.name} has {first.notations[column].quote(first_J[rows[0]])}",
            f"{second.name} has {second.notations[column].quote(second_J[rows[0]])}",
            len(rows),
        )


def _differing_means(
    coarse: Timeline, fine: Timeline, column: int, *, at_stamps: bool
) -> Iterator[_Difference]:
    """Yield the first interval of `coarse`, if any, over which `fine` has another mean.

    An interval is compared if `fine` covers all of it, with intervals that are no longer.
    """
    is_within = (coarse.edges_s >= fine.edges_s[0]) & (coarse.edges_s <= fine.edges_s[-1])
    edges_s = coarse.edges_s[is_within]
    if len(edges_s) < 2:
        return
    lengths_s = np.diff(edges_s)
    values = coarse.values[np.flatnonzero(is_within)[:-1], column]

    # Each interval is cut into pieces at the edges of `fine`.
    inner_edges_s = fine.edges_s[(fine.edges_s > edges_s[0]) & (fine.edges_s < edges_s[-1])]
    cuts_s = np.union1d(edges_s, inner_edges_s)
    first_pieces = np.searchsorted(cuts_s, edges_s[:-1])
    fine_rows = np.searchsorted(fine.edges_s, cuts_s[:-1], side="right") - 1
    fine_values = fine.values[fine_rows, column]
    fine_lengths_s = fine.lengths_s[fine_rows]

    def mean_of(by_piece: Array | float) -> Array:
        return np.asarray(np.add.reduceat(by_piece * np.diff(cuts_s), first_pieces) / lengths_s)

    means = mean_of(fine_values)
    coarse_notation = coarse.notations[column]
    fine_notation = fine.notations[column]
    rounding = coarse_notation.rounding(lengths_s) + mean_of(fine_notation.rounding(fine_lengths_s))
    rounding = np.maximum(rounding, _SINGLE_PRECISION * np.abs(values))
    differs = exceeds_rounding(values, means, rounding)
    differs &= np.maximum.reduceat(fine_lengths_s, first_pieces) <= lengths_s
    if at_stamps:
        differs &= exceeds_rounding(values, fine_values[first_pieces], rounding)
    if differs.any():
        row = differs.argmax()
        is_mean = fine_lengths_s[first_pieces[row]] < lengths_s[row]
        remark = " over the same interval" if is_mean else ""
        yield _Difference(
            edges_s[row],
            f"{coarse.name} has {coarse_notation.quote(values[row], lengths_s[row])}",
            f"{fine.name} has {fine_notation.quote(means[row], lengths_s[row])}{remark}",
            int(differs.sum()),
        )


def _differences(
    first: Timeline, second: Timeline, column: int, *, at_stamps: bool
) -> Iterator[_Difference]:
    if first.meters:
        yield from _differing_readings(first, second, column)
    else:  # Either file may be the finer one, and a file's step may change.
        yield from _differing_means(first, second, column, at_stamps=at_stamps)
        yield from _differing_means(second, first, column, at_stamps=at_stamps)


def refuse_differences(
    name: str, pairs: Iterable[tuple[Timeline, Timeline]], timezone: str, *, at_stamps: bool
) -> None:
    """Raise `InputError` for each pair of files that differ, with the first time at which they do.

    `scenarios.readers.stamps.joining.join` explains the other arguments.
    """
    mistakes = []
    for first, second in pairs:
        for column, notation in enumerate(first.notations):
            differences = list(_differences(first, second, column, at_stamps=at_stamps))
            if not differences:
                continue
            earliest = min(differences, key=lambda difference: difference.time_s)
            (stamp,) = to_stamps(np.array([earliest.time_s]), timezone)
            whose = f' for "{notation.label}"' if len(first.notations) > 1 else ""
            count = earliest.time_count
            how_often = f" They differ at {count:,} times in all." if count > 1 else ""
            mistakes.append(
                f"{name}: at {stamp:%Y-%m-%d %H:%M %Z}{whose}, {earliest.first}, but "
                f"{earliest.second}.{how_often} Check their units and time zones, or take the "
                "wrong rows out of one file."
            )
    raise_first_few(name, mistakes)
