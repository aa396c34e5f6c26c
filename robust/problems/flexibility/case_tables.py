"""What the figures need of a case. No table grows with the number of members."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robust.analysis.summary import judged_rows, spread_over
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.simulation.day import expected_demand
from robust.problems.flexibility.simulation.nominal import KNOT_S
from robust.problems.flexibility.simulation.operation import Operation
from samplers.core.arrays import Array
from samplers.core.series import Series, apply_matrix, interpolation_matrix, to_stamps
from samplers.core.units import W_PER_MW
from samplers.draws.members import expected_member, in_batches
from samplers.ensembles.demand import Demand

if TYPE_CHECKING:
    from robust.problems.flexibility.case import FlexibilityCase

_OPERATED_MEMBERS = 3 * LANES
_MAP_VALUES = 30_000  # beyond which a network is mapped every half hour, or every hour


def _with_bands(case: "FlexibilityCase", fans: Mapping[str, Array]) -> pd.DataFrame:
    """From values by [knot, member], where the expected member comes first."""
    columns = {}
    for name, values in fans.items():
        columns[name] = values[:, 0]
        for label, rank in (("min", 0), ("q05", 0.05), ("q95", 0.95), ("max", 1)):
            columns[f"{label}_{name}"] = np.quantile(values[:, 1:], rank, axis=1)
    return pd.DataFrame({"time": to_stamps(case.knots_s, case.day.study.timezone), **columns})


def _conditions(case: "FlexibilityCase", members: pd.DataFrame) -> pd.DataFrame:
    day, knots_s = case.day, case.knots_s

    def total_MW(demand: Demand) -> Array:
        return (
            apply_matrix(interpolation_matrix(demand.time_s, knots_s), demand.power_W.sum(axis=1))
            / W_PER_MW
        )

    totals_MW = [total_MW(expected_demand(day.ensembles, day.start_s, day.end_s))]
    totals_MW += [
        total_MW(day.demand(p, day.start_s, day.end_s)) for p in in_batches(members, LANES)
    ]
    fans = {"demand_MW": np.hstack(totals_MW)}
    if day.has_market and (prices := day.ensembles.prices):
        edges_s = np.r_[knots_s, knots_s[-1] + KNOT_S]
        drawn = (expected_member(prices.inputs), members)
        fans["price_EUR_per_MWh"] = np.hstack([day.prices_EUR_per_MWh(r, edges_s) for r in drawn])
    table = _with_bands(case, fans)
    if np.isfinite(day.capacity_W):
        table["base_capacity_MW"] = day.capacity_W / W_PER_MW
    return table


def _around_knots_MW(case: "FlexibilityCase", operation: Operation, load_W: Array) -> Array:
    knots_s = case.knots_s
    around_s = np.r_[knots_s[0], knots_s[:-1] + KNOT_S / 2, knots_s[-1]]
    return Series(operation.conditions.edges_s, load_W).held_means(around_s) / W_PER_MW


def _loads_MW(case: "FlexibilityCase", members: pd.DataFrame, decision: Array) -> Array:
    """With the decision and with the reference, by [knot, member]."""
    operation = case.batch(members).reported
    runs = (operation.run(np.tile(rise_K, (LANES, 1)))[1] for rise_K in (decision, case.reference))
    return np.array([_around_knots_MW(case, operation, r.load_W[:, : len(members)]) for r in runs])


def _node_temperatures(
    case: "FlexibilityCase", operation: Operation, supply_degC: Array
) -> pd.DataFrame:
    simulator, nodes = operation.simulator, len(case.day.system.network.parent)
    strides = (stride for stride in (1, 2) if len(case.knots_s) * nodes <= stride * _MAP_VALUES)
    times_s = case.knots_s[:: next(strides, 4)]
    steps = np.rint((times_s - times_s[0]) / simulator.step_s).astype(int)
    return pd.DataFrame(
        {
            "time": to_stamps(times_s.repeat(nodes), case.day.study.timezone),
            "node": np.tile(np.arange(nodes, dtype=np.int32), len(times_s)),
            "supply_degC": simulator.arriving_degC(supply_degC, steps).ravel().round(2),
        }
    )


def case_tables(
    case: "FlexibilityCase", members: pd.DataFrame, expected: pd.DataFrame, decision: Array
) -> dict[str, pd.DataFrame]:
    ranked = judged_rows(members).sort_values("annual_demand_MWh", kind="stable")
    operated = spread_over(ranked, _OPERATED_MEMBERS)
    operation = case.batch(expected).reported
    supply_degC, response = operation.run(np.array([decision, *[case.reference] * (LANES - 1)]))
    temperatures = _node_temperatures(case, operation, supply_degC)
    loads_MW = [_around_knots_MW(case, operation, response.load_W[:, :2]).T[:, :, None]]
    del operation  # a large network's simulator is not to be held twice
    if expected.columns.empty:  # nothing is uncertain, so the one member is the expected one
        loads_MW *= 2
    else:
        loads_MW += [_loads_MW(case, part, decision) for part in in_batches(operated, LANES)]
    load_MW, reference_MW = np.concatenate(loads_MW, axis=2)
    operations = _with_bands(case, {"load_MW": load_MW, "response_MW": load_MW - reference_MW})
    return {
        "conditions": _conditions(case, members),
        "operation": operations.assign(members=len(operated)),
        "node_temperatures": temperatures,
    }
