"""Result tables that hold the rows of several cases."""

from collections.abc import Mapping

import pandas as pd


def stack_by_case(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the tables of several cases into one, with the case's name as the first column."""
    return pd.concat(tables, names=["case"]).reset_index("case").reset_index(drop=True)
