"""The figures of a back-test: the savings adding up, the stores' levels and the forecast's band."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.report.backtest.forecast import is_within_band
from robust.report.backtest.stored import PERFECT, RECOMMENDED, REFERENCE, StoredBacktest
from robust.report.plotting import traces
from robust.report.plotting.colours import (
    BLUE,
    INK,
    SKY_BLUE,
    VERMILION,
    strategy_colour,
    with_opacity,
)
from robust.report.plotting.figure import Axis, Figure, Trace, axis, new_figure
from robust.report.plotting.labels import escape, strategy_label

_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
_WINDOW = 14 * _DAY  # the longest span in which single hours can be told apart
_HOURLY_FIGURE_PX = 400
_DAY_FORMAT = "%a %-d %b %Y"


def _is_short(stored: StoredBacktest) -> bool:
    """Return whether all hours of a back-test can be told apart in one view."""
    return stored.dates[-1] - stored.dates[0] < _WINDOW


def _strategy_line(strategy: str, x: traces.Coordinates, y: np.ndarray, **options: Any) -> Trace:
    """Return a strategy's line. That of `recommended` is the boldest, and lies on top."""
    return traces.line(
        x,
        y,
        name=strategy_label(strategy, RECOMMENDED),
        colour=strategy_colour(strategy),
        width=2.5 if strategy == RECOMMENDED else 1.3,
        legendrank={RECOMMENDED: 1, PERFECT: 2}.get(strategy, 3),
        **options,
    )


def _in_drawing_order(strategies: Sequence[str]) -> list[str]:
    return sorted(strategies, key=lambda strategy: strategy == RECOMMENDED)


def cumulative_savings(stored: StoredBacktest, plant: str) -> Figure:
    """Draw each strategy's saving up to and including each day. A failed day adds nothing."""
    sums = stored.savings(plant).fillna(0).cumsum()
    days = list(pd.DatetimeIndex(sums.index).strftime("%Y-%m-%d"))
    x_axis = axis(type="date", hoverformat=_DAY_FORMAT)
    options = {}
    if _is_short(stored):
        options["marker"] = {"size": 6}
        x_axis |= {"tickvals": days, "tickformat": "%-d %b"}
    lines = [
        _strategy_line(strategy, days, sums[strategy].to_numpy(float), **options)
        for strategy in _in_drawing_order(list(sums.columns))
        if strategy != REFERENCE
    ]
    title = f"Saving so far, {escape(stored.record.currency)}"
    y_axis = axis(title, rangemode="tozero", hoverformat=",.0f")
    return new_figure(lines, xaxis=x_axis, yaxis=y_axis, hovermode="x unified", height=400)


def clock_zone(stored: StoredBacktest) -> datetime.timezone:
    """Return the UTC offset of the first hour, at which all hours are drawn.

    Plotly knows no time zones, and would draw the repeated hour of autumn on top of itself.
    """
    offset = pd.Timestamp(stored.band["time"].iloc[0]).utcoffset()
    return datetime.timezone(offset or datetime.timedelta(0))


def _by_clock(stored: StoredBacktest, rows: pd.DataFrame) -> pd.DataFrame:
    """Return rows in the order of time, indexed by their time in the `clock_zone`."""
    times = pd.DatetimeIndex(pd.to_datetime(rows["time"], utc=True))
    return rows.set_axis(times.tz_convert(clock_zone(stored)).tz_localize(None)).sort_index()


def _unbroken_spans(
    rows: pd.DataFrame, step: pd.Timedelta
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Yield each run of rows that are a step apart, with the properties that place it in time.

    Each run is a trace of its own, so that nothing is drawn across the days that were left out.
    """
    starts_a_span = rows.index.to_series().diff() != step
    for _, span in rows.groupby(starts_a_span.cumsum()):
        yield span, {"x0": str(span.index[0]), "dx": step / pd.Timedelta(milliseconds=1)}


def _hours_axis(stored: StoredBacktest) -> Axis:
    """Return a time axis. A long one opens on its last two weeks, above a slider for the rest."""
    hours = _by_clock(stored, stored.band).index
    start = hours[0]
    end = hours[-1] + _HOUR
    time_axis = axis(type="date", hoverformat=f"{_DAY_FORMAT}, %H:%M", range=[str(start), str(end)])
    if not _is_short(stored):
        time_axis["range"] = [str(end - _WINDOW), str(end)]
        time_axis["rangeslider"] = {
            "thickness": 0.14,
            "range": [str(start), str(end)],
            "yaxis": {"rangemode": "auto"},
        }
    return time_axis


def _hourly_figure(stored: StoredBacktest, lines: list[Trace], y_title: str) -> Figure:
    traces.share_legend_entries([lines])
    return new_figure(
        lines,
        xaxis=_hours_axis(stored),
        yaxis=axis(y_title, rangemode="tozero", hoverformat=",.2f", fixedrange=False),
        hovermode="x unified",
        showlegend=True,
        height=_HOURLY_FIGURE_PX,
    )


def store_level(stored: StoredBacktest, levels: pd.DataFrame) -> Figure:
    """Draw one store's level under `recommended` and `perfect`, and under the others on a click."""
    lines = []
    for strategy in _in_drawing_order(list(levels["strategy"].unique())):
        visible = True if strategy in (RECOMMENDED, PERFECT) else "legendonly"
        rows = _by_clock(stored, levels[levels["strategy"] == strategy])
        step = min(_HOUR, rows.index.to_series().diff().min())  # a plan may have shorter steps
        for span, place in _unbroken_spans(rows, step):
            level_MWh = span["level_MWh"].to_numpy(float)
            lines.append(_strategy_line(strategy, None, level_MWh, visible=visible, **place))
    return _hourly_figure(stored, lines, "Heat in the store, MWh")


def _band_traces(band: pd.DataFrame, step: pd.Timedelta) -> list[Trace]:
    """Return the band, its median and the measured load, for rows that are indexed by time."""
    shade = with_opacity(SKY_BLUE, 0.35)
    lines = []
    for span, place in _unbroken_spans(band, step):
        edges = traces.band(None, span["q05_MW"], span["q95_MW"], name="90 % band", colour=shade)
        curves = [
            traces.line(None, span["median_MW"], name="Median forecast", colour=BLUE, width=1),
            traces.line(None, span["measured_MW"], name="Measured", colour=INK, width=1.5),
        ]
        lines += [trace | place for trace in edges + curves]
    return lines


def hourly_band(stored: StoredBacktest) -> Figure:
    """Draw the measured load within the forecast's band, and mark the hours that lay outside."""
    band = _by_clock(stored, stored.band)
    outside = band[~is_within_band(band)]
    marks = traces.markers(
        [str(time) for time in outside.index],
        outside["measured_MW"],
        {"color": VERMILION, "size": 5},
        name="Outside the band",
        hoverinfo="skip",
    )
    figure = _hourly_figure(stored, [*_band_traces(band, _HOUR), marks], "Load, MW")
    # A summer's load is a fraction of a winter's, so the page fits the y axis to the days in view.
    highest_MW = band[["measured_MW", "q95_MW"]].max(axis="columns")
    days = pd.DatetimeIndex(band.index).strftime("%Y-%m-%d")
    figure["layout"]["meta"]["peaks"] = highest_MW.groupby(days).max().round(3).to_dict()
    return figure


def daily_band(stored: StoredBacktest) -> Figure | None:
    """Draw each day's mean of the load and of its band, unless all hours fit into one view."""
    if _is_short(stored):
        return None
    hours_MW = stored.band[["measured_MW", "q05_MW", "median_MW", "q95_MW"]]
    lines = _band_traces(hours_MW.groupby(stored.band_dates).mean(), _DAY)
    traces.share_legend_entries([lines])
    return new_figure(
        lines,
        xaxis=axis(type="date", hoverformat=_DAY_FORMAT),
        yaxis=axis("The day's mean load, MW", rangemode="tozero", hoverformat=",.2f"),
        hovermode="x unified",
        height=320,
    )
