"""The tables that the figures need of a case (one day with one plant).

They have a row for each *knot*, which is each quarter of an hour. The members (draws of the
uncertain inputs) appear only as quantiles, so no table grows with their number. The *expected
member* has every input at its expected value. A `decision` is the rise in supply temperature at
each knot, and the *reference* is the schedule with no rise.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from robust.analysis.summary import evenly_spaced_rows, judged_rows
from robust.physics.simd.lanes import LANES
from robust.plant.tables import Course, dispatch_tables, with_bands
from robust.problems.flexibility.schema import KNOT_S
from robust.problems.flexibility.search.batch import FlexibilityBatch
from robust.problems.flexibility.simulation.day import Day, expected_demand, total_demand_MW
from robust.problems.flexibility.simulation.dispatch_cost import DispatchCost
from robust.problems.flexibility.simulation.operation import Operation
from samplers.core.arrays import Array
from samplers.core.series import Series, to_stamps
from samplers.core.units import W_PER_MW
from samplers.draws.members import expected_member, in_batches

# How many members are simulated for the bands around the plant's load; a tuning choice. The
# simulator runs `LANES` members at once, one in each lane.
_SIMULATED_MEMBERS = 3 * LANES
# If the map would hold more temperatures than this, it shows only every half hour or every hour.
# The limit is a tuning choice that keeps the report small.
_MAX_MAP_VALUES = 30_000


def _table_with_bands(day: Day, quantities: Mapping[str, Array]) -> pd.DataFrame:
    """Return a row for each knot, with each quantity's expected value and its quantiles.

    The quantities are indexed by [knot, member], with the expected member in column 0.
    """
    time = to_stamps(day.knots_s, day.study.timezone)
    return pd.DataFrame({"time": time, **with_bands(quantities)})


def _conditions_table(day: Day, members: pd.DataFrame) -> pd.DataFrame:
    """Return the demand, the electricity price and the base capacity at each knot."""
    knots_s = day.knots_s
    totals_MW = [total_demand_MW(expected_demand(day.ensembles, day.start_s, day.end_s), knots_s)]
    for rows in in_batches(members, LANES):
        totals_MW.append(total_demand_MW(day.demand(rows, day.start_s, day.end_s), knots_s))
    quantities = {"demand_MW": np.hstack(totals_MW)}

    prices = day.ensembles.prices
    if day.needs_prices and prices:
        edges_s = np.r_[knots_s, knots_s[-1] + KNOT_S]
        expected_prices = day.prices_EUR_per_MWh(expected_member(prices.inputs), edges_s)
        member_prices = day.prices_EUR_per_MWh(members, edges_s)
        quantities["price_EUR_per_MWh"] = np.hstack([expected_prices, member_prices])

    table = _table_with_bands(day, quantities)
    if np.isfinite(day.capacity_W):
        table["base_capacity_MW"] = day.capacity_W / W_PER_MW
    return table


def _means_around_knots_MW(day: Day, operation: Operation, load_W: Array) -> Array:
    """Turn a load by [step, lane] into its means around the knots, by [knot, lane]."""
    knots_s = day.knots_s
    around_s = np.r_[knots_s[0], knots_s[:-1] + KNOT_S / 2, knots_s[-1]]
    return Series(operation.conditions.edges_s, load_W).held_means(around_s) / W_PER_MW


def _member_loads_MW(day: Day, operation: Operation, count: int, decision: Array) -> Array:
    """Return the plant's load for a batch's `count` members, indexed by [schedule, knot, member].

    Schedule 0 is `decision`, and schedule 1 is the reference.
    """
    loads_MW = []
    for rise_K in (decision, np.zeros(len(decision))):
        _, response = operation.run(np.tile(rise_K, (LANES, 1)))
        loads_MW.append(_means_around_knots_MW(day, operation, response.load_W[:, :count]))
    return np.array(loads_MW)


def _knots_per_map(value_count: int) -> int:
    """Return 1, 2 or 4: the number of knots from one frame of the map to the next.

    `value_count` is the number of temperatures that a frame at every knot would take.
    """
    for stride in (1, 2):
        if value_count <= stride * _MAX_MAP_VALUES:
            return stride
    return 4


def _node_temperatures_table(day: Day, operation: Operation, supply_degC: Array) -> pd.DataFrame:
    """Return the supply that arrives at each node, in the first lane of the last run."""
    simulator = operation.simulator
    node_count = len(day.system.network.parent)
    times_s = day.knots_s[:: _knots_per_map(len(day.knots_s) * node_count)]
    steps = np.rint((times_s - times_s[0]) / simulator.step_s).astype(int)
    return pd.DataFrame(
        {
            "time": to_stamps(times_s.repeat(node_count), day.study.timezone),
            "node": np.tile(np.arange(node_count, dtype=np.int32), len(times_s)),
            "supply_degC": simulator.arriving_degC(supply_degC, steps).ravel().round(2),
        }
    )


def _simulate_expected(
    day: Day, operation: Operation, decision: Array
) -> tuple[Array, pd.DataFrame]:
    """Return the expected member's loads, and the table of its temperatures at the nodes.

    The loads are indexed like those of `_member_loads_MW`, with one member.
    """
    rises_K = np.zeros((LANES, len(decision)))
    rises_K[0] = decision  # the other lanes hold the reference
    supply_degC, response = operation.run(rises_K)
    temperatures = _node_temperatures_table(day, operation, supply_degC)
    loads_MW = _means_around_knots_MW(day, operation, response.load_W[:, :2])
    return loads_MW.T[:, :, None], temperatures


def _plant_tables(
    day: Day,
    make_batch: Callable[[pd.DataFrame], FlexibilityBatch],
    batches: list[pd.DataFrame],
    decision: Array,
) -> dict[str, pd.DataFrame]:
    """Return the day's dispatch under a schedule. The first batch is the expected member."""
    courses = []
    for rows in batches:
        operation = make_batch(rows).reported_operation
        supply_degC, response = operation.run(np.tile(decision, (LANES, 1)))
        assert isinstance(operation.plant, DispatchCost)
        dispatch = operation.plant.run_cycle(response.load_W, supply_degC).dispatch
        all_edges_s = operation.conditions.edges_s[:: operation.plant.block_steps]
        edges_s = all_edges_s[: len(dispatch.unmet_MW) + 1]
        courses.append(Course.of(dispatch, edges_s, day.knots_s, len(rows)))
    asset_types = day.plant.description.asset_types
    course = Course.joined(courses)
    return dispatch_tables(course, asset_types, day.knots_s, day.study.timezone, dispatch.method)


def case_tables(
    day: Day,
    make_batch: Callable[[pd.DataFrame], FlexibilityBatch],
    members: pd.DataFrame,
    expected: pd.DataFrame,
    decision: Array,
) -> dict[str, pd.DataFrame]:
    """Return the tables `conditions`, `operation` and `node_temperatures` of one case.

    A plant of `[assets]` has the tables `plant_dispatch` and `heat_price` too. The bands in these
    and in `operation` come from a few members, spread evenly by their annual demand.
    """
    ranked = judged_rows(members).sort_values("annual_demand_MWh", kind="stable")
    simulated = evenly_spaced_rows(ranked, _SIMULATED_MEMBERS)

    # No operation is kept in a variable, so that a large network's simulator is not held twice.
    expected_MW, temperatures = _simulate_expected(
        day, make_batch(expected).reported_operation, decision
    )
    if expected.columns.empty:  # nothing is uncertain, so the one member is the expected one
        by_batch_MW = [expected_MW]
    else:
        by_batch_MW = [
            _member_loads_MW(day, make_batch(rows).reported_operation, len(rows), decision)
            for rows in in_batches(simulated, LANES)
        ]
    load_MW, reference_MW = np.concatenate([expected_MW, *by_batch_MW], axis=2)
    loads = _table_with_bands(day, {"load_MW": load_MW, "response_MW": load_MW - reference_MW})
    tables = {
        "conditions": _conditions_table(day, members),
        "operation": loads.assign(members=len(simulated)),
        "node_temperatures": temperatures,
    }
    if day.plant.pair is None:
        members_or_expected = expected if expected.columns.empty else simulated
        batches = [expected, *in_batches(members_or_expected, LANES)]
        tables |= _plant_tables(day, make_batch, batches, decision)
    return tables
