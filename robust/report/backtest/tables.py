"""The tables of a back-test's page, with every cell formatted as text."""

import math
from dataclasses import dataclass

import pandas as pd

from robust.report.backtest.forecast import band_coverage, forecast_miss
from robust.report.backtest.stored import PERFECT, RECOMMENDED, StoredBacktest
from robust.report.formatting import fine_percent, money, percent
from robust.report.page_tables import StrategyRow, Table
from robust.report.plotting.colours import strategy_colour

_WORST_DAYS = 8  # the rows of a table of the worst days


@dataclass(frozen=True)
class DayRow:
    """One day of a table, with its date in the form 2025-11-25."""

    date: str
    label: str
    cells: list[str]


def _day_row(stored: StoredBacktest, day: pd.Timestamp, savings: "pd.Series[float]") -> DayRow:
    has_failed = math.isnan(savings[RECOMMENDED])
    cells = [
        "failed" if has_failed else money(savings[RECOMMENDED]),
        money(savings[PERFECT]),
        money(savings[PERFECT] - savings[RECOMMENDED]),
        fine_percent(forecast_miss(stored.band[stored.band_dates == day])),
    ]
    return DayRow(f"{day:%Y-%m-%d}", f"{day:%a} {day.day} {day:%b %Y}", cells)


def _days_table(stored: StoredBacktest, savings: pd.DataFrame, order: pd.Index) -> Table[DayRow]:
    rows = [_day_row(stored, day, savings.loc[day]) for day in order[:_WORST_DAYS]]
    return Table(["Saving", "Perfect", "Shortfall", "Forecast's miss"], rows)


def lowest_savings(stored: StoredBacktest, plant: str) -> Table[DayRow]:
    """Return the days on which `recommended` saved least. Those on which it failed come first."""
    savings = stored.savings(plant)
    ranked = savings[RECOMMENDED].sort_values(na_position="first", kind="stable")
    return _days_table(stored, savings, ranked.index)


def largest_shortfalls(stored: StoredBacktest, plant: str) -> Table[DayRow]:
    """Return the days on which `recommended` stayed furthest below `perfect`."""
    savings = stored.savings(plant)
    shortfall = (savings[PERFECT] - savings[RECOMMENDED]).dropna()
    return _days_table(stored, savings, shortfall.sort_values(ascending=False, kind="stable").index)


def months_table(stored: StoredBacktest, plant: str) -> Table[list[str]]:
    """Return for each month what `recommended` and `perfect` saved, and how the forecast did."""
    savings = stored.savings(plant)
    months = pd.DatetimeIndex(savings.index).to_period("M")
    rows = []
    for month in months.unique():
        days = savings[months == month]
        saving = days[RECOMMENDED].sum()
        perfect = days[PERFECT].sum()
        band = stored.band[stored.band_dates.to_period("M") == month]
        rows.append(
            [
                month.strftime("%B %Y"),
                str(len(days)),
                money(saving),
                money(perfect),
                percent(saving / perfect if round(perfect, 2) > 0 else math.nan),
                fine_percent(forecast_miss(band)),
                percent(band_coverage(band)),
            ]
        )
    titles = ["Days", "Saving", "Perfect", "Of perfect", "Forecast's miss", "Hours in the band"]
    return Table(["Month", *titles], rows)


def strategies_table(stored: StoredBacktest, plant: str) -> Table[StrategyRow]:
    """Return each strategy's totals. Failed days and unmet heat are shown where there are any."""
    totals = stored.totals(plant)
    columns = {
        "Saving": totals["saving"].map(money),
        "Of perfect": totals["share_of_perfect"].map(percent),
        "Worst day": totals["worst_day"].map(money),
        "Days with a loss": totals["days_with_loss"].map(str),
    }
    if totals["failed"].any():
        columns["Failed days"] = totals["failed"].map(str)
    unmet_MWh = stored.unmet_MWh(plant)
    if unmet_MWh.any():
        columns["Unmet heat, MWh"] = unmet_MWh.map("{:z,.2f}".format)
    rows = [
        StrategyRow(
            strategy=strategy,
            colour=strategy_colour(strategy),
            recommended=strategy == RECOMMENDED,
            cells=[column[strategy] for column in columns.values()],
        )
        for strategy in totals.index
    ]
    return Table(list(columns), rows)
