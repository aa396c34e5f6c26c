"""One member's year by the Pyomo model, which takes any plant.

A *member* is one draw of the uncertain inputs. A *commitment* says in which steps each unit is on.
"""

from typing import Any

import numpy as np

from robust.lp.cuts import Cut
from robust.lp.program import Solution
from robust.problems.sizing.model.dispatch import Dispatch, NotSolvedError
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.program import (
    Parameters,
    dumped_variables,
    read_levels_MWh,
    read_outputs_MW,
    shared_program,
    year_structure,
)
from robust.problems.sizing.model.sizes import Sizes


def _read_dispatch(model: Any, solution: Solution, sizes: Sizes, on: Commitment | None) -> Dispatch:
    outputs_MW = read_outputs_MW(model, solution)
    online_MW = np.zeros(outputs_MW.shape)
    for index, unit in model.unit.items():
        if hasattr(unit, "online_MW"):
            online_MW[index] = solution[unit.online_MW]
    stores = list(model.store.values())
    return Dispatch(
        method="pyomo",
        sizes=sizes,
        on=on,
        running_EUR=solution.objective,
        shortfalls_EUR=float(solution[model.shortfalls_EUR]),
        cut=Cut.tangent(sizes.vector, solution.objective, solution.slope(model.size)),
        outputs_MW=outputs_MW,
        online_MW=online_MW,
        levels_MWh=read_levels_MWh(model, solution),
        discharge_MW=np.sum([solution[store.discharge_MW] for store in stores], axis=0),
        unmet_MW=solution[model.unmet_MW],
        spilled_MW=np.sum([solution[variable] for variable in dumped_variables(model)], axis=0),
        limit_prices_EUR=-solution.dual(model.limit),
        stored_heat_EUR=-np.array([solution.dual(store.balance) for store in stores]),
    )


class ProgramYear:
    """The solver of any year. All of a process share one program, and each keeps its own basis."""

    _loaded: "ProgramYear | None" = None  # the one whose parameters were loaded last

    def __init__(self, member_data: MemberData, parameters: Parameters | None = None) -> None:
        self._parameters = parameters or Parameters.of(member_data)
        self._program = shared_program(year_structure(member_data))
        self._basis: Any = None

    def solve(self, sizes: Sizes, on: Commitment | None) -> Dispatch:
        """Solve the year for these sizes, under the commitment `on` or else relaxed."""
        program = self._program
        if ProgramYear._loaded is not self:
            ProgramYear._loaded = self
            self._parameters.load(program)
            program.restart(self._basis)

        program.set(program.model.size, sizes.vector)
        if on is None:
            never = np.zeros(self._parameters.available.shape, bool)
            self._parameters.set_commitment(program, on=never, off=never)
        else:
            self._parameters.set_commitment(program, on=on, off=~on)

        solution = program.solve()
        if not solution.is_feasible:
            raise NotSolvedError(f"the year's operation ended as {solution.status}")
        self._basis = program.basis()
        return _read_dispatch(program.model, solution, sizes, on)
