"""The choice of the method by which a plant is dispatched.

A *member* is one draw of the uncertain inputs.
"""

import numpy as np

from robust.plant.dispatch.compiled import dispatch_compiled
from robust.plant.dispatch.members import inputs_digest, joined, member_terms
from robust.plant.dispatch.options import Options
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import Terms
from samplers.core.arrays import Array

_DEFAULT_OPTIONS = Options()


def _dispatch_member(terms: Terms, load_MW: Array, options: Options) -> Dispatch:
    # Pyomo takes long to import, and most plants do without it.
    from robust.plant.dispatch.program import dispatch_by_solver

    return dispatch_by_solver(terms, load_MW, options)


def dispatch(terms: Terms, load_MW: Array, *, options: Options = _DEFAULT_OPTIONS) -> Dispatch:
    """Return the least-cost dispatch for a load by [step, member], which is not negative.

    A member's result depends on its own inputs alone. Threads may call this side by side.
    """
    if not 0 <= load_MW.min() <= load_MW.max() < np.inf:
        raise ValueError("the load of a dispatch must be a finite number, and not negative")
    if terms.suits_offer_lists:
        return dispatch_compiled(terms, load_MW)
    solved: dict[bytes, Dispatch] = {}
    dispatches = []
    for member in range(load_MW.shape[1]):
        inputs = (member_terms(terms, member), load_MW[:, [member]])
        digest = inputs_digest(*inputs)
        if digest not in solved:
            solved[digest] = _dispatch_member(*inputs, options)
        dispatches.append(solved[digest])
    return joined(dispatches)
