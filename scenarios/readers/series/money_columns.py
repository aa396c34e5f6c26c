"""A price that a study gives as a column of a file, such as that of gas or of CO2.

Its key, such as `price_DKK_per_MWh`, has a unit. It holds for all that the file leaves unsaid.
"""

import math

import numpy as np

from scenarios.core.currency import EUR, Currency
from scenarios.core.errors import InputError
from scenarios.readers.series.file_currency import (
    header_unit,
    in_euros,
    noted_units,
    settle_currency,
)
from scenarios.readers.series.money_units import DIVISORS, MoneyUnit, money_unit
from scenarios.readers.series.quantities import ColumnFile
from scenarios.readers.series.reader import SeriesReader
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables.notation import Notation

# A price per MWh or per tonne whose peak is outside this range gets a warning. The range is a
# tuning choice.
_LOWEST_USUAL_PEAK_EUR = 0.5
_HIGHEST_USUAL_PEAK_EUR = 10_000


def is_usual_peak(peak_EUR: float) -> bool:
    """Return whether the greatest size of a price per MWh or per tonne is usual, or is zero."""
    return not peak_EUR or _LOWEST_USUAL_PEAK_EUR < peak_EUR < _HIGHEST_USUAL_PEAK_EUR


def read_money_column(
    reader: SeriesReader, spec: ColumnFile, key_unit: MoneyUnit, currency: Currency
) -> Timeline:
    """Return a column in euros per MWh or per tonne, whichever `key_unit` is for."""
    per = key_unit.per or "MWh"
    column = _choose_column(reader, spec, key_unit)
    unit = _file_unit(reader, column, key_unit, currency)
    factor = _factor(reader, column, spec.scale, unit, key_unit)
    amounts = reader.table.readings(column) * factor
    amounts_EUR = in_euros(reader, column, amounts, unit.codes[0], currency)
    timeline, _ = reader.timeline(amounts_EUR[:, None], [column])

    if spec.scale is None and not is_usual_peak(np.nanmax(np.abs(amounts_EUR))):
        reader.warn(
            f'"{column}" peaks at {np.nanmax(np.abs(amounts)):,.4g} {unit.codes[0]}/{per}, which '
            f"is unlikely. For another unit, set {reader.settings.setting('scale')}."
        )
    unit_size = factor / (currency.rate(unit.codes[0]) or 1)
    return timeline.written_as(Notation(reader.table, column, unit_size=unit_size))


def _choose_column(reader: SeriesReader, spec: ColumnFile, key_unit: MoneyUnit) -> str:
    """Return the named column, or the only one. Of one price in two currencies, either will do."""
    divisors = DIVISORS[key_unit.per or "MWh"]

    def unit_of(name: str) -> MoneyUnit:
        return money_unit(reader.table.heading(name))

    def name_without_currency(name: str) -> str:
        return name.casefold().replace("".join(unit_of(name).codes).casefold(), "")

    def is_best_of_its_twins(name: str) -> bool:
        twins = [
            other
            for other in reader.value_columns()
            if name_without_currency(other) == name_without_currency(name)
        ]
        best = max(
            twins,
            key=lambda twin: [unit_of(twin).codes == codes for codes in (key_unit.codes, (EUR,))],
        )
        return name == best

    return reader.choose_column(
        spec.column,
        "the price",
        lambda name: unit_of(name).per in (None, *divisors),
        is_best_of_its_twins,
    )


def _file_unit(
    reader: SeriesReader, column: str, key_unit: MoneyUnit, currency: Currency
) -> MoneyUnit:
    """Return the unit of a column by its header or else the notes, with the key's as a default."""
    unit = header_unit(reader, column)
    noted = set() if unit.codes else set(noted_units(reader))
    if len(noted) > 1:
        units = " and ".join(sorted(map(str, noted)))
        raise InputError(
            f"{reader.table.name}: has notes that name {units}. "
            f'Give "{column}" its unit in its header.'
        )
    if noted:
        (in_note,) = noted
        unit = in_note._replace(per=unit.per or in_note.per)
    if not unit.codes:
        return key_unit._replace(per=unit.per)
    # A sign that several currencies share means the key's, if that is one of them.
    key_code = key_unit.codes[0]
    likely_code = key_code if key_code in unit.codes else currency.code
    return settle_currency(reader, column, unit, likely_code)


def _factor(
    reader: SeriesReader, column: str, scale: float | None, unit: MoneyUnit, key_unit: MoneyUnit
) -> float:
    """Return the factor that turns a column's numbers into whole money per MWh or per tonne."""
    per = key_unit.per or "MWh"
    place = f'{reader.table.name}: "{column}"'
    setting = reader.settings.setting("scale")
    is_known = unit.per in DIVISORS[per] or (unit.per is None and not unit.is_hundredth)
    if scale is None:
        if not is_known:
            raise InputError(
                f"{place} is in no unit that is known to convert to {unit.codes[0]}/{per}. Set "
                f"{setting} to the factor that does."
            )
        return unit.factor(per)

    if unit.codes != key_unit.codes:
        raise InputError(
            f"{place} is in {unit.codes[0]}, and {setting} cannot convert a currency. Write the "
            f"key with {unit.codes[0]}."
        )
    if is_known and unit.factor(per) != 1 and not math.isclose(scale, unit.factor(per)):
        raise InputError(f"{place} is in {unit}, which needs no {setting}. Leave that key out.")
    return scale
