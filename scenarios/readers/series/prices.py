"""Electricity prices in any currency, read from a market's export or from a plain table."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import Series
from scenarios.core.currency import EUR, USUAL_PER_EUR, Currency
from scenarios.core.errors import Findings
from scenarios.core.names import normalised_name
from scenarios.readers.series.file_currency import (
    header_unit,
    in_euros,
    noted_units,
    settle_currency,
)
from scenarios.readers.series.keys import PriceFile
from scenarios.readers.series.money_units import ENERGIES, MoneyUnit, money_unit
from scenarios.readers.series.reader import Reading, SeriesReader
from scenarios.readers.series.several_files import SeriesFiles, Tables
from scenarios.readers.series.units import load_unit, price_unit, temperature_unit
from scenarios.readers.tables.notation import Notation

# Assumed bounds on the prices at which Europe's day-ahead auctions may clear. A price outside them
# gets a warning, since it may be a code for a missing value.
_LOWEST_AUCTION_EUR_PER_MWH = -600
_HIGHEST_AUCTION_EUR_PER_MWH = 5000
# Prices that mostly lie outside this range are probably in another unit. It is a tuning choice.
_LOWEST_USUAL_EUR_PER_MWH = 2
_HIGHEST_USUAL_EUR_PER_MWH = 1000
# A header may name a currency and no energy. Its prices are then taken to be per MWh if their
# median is above the first number, which no price per kWh reaches. They are taken to be per kWh if
# their median is in the range, as that of hardly any day's prices per MWh is. All three numbers are
# tuning choices.
_SURELY_PER_MWH_EUR = 15
_SURELY_PER_KWH_EUR = (0.015, 0.5)
_EXAMPLE_UNITS = ("EUR/MWh", "EUR/kWh", "ct/kWh", "DKK/MWh", "p/kWh")

# A word for a price, in several European languages.
_PRICE_WORD = re.compile("pri[cjsx]|preis|auction|spot|hinta|cena", re.IGNORECASE)


def read_prices(
    tables: Tables,
    spec: PriceFile,
    *,
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
    key: str = "series.prices",
    currency: Currency | None = None,
) -> Series:
    """Return prices in EUR/MWh, as a single column.

    `currency` is the study's, by default the euro. `SeriesReader` explains the other arguments.
    """
    warnings = findings.warnings
    files = SeriesFiles(tables, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    study_currency = currency or Currency()
    return files.series(lambda reader: read_price_column(reader, spec, study_currency).timeline)


def read_price_column(reader: SeriesReader, spec: PriceFile, currency: Currency | None) -> Reading:
    """Return the prices per MWh with their gaps unfilled, and warn of unlikely ones.

    They are in euros, at the rates of a study's `currency`. Without a study, they stay in the
    file's own currency.
    """
    study_code = currency.code if currency else None
    column = _choose_price_column(reader, spec, study_code or EUR)
    unit = settle_currency(reader, column, _named_unit(reader, column, spec.unit), study_code)
    code = unit.codes[0] if len(unit.codes) == 1 else "kr"  # Only crowns can remain unsettled.
    rate = (currency and currency.rate(code)) or USUAL_PER_EUR.get(unit.codes[0])
    readings = reader.table.readings(column)
    if unit.per is None:
        unit = _with_energy_by_size(reader, column, unit, readings, rate)

    own_prices = readings * unit.factor()
    prices = in_euros(reader, column, own_prices, code, currency) if currency else own_prices
    timeline, intervals = reader.timeline(prices[:, None], [column])
    unit_size = unit.factor() / (rate if currency and rate else 1)
    timeline = timeline.written_as(Notation(reader.table, column, str(unit), unit_size))
    if rate and _unit_seems_wrong(own_prices / rate):
        mean = timeline.mean * (rate if currency else 1)
        reader.warn(f"a mean of {mean:,.4g} {code}/MWh is unlikely. Check that the unit is {unit}.")
    elif rate:
        _warn_of_outliers(reader, own_prices, code, rate)
    return Reading(timeline, intervals, [column], str(unit), EUR if currency else code)


def _choose_price_column(reader: SeriesReader, spec: PriceFile, study_code: str) -> str:
    """Return the column of prices. Of several, that in the wanted currency is best, then euros."""
    stated_codes = money_unit(spec.unit).codes if spec.unit else ()
    wanted_code = study_code if study_code in stated_codes else (*stated_codes, study_code)[0]

    def codes_of(name: str) -> tuple[str, ...]:
        """Return the currencies that a column may be in, if it is known to hold prices."""
        unit = money_unit(reader.publisher.units.get(name) or reader.table.heading(name))
        is_price = unit.is_complete or (EUR not in unit.codes and _PRICE_WORD.search(name))
        return unit.codes if is_price else ()

    def has_no_other_unit(name: str) -> bool:
        heading = reader.table.heading(name)
        codes = money_unit(heading).codes
        is_other_money = codes and not {EUR, wanted_code} & set(codes)
        return not (is_other_money or load_unit(heading) or temperature_unit(heading))

    tests: list[Callable[[str], object]] = []
    if wanted_code != EUR:
        # The word comes first, or a tariff in the study's currency would beat a price in euros.
        tests.append(lambda name: codes_of(name) and _PRICE_WORD.search(name))
        tests.append(lambda name: wanted_code in codes_of(name))
    tests.append(lambda name: normalised_name(name) == "price_eur_per_mwh")
    tests.append(lambda name: EUR in codes_of(name))
    if spec.unit is None:
        tests.append(lambda name: codes_of(name) or EUR in money_unit(name).codes)
    tests += [has_no_other_unit, _PRICE_WORD.search]
    return reader.choose_column(spec.column, "the prices", *tests)


def _named_unit(reader: SeriesReader, column: str, stated: str | None) -> MoneyUnit:
    """Return the unit that the header, the study, the publisher or a note gives, in that order.

    It has a currency, but may lack its energy.
    """
    in_file = money_unit(reader.unit(column, None, price_unit) or "")
    header = header_unit(reader, column)
    if stated:
        return _stated_unit(reader, column, header, money_unit(stated))
    if header.is_complete:
        return header
    shared_codes = tuple(code for code in in_file.codes if code in (header.codes or in_file.codes))
    if shared_codes:
        return in_file._replace(codes=shared_codes)
    if header.codes and header.per is None:
        return header

    noted = {unit._replace(per=header.per) for unit in noted_units(reader)}
    if not header.codes and header.per in ENERGIES and len(noted) == 1:
        return noted.pop()
    raise reader.unknown_unit_error(column, _EXAMPLE_UNITS)


def _stated_unit(
    reader: SeriesReader, column: str, header: MoneyUnit, stated: MoneyUnit
) -> MoneyUnit:
    """Return the study's unit, after checking that the file does not contradict it."""
    if header.codes:
        codes = tuple(code for code in header.codes if code in stated.codes)
        if header.is_complete and (not codes or header.factor() != stated.factor()):
            raise reader.contradiction_error(f"the header says {header}", str(stated))
        if not codes:
            raise reader.contradiction_error(f'"{column}" is in {header}', str(stated))
        return stated._replace(codes=codes)

    noted = noted_units(reader)
    if noted and not any(set(unit.codes) & set(stated.codes) for unit in noted):
        if noted[0].per in ENERGIES:
            raise reader.contradiction_error(f"a note says {noted[0]}", str(stated))
        reader.warn(f"has a note that names {noted[0]}, but is read in {stated}.")
    return stated


def _with_energy_by_size(
    reader: SeriesReader, column: str, unit: MoneyUnit, readings: Array, rate: float | None
) -> MoneyUnit:
    """Return a unit with the one energy for which its prices have a usual size, and say so.

    `rate` is the price of a euro in the unit's currency, if that is known.
    """
    amounts = np.abs(readings[~np.isnan(readings)]) * unit.factor()
    median_EUR = np.median(amounts) / rate if rate and len(amounts) else 0
    lowest_EUR, highest_EUR = _SURELY_PER_KWH_EUR
    if median_EUR > _SURELY_PER_MWH_EUR:
        unit = unit._replace(per="MWh")
    elif lowest_EUR < median_EUR < highest_EUR:
        unit = unit._replace(per="kWh")
    else:
        raise reader.unknown_unit_error(column, [f"{unit}/{energy}" for energy in ENERGIES])
    reader.warn(
        f'"{column}" names no energy, and is taken to be in {unit} by the size of its prices. To '
        f"settle it, set {reader.settings.setting('unit')}."
    )
    return unit


def _unit_seems_wrong(prices_EUR_per_MWh: Array) -> bool:
    """Return whether 95 % of the prices are too small to be in EUR/MWh, or half are too large."""
    magnitudes = np.abs(prices_EUR_per_MWh[~np.isnan(prices_EUR_per_MWh)])
    too_small = np.quantile(magnitudes, 0.95) < _LOWEST_USUAL_EUR_PER_MWH
    too_large = np.median(magnitudes) > _HIGHEST_USUAL_EUR_PER_MWH
    return bool(too_small or too_large)


def _warn_of_outliers(reader: SeriesReader, prices: Array, code: str, rate: float) -> None:
    """Warn of prices per MWh that no auction gives. A euro costs `rate` in their currency."""
    prices_EUR_per_MWh = prices / rate
    too_low = prices_EUR_per_MWh < _LOWEST_AUCTION_EUR_PER_MWH
    too_high = prices_EUR_per_MWh > _HIGHEST_AUCTION_EUR_PER_MWH
    is_outlier = too_low | too_high
    if is_outlier.any():
        row = int(is_outlier.argmax())
        reader.warnings.append(
            f"{reader.table.place(row)}: {prices[row]:,g} {code}/MWh is past the limits "
            f"of the day-ahead market, as are {is_outlier.sum() - 1} other prices. If it stands "
            "for no value, empty the cell."
        )
