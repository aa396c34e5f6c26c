"""The reader of a substation's table of return temperatures."""

import numpy as np
import pandas as pd

from scenarios.core.errors import InputError
from scenarios.readers.tables import Table


def read_return_table(table: Table) -> pd.DataFrame:
    """Return temperatures by supply (rows) and by one building's load in kW (columns)."""
    table.require("supply_degC", "return_degC")
    supply, back = table.numbers("supply_degC"), table.numbers("return_degC")
    load = table.numbers("load_kW") if table.find("load_kW") else np.zeros(len(supply))
    table.refuse((back > supply) | (back <= 0), "return_degC", "not between 0 and the supply.")
    table.refuse(load < 0, "load_kW", "which is negative.")
    entries = pd.DataFrame({"supply": supply, "load": load, "back": back})
    repeated = entries.duplicated(["supply", "load"]).to_numpy()
    table.refuse(repeated, "supply_degC", "which an earlier row has at the same load.")
    returns = entries.pivot_table(index="supply", columns="load", values="back")
    if len(absent := np.argwhere(returns.isna().to_numpy())):
        row, column = absent[0]
        raise InputError(
            f"{table.name}: has no row for {returns.index[row]:g} °C at "
            f"{returns.columns[column]:g} kW. Every supply needs every load."
        )
    return returns
