"""The result tables of a case, which is one day or range of days with one plant.

The members (draws of the uncertain inputs) appear only as quantiles, so no table grows with their
number. The *expected member* has every input at its expected value.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.analysis.summary import evenly_spaced_rows, judged_rows
from robust.plant.dispatch.relaxation import with_switching_fixed
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.rules import is_on, switching_units
from robust.plant.end_value import in_equal_pieces
from robust.plant.tables import Course, dispatch_tables, with_bands
from robust.problems.dispatch.operation import Operation
from robust.problems.dispatch.outlook import Outlook
from robust.problems.dispatch.plan import Plan, setpoints_of
from samplers.core.series import to_stamps

_MAX_BAND_MEMBERS = 100  # the most members from which the bands are drawn; a tuning choice


def plans_table(outlook: Outlook, plans: Sequence[Plan]) -> pd.DataFrame:
    """Return a row for each step of each plan, with a column for a unit and two for a store."""
    plant = outlook.plant
    starts_s = outlook.edges_s[:-1]
    output_MW = np.hstack([plan.output_MW for plan in plans])
    discharge_MW = np.hstack([plan.discharge_MW for plan in plans])
    level_MWh = np.hstack([plan.level_MWh for plan in plans])

    columns = {f"{name}_MW": output_MW[unit] for unit, name in enumerate(plant.units)}
    for store, name in enumerate(plant.stores):
        columns[f"{name}_MW"] = discharge_MW[store]
        columns[f"{name}_level_MWh"] = level_MWh[store]
    time = to_stamps(np.tile(starts_s, len(plans)), outlook.study.timezone)
    positions = np.repeat(np.arange(len(plans)), len(starts_s))
    return pd.DataFrame({"time": time, **columns}, index=positions)


def _dispatch_under(operation: Operation, plan: Plan) -> Dispatch:
    """Return what the members' plants do under a plan.

    The price of heat is that of each member's least-cost dispatch, with its units switched alike.
    """
    terms = operation.terms
    if plan.is_reference:
        idle = np.zeros((len(terms.stores), *operation.load_MW.shape))
        return replace(operation.without_stores, discharge_MW=idle, level_MWh=idle)
    followed = operation.follow(setpoints_of([plan])).dispatch
    runs = {unit: is_on(terms, unit, followed.output_MW) for unit in switching_units(terms)}
    least_cost = operation.least_cost(with_switching_fixed(terms, runs))
    return replace(followed, heat_price_EUR_per_MWh=least_cost.heat_price_EUR_per_MWh)


def _stored_value_table(outlook: Outlook) -> pd.DataFrame:
    """Return what a MWh in the stores is worth at the end, between the levels of each row."""
    capacity_MWh = sum(store.size_MWh for store in outlook.plant.stores.values())
    value = in_equal_pieces(outlook.end_values_EUR_per_MWh[:, None], np.array([capacity_MWh]))
    return pd.DataFrame(
        {
            "from_MWh": value.levels_MWh[:-1, 0],
            "to_MWh": value.levels_MWh[1:, 0],
            "value_EUR_per_MWh": value.EUR_per_MWh[:, 0],
        }
    )


def case_tables(
    outlook: Outlook, members: pd.DataFrame, expected: pd.DataFrame, plan: Plan
) -> dict[str, pd.DataFrame]:
    """Return the tables `conditions`, `plant_dispatch`, `heat_price` and `stored_value`."""
    edges_s = outlook.edges_s
    timezone = outlook.study.timezone
    in_bands = evenly_spaced_rows(judged_rows(members), _MAX_BAND_MEMBERS)
    forcings = [outlook.forcing(rows) for rows in (expected, in_bands)]
    courses = []
    for forcing in forcings:
        dispatch = _dispatch_under(outlook.operation(forcing), plan)
        courses.append(Course.of(dispatch, edges_s, edges_s, forcing.load_MW.shape[1]))
    asset_types = outlook.plant.asset_types
    tables = dispatch_tables(Course.joined(courses), asset_types, edges_s, timezone, plan.method)

    quantities = {"demand_MW": np.hstack([forcing.load_MW for forcing in forcings])}
    if outlook.ensembles.prices:
        prices = [forcing.price_EUR_per_MWh for forcing in forcings]
        quantities["price_EUR_per_MWh"] = np.hstack(prices)
    time = to_stamps(edges_s[:-1], timezone)
    tables["conditions"] = pd.DataFrame({"time": time, **with_bands(quantities)})
    if outlook.plant.stores and outlook.study.dispatch.store_end == "valued":
        tables["stored_value"] = _stored_value_table(outlook)
    return tables
