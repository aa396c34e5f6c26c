"""Operating designs at least cost, on one program that is built once."""

from typing import Any, NamedTuple

import numpy as np

from robust.lp.program import Solution
from robust.problems.seasonal.model import program as model
from robust.problems.seasonal.model.accounts import accounts
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array

# The default pricing would work out its weights anew after each change of the matrix.
DEVEX: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}


class Operated(NamedTuple):
    solution: Solution
    outcomes: dict[str, float]  # empty where the solver has failed


def extents(system: System, design: Array) -> Array:
    """What the cost of operation is convex in: the plants' sizes, the stores' energies and
    envelopes, and the pipes' capacities."""
    volumes_m3 = system.volumes_m3(design)
    stores = (volumes_m3 * system.water_MWh_per_m3, model.envelopes(volumes_m3))
    capacities_MW = system.chosen(design, "capacity_MW")
    return np.concatenate([design[: system.plant_count], *stores, capacities_MW])


class Operator:
    def __init__(self, system: System, day_count: int) -> None:
        self.system = system
        self.program = model.kept_program(system, day_count, relaxed=False)

    def operate(self, design: Array, days: Conditions) -> Operated:
        system, program, own = self.system, self.program, self.program.model
        volumes_m3 = system.volumes_m3(design)
        model.set_prices(program, system, days)
        model.set_losses(program, system, days, volumes_m3, system.chosen(design, "loss_share"))
        program.set(own.size, system.source_sizes(design))
        program.set(own.energy_MWh, volumes_m3 * system.water_MWh_per_m3)
        program.set(own.envelope, model.envelopes(volumes_m3))
        program.set(own.capacity_MW, system.chosen(design, "capacity_MW"))
        if not (solution := program.solve(**DEVEX)).found:
            return Operated(solution, {})
        return Operated(solution, accounts(system, design, days, model.dispatch_of(solution, own)))

    def slopes(self, solution: Solution) -> Array:
        """Of the LP's objective by the `extents`."""
        own = self.program.model
        others = map(solution.slope, (own.energy_MWh, own.envelope, own.capacity_MW))
        return np.concatenate([solution.slope(own.size)[: self.system.plant_count], *others])
