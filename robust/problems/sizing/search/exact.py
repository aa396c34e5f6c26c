"""The exact finish: the whole MILP of one member, for a gap that the relaxation cannot prove.

A *member* is one draw of the uncertain inputs. The *relaxation* ignores the commitment (when each
unit is on), and so gives an upper bound on the saving. The *gap* is a design's distance from that
bound.

With little storage and high minimum loads, even the best design lies well below the relaxation's
bound. Better designs cannot close such a gap; only branch and bound can lower the bound.

The MILP chooses the sizes and the commitment together. The product of a size and a binary is made
linear with bounds on the size ("big M" constraints). The tighter the bounds, the sooner the MILP is
solved. The Benders cuts give tight bounds: outside a small box of sizes, not even the relaxation
beats the best design so far. So the MILP is held to that box, and starts from that design's
commitment. It is solved for each segment of the store's cost that may still hold a better design,
the most promising first.
"""

import time

from robust.lp.program import Program
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.outcomes import reference_EUR
from robust.problems.sizing.model.plant import Investment
from robust.problems.sizing.model.program import (
    Parameters,
    read_commitment,
    shared_program,
    units_with_binaries,
    year_structure,
)
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.search.benders import Benders, Candidate, better


def _set_box(program: Program, smallest: Sizes, largest: Sizes) -> None:
    """Restrict the sizes to these bounds, and use the bounds in the big-M constraints too."""
    program.narrow(program.model.size, smallest.vector, largest.vector)
    for index, unit in units_with_binaries(program.model).items():
        program.set(unit.smallest_MW, smallest.units_MW[index])
        program.set(unit.largest_MW, largest.units_MW[index])


def _set_investment(program: Program, investment: Investment, segment: int) -> None:
    fixed_EUR, per_size_EUR = investment.linear_terms(segment)
    program.set(program.model.fixed_EUR, fixed_EUR)
    program.set(program.model.size_EUR, per_size_EUR)


def finish(
    dispatcher: Dispatcher, relaxation: Benders, best: Candidate, gap: float, deadline_s: float
) -> Candidate:
    """Solve the whole MILP to this gap or until the deadline, and return the best candidate.

    `relaxation.bounds_EUR` is lowered to what the MILP has proven.
    """
    member_data = dispatcher.member_data
    structure = year_structure(member_data)._replace(has_binaries=True, chooses_sizes=True)
    program = shared_program(structure)
    model = program.model
    Parameters.of(member_data).load(program)
    reference_cost_EUR = reference_EUR(member_data)

    bounds_EUR = relaxation.bounds_EUR
    for segment in sorted(bounds_EUR, key=bounds_EUR.__getitem__, reverse=True):
        remaining_s = deadline_s - time.monotonic()
        if bounds_EUR[segment] - best.value_EUR <= gap * best.cost_EUR or remaining_s <= 0:
            continue

        smallest, largest = relaxation.master(segment).bounding_box(best.value_EUR)
        _set_box(program, smallest, largest)
        _set_investment(program, member_data.investment, segment)
        on = best.dispatches[0].on
        assert on is not None
        start = [(unit.is_on, on[index]) for index, unit in units_with_binaries(model).items()]
        # The solver's gap is a share of its objective, which includes the price of shortfalls.
        # `gap` is a share of the cost without them, so it is scaled down to match.
        objective_EUR = abs(reference_cost_EUR - best.value_EUR)
        cash_share = best.cost_EUR / max(objective_EUR, best.cost_EUR)
        solution = program.solve(gap=gap * cash_share, time_limit_s=remaining_s, start=start)

        # The MILP's bound holds inside the box, and nothing outside it beats the best so far.
        proven_EUR = max(reference_cost_EUR - solution.bound, best.value_EUR)
        bounds_EUR[segment] = min(bounds_EUR[segment], proven_EUR)
        if solution.is_feasible:
            sizes = smallest.with_vector(solution[model.size]).clip(smallest, largest)
            dispatch = dispatcher.solve(sizes, read_commitment(model, solution))
            best = better(best, relaxation.candidate([dispatch]))
    return best
