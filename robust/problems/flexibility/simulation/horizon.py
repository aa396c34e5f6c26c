"""How long to simulate before and after a day, from the water's travel times."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robust.physics.network import NetworkModel
from robust.physics.substations import most_cooling_K
from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from samplers.ensembles.demand import Demand
from scenarios.core.materials import WATER_J_PER_KG_K

LONGEST_S = 16 * DAY_S
_FIRST_REACH_S = DAY_S
# A wall gives its heat back exponentially, so the end of a front lags by more than its capacity.
_WALL_TAILS = 3
# Of the network's water. A branch that takes less than this cannot hold a pulse that matters.
_NEGLIGIBLE_SHARE = 5e-4


class Horizon(NamedTuple):
    run_in_s: float
    run_out_s: float
    demand: Demand  # over at least that span, so that it need not be drawn again


def _round_trip_s(network: NetworkModel, time_s: Array, flow_kg_s: Array, start_s: float) -> float:
    """How long the slowest water that leaves the plant at `start_s` takes to come back."""
    moved_kg = np.diff(time_s)[:, None] * (flow_kg_s[1:] + flow_kg_s[:-1]) / 2
    entered_kg = np.ascontiguousarray(np.vstack([0 * moved_kg[:1], moved_kg.cumsum(axis=0)]).T)
    content_kg = network.water_kg + _WALL_TAILS * network.wall_kg
    negligible_kg = _NEGLIGIBLE_SHARE * network.water_kg.sum()

    def through(node: int, enter_s: float) -> float:
        leave_kg = np.interp(enter_s, time_s, entered_kg[node]) + content_kg[node]
        if leave_kg <= entered_kg[node, -1]:
            return float(np.interp(leave_kg, entered_kg[node], time_s))
        return enter_s if entered_kg[node, -1] < negligible_kg else math.inf

    reached_s = [start_s]
    for node in range(1, len(network.parent)):
        reached_s.append(through(node, reached_s[network.parent[node]]))
    for node in range(len(network.parent) - 1, 0, -1):
        parent = network.parent[node]
        reached_s[parent] = max(reached_s[parent], through(node, reached_s[node]))
    return reached_s[0] - start_s


def _slowest_flows_kg_s(network: NetworkModel, demand: Demand, hottest_degC: float) -> Array:
    """By [time, node], for the member that draws least."""
    heat_J_per_kg = WATER_J_PER_KG_K * most_cooling_K(network.circuits, hottest_degC)
    flow_kg_s = np.zeros((len(network.parent), *demand.power_W[:, 0].shape))
    for circuit, node in enumerate(network.circuits.node):
        flow_kg_s[node] += demand.power_W[:, circuit] / heat_J_per_kg[circuit]
    for node in range(len(network.parent) - 1, 0, -1):
        flow_kg_s[network.parent[node]] += flow_kg_s[node]
    return np.asarray(flow_kg_s.min(axis=2).T)


def find_horizon(
    network: NetworkModel,
    demand_between: Callable[[float, float], Demand],
    *,
    day_s: tuple[float, float],
    hottest_degC: float,
) -> Horizon:
    """One round trip each, at the slow flows of the hottest supply; at most `LONGEST_S`."""
    (start_s, end_s), reach_s = day_s, _FIRST_REACH_S
    while True:
        demand = demand_between(start_s - reach_s, end_s + reach_s)
        time_s, flow_kg_s = demand.time_s, _slowest_flows_kg_s(network, demand, hottest_degC)
        before, after = time_s <= end_s, time_s >= start_s
        spans_s = (
            _round_trip_s(network, -time_s[before][::-1], flow_kg_s[before][::-1], -start_s),
            _round_trip_s(network, time_s[after], flow_kg_s[after], end_s),
        )
        if max(spans_s) <= reach_s or reach_s >= LONGEST_S:
            hours = np.ceil(np.clip(spans_s, HOUR_S, LONGEST_S) / HOUR_S)
            return Horizon(float(hours[0] * HOUR_S), float(hours[1] * HOUR_S), demand)
        reach_s *= 2
