"""Each consumer's *response*: how the plant's load changes if it alone takes another shift.

A *shift* lets a consumer start its heating earlier. Responses are computed for each *member*, which
is one draw of the uncertain inputs.

The plant's load is the consumers' demand plus what the network adds, by losing heat and by warming
water that has cooled. Demand adds up exactly, and each consumer's demand is known under every
shift. The network's part does not add up, since consumers share pipes: whoever starts first warms
the mains for those who follow. But that part is the smaller one, and it is measured around the best
plan so far. So the sum of some consumers' responses is close to the effect of moving them all. The
fewer consumers move, the closer it is. That is enough to propose plans, which the simulator then
checks.

The network's part is simulated for a group of neighbours at once, and shared among them in
proportion to how much heat each one moves. So the number of runs does not grow with the number of
buildings.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from robust.problems.shifting.inputs.days import QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.district import LOAD, District
from robust.problems.shifting.model.plan import Shifts
from samplers.core.arrays import Array
from samplers.core.units import W_PER_MW

# What `simulate_responses_MW` returns, for each day on which some consumer can move.
Responses: TypeAlias = Mapping[int, NDArray[np.float32]]

_START_SLOT_S = 1800  # consumers whose usual starts lie in the same half hour are grouped first
# To save runs, each group is simulated on only some of the members. Each member simulates about
# this many groups, and each group gets a least number of members. Both are tuning choices.
_GROUPS_PER_MEMBER = 2
_MIN_MEMBERS_PER_GROUP = 2


def _depth_first_order(district: District) -> NDArray[np.intp]:
    """Return the consumers in their order along the pipes, branch after branch."""
    paths: list[tuple[int, ...]] = [()]  # by node, the nodes on the way from the plant
    for node, parent in enumerate(district.network.parent[1:], start=1):
        paths.append((*paths[parent], node))
    nodes = district.network.circuits.node[: len(district.consumers)]
    return np.array(sorted(range(len(nodes)), key=lambda consumer: paths[nodes[consumer]]))


def _neighbour_groups(
    district: District, day: int, max_shifts: Shifts, group_count: int
) -> list[NDArray[np.intp]]:
    """Split the consumers that can move into at most `group_count` groups of neighbours.

    The consumers are sorted by the time of their usual start, and then along the pipes. Consumers
    that start at the same time are grouped together, as they draw the same cooled water.
    """
    consumers = _depth_first_order(district)
    consumers = consumers[max_shifts[consumers] > 0]
    start_slots = district.days[day].starts.usual_s[consumers] // _START_SLOT_S
    consumers = consumers[np.argsort(start_slots, kind="stable")]
    return np.array_split(consumers, min(group_count, len(consumers)))


def _members_by_group(member_count: int, group_count: int) -> NDArray[np.intp]:
    """Return the positions of the members on which each group is simulated, a row for each group.

    The members are dealt out to the groups in rotation.
    """
    members_per_group = max(
        _GROUPS_PER_MEMBER * member_count // group_count, _MIN_MEMBERS_PER_GROUP
    )
    members_per_group = min(members_per_group, member_count)
    return np.arange(group_count * members_per_group).reshape(-1, members_per_group) % member_count


def _quarter_means_MW(power_W: NDArray[np.float32]) -> Array:
    """Turn watts by [consumer, step] into megawatts by [consumer, quarter]."""
    by_step_W = power_W.reshape(len(power_W), QUARTERS, -1)
    return np.asarray(np.einsum("cqs->cq", by_step_W) / (by_step_W.shape[2] * W_PER_MW))


def _heating_by_shift_MW(
    district: District, day: int, members: Sequence[Member], max_shifts: Shifts
) -> NDArray[np.float32]:
    """Return the space heating by [member, consumer, shift, quarter].

    A shift above a consumer's limit gets the heating of that consumer's largest allowed shift.
    """
    shift_count = max_shifts.max() + 1
    heating_MW = np.empty((len(members), len(max_shifts), shift_count, QUARTERS), np.float32)
    for row, member in enumerate(members):
        for shift in range(shift_count):
            heating_W = district.heating_W(day, member, np.minimum(shift, max_shifts))
            heating_MW[row, :, shift] = _quarter_means_MW(heating_W)
    return heating_MW


def simulate_responses_MW(
    district: District,
    day: int,
    members: Sequence[Member],
    *,
    shifts: Shifts,
    max_shifts: Shifts,
    group_count: int,
) -> NDArray[np.float32]:
    """Return one day's responses, by [member, consumer, shift, quarter].

    Only the differences between a consumer's shifts have a meaning.

    Args:
        district: The district.
        day: The position of the typical day.
        members: The members.
        shifts: By consumer, the shifts that all others keep while a group moves.
        max_shifts: By consumer, the largest shift that is allowed.
        group_count: The largest number of groups of neighbours. More groups are more accurate, and
            take more runs.
    """
    consumers = np.arange(len(shifts))
    # A response begins as the consumer's own heating. The network's part is added at the end.
    responses_MW = _heating_by_shift_MW(district, day, members, max_shifts)
    # How much each consumer's largest shift changes its heating, by [member, consumer].
    moved_MW = np.array(
        [
            np.abs(heating_MW[consumers, max_shifts] - heating_MW[:, 0]).sum(axis=1)
            for heating_MW in responses_MW
        ]
    )

    groups = _neighbour_groups(district, day, max_shifts, group_count)
    members_by_group = _members_by_group(len(members), len(groups))
    runs = []
    for group, rows in zip(groups, members_by_group, strict=True):
        in_group = np.isin(consumers, group)
        group_plans = [
            np.where(in_group, np.minimum(shift, max_shifts), shifts)
            for shift in range(max_shifts.max() + 1)
        ]
        runs += [(members[row], plan) for row in rows for plan in group_plans]
    loads_MW = district.simulate_day(day, runs)[:, LOAD]
    loads_MW = loads_MW.reshape(*members_by_group.shape, -1, QUARTERS)

    for group, rows, load_MW in zip(groups, members_by_group, loads_MW, strict=True):
        simulated = np.ix_(rows, group)
        # The part of the load that the group's own heating does not explain, by [shift, quarter],
        # summed over the members on which the group was simulated.
        network_MW = load_MW.sum(axis=0) - responses_MW[simulated].sum(axis=(0, 1))
        # Each consumer's share of that part. If the group moves no heat, all shares are 0.
        shares = moved_MW[:, group] / (moved_MW[simulated].sum() or np.inf)
        responses_MW[:, group] += shares[..., None, None] * (network_MW - network_MW[0])
    return responses_MW
