"""The choice of the method by which a plant is dispatched."""

from robust.plant.dispatch.compiled import dispatch_compiled
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import Terms
from samplers.core.arrays import Array


def dispatch(terms: Terms, load_MW: Array) -> Dispatch:
    """Return the least-cost dispatch for a load by [step, member], which is not negative."""
    return dispatch_compiled(terms, load_MW)
