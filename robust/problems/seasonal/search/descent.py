"""The cheapest design near a given one, for one member or for many under a risk measure.

Benders cuts in a trust region (Linderoth and Wright 2003). Every design that it tries is a real
one, with pipes from the catalogue, and it moves only to a better one. It is a local search: it
opens no store and no route, and proves nothing.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust.analysis.risk import Risk
from robust.lp.cuts import money_scale_EUR
from robust.problems.common.scaled_risk import risk_in_units_of
from robust.problems.seasonal.model.accounts import size_prices_EUR
from robust.problems.seasonal.search.master import BREACH_WEIGHT, Master
from robust.problems.seasonal.search.trials import Trial, Trials
from samplers.core.arrays import Array

_MOST_ROUNDS = 100
_FIRST_RADIUS, _LEAST_RADIUS, _MOST_RADIUS = 0.1, 0.05, 0.5  # of each size's scale
_MUCH_UNMET = 0.1  # of the cost
_MOST_FRESH_STARTS = 4
_LIMIT_MARGIN = 1e-3
_NEAR_A_LIMIT = -0.02


class Reached(NamedTuple):
    design: Array
    is_settled: bool  # and not stopped by the time limit, the number of rounds or the solver


class _Descent:
    def __init__(self, trials: Trials, risk: Risk, targets_EUR: Array, scale_EUR: float) -> None:
        self._trials, self._system, self._scale_EUR = trials, trials.system, scale_EUR
        risk = risk_in_units_of(risk, scale_EUR)
        self._risk, self._targets = risk, targets_EUR / scale_EUR
        self._master = Master(self._system, trials.members, risk, self._targets, scale_EUR)
        self._barred: set[tuple[int, float, float]] = set()  # a pipe, from one size to another

    def merit(self, trial: Trial) -> float:
        savings = self._targets - trial.costs_EUR / self._scale_EUR
        beyond = max(trial.breach + _LIMIT_MARGIN, 0)
        return float(self._risk.value(savings)) - BREACH_WEIGHT * beyond

    def learn(self, trial: Trial, *, near: bool = True) -> None:
        """The cuts on the limits are sound only `near` the centre."""
        scale_EUR = self._scale_EUR
        for member, (value_EUR, slopes) in enumerate(
            zip(trial.running_EUR, trial.slopes, strict=True)
        ):
            self._master.add_cut(member, trial.design, value_EUR / scale_EUR, slopes / scale_EUR)
        if (
            near
            and trial.breach > _NEAR_A_LIMIT
            and (of_breach := self._trials.breach_slopes(trial)) is not None
        ):
            self._master.add_cut(None, trial.design, trial.breach + _LIMIT_MARGIN, of_breach)

    def _bar_bad_moves(self, centre: Trial, tried: Trial) -> None:
        """One cut cannot tell which of several pipes was to blame, but their slopes can."""
        system, count = self._system, len(self._system.pipes)
        added_MW, added_EUR = (
            system.chosen(tried.design, column) - system.chosen(centre.design, column)
            for column in ("capacity_MW", "investment_EUR")
        )
        slopes = (centre.slopes + tried.slopes).mean(axis=0)[-count:] / 2
        is_bad = slopes * added_MW + system.yearly_share("pipes") * added_EUR > 0
        moves = zip(range(count), centre.design[-count:], tried.design[-count:], strict=True)
        self._barred |= {move for move in moves if is_bad[move[0]]}

    def _region(self, trial: Trial, radius: float, upper: Array) -> tuple[Array, Array]:
        system, count, centre = self._system, len(self._system.sites), trial.design
        marginal_EUR = np.array(list(map(system.marginal_EUR, system.sites, centre)))
        prices_EUR = np.abs(size_prices_EUR(system, self._trials.members[0], marginal_EUR))
        # However wide the study's range, no size moves by more than is worth the whole cost.
        reach = radius * np.minimum(upper[:count], self._scale_EUR / np.maximum(prices_EUR, 1e-9))
        reach[system.plant_count :] *= system.volumes_m3(centre) > 0
        pipes = list(enumerate(centre[count:].tolist()))
        down, up = (
            np.r_[
                reach,
                [size > 0 and (at, size, size + by) not in self._barred for at, size in pipes],
            ]
            for by in (-1, 1)
        )
        unmet_EUR = np.mean([one["unmet_cost_EUR"] for one in trial.outcomes])
        if unmet_EUR > _MUCH_UNMET * self._scale_EUR:
            down[count:] = 0  # what a narrower pipe would cost is hidden behind the shortfall
        return np.maximum(centre - down, 0), np.minimum(centre + up, upper)

    def _tidied(self, centre: Trial) -> Array:
        """Without the sites that are too small for the search to notice, if that is no worse."""
        system, design = self._system, centre.design.copy()
        for at, site in enumerate(system.sites):
            yearly_EUR = system.yearly_share(site.technology) * system.investment_EUR(
                site, design[at]
            )
            design[at] *= yearly_EUR > system.study.numerics.gap * self._scale_EUR
        tried = self._trials.of(design)
        return tried.design if tried and self.merit(tried) >= self.merit(centre) else centre.design

    def from_(self, centre: Trial, upper: Array) -> Reached:
        numerics, radius = self._system.study.numerics, _FIRST_RADIUS
        end_s = time.monotonic() + numerics.time_limit_s
        for _ in range(_MOST_ROUNDS):
            owned = (centre.costs_EUR - centre.running_EUR) / self._scale_EUR
            region = self._region(centre, radius, upper)
            if (proposal := self._master.propose(centre.design, owned, *region)) is None:
                break
            hoped = proposal.merit - self.merit(centre)
            if hoped <= max(numerics.gap, 1e-6) or self._trials.has(proposal.design):
                return Reached(self._tidied(centre), True)
            if time.monotonic() > end_s or (tried := self._trials.of(proposal.design)) is None:
                break
            self.learn(tried)
            gained = self.merit(tried) - self.merit(centre)
            if gained > 0:
                centre = tried
            else:
                self._bar_bad_moves(centre, tried)
            factor = 2.0 if gained > hoped / 2 else 0.8 if gained < -hoped else 1.0
            radius = min(max(radius * factor, _LEAST_RADIUS), _MOST_RADIUS)
        return Reached(centre.design, False)


def descend(
    trials: Trials,
    starts: Sequence[Array],
    *,
    risk: Risk | None = None,
    targets_EUR: Array | None = None,
    upper: Array | None = None,
) -> Reached:
    """From the best of the starts, which lie within `upper`. Savings count from the targets."""
    known = [trial for trial in map(trials.of, starts) if trial]
    if not known:
        return Reached(starts[0], False)
    targets_EUR = np.zeros(len(trials.members)) if targets_EUR is None else targets_EUR
    paid_EUR = [[one["cost_EUR"] - one["unmet_cost_EUR"] for one in t.outcomes] for t in known]
    scale_EUR = min(map(money_scale_EUR, paid_EUR))
    upper = trials.system.largest if upper is None else upper
    reached: Reached | None = None
    # The cuts on a limit are estimates, and a poor one can bar the way. So they are dropped, and
    # the descent goes on, until that is of no more use.
    for _ in range(_MOST_FRESH_STARTS):
        descent = _Descent(trials, risk or Risk(), targets_EUR, scale_EUR)
        centre = (reached and trials.of(reached.design)) or max(known, key=descent.merit)
        for trial in trials:
            descent.learn(trial, near=trial is centre)
        reached = descent.from_(centre, upper)
        has_met_a_limit = any(trial.breach > _NEAR_A_LIMIT for trial in trials)
        if not (reached.is_settled and has_met_a_limit) or reached.design is centre.design:
            break
    assert reached is not None
    return reached
