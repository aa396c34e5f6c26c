"""The master problem of the descent: a small MILP that proposes the next design.

The descent (`search.descent`) is a local search by Benders decomposition. A design gives a size to
each *site* (an asset at one node) and a catalogue option to each pipe. It is judged on one or
more *members*, which are draws of the uncertain inputs.

This mixed-integer linear program (MILP) models the cost around the best design so far, the
*centre*. Each site's size is a continuous variable. Each pipe has two binary *moves*, one option
down or one up, so that a proposal always has pipes from the catalogue. A member's cost has two
parts:

- The *running cost* is the objective of its operating LP. The master knows it only through *cuts*,
  which are linear lower bounds (see `robust.lp.cuts`). The cuts are functions of the *linking
  values* of `model.operation`: the capacities, store surfaces and pipe losses that a design sets.
  They do not depend on the centre, so they are kept when it moves.
- The *fixed cost* is all the rest, mainly annuities and upkeep. It is exact at the centre, and
  changes by a price for each size and each move.

A store's investment and envelope (its surface) are concave in its volume, which an LP cannot
express. They are replaced by their tangents at the centre. A tangent lies above a concave curve, so
it never understates the cost of a step.

The objective is the *merit*: the risk measure of the members' savings, less a penalty on the
*breach*, the share by which a limit on primary energy or CO2 is exceeded. All money is in units of
`scale_EUR`, and sizes and linking values are shares of those of the largest design.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut, add_cuts
from robust.lp.program import Program
from robust.plant.blocks.units import open_parameter
from robust.problems.seasonal.model.accounts import pipe_price_share, size_prices_EUR
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.model.operation import linking_values
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array

BREACH_WEIGHT = 20.0  # a tuning choice: exceeding a limit by 1 % weighs as 20 % of the cost
_DOWN, _UP = _DIRECTIONS = range(2)  # of a pipe's move
_PIPE_VALUES = range(2)  # a pipe's capacity and its standing loss
_MILP_GAP = 1e-4  # the relative optimality gap at which the solver may stop
_NEGLIGIBLE_SHARE = 1e-7  # of a site's largest size; less than this is the solver's noise
# On so small a program, HiGHS's heuristics take far longer than its search.
_NO_HEURISTICS: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


class TrustRegion(NamedTuple):
    """The two designs between which each part of a proposal must lie."""

    lower: Array
    upper: Array


class Proposal(NamedTuple):
    """The master's best design, and the merit that the master predicts for it."""

    design: Array
    merit: float


def _add_linking_values(model: Any, system: System) -> None:
    """Add the variables that the cuts are written in, each as an offset plus a linear term."""
    stores = range(system.site_count - system.plant_count)
    pipes = range(len(system.pipes))
    model.envelope_slope = open_parameter(stores)
    model.pipe_change = open_parameter(_DIRECTIONS, _PIPE_VALUES, pipes)

    # As a share of its largest, a store's added energy is the same as its size.
    terms = list(model.size.values())
    for store in stores:
        terms.append(model.envelope_slope[store] * model.size[system.plant_count + store])
    for kind, pipe in product(_PIPE_VALUES, pipes):
        changes = (
            model.pipe_change[direction, kind, pipe] * model.move[direction, pipe]
            for direction in _DIRECTIONS
        )
        terms.append(sum(changes))

    model.linking = pyo.Var(range(len(terms)))
    model.linking_offset = open_parameter(range(len(terms)))
    model.rules = pyo.ConstraintList()
    for index, term in enumerate(terms):
        model.rules.add(model.linking[index] - model.linking_offset[index] - term == 0)


def _add_merit(model: Any, risk: Risk, reference_costs: Array) -> None:
    members = range(len(reference_costs))
    choices = [*model.size.values(), *model.move.values()]
    model.cost_offset = open_parameter(members)
    model.price = open_parameter(members, range(len(choices)))
    model.running_cost = pyo.Var(members)
    model.breach = pyo.Var(bounds=(0, None))

    savings = []
    for member, reference_cost in enumerate(reference_costs.tolist()):
        cost = (
            model.cost_offset[member]
            + model.running_cost[member]
            + BREACH_WEIGHT * model.breach
            + sum(model.price[member, index] * choice for index, choice in enumerate(choices))
        )
        savings.append(reference_cost - cost)
    risk.add_objective(model, savings)


def _build_model(system: System, risk: Risk, reference_costs: Array) -> Any:
    pipes = range(len(system.pipes))
    model = pyo.ConcreteModel()
    model.size = pyo.Var(range(system.site_count))
    model.move = pyo.Var(_DIRECTIONS, pipes, within=pyo.Binary)
    _add_linking_values(model, system)
    for pipe in pipes:
        model.rules.add(model.move[_DOWN, pipe] + model.move[_UP, pipe] <= 1)
    _add_merit(model, risk, reference_costs)
    return model


class Master:
    """The master problem of one descent, with the cuts that it has been given so far.

    Args:
        system: What may be built.
        members: The representative days of each member.
        risk: The measure by which the savings are judged, in units of `scale_EUR`.
        reference_costs: The cost from which each member's saving counts, in the same units.
        scale_EUR: The unit of money.
    """

    def __init__(
        self,
        system: System,
        members: Sequence[Conditions],
        risk: Risk,
        reference_costs: Array,
        scale_EUR: float,
    ) -> None:
        self._system = system
        self._members = members
        self._scale_EUR = scale_EUR
        largest_sizes = system.site_sizes(system.largest)
        self._largest_sizes = np.where(largest_sizes > 0, largest_sizes, 1.0)
        largest_linking = linking_values(system, system.largest)
        self._largest_linking = np.where(largest_linking > 0, largest_linking, 1.0)
        self._model = _build_model(system, risk, reference_costs)
        self._program = Program(self._model)

    def _add_cut(self, bounded: Any, design: Array, value: float, slopes: Array) -> None:
        program = self._program
        cut = Cut.tangent(linking_values(self._system, design), value, slopes)
        add_cuts(
            program,
            cost_columns=[program.places(bounded)],
            decision_columns=program.places(self._model.linking),
            intercepts=[cut.intercept],
            slopes=[cut.slopes * self._largest_linking],  # as the model's variables are shares
        )

    def add_cost_cut(self, member: int, design: Array, cost: float, slopes: Array) -> None:
        """Bound a member's running cost from below by its tangent at a design."""
        self._add_cut(self._model.running_cost[member], design, cost, slopes)

    def add_breach_cut(self, design: Array, breach: float, slopes: Array) -> None:
        """Bound the breach of the limits from below by its tangent at a design."""
        self._add_cut(self._model.breach, design, breach, slopes)

    def _linearise_linking_values(self, centre: Array, neighbours: Sequence[Array]) -> None:
        """Set how the linking values follow from sizes and moves. It is exact at the centre."""
        system = self._system
        size_shares = system.site_sizes(centre) / self._largest_sizes
        whole_sizes = system.store_sizes(system.largest)[system.sized_stores]
        volume_shares = system.store_sizes(centre)[system.sized_stores] / whole_sizes
        # The derivative of volume ** (2/3). It is set to 0 for a store that is not built.
        envelope_slopes = 2 / 3 * np.where(volume_shares > 0, volume_shares, np.inf) ** (-1 / 3)
        envelope_slopes *= self._largest_sizes[system.plant_count :] / whole_sizes
        self._program.set(self._model.envelope_slope, envelope_slopes)

        moved_MW = np.array([system.pipe_linking_values(design) for design in neighbours])
        added_MW = moved_MW - system.pipe_linking_values(centre)
        no_moves = np.zeros(added_MW[0].size)
        largest_MW = self._largest_linking[-len(no_moves) :].reshape(added_MW[0].shape)
        self._program.set(self._model.pipe_change, added_MW / largest_MW)

        envelope_terms = envelope_slopes * size_shares[system.plant_count :]
        terms_at_centre = np.r_[size_shares, envelope_terms, no_moves]
        linking_shares = linking_values(system, centre) / self._largest_linking
        self._program.set(self._model.linking_offset, linking_shares - terms_at_centre)

    def _linearise_fixed_costs(
        self, centre: Array, neighbours: Sequence[Array], fixed_costs: Array
    ) -> None:
        """Set each member's yearly prices of sizes and moves. The cost is exact at the centre."""
        system = self._system
        moved_EUR = np.array([system.pipe_investments_EUR(design) for design in neighbours])
        added_EUR = (moved_EUR - system.pipe_investments_EUR(centre)).ravel()
        marginal_EUR = system.marginal_investments_EUR(centre)
        prices_EUR = []
        for days in self._members:
            sizes_EUR = size_prices_EUR(system, days, marginal_EUR) * self._largest_sizes
            moves_EUR = added_EUR * pipe_price_share(system, days)
            prices_EUR.append(np.r_[sizes_EUR, moves_EUR])
        prices = np.array(prices_EUR) / self._scale_EUR
        self._program.set(self._model.price, prices)

        size_shares = system.site_sizes(centre) / self._largest_sizes
        priced_at_centre = prices[:, : system.site_count] @ size_shares
        self._program.set(self._model.cost_offset, fixed_costs - priced_at_centre)

    def propose(self, centre: Array, fixed_costs: Array, region: TrustRegion) -> Proposal | None:
        """Return the best design in a region as far as the cuts tell, or None if the solver fails.

        `fixed_costs` is what the centre costs each member besides its running cost.
        """
        system = self._system
        # The centre with all its pipes one option down, and one up. Only their pipes are read.
        neighbours = [np.clip(centre + step, 0, system.largest) for step in (-1, 1)]
        self._linearise_linking_values(centre, neighbours)
        self._linearise_fixed_costs(centre, neighbours, fixed_costs)

        model = self._model
        largest = self._largest_sizes
        lower_sizes = system.site_sizes(region.lower)
        upper_sizes = system.site_sizes(region.upper)
        may_move = np.array([region.lower < centre, region.upper > centre])[:, system.site_count :]
        self._program.narrow(model.size, lower_sizes / largest, upper_sizes / largest)
        self._program.narrow(model.move, 0, may_move)
        solution = self._program.solve(gap=_MILP_GAP, **_NO_HEURISTICS)
        if not solution.is_feasible:
            return None

        sizes = np.clip(solution[model.size] * largest, lower_sizes, upper_sizes)
        is_built = sizes > _NEGLIGIBLE_SHARE * largest
        moves_down, moves_up = solution[model.move].round()
        options = system.pipe_option_numbers(centre) - moves_down + moves_up
        return Proposal(np.r_[sizes * is_built, options], solution.objective)
