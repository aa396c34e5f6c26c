"""The joining of several files' timelines into one.

Each file has been read on its own, so all values are in one unit and all times in seconds since
1970 UTC. Where files overlap, they must agree to within their rounding. The finest intervals are
then kept, and of equally fine ones those with the most digits, so the order of the files is of no
account. What no file covers is a gap, like one within a file.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from samplers.core.arrays import Array
from scenarios.core.errors import InputError
from scenarios.readers.stamps.overlaps import exceeds_rounding, refuse_differences
from scenarios.readers.stamps.timeline import (
    GAP_OVER_STEP,
    MAX_VALUES,
    Timeline,
    side_by_side,
    span_in_words,
)

_MINUTE_S = 60


def join(
    name: str, timelines: Sequence[Timeline], timezone: str, *, at_stamps: bool = False
) -> Timeline:
    """Return timelines with the same columns as one, or raise `InputError` where they differ.

    Args:
        name: The name of the files together, for messages.
        timelines: A timeline for each file, in any order. A single one is returned as it is.
        timezone: The zone in which messages give times.
        at_stamps: Whether a value may hold at its stamp only, as a temperature does.
    """
    if len(timelines) == 1:
        return timelines[0]
    ordered = sorted(timelines, key=lambda timeline: (timeline.edges_s[0], timeline.name))
    overlapping = [
        (earlier, later)
        for earlier, later in combinations(ordered, 2)
        if later.edges_s[0] <= earlier.edges_s[-1]
    ]
    refuse_differences(name, overlapping, timezone, at_stamps=at_stamps)
    if ordered[0].meters:
        columns = range(len(ordered[0].meters))
        return side_by_side([_join_meter(name, ordered, column, timezone) for column in columns])
    return _join_intervals(name, ordered)


def _finest_first(timelines: Sequence[Timeline]) -> list[tuple[Timeline, "np.ndarray"]]:
    """Return each timeline with a mask of its intervals of one length, the best first."""
    ranked = []
    for timeline in timelines:
        minutes = np.round(timeline.lengths_s / _MINUTE_S)  # to allow for a logger's jitter
        for length_min in np.unique(minutes):
            has_length = minutes == length_min
            rounding = timeline.notations[0].rounding(timeline.lengths_s[has_length][0])
            ranked.append(((length_min, float(rounding)), timeline, has_length))
    ranked.sort(key=lambda entry: entry[0])
    return [(timeline, has_length) for _, timeline, has_length in ranked]


def _join_intervals(name: str, timelines: Sequence[Timeline]) -> Timeline:
    """Lay the files' intervals on *pieces*, the spans between the edges of all files.

    An interval is used if it has a piece that no better one has filled. It then takes all of its
    pieces, since an hour's mean does not hold for the rest of that hour beside one of its quarters.
    """
    edges_s = np.unique(np.concatenate([timeline.edges_s for timeline in timelines]))
    shape = (len(edges_s) - 1, timelines[0].values.shape[1])
    if shape[0] * shape[1] > MAX_VALUES:
        raise InputError(f"{name}: has more than {MAX_VALUES:,} values together. Name fewer files.")
    values = np.full(shape, np.nan)
    source_starts_s = np.zeros(shape)  # of the interval from which each value comes

    for timeline, is_wanted in _finest_first(timelines):
        bounds = np.searchsorted(edges_s, timeline.edges_s)
        pieces = slice(bounds[0], bounds[-1])
        interval_of_piece = np.repeat(np.arange(len(is_wanted)), np.diff(bounds))
        is_needed = np.logical_or.reduceat(np.isnan(values[pieces]), bounds[:-1] - bounds[0])
        is_used = (is_needed & is_wanted[:, None] & ~np.isnan(timeline.values))[interval_of_piece]
        np.copyto(values[pieces], timeline.values[interval_of_piece], where=is_used)
        np.copyto(source_starts_s[pieces], timeline.edges_s[interval_of_piece, None], where=is_used)

    is_known = ~np.isnan(values)
    continues = (source_starts_s[1:] == source_starts_s[:-1]) & (is_known[1:] == is_known[:-1])
    first_pieces = np.flatnonzero(np.r_[True, ~continues.all(axis=1)])
    lengths_s = np.diff(np.r_[edges_s[first_pieces], edges_s[-1]])
    has_values = is_known[first_pieces].any(axis=1)
    rows = first_pieces[has_values]
    lengths_s = _without_jitter_s(edges_s[rows], lengths_s[has_values])
    return Timeline.of_rows(name, edges_s[rows], lengths_s, values[rows])


def _without_jitter_s(starts_s: Array, lengths_s: Array) -> Array:
    """Return lengths that reach the next interval wherever that is too near for a gap."""
    spacings_s = np.diff(starts_s)
    holes_s = spacings_s - lengths_s[:-1]
    is_jitter = holes_s < (GAP_OVER_STEP - 1) * np.minimum(lengths_s[:-1], lengths_s[1:])
    return np.append(np.where(is_jitter, spacings_s, lengths_s[:-1]), lengths_s[-1])


def _join_meter(name: str, timelines: Sequence[Timeline], column: int, timezone: str) -> Timeline:
    """Return one meter's power in W from its readings in all files.

    The readings are joined before their differences are taken, or the energy between one file's
    last reading and the next file's first would be lost.
    """
    by_digits = sorted(timelines, key=lambda timeline: float(timeline.notations[column].rounding()))
    parts = []
    for number, timeline in enumerate(by_digits):
        stamps_s, totals_J = timeline.meters[column]
        spacings_s = np.diff(stamps_s)
        steps_s = np.r_[spacings_s, spacings_s[-1]]
        part = np.stack([stamps_s, totals_J, steps_s, np.full(len(stamps_s), number)])
        parts.append(part[:, ~np.isnan(totals_J)])
    readings = np.hstack(parts)
    _, first_at_stamp = np.unique(readings[0], return_index=True)
    stamps_s, totals_J, steps_s, numbers = readings[:, first_at_stamp]
    sources = numbers.astype(int)

    lengths_s = np.diff(stamps_s)
    energies_J = np.diff(totals_J)
    is_step = lengths_s <= GAP_OVER_STEP * np.maximum(steps_s[:-1], steps_s[1:])
    roundings_J = np.array([part.notations[column].rounding() for part in by_digits])[sources]
    is_large = exceeds_rounding(totals_J[:-1], totals_J[1:], roundings_J[:-1] + roundings_J[1:])
    falls = np.flatnonzero(is_step & is_large & (energies_J < 0))
    if len(falls):
        pair = slice(falls[0], falls[0] + 2)
        before, after = (
            f"{by_digits[source].notations[column].quote(total_J)} in {by_digits[source].name}"
            for source, total_J in zip(sources[pair], totals_J[pair], strict=True)
        )
        raise InputError(
            f"{name}: from {span_in_words(stamps_s[pair], timezone)} the meter's total falls from "
            f"{before} to {after}. If the meter was changed there, empty one of these readings."
        )
    power_W = np.maximum(energies_J, 0) / lengths_s
    return Timeline.of_rows(
        name, stamps_s[:-1][is_step], lengths_s[is_step], power_W[is_step, None]
    )
