"""The manifest and the tables of a study's results, with the look-ups that figures need.

The manifest records the study and how it was run. A case is one setting that is studied, and a
member is one draw of the uncertain inputs.

Unlike the rest of the product, the report works in the study's currency, as the stored tables do.
Its variables for amounts therefore name no currency.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from robust.analysis.choice import savings_by_set
from robust.analysis.risk import HALF_A_CENT_EUR
from robust.analysis.summary import judged_rows
from robust.report.formatting import money
from robust.report.money_names import amount_name
from scenarios.core.currency import EUR


@dataclass(frozen=True)
class StoredTables:
    """The stored data from which figures are drawn.

    The *judged* members are those on which the verdict rests: the test members, or the training
    members if there are no others.
    """

    manifest: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]

    @property
    def study(self) -> Mapping[str, Any]:
        """The study's keys and values, with every default."""
        study: Mapping[str, Any] = self.manifest["study"]
        return study

    @property
    def currency(self) -> str:
        """The code of the currency that all amounts in the tables and the study's keys are in."""
        return str(self.study.get("currency", EUR))

    @property
    def per_EUR(self) -> float:
        """The price of one euro in the study's currency, which converts a threshold in euros."""
        return float(self.study.get("currency_per_EUR", 1.0))

    @property
    def half_a_cent(self) -> float:
        """Half a euro cent in the study's currency. A smaller saving or loss counts as none."""
        return HALF_A_CENT_EUR * self.per_EUR

    def money_name(self, name: str) -> str:
        """Return what a column or key such as `cost_EUR` is called in the study's currency."""
        return amount_name(name, self.currency)

    def amount(self, value: float) -> str:
        """Return an amount from the tables as text with its currency, such as "1,250 DKK"."""
        return f"{money(value)} {self.currency}"

    @cached_property
    def cases(self) -> list[str]:
        """The names of the cases, in the study's order."""
        return list(self.tables["summary"]["case"].unique())

    @cached_property
    def has_spread(self) -> bool:
        """Whether several members are judged. With a single one, there is no risk to show."""
        return len(judged_rows(self.tables["members"])) > 1

    @cached_property
    def recommended_rows(self) -> dict[str, dict[Any, Any]]:
        """The summary's row for the recommended strategy on the judged members, by case."""
        rows = judged_rows(self.tables["summary"])
        return {row["case"]: row for row in rows[rows["recommended"]].to_dict("records")}

    @cached_property
    def savings(self) -> dict[str, pd.DataFrame]:
        """Each case's savings, indexed by [judged member, strategy]. A failure is NaN."""
        column = self.money_name("saving_EUR")
        savings = {}
        for case, rows in judged_rows(self.tables["evaluations"]).groupby("case", sort=False):
            _, savings[str(case)] = savings_by_set(rows, column).popitem()  # there is just one set
        return savings

    @cached_property
    def _rows_by_table_and_case(self) -> dict[tuple[str, str], pd.DataFrame]:
        """The cache of `of_case`, which starts empty."""
        return {}

    def of_case(self, table: str, case: str) -> pd.DataFrame:
        """Return a table's rows for one case. There are none if the results lack the table."""
        cache = self._rows_by_table_and_case
        if (table, case) not in cache:
            rows = self.tables[table] if table in self.tables else pd.DataFrame(columns=["case"])
            cache[table, case] = rows[rows["case"] == case]
        return cache[table, case].copy(deep=False)

    def recommended(self, case: str) -> str:
        """Return the name of the strategy that is recommended for a case."""
        return str(self.recommended_rows[case]["strategy"])

    def strategy_names(self, case: str) -> list[str]:
        """Return the strategies that make one decision for all members, unlike `perfect`."""
        return list(self.of_case("strategies", case)["strategy"].unique())

    def decision(self, case: str, strategy: str) -> pd.DataFrame:
        """Return the rows of a strategy's decision, without the case's empty columns."""
        rows = self.of_case("strategies", case).dropna(axis="columns", how="all")
        return rows[rows["strategy"] == strategy].drop(columns=["case", "strategy"])

    def judged_evaluations(self, case: str) -> pd.DataFrame:
        """Return a case's evaluations of every strategy on the judged members."""
        return judged_rows(self.of_case("evaluations", case))

    def outcome_table(self, case: str, column: str) -> pd.DataFrame:
        """Return a column of the evaluations by [judged member, strategy], NaN where unknown."""
        rows = self.judged_evaluations(case)
        values = rows[column].where(rows["status"] == "ok") if column in rows else None
        table = rows.assign(value=values).pivot(index="member", columns="strategy", values="value")
        return table.reindex(columns=rows["strategy"].unique())

    def outcomes(self, case: str, strategy: str) -> pd.DataFrame:
        """Return one strategy's evaluations on the judged members that did not fail."""
        rows = self.judged_evaluations(case)
        return rows[(rows["strategy"] == strategy) & (rows["status"] == "ok")]
