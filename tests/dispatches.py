"""Made-up tables of a dispatch, for the tests of its figure and its words."""

import numpy as np
import pandas as pd

from robust.plant.tables import Course, dispatch_tables
from robust.report.money_names import amount_name
from robust.report.stored_tables import StoredTables

ZONE = "Europe/Copenhagen"


def edges_s(first_day, days=1, step_min=60):
    """Return the edges of the steps of some local days."""
    start = pd.Timestamp(first_day, tz=ZONE)
    end = start + pd.DateOffset(days=days)
    return np.arange(start.timestamp(), end.timestamp() + 1, 60 * step_min)


def case_tables(edges, units, stores=None, *, unmet=0.0, dumped=0.0, factors=(1, 1), first_MWh=50):
    """Return the tables of outputs in MW by name. Each member has them times its factor."""
    stores = stores or {}
    steps = len(edges) - 1
    rows = [*units.values(), *stores.values(), unmet, -np.asarray(dumped)]
    output_MW = np.array([np.broadcast_to(row, steps) for row in rows], float)
    given_MWh = np.cumsum(output_MW[len(units) : -2] * np.diff(edges) / 3600, axis=1)
    price = 30.0 + np.arange(steps) % 7
    arrays = (output_MW, first_MWh - given_MWh, price)
    course = Course(*(np.multiply.outer(values, factors) for values in arrays))
    types = dict.fromkeys(units, "boiler") | dict.fromkeys(stores, "store")
    return dispatch_tables(course, types, edges, ZONE, "compiled")


def stored_cases(currency="EUR", **cases):
    """Return stored tables that hold the tables of each case, with their amounts as they are."""
    tables = {}
    for name in next(iter(cases.values())):
        table = pd.concat([of_case[name].assign(case=case) for case, of_case in cases.items()])
        tables[name] = table.rename(columns=lambda column: amount_name(column, currency))
    return StoredTables({"study": {"timezone": ZONE, "currency": currency}}, tables)
