"""Result tables that hold the rows of several cases (the settings that a study compares)."""

from collections.abc import Mapping

import pandas as pd


def stack_by_case(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the tables of several cases into one, with the case's name as the first column."""
    return pd.concat(tables, names=["case"]).reset_index("case").reset_index(drop=True)


def stack_each_by_case(
    tables_by_case: Mapping[str, Mapping[str, pd.DataFrame]],
) -> dict[str, pd.DataFrame]:
    """Turn tables keyed by case and then by name into one stacked table for each name."""
    cases_by_table: dict[str, dict[str, pd.DataFrame]] = {}
    for case, tables in tables_by_case.items():
        for name, table in tables.items():
            cases_by_table.setdefault(name, {})[case] = table
    return {name: stack_by_case(tables) for name, tables in cases_by_table.items()}


def recommended_strategies(summary: pd.DataFrame) -> dict[str, str]:
    """Return the name of the recommended strategy of each case."""
    rows = summary[summary["recommended"]]
    return dict(zip(rows["case"], rows["strategy"], strict=True))
