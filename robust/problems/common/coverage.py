"""The check that a study's series cover the time that is studied."""

from collections.abc import Iterable

from samplers.core.series import Series
from scenarios.readers.stamps.timeline import span_in_words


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
