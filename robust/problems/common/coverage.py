"""The checks that a study's series cover the time that is studied, and finely enough."""

from collections.abc import Iterable, Mapping

import numpy as np

from samplers.core.series import Series
from samplers.core.units import HOUR_S
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.study.meters import LONGEST_INTERVAL_S


def _extent_in_words(series: Series, span_s: tuple[float, float], timezone: str) -> str:
    """Describe the first gap of a series within a span, or else the times that it covers."""
    gaps_s = series.gaps_within(*span_s)
    if len(gaps_s):
        return f"has a gap from {span_in_words(gaps_s[0], timezone)}"
    return f"runs from {span_in_words(series.edges_s[[0, -1]], timezone)}"


def series_faults(
    named_series: Iterable[tuple[str, Series]], span_s: tuple[float, float], timezone: str
) -> list[str]:
    """Return a text for each series that does not cover a span.

    Each text names the file and what it covers. The caller puts "is not wholly in" before it.
    """
    faults = [
        f"{name}, which {_extent_in_words(series, span_s, timezone)}."
        for name, series in named_series
        if not series.covers(*span_s)
    ]
    return list(dict.fromkeys(faults))


def coarse_series_warnings(
    named_series: Iterable[tuple[str, Series]], spans_s: Mapping[str, tuple[float, float]]
) -> list[str]:
    """Return a warning for each series that is too coarse in a span, as one of daily values is.

    The spans are keyed by their names in a message, such as their dates.
    """
    warnings = []
    for name, series in named_series:
        for days, (start_s, end_s) in spans_s.items():
            is_in_span = (series.edges_s[1:] > start_s) & (series.stamps_s < end_s)
            longest_s = np.diff(series.edges_s)[is_in_span].max(initial=0)
            if longest_s > LONGEST_INTERVAL_S:
                warnings.append(
                    f"{name}: has one value for {longest_s / HOUR_S:g} h on {days}, so the study "
                    "misses the swings within the day, on which savings depend. Use hourly values "
                    "or finer."
                )
                break
    return warnings
