"""The cost of a load to a whole plant, whose units and stores are dispatched at the least cost.

The dispatch knows the whole load and all prices in advance. It is made anew for every schedule, and
for the reference too, so a saving is what the network adds to a plant that is run well.

A dispatch covers the day and the `CYCLE_RUN_OUT_S` after it, at whose end each store is back at its
first level. That span is fixed, as the value of a store would otherwise depend on how long the
network is simulated. If the network's run-out is longer, its *tail* is dispatched on its own.
Schedules differ little there, so the tail always gets the compiled dispatch.

Arrays are indexed by [step, lane], where a lane holds one of the simulations that run side by side.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from robust.plant.accounts import Accounts, keep_accounts
from robust.plant.dispatch.compiled import dispatch_compiled
from robust.plant.dispatch.relaxation import for_offer_lists
from robust.plant.in_steps import PlantInSteps
from robust.plant.state import PlantState
from robust.problems.flexibility.simulation.costs import DayEnd, PlantTotals, Rate
from robust.problems.flexibility.simulation.dispatch_slopes import cost_and_slopes
from robust.problems.flexibility.simulation.guided_plant import Guide, guided_plant
from robust.problems.flexibility.simulation.solved_cycle import PlantRun, SolvedCycle
from samplers.core.arrays import Array
from samplers.core.units import DAY_S, W_PER_MW

CYCLE_RUN_OUT_S = DAY_S  # assumed


def _run_compiled(plant: PlantInSteps, load_MW: Array, supply_degC: Array) -> PlantRun:
    """Return the compiled dispatch of the nearest plant that it can solve."""
    terms = for_offer_lists(plant.terms(supply_degC))
    dispatched = dispatch_compiled(terms, load_MW)
    accounts = keep_accounts(plant.converters, terms, dispatched, supply_degC)
    return PlantRun(terms, supply_degC, dispatched, accounts)


@dataclass(frozen=True, eq=False)
class DispatchCost:
    """The cost model of a plant of `[assets]`.

    Attributes:
        cycle: The plant from the day's start to the end of the stores' cycle.
        tail: The plant in the steps after that, if there are any.
        day_steps: The number of steps in the day.
        past_steps: The steps of the day that are over, if control plans the rest of it. They are
            dispatched with the others, since they decide what the stores hold.
        is_for_search: Whether the cost only guides a search, so that no accounts are kept.
        solved: The cycle for the solver, if the cost is reported and the plant needs one.
            Otherwise the compiled dispatch solves the plant, or the nearest one that it can.
        past_W: The load in the past steps.
        past_degC: The supply temperature in the past steps.
    """

    cycle: PlantInSteps
    tail: PlantInSteps | None
    day_steps: int
    past_steps: int = 0
    is_for_search: bool = False
    solved: SolvedCycle | None = None
    past_W: Array | None = None
    past_degC: Array | None = None

    kinked = True
    follows_prices = True

    def after(self, run_in_W: Array, run_in_degC: Array) -> Self:
        """Return the cost model with the past steps of the day, which end the run-in."""
        if not self.past_steps:
            return self
        past = slice(-self.past_steps, None)
        past_degC = np.broadcast_to(run_in_degC, run_in_W.shape)[past]
        return replace(self, past_W=run_in_W[past], past_degC=past_degC)

    def _parts(self, load_W: Array, supply_degC: Array) -> list[tuple[PlantInSteps, Array, Array]]:
        """Return the plant, the load in MW and the supply of the cycle, and those of the tail."""
        if self.past_W is not None and self.past_degC is not None:
            load_W = np.vstack([self.past_W, load_W])
            supply_degC = np.vstack([self.past_degC, supply_degC])
        load_MW = np.maximum(load_W, 0, dtype=float) / W_PER_MW
        cycle_steps, _ = self.cycle.shape
        parts = [(self.cycle, load_MW[:cycle_steps], supply_degC[:cycle_steps])]
        if self.tail:
            parts.append((self.tail, load_MW[cycle_steps:], supply_degC[cycle_steps:]))
        return parts

    def _as_rate(self, cost_EUR: Array, step_count: int) -> Array:
        return cost_EUR * W_PER_MW / (step_count * self.cycle.rated_terms.step_h)

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        """Return the cost of the compiled dispatch per unit of time, and its slopes.

        The slopes need no smoothing. The plant still counts as `kinked`, as its search needs the
        further iterations.
        """
        parts = [cost_and_slopes(*part) for part in self._parts(load_W, supply_degC)]
        cost_EUR = np.sum([part.cost_EUR for part in parts], axis=0)
        by_load = np.vstack([part.by_load for part in parts])[self.past_steps :]
        by_supply = np.vstack([part.by_supply for part in parts])[self.past_steps :]
        value = self._as_rate(cost_EUR, len(load_W))
        return Rate(value, by_load * (load_W >= 0), by_supply * W_PER_MW)

    @property
    def block_steps(self) -> int:
        """The number of the simulation's steps in each step of `run_cycle`."""
        return self.solved.block_steps if self.solved else 1

    def run_cycle(self, load_W: Array, supply_degC: Array) -> PlantRun:
        """Return the dispatch from the day's start to the end of the stores' cycle."""
        plant, load_MW, cycle_degC = self._parts(load_W, supply_degC)[0]
        if self.solved:
            return self.solved.run(load_MW, cycle_degC)
        return _run_compiled(plant, load_MW, cycle_degC)

    def guided_by(self, guide: Guide) -> Self:
        """Return the cost model of a search that keeps a dispatch's switching and billed peak."""
        return replace(self, cycle=guided_plant(self.cycle, guide))

    def totals(self, load_W: Array, supply_degC: Array) -> PlantTotals:
        """Return the totals of the dispatch, and the accounts of the day."""
        if self.is_for_search:
            return PlantTotals(self.rate(load_W, supply_degC).value, {})
        cycle = self.run_cycle(load_W, supply_degC)
        whole = cycle.accounts.total()
        if self.tail:
            whole += _run_compiled(*self._parts(load_W, supply_degC)[1]).accounts.total()
        return PlantTotals(
            rate=self._as_rate(whole.cost_EUR, len(load_W)),
            outcomes=self._outcomes(whole),
            day=cycle.accounts.total(slice(self.day_steps // self.block_steps)),
            gap_EUR=cycle.dispatch.gap_EUR,
        )

    def _outcomes(self, total: Accounts) -> dict[str, Array]:
        outcomes = {
            "avoided_co2_t": -total.co2_t,
            "avoided_unmet_MWh": -total.unmet_MWh,
            "extra_electricity_MWh": total.bought_MWh - total.sold_MWh,
        }
        if self.cycle.rated_terms.rules:
            outcomes["avoided_starts"] = -total.starts
        return outcomes

    def day_end(self, load_W: Array, supply_degC: Array, day_steps: int) -> DayEnd:
        """Return the totals of the day alone, and the state in which the dispatch ends it."""
        cycle = self.run_cycle(load_W, supply_degC)
        day_blocks = day_steps // self.block_steps
        day = cycle.accounts.total(slice(day_blocks))
        return DayEnd(
            totals=PlantTotals(self._as_rate(day.cost_EUR, len(load_W)), self._outcomes(day), day),
            state=PlantState.after(cycle.terms, cycle.dispatch, day_blocks),
            level_MWh=cycle.dispatch.level_MWh[:, :day_blocks].repeat(self.block_steps, axis=1),
        )
