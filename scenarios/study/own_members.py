"""The user's own table of members, in place of drawn ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from samplers.draws.distributions import MIDDLES, Choices, MeanAndSpread
from samplers.draws.members import UncertainInput
from samplers.draws.seeds import random_stream
from scenarios.core.errors import Findings, InputError, first_few, suggestion
from scenarios.readers.tables import Table
from scenarios.study.common import Study

_SETS = ("training", "test")
_DERIVED = ("member", "set", "annual_demand_MWh")  # so that a members.parquet can be handed back


def _values(table: Table, item: UncertainInput) -> "np.ndarray":
    law = item.distribution
    if law is None:
        seeds = table.numbers(item.name)
        table.refuse((seeds < 0) | (seeds % 1 != 0), item.name, "but a seed is a whole number.")
        return seeds.astype(np.int64)
    if isinstance(law, MeanAndSpread):
        drawn = np.array([0.0 if law.positive else -1.0])
    else:
        drawn = np.array(law.values) if isinstance(law, Choices) else law.quantile(MIDDLES)
    values = (
        table.numbers(item.name)
        if drawn.dtype.kind in "iuf"
        else table.text(item.name).to_numpy(str)
    )
    if item.is_category:
        known = list(dict.fromkeys(map(str, drawn)))
        table.refuse(~np.isin(values, drawn), item.name, f"which is none of {first_few(known)}.")
    elif drawn.min() >= 0:
        table.refuse(values < 0, item.name, "but it cannot be negative.")
    return values


def _numbers(table: Table) -> pd.Index:
    """The table's own where they are whole numbers, or else those of its rows, from 0."""
    if table.find("member") and (given := table.text("member")).str.fullmatch(r"\d{1,15}").all():
        table.refuse(
            given.astype(int).duplicated().to_numpy(), "member", "which an earlier row has too."
        )
        return pd.Index(given.astype(int), name="member")
    return pd.RangeIndex(len(table.cells), name="member")


def read_members(
    table: Table, inputs: Sequence[UncertainInput], study: Study, warnings: list[str]
) -> pd.DataFrame:
    """`set` and the inputs that the table has, with the training members first."""
    names, findings = [item.name for item in inputs], Findings()
    known = {table.find(name) for name in (*names, *_DERIVED)}
    for column in (column for column in table.columns if column not in known):
        if (near := suggestion(column, names)).startswith(" Did you mean") or "." in column:
            findings.mistakes.append(f'{table.name}: "{column}" is not an uncertain input.{near}')
        else:
            warnings.append(f'{table.name}: "{column}" is not an uncertain input, and is left out.')
    columns = {}
    for item in (item for item in inputs if table.find(item.name)):
        with findings.collect():
            columns[item.name] = _values(table, item)
    findings.raise_mistakes()
    if not columns:
        raise InputError(
            f"{table.name}: has no column for an uncertain input.{suggestion('', names)}"
        )
    if table.find("set"):
        sets = table.text("set").str.lower().to_numpy(str)
        table.refuse(~np.isin(sets, _SETS), "set", 'but must be "training" or "test".')
    else:
        count, ensemble = len(table.cells), study.ensemble
        test = count * ensemble.test_members // (ensemble.members + ensemble.test_members)
        sets = np.where(
            random_stream(study.seed, "sets").permutation(count) < test, "test", "training"
        )
    if "training" not in sets:
        raise InputError(f"{table.name}: has no training member.")
    members = pd.DataFrame({"set": sets, **columns}, _numbers(table))
    return members.sort_values("set", ascending=False, kind="stable")
