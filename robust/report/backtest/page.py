"""The page of a back-test, as one HTML file that needs no network."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from robust.report.backtest import figures, tables
from robust.report.backtest.forecast import band_coverage, forecast_miss
from robust.report.backtest.stored import PERFECT, RECOMMENDED, StoredBacktest
from robust.report.csv_files import csv_text
from robust.report.formatting import fine_percent, money, percent
from robust.report.page_tables import InputFile, StrategyRow, Table
from robust.report.plotting.colours import strategy_colour
from robust.report.plotting.figure import Figure
from robust.report.rendering import fill_template
from robust.report.views import Reference

# This stands in the head of the page, and tells it from a run's page and from a user's own file.
PAGE_MARK = '<meta name="generator" content="robust-heat backtest">'


class _KeyFigure(NamedTuple):
    """A number of the first screen, with what it means."""

    title: str
    value: str
    detail: str


@dataclass(frozen=True)
class _PlantContent:
    """All that the template shows of one plant."""

    name: str
    key_figures: list[_KeyFigure]
    remarks: list[str]
    savings: Figure
    levels: dict[str, Figure]  # by store
    lowest_savings: Table[tables.DayRow]
    largest_shortfalls: Table[tables.DayRow]
    strategies: Table[StrategyRow]
    months: Table[list[str]]


def _day_count(count: float) -> str:
    return "1 day" if count == 1 else f"{count:,.0f} days"


def _long_date(day: pd.Timestamp) -> str:
    return f"{day.day} {day:%B %Y}"


def _lead(stored: StoredBacktest) -> str:
    first = stored.dates[0]
    last = stored.dates[-1]
    span = _long_date(first)
    if last > first:
        span = f"{_day_count(len(stored.dates))} from {span} to {_long_date(last)}"
    return (
        f"A back-test of {span}. Each day was planned from earlier data, and scored on the "
        "measured load."
    )


def _key_figures(stored: StoredBacktest, plant: str, reference: Reference) -> list[_KeyFigure]:
    currency = stored.record.currency
    totals = stored.totals(plant).to_dict("index")
    recommended = totals[RECOMMENDED]
    worst_day = recommended["worst_day"]
    verb = "lost" if worst_day < 0 else "saved"
    return [
        _KeyFigure(
            "What it earned",
            f"{money(recommended['saving'])} {currency}",
            f"The recommended strategy's saving against {reference.name}.",
        ),
        _KeyFigure(
            "Of perfect",
            percent(recommended["share_of_perfect"]),
            f"Perfect foresight would have saved {money(totals[PERFECT]['saving'])} {currency}.",
        ),
        _KeyFigure(
            "Days with a loss",
            f"{recommended['days_with_loss']:,.0f} of {recommended['days']:,.0f}",
            ""
            if pd.isna(worst_day)
            else f"The worst day {verb} {money(abs(worst_day))} {currency}.",
        ),
        _KeyFigure(
            "The forecast's miss",
            fine_percent(forecast_miss(stored.band)),
            "The median's absolute error, as a share of the load.",
        ),
        _KeyFigure(
            "Hours in the band",
            percent(band_coverage(stored.band)),
            f"Of {len(stored.band):,} hours. The forecast's band should hold 90 %.",
        ),
    ]


def _remarks(stored: StoredBacktest, plant: str) -> list[str]:
    """Return what a reader must know before trusting a plant's key figures."""
    failed = stored.totals(plant)["failed"]
    remarks = [
        f"`{strategy}` failed on {_day_count(failed[strategy])}. A failed day adds nothing to the "
        "saving, and counts as a day with a loss."
        for strategy in (RECOMMENDED, PERFECT)
        if failed[strategy]
    ]
    if unmet_MWh := stored.unmet_MWh(plant)[RECOMMENDED]:
        remarks.append(f"The recommended strategy left {unmet_MWh:,.2f} MWh of heat unmet.")
    return remarks


def _plant_content(stored: StoredBacktest, plant: str, reference: Reference) -> _PlantContent:
    stores = stored.levels_by_store(plant)
    return _PlantContent(
        name=plant,
        key_figures=_key_figures(stored, plant, reference),
        remarks=_remarks(stored, plant),
        savings=figures.cumulative_savings(stored, plant),
        levels={store: figures.store_level(stored, levels) for store, levels in stores.items()},
        lowest_savings=tables.lowest_savings(stored, plant),
        largest_shortfalls=tables.largest_shortfalls(stored, plant),
        strategies=tables.strategies_table(stored, plant),
        months=tables.months_table(stored, plant),
    )


def render(stored: StoredBacktest, reference: Reference) -> str:
    """Return the page's HTML. `reference` has the problem's words for what savings are against."""
    record = stored.record
    return fill_template(
        "backtest.html",
        record.currency,
        page_mark=PAGE_MARK,
        record=record,
        reference=reference.name,
        lead=_lead(stored),
        colour=strategy_colour(RECOMMENDED),
        cases=[_plant_content(stored, plant, reference) for plant in stored.plants],
        daily_band=figures.daily_band(stored),
        hourly_band=figures.hourly_band(stored),
        clock_zone=figures.clock_zone(stored),
        files=[
            InputFile(name, record.origins.get(name, "not stated"), sha256)
            for name, sha256 in record.inputs.items()
        ],
        downloads={
            "backtest_summary.csv": csv_text(stored.summary),
            "backtest_days.csv": csv_text(stored.days),
        },
    )
