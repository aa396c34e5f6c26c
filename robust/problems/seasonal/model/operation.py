"""The operation of designs at least cost, on one linear program (LP) that is built once.

A design is the size of every plant, store and pipe. It is operated on the representative days of
one member, which is one draw of the uncertain inputs. `search.trials` is the caller.
"""

from typing import Any, NamedTuple

import numpy as np

from robust.lp.program import Solution
from robust.problems.seasonal.model.accounts import Accounts, accounts
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.model.limits import excess_EUR_per_MWh
from robust.problems.seasonal.model.program import (
    cached_program,
    envelopes,
    read_dispatch,
    set_limits,
    set_losses,
    set_prices,
)
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.schema import Limits
from samplers.core.arrays import Array

# Option 1 is the Devex rule for choosing simplex pivots. HiGHS's default rule would compute its
# weights anew after each change of the matrix.
DEVEX_PRICING: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}


class Operation(NamedTuple):
    """The result of operating one design on one member's days."""

    solution: Solution
    outcomes: Accounts  # empty if the solver has failed
    penalty_EUR: float = 0.0  # the price of the excess over the limits, which is in no bill


def linking_values(system: System, design: Array) -> Array:
    """Return the numbers through which a design sets the operating LP's bounds and right sides.

    They are, in this order, the plants' added sizes, the stores' added MWh, the stores' envelopes
    (their surfaces, to which the standing losses are proportional), and the pipes' capacities and
    standing losses in MW. With the shares that pipes and stores lose held fixed, the cost of
    operation is convex in these values. So the descent writes its Benders cuts, which are linear
    lower bounds on that cost, in terms of them.
    """
    sized = system.sized_stores
    return np.concatenate(
        [
            design[: system.plant_count],
            design[system.plant_count : system.site_count] * system.MWh_per_size[sized],
            envelopes(system.store_sizes(design)[sized]),
            system.pipe_linking_values(design).ravel(),
        ]
    )


class Operator:
    """A solver of a system's operating LP, for any design and any `day_count` days.

    Its `program` is shared within the process. Restart it before a solve whose result must not
    depend on earlier ones.
    """

    def __init__(self, system: System, day_count: int) -> None:
        self.system = system
        self.program = cached_program(system, day_count, relaxed=False)

    def operate(self, design: Array, days: Conditions, limits: Limits | None = None) -> Operation:
        """Solve for the cheapest operation of a design on these days, and draw up its accounts."""
        system = self.system
        program = self.program
        model = program.model
        store_sizes = system.store_sizes(design)
        set_prices(program, system, days)
        set_limits(program, system, days, limits)
        set_losses(program, system, days, store_sizes, system.pipe_losses(design))
        program.set(model.size, system.source_sizes(design))
        program.set(model.energy_MWh, system.energies_MWh(design))
        program.set(model.envelope, envelopes(store_sizes))
        program.set(model.capacity_MW, system.pipe_capacities_MW(design))

        solution = program.solve(**DEVEX_PRICING)
        if not solution.is_feasible:
            return Operation(solution, {})
        outcomes = accounts(system, design, days, read_dispatch(solution, model))
        excess_MWh = solution[model.excess_MWh].sum() if system.study.limits.bind_operation else 0
        return Operation(solution, outcomes, excess_MWh * excess_EUR_per_MWh(days))

    def slopes(self, solution: Solution) -> Array:
        """Return the derivatives of the LP's objective with respect to the `linking_values`."""
        model = self.program.model
        return np.concatenate(
            [
                solution.slope(model.size)[: self.system.plant_count],
                solution.slope(model.energy_MWh)[self.system.sized_stores],
                solution.slope(model.envelope)[self.system.sized_stores],
                solution.slope(model.capacity_MW),
                solution.slope(model.pipe_loss),
            ]
        )
