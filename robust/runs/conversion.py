"""The conversion of result tables between the euro and a study's currency.

The pipeline computes in euros. What a user gets is converted here: each column that is named as an
amount (see `robust.report.money_names`), in any table. The common tables also have amounts under
plain names such as `mean`, and cells that name a column or hold a limit on one. Those are listed
below.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from robust.report.money_names import amount_name
from scenarios.core.currency import EUR, Currency

# A product of floats ends in noise, as in 1.1 * 3 = 3.3000000000000003. A limit in a rule
# is rounded to this many significant digits, which removes the noise and nothing else.
_READABLE_DIGITS = 14


def _with_intervals(*columns: str) -> list[str]:
    return [f"{column}{end}" for column in columns for end in ("", "_low", "_high")]


# By table, the columns that hold amounts although their names have no currency.
_PLAIN_AMOUNTS = {
    "summary": [
        *_with_intervals("mean", "cvar"),
        *("q05", "median", "q95", "worst", "mean_regret", "max_regret"),
    ],
    "frontier": ["mean", "cvar"],
    "verdict": _with_intervals("value_of_stochastic_solution", "value_of_perfect_information"),
}
# Morris's effects have the unit of what is explained. All other indices are shares.
_EFFECTS = [*_with_intervals("mu_star"), "mu", "sigma"]
# By table of indices, the column that names what is explained.
_EXPLAINED = {"sensitivity": "outcome", "hourly_sensitivity": "series"}
# The tables whose column `input` names an uncertain input, or a pair of them as "a & b".
_NAMING_INPUTS = ("uncertain_inputs", *_EXPLAINED)
# By table, the column whose cells name an outcome, a series or a key of the study.
_QUANTITY_NAMES = _EXPLAINED | {"cases": "swept", "percentiles": "ranked_by"}

_NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
# A condition of a rule, such as "price_EUR <= 0.89" or "price_EUR in [1, 2]". The first choices
# skip the quoted name of a category, which could look like a condition.
_CONDITION = re.compile(
    r"""'[^']*'|"[^"]*"|"""
    rf"(?P<name>`[^`]*`|\w+) (?P<operator><=|>|==|in) (?P<limits>{_NUMBER}|\[[-+\d.e, ]*\])"
)


def _holds_numbers(column: "pd.Series[Any]") -> bool:
    return pd.api.types.infer_dtype(column) in (
        "floating",
        "integer",
        "mixed-integer-float",
        "empty",
    )


def _rename_inputs(cell: str, names: Mapping[str, str]) -> str:
    """Rename an input or a pair of inputs. A group, which may be a user's name, keeps its name."""
    return " & ".join(names.get(part, part) for part in cell.split(" & "))


@dataclass(frozen=True)
class Conversion:
    """A change of currency, which renames amounts and multiplies them by a rate."""

    old_code: str
    new_code: str
    rate: float

    @classmethod
    def to(cls, currency: Currency) -> Self:
        """Return the conversion from euros to a study's currency."""
        return cls(EUR, currency.code, currency.per_EUR)

    def inverse(self) -> "Conversion":
        """Return the conversion that undoes this one, up to rounding."""
        return Conversion(self.new_code, self.old_code, 1 / self.rate)

    @property
    def changes_nothing(self) -> bool:
        """Whether the two currencies are the same."""
        return self.old_code == self.new_code

    def name(self, name: str) -> str:
        """Return an amount's name in the new currency, and any other name as it is."""
        return amount_name(name, self.new_code, old_code=self.old_code)

    def new_names(self, table: pd.DataFrame) -> dict[str, str]:
        """Return the new name of each column that is named as an amount and holds numbers.

        A user's own problem may give a column in both currencies. Both are then left as they are.
        """
        names = {name: self.name(name) for name in table.columns if isinstance(name, str)}
        return {
            old: new
            for old, new in names.items()
            if new not in table and _holds_numbers(table[old])
        }

    def columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table with those columns converted that are named as amounts."""
        names = self.new_names(table)
        amounts = {old: table[old].astype(float) * self.rate for old in names}
        return table.assign(**amounts).rename(columns=names)

    def rules(self, table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
        """Return a table of rules with new names and limits, which select the same members.

        `names` holds the new name of each column that has been converted.
        """

        def convert_condition(condition: re.Match[str]) -> str:
            old_name = (condition["name"] or "").strip("`")
            if old_name not in names:
                return condition[0]
            name = condition["name"].replace(old_name, names[old_name])
            operator = condition["operator"]
            limits = re.sub(
                _NUMBER, lambda limit: self._limit(limit[0], operator), condition["limits"]
            )
            return f"{name} {operator} {limits}"

        if table.empty:
            return table
        return table.assign(
            rule=[_CONDITION.sub(convert_condition, text) for text in table["rule"]]
        )

    def _limit(self, text: str, operator: str) -> str:
        """Convert a number in a rule. A category must equal the table's value, to the last bit."""
        limit = float(text) * self.rate
        if operator not in ("==", "in"):
            limit = float(f"{limit:.{_READABLE_DIGITS}g}")
        return repr(limit).removesuffix(".0")

    def tables(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """Return the tables of a run in the new currency. The given tables are not changed."""
        if self.changes_nothing:
            return dict(tables)
        input_names = self.new_names(tables["members"])
        converted = {name: self._table(name, table, input_names) for name, table in tables.items()}
        if "rules" in tables:
            variable_names = self.new_names(tables["evaluations"]) | input_names
            converted["rules"] = self.rules(tables["rules"], variable_names)
        return converted

    def _table(
        self, name: str, table: pd.DataFrame, input_names: Mapping[str, str]
    ) -> pd.DataFrame:
        table = self.columns(table)
        if table.empty:
            return table
        for column in _PLAIN_AMOUNTS.get(name, ()):
            table[column] *= self.rate
        if name in _EXPLAINED:
            explained = table[_EXPLAINED[name]]
            is_amount = explained.map(self.name) != explained
            for column in table.columns.intersection(_EFFECTS):
                table[column] = table[column].mask(is_amount, table[column] * self.rate)
        if name in _QUANTITY_NAMES:
            column = _QUANTITY_NAMES[name]
            table[column] = table[column].map(self.name)
        if name in _NAMING_INPUTS:
            table["input"] = table["input"].map(lambda cell: _rename_inputs(cell, input_names))
        return table
