"""Electricity prices."""

import re
from collections.abc import Iterable

import numpy as np

from samplers.core.series import Series
from scenarios.core.errors import Findings, InputError
from scenarios.core.names import normalised_name
from scenarios.readers.series.keys import PriceFile
from scenarios.readers.series.reader import Reader, Reading
from scenarios.readers.series.units import (
    EUR_PER_MWH,
    foreign_currency,
    load_unit,
    price_unit,
    temperature_unit,
)
from scenarios.readers.tables import Table

# Wide of any price at which Europe's day-ahead auctions may clear.
_AUCTION_RANGE_EUR_PER_MWH = (-600, 5000)
_USUAL_RANGE_EUR_PER_MWH = (2, 1000)
_PRICE_WORD = re.compile("pri[cjsx]|preis|auction|spot|hinta|cena", re.IGNORECASE)


def _unit(reader: Reader, column: str, stated: str | None) -> str:
    heading, name = reader.heading(column), reader.table.name
    titles = [cell for row in reader.table.notes for cell in row if re.search("/[kM]Wh", cell)]
    if currency := foreign_currency(
        heading if price_unit(heading) else " ".join([heading, *titles])
    ):
        raise InputError(
            f'{name}: "{column}" is in {currency}. Download the prices in euros, or convert them.'
        )
    unit = reader.unit(column, stated, price_unit)
    if unit is None:
        raise reader.no_unit(column, EUR_PER_MWH)
    return unit


def price_reading(reader: Reader, spec: PriceFile) -> Reading:
    def is_no_other_quantity(name: str) -> bool:
        heading = reader.table.heading(name)
        return not (foreign_currency(heading) or load_unit(heading) or temperature_unit(heading))

    column = reader.choose(
        spec.column,
        "the prices",
        lambda name: normalised_name(name) == "price_eur_per_mwh",
        lambda name: price_unit(reader.table.heading(name)) or name in reader.source.units,
        is_no_other_quantity,
        _PRICE_WORD.search,
    )
    unit = _unit(reader, column, spec.unit)
    values = reader.table.readings(column) * EUR_PER_MWH[unit]
    timeline, intervals = reader.timeline(values[:, None], [column])
    sizes, (low, high) = np.abs(values[~np.isnan(values)]), _USUAL_RANGE_EUR_PER_MWH
    if np.quantile(sizes, 0.95) < low or np.median(sizes) > high:
        reader.warn(
            f"a mean of {timeline.mean:,.4g} EUR/MWh is unlikely. Check that the unit is {unit}."
        )
    elif (
        odd := (values < _AUCTION_RANGE_EUR_PER_MWH[0]) | (values > _AUCTION_RANGE_EUR_PER_MWH[1])
    ).any():
        row = int(odd.argmax())
        reader.warnings.append(
            f"{reader.table.place(row)}: {values[row]:,g} EUR/MWh is past the limits of the "
            f"day-ahead market, as are {odd.sum() - 1} other prices. If it stands for no value, "
            "empty the cell."
        )
    return Reading(timeline, intervals, [column], unit)


def read_prices(
    table: Table,
    spec: PriceFile,
    *,
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
    key: str = "series.prices",
) -> Series:
    """EUR/MWh."""
    reader = Reader(
        table, spec, key=key, timezone=timezone, years=years, warnings=findings.warnings
    )
    return price_reading(reader, spec).timeline.filled(timezone, findings.warnings)
