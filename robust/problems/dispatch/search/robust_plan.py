"""The search for one plan that is best for all training members, by a risk measure.

A *member* is one draw of the uncertain inputs. A plan that is best for the expected load runs the
stores to their very limits, so that half of the members must turn units there. A robust plan keeps
as much room as is worth its price.

The search is the conditional gradient method of Frank and Wolfe (1956). Each round follows the plan
on all members, which gives the slope of the risk measure by each unit's planned output. With these
slopes as prices, a dispatch of the expected load is the plan to which they point. The search then
goes as far towards it as improves the measure. Every plan on the way meets the expected load. Units
with on/off rules stay switched as in the plan from which the search starts.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust.analysis.risk import HALF_A_CENT_EUR, Risk, risk_gradient
from robust.plant.dispatch.relaxation import with_switching_fixed
from robust.plant.dispatch.rules import is_on, ramping_units, switching_units
from robust.plant.dispatch.terms import Rules, Terms
from robust.plant.end_value import with_valued_ends
from robust.plant.recourse.following import Followed, Setpoints, cost_slopes_EUR_per_MWh
from robust.problems.dispatch.operation import Operation
from robust.problems.dispatch.plan import Plan, setpoints_of
from samplers.core.arrays import Array

# These are tuning choices.
_MAX_ROUNDS = 30
_SHRINKING = 3  # a step that gains nothing is tried again, this many times as short
_MIN_STEP_SHARE = 1e-3
_TAIL_SOFTNESS = 0.1  # the width of the worst members' edge, in standard deviations of the savings
_CHANCE_BLENDS = 9  # the plans that are tried between the boldest and the most careful one


class _Trial(NamedTuple):
    """Some setpoints, and what comes of them on the members."""

    setpoints: Setpoints
    followed: Followed
    savings_EUR: Array


class RobustSearch:
    """The training members of one case. It serves the pipeline as an `Ensemble`."""

    def __init__(self, members: Operation, expected: Operation) -> None:
        self._members = members
        self._expected = expected

    def _try(self, setpoints: Setpoints) -> _Trial:
        members = self._members
        followed = members.follow(setpoints)
        savings_EUR = members.without_stores.cost_EUR - members.net_cost_EUR(followed)
        return _Trial(setpoints, followed, savings_EUR)

    def _allowed_terms(self, start: Setpoints) -> Terms:
        """Return the terms of the plans among which the search moves."""
        terms = self._expected.terms
        runs = {unit: is_on(terms, unit, start.output_MW) for unit in switching_units(terms)}
        ramps = {
            unit: Rules(
                ramp_MW_per_h=terms.rules[unit].ramp_MW_per_h, state=terms.rules[unit].state
            )
            for unit in ramping_units(terms)
        }
        terms = replace(with_switching_fixed(terms, runs), rules=ramps)
        if self._expected.section.store_end == "as-started":
            return terms
        return with_valued_ends(terms, np.zeros(1))  # the slopes already hold that value

    def _pointed_to(self, trial: _Trial, risk: Risk, allowed: Terms) -> Setpoints:
        """Return the allowed setpoints that would be best if the measure's slopes were constant."""
        members = self._members
        slopes = cost_slopes_EUR_per_MWh(
            members.terms, trial.setpoints, trial.followed, members.section.surcharge_EUR_per_MWh
        )
        softness_EUR = max(_TAIL_SOFTNESS * trial.savings_EUR.std(), HALF_A_CENT_EUR)
        weights = risk_gradient(risk, trial.savings_EUR, softness_EUR=softness_EUR)
        at_slopes = replace(allowed, price_EUR_per_MWh=(slopes @ weights)[..., None])
        return Setpoints.of(self._expected.least_cost(at_slopes))

    def _climb(self, trial: _Trial, risk: Risk) -> _Trial:
        """Improve a trial by the measure, which must not be `chance`."""
        allowed = self._allowed_terms(trial.setpoints)
        share = 1.0
        for _ in range(_MAX_ROUNDS):
            target = self._pointed_to(trial, risk, allowed)
            to_beat_EUR = risk.value(trial.savings_EUR) + HALF_A_CENT_EUR
            while True:
                stepped = self._try(trial.setpoints.towards(target, share))
                if risk.value(stepped.savings_EUR) > to_beat_EUR:
                    break
                share /= _SHRINKING
                if share < _MIN_STEP_SHARE:
                    return trial
            trial = stepped
            share = min(share * _SHRINKING, 1.0)
        return trial

    def _within_chance(self, start: _Trial, risk: Risk) -> _Trial:
        """Return the best blend of a bold plan and a careful one in which few enough lose."""
        bold = self._climb(start, replace(risk, measure="mean"))
        if np.isfinite(risk.value(bold.savings_EUR)):
            return bold
        tail = max(risk.max_loss_probability, 1 / len(bold.savings_EUR))
        careful = self._climb(bold, replace(risk, measure="cvar", tail=tail, tail_weight=1.0))
        blends = [
            self._try(careful.setpoints.towards(bold.setpoints, share))
            for share in np.linspace(0, 1, _CHANCE_BLENDS)
        ]
        return max(blends, key=lambda blend: float(risk.value(blend.savings_EUR)))

    def _as_plan(self, setpoints: Setpoints, method: str) -> Plan:
        """Return what the plant does under setpoints for the expected load, as a plan."""
        (plan,) = Plan.each_of(self._expected.follow(setpoints).dispatch)
        return replace(plan, method=method, gap=np.nan)

    def _for_mean_prices(self) -> Plan:
        """Return the least-cost plan for the expected load, at the members' mean prices."""
        prices = self._members.terms.price_EUR_per_MWh.mean(axis=-1, keepdims=True)
        terms = replace(self._expected.terms, price_EUR_per_MWh=prices)
        return Plan.each_of(self._expected.least_cost(terms))[0]

    def optimise(self, risk: Risk, starts: Sequence[Plan]) -> Plan:
        """Return the best plan that is found by a risk measure. No plan of `starts` is better."""
        for_mean = self._for_mean_prices()
        known = [plan for plan in starts if not plan.is_reference]
        # A plan that was made for another load is first made to meet the expected one.
        adapted = [self._as_plan(setpoints_of([plan]), plan.method) for plan in known]
        ranking = replace(risk, measure="mean") if risk.measure == "chance" else risk
        start = self._try(setpoints_of([self.best_of([for_mean, *adapted], ranking)]))
        if risk.measure == "chance":
            best = self._within_chance(start, risk)
        else:
            best = self._climb(start, risk)
        return self.best_of([self._as_plan(best.setpoints, for_mean.method), *known], risk)

    def best_of(self, plans: Sequence[Plan], risk: Risk) -> Plan:
        """Return the first of the plans that is best by a risk measure."""
        values_EUR = [risk.value(self._try(setpoints_of([plan])).savings_EUR) for plan in plans]
        return plans[int(np.argmax(values_EUR))]
