"""A plant with its members' loads, on which plans are made and evaluated.

A *member* is one draw of the uncertain inputs, and is the last axis of every array.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from robust.analysis.cross_application import Outcomes
from robust.plant.accounts import Accounts, keep_accounts
from robust.plant.converters import Converter
from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.options import Options
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import Terms
from robust.plant.end_value import gained_value_EUR, with_priced_misses
from robust.plant.recourse.following import Followed, Setpoints, follow
from robust.problems.dispatch.plan import Plan, relative_gaps, setpoints_of
from robust.problems.dispatch.schema import DispatchSection
from samplers.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Operation:
    """A batch of members. It serves the pipeline as a `Batch`."""

    section: DispatchSection
    converters: list[Converter]
    terms: Terms
    load_MW: Array  # [step, member]
    warnings: list[str] = field(default_factory=list)

    def least_cost(self, terms: Terms) -> Dispatch:
        """Return the dispatch of the members' loads under some terms, with all known in advance."""
        options = Options(relative_gap=self.section.gap, time_limit_s=self.section.time_limit_s)
        return dispatch(terms, self.load_MW, options=options)

    @cached_property
    def without_stores(self) -> Dispatch:
        """The dispatch of `reference`."""
        return self.least_cost(replace(self.terms, stores=()))

    @cached_property
    def valued_terms(self) -> Terms:
        """The terms under which a plan is followed, in which every last level has a value."""
        return with_priced_misses(self.terms, self.load_MW, self.section.surcharge_EUR_per_MWh)

    def follow(self, setpoints: Setpoints) -> Followed:
        """Return what the members' plants do under some setpoints."""
        surcharge_EUR_per_MWh = self.section.surcharge_EUR_per_MWh
        return follow(self.valued_terms, self.load_MW, setpoints, surcharge_EUR_per_MWh)

    def _surcharge_EUR(self, followed: Followed) -> Array:
        """Return the surcharge by [step, member]."""
        return self.section.surcharge_EUR_per_MWh * self.terms.step_h * followed.turned_MW

    def _stored_value_EUR(self, followed: Followed) -> Array:
        return gained_value_EUR(self.valued_terms, followed.dispatch.level_MWh[:, -1])

    def net_cost_EUR(self, followed: Followed) -> Array:
        """Return each member's cost with the surcharge, less the value that its stores gain."""
        paid_EUR = followed.dispatch.cost_EUR + self._surcharge_EUR(followed).sum(axis=0)
        return np.asarray(paid_EUR - self._stored_value_EUR(followed))

    def accounts(self, followed: Followed | None) -> Accounts:
        """Return the accounts of each step, with the surcharge. None stands for `reference`."""
        dispatched = followed.dispatch if followed else self.without_stores
        accounts = keep_accounts(self.converters, self.terms, dispatched, self.section.supply_degC)
        if followed is None:
            return accounts
        return replace(accounts, cost_EUR=accounts.cost_EUR + self._surcharge_EUR(followed))

    def outcomes(
        self, followed: Followed | None, stored_value_EUR: Array, first_steps: Sequence[int] = (0,)
    ) -> Outcomes:
        """Return the outcomes by [period, member]. None stands for `reference`.

        Args:
            followed: What the plants have done.
            stored_value_EUR: The value that the stores gain in each period.
            first_steps: The step with which each period begins.
        """

        def summed(by_step: Array) -> Array:
            return np.add.reduceat(by_step, first_steps)

        accounts = self.accounts(followed)
        total = Accounts(*(summed(getattr(accounts, part.name)) for part in fields(accounts)))
        saving_EUR = summed(self._reference_EUR) - total.cost_EUR + stored_value_EUR
        turned_MW = followed.turned_MW if followed else np.zeros_like(self.load_MW)
        return {
            "status": np.where(np.isfinite(saving_EUR), "ok", "not-finite"),
            "saving_EUR": saving_EUR,
            "cost_EUR": total.cost_EUR,
            "stored_value_EUR": stored_value_EUR,
            "net_cost_EUR": total.cost_EUR - stored_value_EUR,
            "co2_t": total.co2_t,
            "renewable_share": total.renewable_share,
            "starts": total.starts,
            "electricity_bought_MWh": total.bought_MWh,
            "electricity_sold_MWh": total.sold_MWh,
            "demand_MWh": self.terms.step_h * summed(self.load_MW),
            "unmet_MWh": total.unmet_MWh,
            "dumped_MWh": total.dumped_MWh,
            "turned_MWh": self.terms.step_h * summed(turned_MW),
        }

    @cached_property
    def _reference_EUR(self) -> Array:
        return self.accounts(None).cost_EUR

    def optimise_each(self, starts: Sequence[Plan] | None = None) -> list[Plan]:
        """Return each member's least-cost plan. It is exact, and needs no `starts`."""
        return Plan.each_of(self.least_cost(self.terms))

    def evaluate(self, decisions: Sequence[Plan]) -> Outcomes:
        """Return the outcomes of each member under its own plan."""
        followed = self.follow(setpoints_of(decisions))
        outcomes = self.outcomes(followed, self._stored_value_EUR(followed)[None])
        outcomes["gap"] = np.array([[plan.gap for plan in decisions]])
        is_reference = np.array([plan.is_reference for plan in decisions])
        if is_reference.any():
            of_reference = self.outcomes(None, np.zeros((1, len(decisions))))
            of_reference["gap"] = relative_gaps(self.without_stores)
            for name, values in of_reference.items():
                outcomes[name] = np.where(is_reference, values, outcomes[name])
        return {name: values[0] for name, values in outcomes.items()}
