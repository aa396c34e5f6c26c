"""Finding the one currency that a column of prices is in, and converting it to euros.

A table's *notes* are the rows above and below its values.
"""

import re

import numpy as np

from samplers.core.arrays import Array
from scenarios.core.currency import EUR, Currency, rounded
from scenarios.core.errors import InputError
from scenarios.readers.series.money_units import ENERGIES, MoneyUnit, money_unit
from scenarios.readers.series.reader import SeriesReader

# A Nordic bidding zone such as NO1. Its country's letters begin the code of that country's crown.
_NORDIC_ZONE = re.compile(r"(?<![A-Z])(DK|NO|SE) ?[1-5](?!\d)", re.IGNORECASE)


def header_unit(reader: SeriesReader, column: str) -> MoneyUnit:
    """Return what a column's header and its rows and columns of units say about its money."""
    reader.refuse_mixed_units()
    unit = money_unit(reader.heading(column))
    if unit.sign and not unit.codes:
        raise InputError(
            f'{reader.table.name}: "{column}" is said to be in both {unit.sign}. Keep one.'
        )
    return unit


def noted_units(reader: SeriesReader) -> list[MoneyUnit]:
    """Return the units of money in the notes: the prices of energy, or else any others."""
    units = [money_unit(cell) for note in reader.table.notes for cell in note]
    with_money = [unit for unit in units if unit.codes]
    return [unit for unit in with_money if unit.per in ENERGIES] or with_money


def settle_currency(
    reader: SeriesReader, column: str, unit: MoneyUnit, study_code: str | None
) -> MoneyUnit:
    """Return a unit with only one of the currencies that its sign may mean.

    The file's notes come first, and then the study's currency. Without a study, crowns may stay
    unsettled.
    """
    if len(unit.codes) == 1:
        return unit
    in_notes = [money_unit(cell).codes for note in reader.table.notes for cell in note]
    noted = [code for code in unit.codes if (code,) in in_notes]
    if len(noted) == 1:
        code = noted[0]
    elif unit.sign in ("$", "¢") and study_code in unit.codes:
        code = study_code
    elif unit.sign in ("$", "¢", "ct"):
        code = unit.codes[0]
    elif study_code in unit.codes and not noted and _suits_zone(reader, column, study_code):
        code = study_code
    else:
        return _unsettled_crowns(reader, column, unit, has_study=study_code is not None)

    may_be_other_cents = unit.sign == "¢" or (study_code != EUR and study_code in unit.codes)
    if code == EUR and not noted and may_be_other_cents:
        reader.warn(f'"{column}" is taken to be in euro cents. If it is not, {_way_out(unit)}')
    return unit._replace(codes=(code,))


def _way_out(unit: MoneyUnit) -> str:
    other_code = next(code for code in unit.codes if code != EUR)
    example = unit._replace(codes=(other_code,))
    return f'name the currency in its header or its unit, as in "{example}".'


def _suits_zone(reader: SeriesReader, column: str, code: str) -> bool:
    """Return whether the column names no Nordic bidding zone, or one whose crown is `code`."""
    labels = [reader.table.cells[name].iloc[0] for name in reader.columns_of("text")]
    countries = _NORDIC_ZONE.findall(" ".join([reader.heading(column), *labels]))
    return not countries or code[:2] in map(str.upper, countries)


def _unsettled_crowns(
    reader: SeriesReader, column: str, unit: MoneyUnit, *, has_study: bool
) -> MoneyUnit:
    """Refuse crowns of an unknown country in a study, and only warn of them without one."""
    cause = f'"{column}" is in {unit}, which may be {" or ".join(unit.codes)}.'
    if has_study:
        raise InputError(f"{reader.table.name}: {cause} To settle it, {_way_out(unit)}")
    reader.warn(f"{cause} A study in one of these takes it for its own. Else, {_way_out(unit)}")
    return unit


def in_euros(
    reader: SeriesReader, column: str, amounts: Array, code: str, currency: Currency
) -> Array:
    """Return a column's amounts in euros, or refuse a currency for which the study has no rate."""
    if code == EUR:
        return amounts
    rate = currency.rate(code)
    if rate is None:
        raise InputError(f'{reader.table.name}: "{column}" {currency.lacks_rate(code)}')
    return np.array([rounded(amount) for amount in amounts / rate])
