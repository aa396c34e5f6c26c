"""The manifest and the tables of a study's results, with the look-ups that figures need.

The manifest records the study and how it was run. A case is one setting that is studied, and a
member is one draw of the uncertain inputs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from robust.analysis.choice import savings_by_set
from robust.analysis.summary import judged_rows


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
        """Each case's savings in EUR, indexed by [judged member, strategy]. A failure is NaN."""
        savings_EUR = {}
        for case, rows in judged_rows(self.tables["evaluations"]).groupby("case", sort=False):
            _, savings_EUR[str(case)] = savings_by_set(rows).popitem()  # there is just one set
        return savings_EUR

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

    def outcomes(self, case: str, strategy: str) -> pd.DataFrame:
        """Return one strategy's evaluations on the judged members that did not fail."""
        rows = self.judged_evaluations(case)
        return rows[(rows["strategy"] == strategy) & (rows["status"] == "ok")]
