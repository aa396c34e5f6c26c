"""Each consumer's response: how the plant's load changes if it alone takes another shift.

Its own demand is known. What the network adds, by cooling and warming, is simulated for a group of
neighbours at once and shared by their size. So the runs do not grow in number with the buildings.
"""

import numpy as np
from numpy.typing import NDArray

from robust.problems.shifting.inputs.days import QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.district import LOAD, District, Shifts
from samplers.core.arrays import Array
from samplers.core.units import W_PER_MW

_RUNS_PER_MEMBER, _LEAST_MEMBERS = 2, 2  # an ensemble's members take turns at the groups


def _along_the_pipes(district: District) -> NDArray[np.intp]:
    """The consumers, branch after branch."""
    paths: list[tuple[int, ...]] = [()]
    for node, parent in enumerate(district.network.parent[1:], 1):
        paths.append((*paths[parent], node))
    nodes = district.network.circuits.node[: len(district.consumers)]
    return np.array(sorted(range(len(nodes)), key=lambda consumer: paths[nodes[consumer]]))


def _groups(district: District, day: int, most: Shifts, count: int) -> list[NDArray[np.intp]]:
    """Those that start together stay together, as they meet the same water."""
    order = _along_the_pipes(district)
    order = order[most[order] > 0]
    order = order[np.argsort(district.days[day].starts.usual_s[order] // 1800, kind="stable")]
    return np.array_split(order, min(count, len(order)))


def _by_quarter_MW(power_W: NDArray[np.float32]) -> Array:
    by_step_W = power_W.reshape(len(power_W), QUARTERS, -1)
    return np.asarray(np.einsum("cqs->cq", by_step_W) / (by_step_W.shape[2] * W_PER_MW))


def responses_MW(
    district: District, day: int, members: list[Member], shifts: Shifts, most: Shifts, groups: int
) -> NDArray[np.float32]:
    """By [member, consumer, shift, quarter]. Only differences between shifts have a meaning."""
    choices, rows = range(most.max() + 1), np.arange(len(shifts))
    found_MW = np.empty((len(members), len(shifts), len(choices), QUARTERS), np.float32)
    for own_MW, member in zip(found_MW, members, strict=True):
        for choice in choices:
            own_MW[:, choice] = _by_quarter_MW(
                district.heating_W(day, member, np.minimum(choice, most))
            )
    moved_MW = np.array([np.abs(own[rows, most] - own[:, 0]).sum(axis=1) for own in found_MW])
    grouped = _groups(district, day, most, groups)
    each = min(max(_RUNS_PER_MEMBER * len(members) // len(grouped), _LEAST_MEMBERS), len(members))
    sampled = np.arange(len(grouped) * each).reshape(-1, each) % len(members)
    runs = [
        (members[at], np.where(np.isin(rows, group), np.minimum(choice, most), shifts))
        for group, own in zip(grouped, sampled, strict=True)
        for at in own
        for choice in choices
    ]
    loads_MW = district.simulate(day, runs)[:, LOAD].reshape(*sampled.shape, -1, QUARTERS)
    for group, own, load_MW in zip(grouped, sampled, loads_MW, strict=True):
        network_MW = load_MW.sum(axis=0) - found_MW[np.ix_(own, group)].sum(axis=(0, 1))
        shares = moved_MW[:, group] / (moved_MW[np.ix_(own, group)].sum() or np.inf)
        found_MW[:, group] += shares[..., None, None] * (network_MW - network_MW[0])
    return found_MW
