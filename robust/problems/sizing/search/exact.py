"""The whole MILP, for a gap that the relaxation cannot prove."""

import time

import numpy as np

from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.outcomes import reference_EUR
from robust.problems.sizing.model.program import program_of, shape_of, switched_on
from robust.problems.sizing.search.benders import Benders, Point
from robust.problems.sizing.search.master import linear_investment


def finish(
    member: Dispatcher, relaxation: Benders, best: Point, gap: float, deadline_s: float
) -> Point:
    """The best design found. It lowers the relaxation's bounds to what it has proven.

    The sizes are held to the box in which the cuts leave room for a better design, which makes the
    large numbers beside the binaries small.
    """
    setting = member.setting
    program = program_of(shape_of(setting)._replace(switches=True, sizing=True))
    model, bounds_EUR = program.model, relaxation.bounds_EUR
    member.numbers.load(program)
    switched = {at: unit for at, unit in model.unit.items() if hasattr(unit, "is_on")}
    for segment in sorted(bounds_EUR, key=bounds_EUR.__getitem__, reverse=True):
        left_s = deadline_s - time.monotonic()
        if bounds_EUR[segment] - best.value_EUR <= gap * best.cost_EUR or left_s <= 0:
            continue
        smallest, largest = relaxation.master(segment).box(best.value_EUR)
        program.narrow(model.size, smallest, largest)
        fixed_EUR, size_EUR = linear_investment(setting, segment)
        program.set(model.fixed_EUR, fixed_EUR)
        program.set(model.size_EUR, size_EUR)
        for at, unit in switched.items():
            program.set(unit.smallest_MW, smallest[at])
            program.set(unit.largest_MW, largest[at])
        on = best.dispatches[0].on
        assert on is not None
        start = [(unit.is_on, on[at]) for at, unit in switched.items()]
        # The solver's gap is of its objective, which holds the shortfalls too.
        share = best.cost_EUR / max(abs(reference_EUR(setting) - best.value_EUR), best.cost_EUR)
        found = program.solve(gap=gap * share, time_limit_s=left_s, start=start)
        proven_EUR = reference_EUR(setting) - found.bound
        bounds_EUR[segment] = min(bounds_EUR[segment], max(proven_EUR, best.value_EUR))
        if found.found:
            sizes = np.clip(found[model.size], smallest, largest)
            dispatch = member.solve(sizes, switched_on(model, found, len(setting.steps)))
            best = max(best, relaxation.point([dispatch]), key=lambda one: one.value_EUR)
    return best
