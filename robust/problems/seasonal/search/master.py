"""The small program that proposes the next design, from the cuts that members' operation gave."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut, add_cuts
from robust.lp.program import Program
from robust.plant.units import open_parameter
from robust.problems.seasonal.model.accounts import size_prices_EUR
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.model.operation import extents
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array

BREACH_WEIGHT = 20.0  # passing a limit by 1 % weighs as much as 20 % of the cost
# On so small a program, HiGHS's heuristics take far longer than its search.
_QUICK: dict[str, Any] = dict.fromkeys(
    [f"mip_heuristic_run_{name}" for name in ("feasibility_jump", "rins", "rens")]
    + ["mip_heuristic_run_root_reduced_cost", "mip_allow_restart", "mip_detect_symmetry"],
    False,
)


class Proposal(NamedTuple):
    design: Array
    merit: float


def _model(system: System, risk: Risk, targets: Array) -> Any:
    """Sizes and extents are shares of their largest. A move takes a pipe one size down or up."""
    sites, stores, pipes = (range(len(one)) for one in (system.sites, system.stores, system.pipes))
    members, ways, model = range(len(targets)), range(2), pyo.ConcreteModel()
    model.size, model.move = pyo.Var(sites), pyo.Var(ways, pipes, within=pyo.Binary)
    model.tangent, model.gain = open_parameter(stores), open_parameter(ways, pipes)
    changes = [
        *model.size.values(),
        *(model.tangent[at] * model.size[system.plant_count + at] for at in stores),
        *(sum(model.gain[way, at] * model.move[way, at] for way in ways) for at in pipes),
    ]
    model.extent, model.base = pyo.Var(range(len(changes))), open_parameter(range(len(changes)))
    model.rules = pyo.ConstraintList()
    for at, change in enumerate(changes):
        model.rules.add(model.extent[at] - model.base[at] - change == 0)
    for at in pipes:
        model.rules.add(model.move[0, at] + model.move[1, at] <= 1)
    bought = [*model.size.values(), *model.move.values()]
    model.fixed, model.price = open_parameter(members), open_parameter(members, range(len(bought)))
    model.running, model.breach = pyo.Var(members), pyo.Var(bounds=(0, None))
    costs = (
        model.fixed[one]
        + model.running[one]
        + BREACH_WEIGHT * model.breach
        + sum(model.price[one, at] * item for at, item in enumerate(bought))
        for one in members
    )
    risk.add_objective(
        model, [aim - cost for aim, cost in zip(targets.tolist(), costs, strict=True)]
    )
    return model


class Master:
    """Money is in units of `scale_EUR`, and savings count from each member's target.

    A store's investment and envelope are concave in its volume. They are replaced by their
    tangents at the centre, which never flatter.
    """

    def __init__(
        self,
        system: System,
        members: Sequence[Conditions],
        risk: Risk,
        targets: Array,
        scale_EUR: float,
    ) -> None:
        self._system, self._members, self._scale_EUR = system, members, scale_EUR
        self._units = extents(system, system.largest)
        self._program = Program(_model(system, risk, targets))

    def add_cut(self, member: int | None, design: Array, value: float, slopes: Array) -> None:
        """Under a member's running cost, or without one under the breach of the limits."""
        program, model = self._program, self._program.model
        cut = Cut.tangent(extents(self._system, design), value, slopes)
        bounded = model.breach if member is None else model.running[member]
        add_cuts(
            program,
            cost_columns=[program.places(bounded)],
            decision_columns=program.places(model.extent),
            intercepts=[cut.intercept],
            slopes=[cut.slopes * self._units],  # the model's extents are shares of their largest
        )

    def _centre_on(self, centre: Array, owned: Array) -> None:
        system, program, model = self._system, self._program, self._program.model
        count, pipe_count = len(system.sites), len(system.pipes)
        near = [np.clip(centre + step, 0, system.largest) for step in (-1, 1)]
        added_MW, added_EUR = (
            np.array([system.chosen(one, column) - system.chosen(centre, column) for one in near])
            for column in ("capacity_MW", "investment_EUR")
        )
        shares = centre[:count] / system.largest[:count]
        volumes = system.volumes_m3(shares)
        tangents = 2 / 3 * np.where(volumes > 0, volumes, np.inf) ** (-1 / 3)
        program.set(model.tangent, tangents)
        program.set(model.gain, added_MW / self._units[-pipe_count:])
        at_centre = np.r_[shares, tangents * volumes, np.zeros(pipe_count)]
        program.set(model.base, extents(system, centre) / self._units - at_centre)
        marginal_EUR = np.array(list(map(system.marginal_EUR, system.sites, centre)))
        prices_EUR = [
            np.r_[
                size_prices_EUR(system, days, marginal_EUR) * system.largest[:count],
                added_EUR.ravel() * days.factor("pipes") * system.yearly_share("pipes"),
            ]
            for days in self._members
        ]
        program.set(model.price, prices := np.array(prices_EUR) / self._scale_EUR)
        program.set(model.fixed, owned - prices[:, :count] @ shares)

    def propose(self, centre: Array, owned: Array, lower: Array, upper: Array) -> Proposal | None:
        """The best design between two, as far as the cuts tell. `owned` is what the centre costs
        each member besides its running."""
        program, model, count = self._program, self._program.model, len(self._system.sites)
        largest = self._system.largest[:count]
        self._centre_on(centre, owned)
        program.narrow(model.size, lower[:count] / largest, upper[:count] / largest)
        program.narrow(model.move, 0, np.array([lower < centre, upper > centre])[:, count:])
        if not (found := program.solve(gap=1e-4, **_QUICK)).found:
            return None
        down, up = found[model.move].round()
        sizes = np.clip(found[model.size] * largest, lower[:count], upper[:count])
        design = np.r_[sizes * (sizes > 1e-7 * largest), centre[count:] - down + up]
        return Proposal(design, found.objective)
