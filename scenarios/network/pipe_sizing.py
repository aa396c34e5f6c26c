"""The choice of catalogue sizes for pipes that have none."""

from dataclasses import replace
from functools import cache

import numpy as np

from samplers.core.arrays import Array
from scenarios.network.catalogue import CATALOGUE, PipeSize, complete_size
from scenarios.network.description import Branch, Tree
from scenarios.network.hydraulics import pressure_drop_Pa, velocity_m_s

SIZING_VELOCITY_M_S = 3.0  # an assumed limit on the water's velocity in a pipe that is sized
# These flows span the capacities of all catalogue sizes, in steps of less than 1 %.
_TRIAL_FLOWS_KG_S = np.geomspace(1e-3, 1e4, 2000)


@cache
def capacity_kg_s(
    size: PipeSize,
    roughness_m: float,
    Pa_per_m: float,
    water_degC: float,
    most_m_s: float = SIZING_VELOCITY_M_S,
) -> float:
    """Return the largest flow that keeps a pipe's friction and velocity within their limits.

    The limits are `Pa_per_m` and `most_m_s`. Friction and velocity both rise with the flow, so the
    flow at which the first of them reaches its limit is interpolated between trial flows.
    """
    one_metre = Branch(ends=("", ""), length_m=1.0, size=size, place="", roughness_m=roughness_m)
    share_of_limit = np.maximum(
        pressure_drop_Pa(one_metre, _TRIAL_FLOWS_KG_S, water_degC) / Pa_per_m,
        velocity_m_s(one_metre, _TRIAL_FLOWS_KG_S, water_degC) / most_m_s,
    )
    return float(np.interp(1.0, share_of_limit, _TRIAL_FLOWS_KG_S))


def _smallest_dn(flow_kg_s: float, roughness_m: float, Pa_per_m: float, water_degC: float) -> int:
    for dn, size in CATALOGUE.items():
        if flow_kg_s <= capacity_kg_s(size, roughness_m, Pa_per_m, water_degC):
            return dn
    return max(CATALOGUE)


def size_pipes(tree: Tree, flow_kg_s: Array, *, Pa_per_m: float, water_degC: float) -> Tree:
    """Return the tree with a catalogue size for each pipe that has none.

    A pipe gets the smallest size that carries its flow, or else the largest. `flow_kg_s` holds the
    flow through each node, and `Pa_per_m` is the most friction that is allowed.
    """
    feeds = []
    for (parent, branch), pipe_flow_kg_s in zip(tree.feeds, flow_kg_s[1:], strict=True):
        if not branch.has_size:
            dn = _smallest_dn(pipe_flow_kg_s, branch.roughness_m, Pa_per_m, water_degC)
            branch = replace(branch, dn=dn, size=complete_size(branch.size, CATALOGUE[dn]))
        feeds.append((parent, branch))
    return Tree(tree.names, tuple(feeds))
