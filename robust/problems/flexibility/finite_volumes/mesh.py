"""One member's day, cut into time steps and pipe cells: every number that the equations need.

A *member* is one draw of the uncertain inputs, and a *circuit* is one consumer's space heating or
hot water. The steps start with the *run-in*, in which the network settles before the day. The
*paid* steps, whose cost counts, are the day and the *run-out* after it. A substation's *cooling* is
its arriving temperature minus its return temperature.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust.physics.exchanger import MIN_COOLING_K
from robust.problems.flexibility.finite_volumes.network import PipeNetwork
from robust.problems.flexibility.finite_volumes.prices import Prices
from robust.problems.flexibility.finite_volumes.substations import fit_cooling
from robust.problems.flexibility.simulation.day import Day
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from scenarios.core.materials import WATER_J_PER_KG_K

_MIN_DEMAND_W = 1.0  # keeps some flow everywhere, so that mixing return flows is never 0/0
_CORNER_WIDTH_K = 0.1  # how far `cooling_K` rounds its maximum; a tuning choice
# Slow water arrives colder. So the cooling is fitted down to the temperature of water that is this
# many times as slow as the mean flow. The factor is a tuning choice.
_FITTED_LOSS_FACTOR = 3


def cooling_K(terms: Any, least_K: Any, above_K: Any) -> Any:
    """Return how far a substation cools the water, for NumPy arrays or Pyomo expressions.

    The cooling is a cubic with the coefficients `terms`. Its variable `above_K` is the arriving
    temperature minus the design supply temperature. The result is never below `least_K`, at which
    the valve is fully open. So that the result has derivatives, max(a, b) is rounded to (a + b +
    sqrt((a - b)² + width²)) / 2.
    """
    wanted_K = terms[0] + above_K * (terms[1] + above_K * (terms[2] + above_K * terms[3]))
    return (wanted_K + least_K + ((wanted_K - least_K) ** 2 + _CORNER_WIDTH_K**2) ** 0.5) / 2


def _typical_cooling_K(network: PipeNetwork, demand_W: Array, nominal_degC: Array) -> Array:
    """Return the cooling of water that arrives at the mean nominal supply, by [step, circuit]."""
    mean_degC = nominal_degC.mean(keepdims=True)
    by_circuit_K = [
        circuit.substation.cooling_K(mean_degC, circuit_W / circuit.buildings)[:, 0]
        for circuit, circuit_W in zip(network.circuits, demand_W.T, strict=True)
    ]
    return np.asarray(np.maximum(np.transpose(by_circuit_K), MIN_COOLING_K))


def _fit_cooling_terms(
    network: PipeNetwork, day: Day, demand_W: Array, nominal_degC: Array, pipe_decay: Array
) -> Array:
    """Return each circuit's cubic by [step, circuit, power], fitted to the water that can arrive.

    At the mean flow, a node's pipe keeps the share exp(-pipe_decay) of the water's temperature
    above the ground.
    """
    path_decay = pipe_decay.copy()
    for node in range(1, len(path_decay)):
        path_decay[node] += path_decay[network.parent[node]]
    section = day.study.network
    coldest_sent_K = nominal_degC.min() - section.ground_degC
    coldest_degC = section.ground_degC + coldest_sent_K * np.exp(-_FITTED_LOSS_FACTOR * path_decay)
    hottest_degC = max(day.study.hottest_degC, nominal_degC.max())
    terms = [
        fit_cooling(
            circuit.substation,
            circuit_W / circuit.buildings,
            (coldest_degC[circuit.node], hottest_degC),
            section.supply_degC,
        )
        for circuit, circuit_W in zip(network.circuits, demand_W.T, strict=True)
    ]
    return np.stack(terms, axis=1)


def _least_cooling_K(network: PipeNetwork, day: Day, demand_W: Array) -> Array:
    """Return the cooling with a valve that is fully open, by [step, circuit]."""
    nodes = np.array(network.circuit_nodes)
    # A consumer's circuits share one flow limit, so each gets the demand of its whole node.
    consumer_W = np.column_stack([demand_W[:, nodes == node].sum(axis=1) for node in nodes])
    at_flow_limit_K = consumer_W * day.system.network.circuits.limit_K_per_W
    return np.asarray(np.maximum(at_flow_limit_K, MIN_COOLING_K))


@dataclass(frozen=True)
class Mesh:
    """The steps, cells and given values of one member's day.

    Arrays indexed by step start with the run-in. Heat is given in kg K: joules divided by the
    specific heat capacity of water.
    """

    network: PipeNetwork
    step_s: float
    run_in_steps: int
    edges_s: Array  # the edges of the paid steps
    knots_s: Array  # the times at which a schedule has its values
    cells: list[int]  # by node, the number of cells in its supply pipe, and in its return pipe
    loss_kg: Array  # by node, `PipeNetwork.loss_kg_s` over one step and for this member
    ground_degC: float
    design_degC: float
    first_return_degC: float  # in all return pipes, as the run-in starts
    nominal_degC: Array  # by step
    demand_kgK: Array  # [step, circuit]
    cooling_terms: Array  # [step, circuit, power of the arriving temperature above `design_degC`]
    least_cooling_K: Array  # [step, circuit]
    prices: Prices

    @classmethod
    def build(
        cls, network: PipeNetwork, day: Day, member: pd.DataFrame, edges_s: Array, max_cells: int
    ) -> "Mesh":
        """Build a member's mesh on these steps, which start with the run-in.

        Each pipe gets the number of cells that brings its mean Courant number nearest to 1, up to
        `max_cells`. That number is the share of a cell's water that one step replaces (equation A4
        of Vandermeulen et al., 2020).
        """
        section = day.study.network
        step_s = float(edges_s[1] - edges_s[0])
        run_in_steps = int(np.searchsorted(edges_s, day.start_s))
        forcing = day.forcing(member, edges_s)
        nominal_degC = day.nominal_degC(edges_s)
        demand_W = np.maximum(forcing.demand_W[:, :, 0], _MIN_DEMAND_W)
        demand_kgK = demand_W * step_s / WATER_J_PER_KG_K
        loss_kg = network.loss_kg_s * step_s * day.ensembles.heat_losses(member)[0]

        drawn_kg = demand_kgK / _typical_cooling_K(network, demand_W, nominal_degC)
        mean_moved_kg = network.downstream_sums(drawn_kg[run_in_steps:].mean(axis=0))
        cells = np.clip(np.round(network.water_kg / mean_moved_kg), 1, max_cells)
        pipe_decay = loss_kg / mean_moved_kg
        return cls(
            network=network,
            step_s=step_s,
            run_in_steps=run_in_steps,
            edges_s=edges_s[run_in_steps:],
            knots_s=day.knots_s,
            cells=[0, *(int(count) for count in cells[1:])],  # the plant has no pipe
            loss_kg=loss_kg,
            ground_degC=section.ground_degC,
            design_degC=section.supply_degC,
            first_return_degC=section.return_degC,
            nominal_degC=nominal_degC,
            demand_kgK=demand_kgK,
            cooling_terms=_fit_cooling_terms(network, day, demand_W, nominal_degC, pipe_decay),
            least_cooling_K=_least_cooling_K(network, day, demand_W),
            prices=Prices.of(day, forcing.market[run_in_steps:, :, 0], edges_s[run_in_steps:-1]),
        )

    @property
    def paid_steps(self) -> slice:
        """The steps of the day and its run-out, among all steps."""
        return slice(self.run_in_steps, None)

    def supply_degC(self, rise_K: Array) -> Array:
        """Return the supply in each step, under a schedule of rises by knot."""
        paid_rises_K = step_means_matrix(self.knots_s, self.edges_s) @ rise_K
        return np.asarray(self.nominal_degC + np.pad(paid_rises_K, (self.run_in_steps, 0)))
