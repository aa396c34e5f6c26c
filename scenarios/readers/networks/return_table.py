"""The reader of a table that gives a substation's return temperature by supply and load."""

import numpy as np
import pandas as pd

from scenarios.core.errors import InputError
from scenarios.readers.tables import Table


def read_return_table(table: Table) -> pd.DataFrame:
    """Read the return temperatures in °C into a grid, which must be complete.

    The grid has a row for each supply temperature in °C, and a column for each load of one building
    in kW. A table without `load_kW` gives a single column, at a load of 0.
    """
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
    grid_degC = entries.pivot_table(index="supply", columns="load", values="return")
    empty_cells = np.argwhere(grid_degC.isna().to_numpy())
    if len(empty_cells):
        row, column = empty_cells[0]
        raise InputError(
            f"{table.name}: has no row for {grid_degC.index[row]:g} °C at "
            f"{grid_degC.columns[column]:g} kW. Every supply needs every load."
        )
    return grid_degC
