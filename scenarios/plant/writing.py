"""The writing of a plant as a file that any study can `include`.

The file holds the currency, the time zone, the fuels, the tariffs and the assets. It leaves out
`extend`, as its sizes are those that have been chosen. Each column of a file that the plant reads
is written beside it, so that the folder stands alone.
"""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from samplers.core.series import Series
from scenarios.core.currency import EUR, Currency, rounded, with_code
from scenarios.core.schema import Section
from scenarios.core.toml_text import toml_key, toml_value
from scenarios.plant.description import Plant
from scenarios.plant.varying import LoadedColumn, is_unread

PLANT_FILE = "plant.toml"
_MAX_DIGITS = 17  # enough to tell any two floats apart
_MAX_STEM_LENGTH = 80  # a choice that is well within the limits of file systems


def _as_typed(amount_EUR: float, per_EUR: float) -> float:
    """Return the shortest amount in another currency that is read as this amount of euros."""
    if per_EUR == 1:
        return amount_EUR
    amount = amount_EUR * per_EUR
    candidates = (float(f"{amount:.{digits}g}") for digits in range(1, _MAX_DIGITS))
    wanted_EUR = rounded(amount_EUR)
    return next((typed for typed in candidates if rounded(typed / per_EUR) == wanted_EUR), amount)


def _csv_text(series: Series, header: str, per_EUR: float) -> str:
    """Return a series of one column as a table, in which its long gaps stay empty."""
    times = pd.to_datetime(series.edges_s, unit="s", utc=True).strftime("%Y-%m-%dT%H:%M:%SZ")
    as_typed = cache(lambda value: _as_typed(value, per_EUR))
    values = np.array([as_typed(value) for value in series.values[:, 0].tolist()])
    for start_s, end_s in series.gaps_s:
        values[(series.middles_s > start_s) & (series.middles_s < end_s)] = np.nan
    table = pd.DataFrame({"start": times[:-1], "end": times[1:], header: values})
    return table.to_csv(index=False, lineterminator="\n")


class _PlantWriter:
    """A writer of a plant's sections, which gathers the files that they name."""

    def __init__(self, currency: Currency) -> None:
        self._currency = currency
        self.files: dict[str, str] = {}

    def keys(self, section: Section, place: str) -> dict[str, Any]:
        """Return the keys of a section that were given or differ from their defaults."""
        keys = {}
        for name, field in type(section).model_fields.items():
            value = getattr(section, name)
            is_given = name in section.model_fields_set or value != field.get_default()
            if is_given and value is not None and name != "extend":
                key = with_code(name, EUR, self._currency.code)
                per_EUR = 1.0 if key == name else self._currency.per_EUR
                keys[key] = self._value(value, place, key, per_EUR)
        return dict(sorted(keys.items(), key=lambda pair: pair[0] != "type"))

    def _value(self, value: Any, place: str, key: str, per_EUR: float) -> Any:
        if isinstance(value, LoadedColumn):
            return self._column(value, place, key, per_EUR)
        assert not is_unread(value), f"the file of {place}.{key} has not been read"
        if isinstance(value, Section):
            return self.keys(value, f"{place}.{key}")
        if isinstance(value, list):
            return [self._value(item, place, key, per_EUR) for item in value]
        return _as_typed(float(value), per_EUR) if isinstance(value, float) else value

    def _column(self, column: LoadedColumn, place: str, key: str, per_EUR: float) -> dict[str, Any]:
        """Add a column's file, and return the keys that read it."""
        stem = re.sub(r"[^A-Za-z0-9_.-]+", "-", place)[:_MAX_STEM_LENGTH]
        name = f"{stem}.{key}.csv"
        if name.casefold() in map(str.casefold, self.files):
            name = f"{stem}.{key}.{len(self.files)}.csv"
        self.files[name] = _csv_text(column.series, key, per_EUR)
        keys: dict[str, Any] = {"file": name, "column": key}
        if column.scale is not None:  # It also says that unusual values are meant.
            keys["scale"] = 1
        if column.origin != "given":
            keys["origin"] = column.origin
        return keys


def _table_text(header: str, keys: Mapping[str, Any]) -> str:
    lines = [f"{toml_key(key)} = {toml_value(value)}" for key, value in keys.items()]
    return "\n".join([header, *lines]) + "\n"


def plant_toml(
    plant: Plant,
    currency: Currency,
    timezone: str,
    *,
    comment: str = "A plant that a study can include.",
    more_tables: Mapping[str, Mapping[str, Any]] | None = None,
) -> dict[str, bytes]:
    """Return the content of `plant.toml` and of the files that it names, by their names.

    `comment` opens the file. `more_tables` are written as they are, by their dotted names, such as
    a `network` and the `series` that go with the plant.
    """
    writer = _PlantWriter(currency)
    top: dict[str, Any] = {"timezone": timezone, "currency": currency.code}
    if currency.code != EUR:
        top["currency_per_EUR"] = currency.per_EUR

    tables: dict[str, Mapping[str, Any]] = dict(more_tables or {})
    for name, fuel in plant.fuels.items():
        tables[f"fuels.{toml_key(name)}"] = writer.keys(fuel, f"fuels.{name}")
    if tariffs := writer.keys(plant.tariffs, "tariffs"):
        tables["tariffs"] = tariffs
    for name, asset in plant.assets.items():
        tables[f"assets.{toml_key(name)}"] = writer.keys(asset, f"assets.{name}")

    heading = "\n".join(f"# {line}" for line in comment.splitlines())
    texts = [_table_text(f"[{name}]", keys) for name, keys in tables.items()]
    files = {PLANT_FILE: "\n".join([_table_text(heading, top), *texts]), **writer.files}
    return {name: text.encode() for name, text in files.items()}
