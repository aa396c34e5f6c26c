"""The cheapest design near a given one, for one member or for many under a risk measure.

A design is the size of every plant, store and pipe, and a member is one draw of the uncertain
inputs. The method is Benders decomposition in a trust region (Linderoth and Wright 2003). Operating
a design gives each member's running cost and its slopes, and so a *cut* (a linear lower bound on
that cost) for the `master` problem. The best design so far is the *centre*. In each round, the
master proposes the design that it predicts to be best within a box around the centre, the *trust
region*, and that design is operated. It becomes the centre if it is truly better, and either way
its cuts correct the master. The region grows after a step that gains more than half of what was
predicted, and shrinks after a step that loses more than the predicted gain. The descent has settled
when the predicted gain is below `numerics.gap`.

The region keeps the master from leaping to where it has no cuts. It also keeps the master where its
model is accurate: a store's cost is concave in its volume, and the share of heat that a pipe or a
store loses changes with its size, which the cuts do not see. So the master's optimum is no bound,
and the descent proves nothing. It is a local search that adds no store and no pipe where the start
has none. But every design that it tries is a real one, with pipes from the catalogue, and it moves
only to a better one.

The limits on primary energy and CO2 enter as a penalty on the *breach*, the share by which a limit
is exceeded. The breach has cuts of its own. The *merit* that the descent maximises is the risk
measure of the members' savings, less that penalty.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust.analysis.risk import Risk
from robust.lp.cuts import money_scale_EUR
from robust.problems.common.scaled_risk import risk_in_units_of
from robust.problems.seasonal.decision import SeasonalDecision
from robust.problems.seasonal.model.accounts import pipe_price_share, size_prices_EUR
from robust.problems.seasonal.model.limits import LIMIT_MARGIN
from robust.problems.seasonal.search.master import BREACH_WEIGHT, Master, TrustRegion
from robust.problems.seasonal.search.trials import Trial, Trials
from samplers.core.arrays import Array

# The numbers below are tuning choices and numerical tolerances.
_MAX_ROUNDS = 100
_MAX_DESCENTS = 4  # per call of `descend`, which starts afresh if it has come near a limit
_MIN_GAP = 1e-6  # the floor under `numerics.gap`
# The trust region's radius is a share of each size's range.
_FIRST_RADIUS = 0.1
_MIN_RADIUS = 0.05
_MAX_RADIUS = 0.5
_RADIUS_GROWTH = 2.0
_RADIUS_SHRINKAGE = 0.8
_MIN_PRICE_EUR = 1e-9  # so that a size that costs nothing can be divided by
_LARGE_UNMET_SHARE = 0.1  # of the yearly cost; if unmet heat costs more, no pipe may shrink
_BREACH_NEAR_A_LIMIT = -0.02  # a design further below its limits needs no cut on them


class _PipeMove(NamedTuple):
    pipe: int
    from_option: float
    to_option: float


def _next_radius(radius: float, gain: float, predicted_gain: float) -> float:
    """Return the trust region's radius after a step, by how well its gain was predicted."""
    if gain > predicted_gain / 2:
        radius *= _RADIUS_GROWTH
    elif gain < -predicted_gain:
        radius *= _RADIUS_SHRINKAGE
    return min(max(radius, _MIN_RADIUS), _MAX_RADIUS)


class _Descent:
    """One descent, with its own master problem. Its merits are in units of `scale_EUR`."""

    def __init__(
        self, trials: Trials, risk: Risk, reference_costs_EUR: Array, scale_EUR: float
    ) -> None:
        self._trials = trials
        self._system = trials.system
        self._scale_EUR = scale_EUR
        self._risk = risk_in_units_of(risk, scale_EUR)
        self._reference_costs = reference_costs_EUR / scale_EUR
        self._master = Master(
            self._system, trials.members, self._risk, self._reference_costs, scale_EUR
        )
        self._barred_moves: set[_PipeMove] = set()

    def merit(self, trial: Trial) -> float:
        """Return the risk measure of a trial's savings, less the penalty on its breach."""
        savings = self._reference_costs - (trial.costs_EUR + trial.penalties_EUR) / self._scale_EUR
        breach = max(trial.breach + LIMIT_MARGIN, 0)
        return float(self._risk.value(savings)) - BREACH_WEIGHT * breach

    def add_cost_cuts(self, trial: Trial) -> None:
        """Give the master a trial's cut on each member's running cost."""
        for member, running_EUR in enumerate(trial.running_EUR):
            slopes = trial.slopes[member] / self._scale_EUR
            self._master.add_cost_cut(member, trial.design, running_EUR / self._scale_EUR, slopes)

    def add_breach_cut(self, trial: Trial) -> None:
        """Give the master a trial's cut on the breach, which is sound only near the trial."""
        if trial.breach > _BREACH_NEAR_A_LIMIT:
            slopes = self._trials.breach_slopes(trial)
            if slopes is not None:
                self._master.add_breach_cut(trial.design, trial.breach + LIMIT_MARGIN, slopes)

    def _bar_bad_moves(self, centre: Trial, rejected: Trial) -> None:
        """Bar the moves of a rejected step that cost more than they saved.

        One cut cannot tell which of several pipes was to blame, but their slopes can. A move's
        effect on the running cost is estimated from the mean of the slopes at both its ends.
        """
        system = self._system
        before = centre.design
        after = rejected.design
        added_MW = system.pipe_linking_values(after) - system.pipe_linking_values(before)
        added_EUR = system.pipe_investments_EUR(after) - system.pipe_investments_EUR(before)
        mean_slopes = (centre.slopes + rejected.slopes).mean(axis=0) / 2
        pipe_slopes = mean_slopes[-added_MW.size :].reshape(added_MW.shape)  # they come last
        price_shares = [pipe_price_share(system, days) for days in self._trials.members]
        yearly_EUR = np.mean(price_shares) * added_EUR
        net_costs_EUR = (pipe_slopes * added_MW).sum(axis=0) + yearly_EUR

        from_options = system.pipe_option_numbers(before)
        to_options = system.pipe_option_numbers(after)
        for pipe in np.flatnonzero(net_costs_EUR > 0).tolist():
            self._barred_moves.add(_PipeMove(pipe, from_options[pipe], to_options[pipe]))

    def _size_steps(self, centre: Array, radius: float, upper: Array) -> Array:
        """Return how far each site's size may move. A store that is not built stays so."""
        system = self._system
        marginal_EUR = system.marginal_investments_EUR(centre)
        prices_EUR = np.abs(size_prices_EUR(system, self._trials.members[0], marginal_EUR))
        # However wide the study's range, a size's range counts only up to the amount whose
        # yearly price equals the design's whole yearly cost.
        affordable = self._scale_EUR / np.maximum(prices_EUR, _MIN_PRICE_EUR)
        steps: Array = radius * np.minimum(system.site_sizes(upper), affordable)
        steps[system.plant_count :] *= system.store_sizes(centre)[system.sized_stores] > 0
        return steps

    def _movable_pipes(self, centre: Array, step: int) -> list[bool]:
        """Return whether each pipe may move by this step. A route without a pipe stays so."""
        options = self._system.pipe_option_numbers(centre).tolist()
        return [
            option > 0 and _PipeMove(pipe, option, option + step) not in self._barred_moves
            for pipe, option in enumerate(options)
        ]

    def _trust_region(self, centre: Trial, radius: float, upper: Array) -> TrustRegion:
        design = centre.design
        size_steps = self._size_steps(design, radius, upper)
        steps_down = np.r_[size_steps, self._movable_pipes(design, -1)]
        steps_up = np.r_[size_steps, self._movable_pipes(design, 1)]
        unmet_EUR = np.mean([outcomes["unmet_cost_EUR"] for outcomes in centre.outcomes])
        if unmet_EUR > _LARGE_UNMET_SHARE * self._scale_EUR:
            # While so much heat is unmet, the slopes do not show the harm of a narrower pipe.
            steps_down[self._system.site_count :] = 0
        return TrustRegion(np.maximum(design - steps_down, 0), np.minimum(design + steps_up, upper))

    def _drop_tiny_sites(self, centre: Trial) -> Array:
        """Return the design without sites too small for the search to notice, if it is no worse."""
        system = self._system
        noticeable_EUR = system.study.numerics.gap * self._scale_EUR
        design = centre.design.copy()
        for index, site in enumerate(system.sites):
            share = system.yearly_share(site.part.size.keys)
            design[index] *= share * site.investment_EUR(design[index]) > noticeable_EUR

        trial = self._trials.evaluate(design)
        if trial is not None and self.merit(trial) >= self.merit(centre):
            return trial.design
        return centre.design

    def run(self, centre: Trial, upper: Array) -> SeasonalDecision:
        """Descend from a centre whose cuts the master has, and return the best design."""
        numerics = self._system.study.numerics
        deadline_s = time.monotonic() + numerics.time_limit_s
        radius = _FIRST_RADIUS
        # A move may have been barred by mistake. The cuts see all that a move does, unless the
        # pipes' losses follow the flow, so the barred moves get a second chance at the end.
        has_second_chance = self._system.study.pipes.loss_follows == "temperature"
        for _ in range(_MAX_ROUNDS):
            fixed_EUR = centre.costs_EUR + centre.penalties_EUR - centre.running_EUR
            region = self._trust_region(centre, radius, upper)
            proposal = self._master.propose(centre.design, fixed_EUR / self._scale_EUR, region)
            if proposal is None:
                break
            predicted_gain = proposal.merit - self.merit(centre)
            is_negligible = predicted_gain <= max(numerics.gap, _MIN_GAP)
            if is_negligible or self._trials.has_tried(proposal.design):
                if has_second_chance and self._barred_moves:
                    has_second_chance = False
                    self._barred_moves.clear()
                    continue
                return SeasonalDecision(self._drop_tiny_sites(centre), is_settled=True)
            if time.monotonic() > deadline_s:
                break

            trial = self._trials.evaluate(proposal.design)
            if trial is None:
                break
            self.add_cost_cuts(trial)
            self.add_breach_cut(trial)

            gain = self.merit(trial) - self.merit(centre)
            if gain > 0:
                centre = trial
            else:
                self._bar_bad_moves(centre, trial)
            radius = _next_radius(radius, gain, predicted_gain)
        return SeasonalDecision(centre.design, is_settled=False)


def _cost_scale_EUR(trial: Trial) -> float:
    """Return a typical yearly cost of a design, without the price of unmet heat."""
    paid_EUR = [outcomes["cost_EUR"] - outcomes["unmet_cost_EUR"] for outcomes in trial.outcomes]
    return money_scale_EUR(paid_EUR)


def descend(
    trials: Trials,
    starts: Sequence[Array],
    *,
    risk: Risk | None = None,
    reference_costs_EUR: Array | None = None,
    upper: Array | None = None,
) -> SeasonalDecision:
    """Return the best design that a descent reaches from the best of some starts.

    Args:
        trials: The evaluator of designs on the members. Its earlier trials give the first cuts.
        starts: The designs to choose the first centre from. They must lie within `upper`.
        risk: The measure by which the members' savings are judged; by default their mean.
        reference_costs_EUR: The cost from which each member's saving counts; by default 0.
        upper: The largest design allowed; by default the study's.
    """
    start_trials = [trial for trial in map(trials.evaluate, starts) if trial is not None]
    if not start_trials:
        return SeasonalDecision(starts[0], is_settled=False)
    if reference_costs_EUR is None:
        reference_costs_EUR = np.zeros(len(trials.members))
    if upper is None:
        upper = trials.system.largest
    scale_EUR = min(_cost_scale_EUR(trial) for trial in start_trials)

    # The cuts on a limit are estimates, and a poor cut can exclude good designs. So a descent that
    # has come near a limit is followed by another without those cuts. That is repeated until a
    # descent no longer moves, or does not settle.
    centre: Trial | None = None
    for _ in range(_MAX_DESCENTS):
        descent = _Descent(trials, risk or Risk(), reference_costs_EUR, scale_EUR)
        if centre is None:
            centre = max(start_trials, key=descent.merit)
        for trial in trials:
            descent.add_cost_cuts(trial)
            if trial is centre:
                descent.add_breach_cut(trial)
        decision = descent.run(centre, upper)

        has_moved = decision.design is not centre.design
        has_neared_a_limit = any(trial.breach > _BREACH_NEAR_A_LIMIT for trial in trials)
        if not (decision.is_settled and has_moved and has_neared_a_limit):
            break
        centre = trials.evaluate(decision.design)
    return decision
