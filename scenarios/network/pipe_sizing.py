"""Sizes from the catalogue, for pipes that have none."""

from dataclasses import replace
from functools import cache

import numpy as np

from samplers.core.arrays import Array
from scenarios.network.catalogue import CATALOGUE, PipeSize, completed
from scenarios.network.description import Branch, Tree
from scenarios.network.hydraulics import pressure_drop_Pa, velocity_m_s

SIZING_VELOCITY_M_S = 3.0
_FLOWS_KG_S = np.geomspace(1e-3, 1e4, 2000)


@cache
def capacity_kg_s(
    size: PipeSize,
    roughness_m: float,
    Pa_per_m: float,
    water_degC: float,
    most_m_s: float = SIZING_VELOCITY_M_S,
) -> float:
    metre = Branch(("", ""), 1.0, size, "", roughness_m)
    used = np.maximum(
        pressure_drop_Pa(metre, _FLOWS_KG_S, water_degC) / Pa_per_m,
        velocity_m_s(metre, _FLOWS_KG_S, water_degC) / most_m_s,
    )
    return float(np.interp(1.0, used, _FLOWS_KG_S))


def sized(tree: Tree, flow_kg_s: Array, *, Pa_per_m: float, water_degC: float) -> Tree:
    """The smallest size that carries the flow through each node, or else the largest."""

    def with_size(branch: Branch, flow: float) -> Branch:
        fitting = (
            dn
            for dn, size in CATALOGUE.items()
            if flow <= capacity_kg_s(size, branch.roughness_m, Pa_per_m, water_degC)
        )
        dn = next(fitting, max(CATALOGUE))
        return replace(branch, dn=dn, size=completed(branch.size, CATALOGUE[dn]))

    feeds = [
        (parent, branch if branch.has_size else with_size(branch, flow))
        for (parent, branch), flow in zip(tree.feeds, flow_kg_s[1:], strict=True)
    ]
    return Tree(tree.names, tuple(feeds))
