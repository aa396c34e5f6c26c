"""The reader of a substation's table of return temperatures."""

import numpy as np
import pandas as pd

from scenarios.core.errors import InputError
from scenarios.readers.tables import Table


def read_return_table(table: Table) -> pd.DataFrame:
    """Return the return temperatures, by supply in °C (rows) and a building's kW (columns)."""
    table.require("supply_degC", "return_degC")
    supply_degC = table.numbers("supply_degC")
    return_degC = table.numbers("return_degC")
    load_kW = table.numbers("load_kW") if table.find("load_kW") else np.zeros(len(supply_degC))
    is_impossible = (return_degC > supply_degC) | (return_degC <= 0)
    table.refuse(is_impossible, "return_degC", "not between 0 and the supply.")
    table.refuse(load_kW < 0, "load_kW", "which is negative.")

    entries = pd.DataFrame({"supply": supply_degC, "load": load_kW, "return": return_degC})
    repeated = entries.duplicated(["supply", "load"]).to_numpy()
    table.refuse(repeated, "supply_degC", "which an earlier row has at the same load.")
    returns = entries.pivot_table(index="supply", columns="load", values="return")
    gaps = np.argwhere(returns.isna().to_numpy())
    if len(gaps):
        row, column = gaps[0]
        raise InputError(
            f"{table.name}: has no row for {returns.index[row]:g} °C at "
            f"{returns.columns[column]:g} kW. Every supply needs every load."
        )
    return returns
