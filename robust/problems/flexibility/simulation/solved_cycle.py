"""The dispatch of a plant that needs a solver, in longer steps than those of the simulation.

A *lane* holds one of the simulations that run side by side, and is the last axis of every array.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from robust.plant.accounts import Accounts, keep_accounts
from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.members import inputs_digest, joined, member_terms
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import Terms
from robust.plant.in_steps import PlantInSteps
from robust.problems.flexibility.inputs.dispatch_method import SOLVER_OPTIONS
from samplers.core.arrays import Array


class PlantRun(NamedTuple):
    """A dispatch with what it was made for and with its accounts, all in the same steps."""

    terms: Terms
    supply_degC: Array
    dispatch: Dispatch
    accounts: Accounts


def in_blocks(values: Array, block_steps: int) -> Array:
    """Return an array by [step, ...] as one by [block, step within the block, ...]."""
    return values.reshape(len(values) // block_steps, block_steps, *values.shape[1:])


@dataclass(frozen=True, eq=False)
class SolvedCycle:
    """A plant whose steps are `block_steps` of the simulation's. No lane is solved twice."""

    plant: PlantInSteps
    block_steps: int
    _solved: dict[bytes, Dispatch] = field(default_factory=dict)

    def _dispatch_lane(self, terms: Terms, load_MW: Array) -> Dispatch:
        digest = inputs_digest(terms, load_MW)
        if digest not in self._solved:
            self._solved[digest] = dispatch(terms, load_MW, options=SOLVER_OPTIONS)
        return self._solved[digest]

    def run(self, load_MW: Array, supply_degC: Array) -> PlantRun:
        """Return the dispatch in blocks, for a load and a supply by [step, lane]."""
        mean_MW = in_blocks(load_MW, self.block_steps).mean(axis=1)
        blocks_degC = in_blocks(supply_degC, self.block_steps)
        mean_degC = blocks_degC.mean(axis=1)
        terms = self.plant.terms(mean_degC, highest_degC=blocks_degC.max(axis=1))
        lanes = range(mean_MW.shape[1])
        dispatched = joined(
            [self._dispatch_lane(member_terms(terms, lane), mean_MW[:, [lane]]) for lane in lanes]
        )
        accounts = keep_accounts(self.plant.converters, terms, dispatched, mean_degC)
        return PlantRun(terms, mean_degC, dispatched, accounts)
