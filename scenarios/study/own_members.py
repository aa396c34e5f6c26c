"""The reader of a user's own table of members, which takes the place of drawn ones.

A member is one draw of all uncertain inputs, and is one row of the table. It belongs either to the
training set, from which strategies are made, or to the test set, on which they are judged.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from samplers.draws.distributions import (
    MIDPOINT_PROBABILITIES,
    Choices,
    Distribution,
    MeanAndSpread,
)
from samplers.draws.members import UncertainInput
from samplers.draws.seeds import random_stream
from scenarios.core.currency import CODE, EUR, Currency, rounded, with_code
from scenarios.core.errors import Findings, InputError, first_few, suggestion
from scenarios.readers.tables import Table
from scenarios.study.common import Study

_SETS = ("training", "test")
# A run's members.parquet has these columns besides the inputs. They are accepted, so that a user
# can give that file as the table without editing it.
_DERIVED_COLUMNS = ("member", "set", "annual_demand_MWh")


def _example_values(distribution: Distribution) -> "np.ndarray":
    """Return values that show whether an input is text, and whether it can be negative."""
    if isinstance(distribution, MeanAndSpread):
        return np.array([0.0 if distribution.positive else -1.0])
    if isinstance(distribution, Choices):
        return np.array(distribution.values)
    return distribution.quantile(MIDPOINT_PROBABILITIES)


def _rates_by_header(name: str, currency: Currency) -> dict[str, float]:
    """Return the headers that an input's column may have, each with the price of a euro in it."""
    rates = {name: 1.0}
    for code in (currency.code, *currency.per_other):
        rates.setdefault(with_code(name, EUR, code), currency.rate(code) or 1.0)
    return rates


def _read_input_in_euros(
    table: Table, uncertain: UncertainInput, currency: Currency
) -> "np.ndarray | None":
    """Return an input's column, with amounts of money in euros, or None if the table lacks it."""
    rates = _rates_by_header(uncertain.name, currency)
    headers = list(filter(table.find, rates))
    if not headers:
        return None
    if len(headers) > 1:
        raise InputError(f'{table.name}: has both "{headers[0]}" and "{headers[1]}". Keep one.')
    values = _read_input(table, uncertain, headers[0])
    if headers[0] == uncertain.name:
        return values
    return np.array([rounded(amount) for amount in values / rates[headers[0]]])


def _read_input(table: Table, uncertain: UncertainInput, name: str) -> "np.ndarray":
    """Return the column `name`, after checking that the input can have these values."""
    if uncertain.distribution is None:  # The column holds the seed of a noise process.
        seeds = table.numbers(name)
        table.refuse((seeds < 0) | (seeds % 1 != 0), name, "but a seed is a whole number.")
        return seeds.astype(np.int64)

    examples = _example_values(uncertain.distribution)
    is_numeric = examples.dtype.kind in "iuf"
    values = table.numbers(name) if is_numeric else table.text(name).to_numpy(str)
    if uncertain.is_category:
        categories = list(dict.fromkeys(map(str, examples)))
        table.refuse(~np.isin(values, examples), name, f"which is none of {first_few(categories)}.")
    elif examples.min() >= 0:
        table.refuse(values < 0, name, "but it cannot be negative.")
    return values


def _member_index(table: Table) -> pd.Index:
    """Return the column `member` if it holds whole numbers, or else the rows' numbers from 0."""
    if not table.find("member") or not table.text("member").str.fullmatch(r"\d{1,15}").all():
        return pd.RangeIndex(len(table.cells), name="member")
    numbers = table.text("member").astype(int)
    table.refuse(numbers.duplicated().to_numpy(), "member", "which an earlier row has too.")
    return pd.Index(numbers, name="member")


def _member_sets(table: Table, study: Study) -> "np.ndarray":
    """Return each row's set: the table's own, or a random split in the study's proportion."""
    if table.find("set"):
        sets = table.text("set").str.lower().to_numpy(str)
        table.refuse(~np.isin(sets, _SETS), "set", 'but must be "training" or "test".')
        return sets
    count = len(table.cells)
    ensemble = study.ensemble
    test_count = count * ensemble.test_members // (ensemble.members + ensemble.test_members)
    is_test = random_stream(study.seed, "sets").permutation(count) < test_count
    return np.where(is_test, "test", "training")


def _check_other_columns(
    table: Table, names: list[str], currency: Currency, mistakes: list[str], warnings: list[str]
) -> None:
    """Note a mistake for each column that seems meant as an input, and a warning for the rest."""
    headers = [header for name in names for header in _rates_by_header(name, currency)]
    known = {table.find(header) for header in (*headers, *_DERIVED_COLUMNS)}
    shown_names = [with_code(name, EUR, currency.code) for name in names]
    for column in table.columns:
        if column in known:
            continue
        hint = suggestion(column, shown_names)
        codes = [code for code in CODE.findall(column) if with_code(column, code, EUR) in names]
        if codes:
            mistakes.append(f'{table.name}: "{column}" {currency.lacks_rate(codes[0])}')
        # A dot marks the input of one consumer, as in "Winterslag.u_wall".
        elif hint.startswith(" Did you mean") or "." in column:
            mistakes.append(f'{table.name}: "{column}" is not an uncertain input.{hint}')
        else:
            warnings.append(f'{table.name}: "{column}" is not an uncertain input, and is left out.')


def read_members(
    table: Table, inputs: Sequence[UncertainInput], study: Study, warnings: list[str]
) -> pd.DataFrame:
    """Return the members in a user's table, the training members first.

    The columns are `set` and those of the `inputs` that the table has. Other columns of the table
    are left out, and named in `warnings`.
    """
    names = [uncertain.name for uncertain in inputs]
    findings = Findings()
    _check_other_columns(table, names, study.money, findings.mistakes, warnings)
    columns = {}
    for uncertain in inputs:
        with findings.collect():
            values = _read_input_in_euros(table, uncertain, study.money)
            if values is not None:
                columns[uncertain.name] = values
    findings.raise_mistakes()
    if not columns:
        hint = suggestion("", [with_code(name, EUR, study.currency) for name in names])
        raise InputError(f"{table.name}: has no column for an uncertain input.{hint}")

    sets = _member_sets(table, study)
    if "training" not in sets:
        raise InputError(f"{table.name}: has no training member.")
    members = pd.DataFrame({"set": sets, **columns}, _member_index(table))
    # "training" sorts after "test", so the descending order puts it first.
    return members.sort_values("set", ascending=False, kind="stable")
