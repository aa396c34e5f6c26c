"""Electricity prices in EUR/MWh, read from a market's export or from a plain table."""

import re
from collections.abc import Iterable

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import Series
from scenarios.core.errors import Findings, InputError
from scenarios.core.names import normalised_name
from scenarios.readers.series.keys import PriceFile
from scenarios.readers.series.reader import Reading, SeriesReader
from scenarios.readers.series.units import (
    EUR_PER_MWH,
    foreign_currency,
    load_unit,
    price_unit,
    temperature_unit,
)
from scenarios.readers.tables import Table

# Assumed bounds on the prices at which Europe's day-ahead auctions may clear. A price outside them
# gets a warning, since it may be a code for a missing value.
_LOWEST_AUCTION_EUR_PER_MWH = -600
_HIGHEST_AUCTION_EUR_PER_MWH = 5000
# Prices that mostly lie outside this range are probably in another unit. It is a tuning choice.
_LOWEST_USUAL_EUR_PER_MWH = 2
_HIGHEST_USUAL_EUR_PER_MWH = 1000

# A word for a price, in several European languages.
_PRICE_WORD = re.compile("pri[cjsx]|preis|auction|spot|hinta|cena", re.IGNORECASE)
# The end of a price's unit, in any currency.
_PER_ENERGY = re.compile("/[kM]Wh")


def read_prices(
    table: Table,
    spec: PriceFile,
    *,
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
    key: str = "series.prices",
) -> Series:
    """Return prices in EUR/MWh, as a single column. `SeriesReader` explains the arguments."""
    warnings = findings.warnings
    reader = SeriesReader(table, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    return read_price_column(reader, spec).timeline.to_series(timezone, warnings)


def read_price_column(reader: SeriesReader, spec: PriceFile) -> Reading:
    """Return the prices in EUR/MWh with their gaps unfilled, and warn of unlikely ones."""
    column = _choose_price_column(reader, spec)
    _refuse_foreign_currency(reader, column)
    unit = reader.unit(column, spec.unit, price_unit)
    if unit is None:
        raise reader.unknown_unit_error(column, EUR_PER_MWH)
    prices_EUR_per_MWh = reader.table.readings(column) * EUR_PER_MWH[unit]
    timeline, intervals = reader.timeline(prices_EUR_per_MWh[:, None], [column])

    if _unit_seems_wrong(prices_EUR_per_MWh):
        reader.warn(
            f"a mean of {timeline.mean:,.4g} EUR/MWh is unlikely. Check that the unit is {unit}."
        )
    else:
        _warn_of_outliers(reader, prices_EUR_per_MWh)
    return Reading(timeline, intervals, [column], unit)


def _choose_price_column(reader: SeriesReader, spec: PriceFile) -> str:
    def has_price_unit(name: str) -> bool:
        return bool(price_unit(reader.table.heading(name))) or name in reader.publisher.units

    def has_no_other_unit(name: str) -> bool:
        heading = reader.table.heading(name)
        return not (foreign_currency(heading) or load_unit(heading) or temperature_unit(heading))

    return reader.choose_column(
        spec.column,
        "the prices",
        lambda name: normalised_name(name) == "price_eur_per_mwh",
        has_price_unit,
        has_no_other_unit,
        _PRICE_WORD.search,
    )


def _refuse_foreign_currency(reader: SeriesReader, column: str) -> None:
    """Refuse another currency in the header, or in the notes unless the header says euros."""
    text = reader.heading(column)
    if not price_unit(text):
        noted = [cell for note in reader.table.notes for cell in note if _PER_ENERGY.search(cell)]
        text = " ".join([text, *noted])
    if currency := foreign_currency(text):
        raise InputError(
            f'{reader.table.name}: "{column}" is in {currency}. '
            "Download the prices in euros, or convert them."
        )


def _unit_seems_wrong(prices_EUR_per_MWh: Array) -> bool:
    """Return whether 95 % of the prices are too small to be in EUR/MWh, or half are too large."""
    magnitudes = np.abs(prices_EUR_per_MWh[~np.isnan(prices_EUR_per_MWh)])
    too_small = np.quantile(magnitudes, 0.95) < _LOWEST_USUAL_EUR_PER_MWH
    too_large = np.median(magnitudes) > _HIGHEST_USUAL_EUR_PER_MWH
    return bool(too_small or too_large)


def _warn_of_outliers(reader: SeriesReader, prices_EUR_per_MWh: Array) -> None:
    too_low = prices_EUR_per_MWh < _LOWEST_AUCTION_EUR_PER_MWH
    too_high = prices_EUR_per_MWh > _HIGHEST_AUCTION_EUR_PER_MWH
    is_outlier = too_low | too_high
    if is_outlier.any():
        row = int(is_outlier.argmax())
        reader.warnings.append(
            f"{reader.table.place(row)}: {prices_EUR_per_MWh[row]:,g} EUR/MWh is past the limits "
            f"of the day-ahead market, as are {is_outlier.sum() - 1} other prices. If it stands "
            "for no value, empty the cell."
        )
