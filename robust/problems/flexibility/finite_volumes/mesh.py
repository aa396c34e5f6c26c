"""One member's day, cut into steps and cells: every number that the equations need."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.flexibility.finite_volumes.layout import Layout
from robust.problems.flexibility.finite_volumes.prices import Prices
from robust.problems.flexibility.finite_volumes.substations import fit_cooling
from robust.problems.flexibility.simulation.day import Day
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from scenarios.core.materials import WATER_J_PER_KG_K

_LEAST_DEMAND_W = 1.0  # keeps the mixing of returns off 0/0
_LEAST_COOLING_K = 2.0  # as far as a valve opens
_CORNER_K = 0.1
_FITTED_DROPS = 3  # slow water arrives colder than the mean flow does


def cooling_K(terms: Any, least_K: Any, above_K: Any) -> Any:
    """For numbers and symbols alike. The valve's limit is a rounded corner."""
    wanted_K = terms[0] + above_K * (terms[1] + above_K * (terms[2] + above_K * terms[3]))
    return (wanted_K + least_K + ((wanted_K - least_K) ** 2 + _CORNER_K**2) ** 0.5) / 2


@dataclass(frozen=True)
class Mesh:
    """By step from the start of the run-in. Heat is in kg K of water."""

    layout: Layout
    step_s: float
    run_in_steps: int
    edges_s: Array  # of the steps that are paid for
    knots_s: Array
    cells: list[int]  # by node
    loss_kg: Array  # by node, in a step
    ground_degC: float
    design_degC: float
    first_return_degC: float
    nominal_degC: Array
    demand_kgK: Array  # [step, draw]
    cooling_terms: Array  # [step, draw, power of the arriving temperature above `design_degC`]
    least_cooling_K: Array  # [step, draw]
    prices: Prices

    @classmethod
    def of(
        cls,
        layout: Layout,
        day: Day,
        member: pd.DataFrame,
        edges_s: Array,
        knots_s: Array,
        max_cells: int,
    ) -> "Mesh":
        """Each pipe gets the cells that bring its mean Courant number (A4) nearest to 1."""
        study, step_s = day.study, float(edges_s[1] - edges_s[0])
        network, now = study.network, int(np.searchsorted(edges_s, day.start_s))
        forcing, nominal_degC = day.forcing(member, edges_s), day.nominal_degC(edges_s)
        demand_W = np.maximum(forcing.demand_W[:, :, 0], _LEAST_DEMAND_W)
        demand_kgK = demand_W * step_s / WATER_J_PER_KG_K
        loss_kg = layout.loss_kg_s * step_s * day.ensembles.heat_losses(member)[0]

        typical_K = [
            draw.unit.cooling_K(nominal_degC.mean(keepdims=True), own_W / draw.buildings)[:, 0]
            for draw, own_W in zip(layout.draws, demand_W.T, strict=True)
        ]
        drawn_kg = demand_kgK / np.maximum(np.transpose(typical_K), _LEAST_COOLING_K)
        moved_kg = layout.behind(drawn_kg[now:].mean(axis=0))
        cells = np.clip(np.round(layout.water_kg / moved_kg), 1, max_cells)
        fading = loss_kg / moved_kg
        for node in range(1, len(fading)):
            fading[node] += fading[layout.parent[node]]
        coldest_K = (nominal_degC.min() - network.ground_degC) * np.exp(-_FITTED_DROPS * fading)
        hottest_degC = max(study.hottest_degC, nominal_degC.max())
        terms = [
            fit_cooling(
                draw.unit,
                own_W / draw.buildings,
                (network.ground_degC + coldest_K[draw.node], hottest_degC),
                network.supply_degC,
            )
            for draw, own_W in zip(layout.draws, demand_W.T, strict=True)
        ]
        nodes = np.array([draw.node for draw in layout.draws])
        consumer_W = np.column_stack([demand_W[:, nodes == node].sum(axis=1) for node in nodes])
        at_flow_limit_K = consumer_W * day.system.network.circuits.limit_K_per_W
        return cls(
            layout=layout,
            step_s=step_s,
            run_in_steps=now,
            edges_s=edges_s[now:],
            knots_s=knots_s,
            cells=[0, *(int(count) for count in cells[1:])],
            loss_kg=loss_kg,
            ground_degC=network.ground_degC,
            design_degC=network.supply_degC,
            first_return_degC=network.return_degC,
            nominal_degC=nominal_degC,
            demand_kgK=demand_kgK,
            cooling_terms=np.stack(terms, axis=1),
            least_cooling_K=np.maximum(at_flow_limit_K, _LEAST_COOLING_K),
            prices=Prices.of(day, forcing.market[now:, :, 0], edges_s[now:-1]),
        )

    def supply_degC(self, rise_K: Array) -> Array:
        rises_K = step_means_matrix(self.knots_s, self.edges_s) @ rise_K
        return np.asarray(self.nominal_degC + np.pad(rises_K, (self.run_in_steps, 0)))
