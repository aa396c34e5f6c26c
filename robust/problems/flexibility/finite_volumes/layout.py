"""Pipes and substations, from the study's own figures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from robust.problems.flexibility.finite_volumes.substations import Counterflow, Tabulated
from samplers.core.arrays import Array
from scenarios.core import materials

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs


class Draw(NamedTuple):
    """A consumer's space heating or hot water, in the order of the demand's circuits."""

    node: int
    buildings: float
    unit: Counterflow | Tabulated


@dataclass(frozen=True)
class Layout:
    """By node. Node 0 is the plant; every other node also stands for the pipes that lead to it."""

    names: tuple[str, ...]
    parent: list[int]
    water_kg: Array
    wall_kg: Array  # of the water that holds as much heat
    loss_kg_s: Array  # the conductance to the ground, over the heat capacity of water
    draws: list[Draw]

    @classmethod
    def of(cls, inputs: "Inputs") -> "Layout":
        assert inputs.tree is not None
        tree = inputs.tree
        length_m = np.array([0.0, *(pipe.length_m for _, pipe in tree.feeds)])
        inner_m, outer_m, resistance = np.array([(1, 1, 1), *(p.size for _, p in tree.feeds)]).T
        steel_kg = materials.STEEL_KG_PER_M3 * np.pi / 4 * (outer_m**2 - inner_m**2) * length_m
        return cls(
            names=tree.names,
            parent=[0, *(parent for parent, _ in tree.feeds)],
            water_kg=materials.WATER_KG_PER_M3 * np.pi / 4 * inner_m**2 * length_m,
            wall_kg=steel_kg * materials.STEEL_J_PER_KG_K / materials.WATER_J_PER_KG_K,
            loss_kg_s=length_m / resistance / materials.WATER_J_PER_KG_K,
            draws=[
                Draw(
                    tree.names.index(node.name),
                    node.buildings,
                    _unit(inputs, key, node.name, peak_W / node.buildings),
                )
                for key, series in inputs.demand_W.items()
                for node, peak_W in zip(inputs.consumers, series.values.max(axis=0), strict=True)
            ],
        )

    def behind(self, by_draw: Array) -> Array:
        """From values by [..., draw] to their sums at and beyond each node."""
        sums = np.zeros((len(self.names), *by_draw.shape[:-1]))
        np.add.at(sums, [draw.node for draw in self.draws], by_draw.T)
        for node in range(len(sums) - 1, 0, -1):
            sums[self.parent[node]] += sums[node]
        return sums.T


def _unit(inputs: "Inputs", series: str, consumer: str, peak_W: float) -> Counterflow | Tabulated:
    spec, network = inputs.study.substations.of(consumer), inputs.study.network
    if spec.model == "constant":
        return Tabulated(pd.DataFrame([[spec.return_degC or network.return_degC]]))
    if series == "hot_water":
        return Counterflow.for_taps(network.supply_degC, max(peak_W, 1.0))
    if spec.model == "table":
        return Tabulated(inputs.return_tables[str(spec.table)])
    return Counterflow(spec.radiator_supply_degC, spec.radiator_return_degC, spec.ua_coefficient)
