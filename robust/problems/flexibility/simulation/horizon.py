"""How long to simulate before and after a day, from the water's travel times.

A simulation starts with pipes at even temperatures, which no real network has. The *run-in* is the
time before the day in which that water is flushed out. It is the same for all schedules, and its
cost is not counted. The *run-out* is the time after the day, at the nominal supply, and its cost is
counted: water that was sent out hot in the evening changes the plant's load until it has come back.
Without a run-out, a search would push this rebound past midnight, where it costs nothing.

Each of the two lasts as long as the slowest water takes from the plant to a consumer and back. That
is worked out from the flows alone, with no simulation: water leaves a pipe once as much as the pipe
holds has entered behind it. The flows are the lowest of any member (draw of the uncertain inputs),
at the hottest supply, and so are slower than any that a schedule brings about.
"""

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

LONGEST_S = 16 * DAY_S  # the chosen limit on a run-in, and on a run-out
_FIRST_MARGIN_S = DAY_S  # the demand is first drawn for this long before and after the day
# A pipe's steel wall gives its heat back exponentially, which delays the end of a pulse of hot
# water. So the wall's heat capacity counts this many times; after three time constants, 5 % is
# left.
_WALL_TAILS = 3
# A pipe through which less than this share of the network's water flows is assumed to store no heat
# that matters. It adds no travel time, even if its water never comes out.
_NEGLIGIBLE_SHARE = 5e-4


class Horizon(NamedTuple):
    """The lengths of the run-in and the run-out that some members need."""

    run_in_s: float
    run_out_s: float
    demand: Demand  # the members' demand over that whole time, kept to avoid drawing it again


def _round_trip_s(network: NetworkModel, time_s: Array, flow_kg_s: Array, start_s: float) -> float:
    """Return how long the slowest water that leaves the plant at `start_s` takes to come back.

    The flows are by [time, node]. The result is infinite if the water is not back by the end of
    `time_s`.
    """
    moved_kg = np.diff(time_s)[:, None] * (flow_kg_s[1:] + flow_kg_s[:-1]) / 2
    cumulative_kg = np.vstack([0 * moved_kg[:1], moved_kg.cumsum(axis=0)])
    entered_kg = np.ascontiguousarray(cumulative_kg.T)  # [node, time]
    content_kg = network.water_kg + _WALL_TAILS * network.wall_kg
    negligible_kg = _NEGLIGIBLE_SHARE * network.water_kg.sum()

    def leaving_time_s(node: int, enter_s: float) -> float:
        leave_kg = np.interp(enter_s, time_s, entered_kg[node]) + content_kg[node]
        if leave_kg <= entered_kg[node, -1]:
            return float(np.interp(leave_kg, entered_kg[node], time_s))
        return enter_s if entered_kg[node, -1] < negligible_kg else math.inf

    # Out through the supply pipes, and then back through the return pipes.
    reached_s = [start_s]
    for node in range(1, len(network.parent)):
        reached_s.append(leaving_time_s(node, reached_s[network.parent[node]]))
    for node in range(len(network.parent) - 1, 0, -1):
        parent = network.parent[node]
        reached_s[parent] = max(reached_s[parent], leaving_time_s(node, reached_s[node]))
    return reached_s[0] - start_s


def _slowest_flows_kg_s(network: NetworkModel, demand: Demand, hottest_degC: float) -> Array:
    """Return the least flow of any member at the hottest supply, by [time, node]."""
    heat_J_per_kg = WATER_J_PER_KG_K * most_cooling_K(network.circuits, hottest_degC)
    time_count, _, member_count = demand.power_W.shape
    flow_kg_s = np.zeros((len(network.parent), time_count, member_count))
    for circuit, node in enumerate(network.circuits.node):
        flow_kg_s[node] += demand.power_W[:, circuit] / heat_J_per_kg[circuit]
    for node in range(len(network.parent) - 1, 0, -1):
        flow_kg_s[network.parent[node]] += flow_kg_s[node]
    return np.asarray(flow_kg_s.min(axis=2).T)


def _in_whole_hours_s(span_s: float) -> float:
    return float(np.ceil(np.clip(span_s, HOUR_S, LONGEST_S) / HOUR_S) * HOUR_S)


def find_horizon(
    network: NetworkModel,
    demand_between: Callable[[float, float], Demand],
    *,
    day_s: tuple[float, float],
    hottest_degC: float,
) -> Horizon:
    """Return a run-in and a run-out of one round trip each, in whole hours up to `LONGEST_S`.

    Args:
        network: The network that the water travels through.
        demand_between: A function that draws the members' demand between two times. It is called
            with ever wider margins around the day, until the margins cover both round trips.
        day_s: The start and the end of the day.
        hottest_degC: The highest supply that a schedule may reach.
    """
    start_s, end_s = day_s
    margin_s = _FIRST_MARGIN_S
    while True:
        demand = demand_between(start_s - margin_s, end_s + margin_s)
        time_s = demand.time_s
        flow_kg_s = _slowest_flows_kg_s(network, demand, hottest_degC)

        # The run-in is the trip that ends as the day starts, so it is followed backwards in time.
        before = time_s <= end_s
        run_in_s = _round_trip_s(network, -time_s[before][::-1], flow_kg_s[before][::-1], -start_s)
        after = time_s >= start_s
        run_out_s = _round_trip_s(network, time_s[after], flow_kg_s[after], end_s)

        if max(run_in_s, run_out_s) <= margin_s or margin_s >= LONGEST_S:
            return Horizon(_in_whole_hours_s(run_in_s), _in_whole_hours_s(run_out_s), demand)
        margin_s *= 2
