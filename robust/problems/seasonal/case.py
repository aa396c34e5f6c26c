"""One case of a seasonal study: a pair of network temperatures and a price of excess heat.

The common pipeline calls these classes to find and to evaluate designs for members. A design is the
size of every plant, store and pipe, and a member is one draw of the uncertain inputs. Designs are
found by the local search of `search.descent`. It starts from designs of the front, which are those
that no other design beats in cost, primary energy and CO2 together.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, NOT_SOLVED, Outcomes
from robust.analysis.risk import Risk
from robust.plant.appraisal import Appraisal, Outlay, appraise
from robust.problems.common.planning import PlanningCase
from robust.problems.seasonal.decision import SeasonalDecision
from robust.problems.seasonal.model.accounts import LIMITED_OBJECTIVES, OBJECTIVES, purchases
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.model.days import condense_like, condense_year
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.model.years import Years
from robust.problems.seasonal.schema import Limits
from robust.problems.seasonal.search.descent import descend
from robust.problems.seasonal.search.trials import Trial, Trials, WarmStart
from samplers.core.arrays import Array
from samplers.draws.members import in_batches

_REPORTED_OUTCOMES = (*OBJECTIVES, "unmet_MWh", "cost_EUR", "investment_EUR", "electricity_MWh")
_SIZE_TOLERANCE = 1e-9  # the share by which rounding may take a size above its maximum


@dataclass(eq=False)
class SeasonalCase(PlanningCase):
    """A case of a seasonal study: what it may build, and the source of each member's year."""

    name: str
    system: System
    years: Years
    reference: SeasonalDecision
    limits: Limits  # on the representative days; `explore` may lower them below the study's
    options: dict[str, System] = field(default_factory=dict)  # the plant under each option
    standing: System | None = None  # in a case that is `under` an option, the plant that stands
    # `SeasonalProblem.explore` fills these two.
    descent_starts: list[Array] = field(default_factory=list)  # see `front.descent_start_rows`
    warm_starts: list[WarmStart] = field(default_factory=list)
    batch_size: int = 1

    def under(self, option: str) -> "SeasonalCase":
        """Return the case with the plant of an option, or the case itself for no option."""
        if not option:
            return self
        return replace(self, system=self.options[option], standing=self.system, warm_starts=[])

    def days_of(self, member: pd.DataFrame) -> Conditions:
        """Return the representative days of a member, which is a table with one row."""
        standing = self.standing or self.system
        days = condense_year(standing, self.years.year_of(standing, member))
        if self.standing is None:
            return days
        return condense_like(self.system, self.years.year_of(self.system, member), days)

    def trials(self, members: pd.DataFrame) -> Trials:
        """Return a new `Trials`, which operates designs on these members' representative days."""
        days = [self.days_of(member) for member in in_batches(members, 1)]
        return Trials(self.system, days, self.warm_starts, self.limits)

    def with_limits(self, values: Array) -> "SeasonalCase":
        """Return the case with these limits on the days' primary energy and CO2."""
        pairs = zip(LIMITED_OBJECTIVES, values.tolist(), strict=True)
        finite = {name: value for name, value in pairs if value < np.inf}
        return replace(self, limits=self.limits.model_copy(update=finite))

    def allows(self, design: Array) -> bool:
        """Return whether a design keeps within the study's largest sizes.

        The reference design can exceed them, if what may be built cannot meet the peak.
        """
        return bool((design <= self.system.largest * (1 + _SIZE_TOLERANCE)).all())

    def batch(self, members: pd.DataFrame) -> "SeasonalBatch":
        """Prepare some members, to find each one's design and to evaluate designs on them."""
        return SeasonalBatch(self, list(in_batches(members, 1)))

    def ensemble(self, members: pd.DataFrame) -> "SeasonalEnsemble":
        """Prepare the training members, to find one design for all of them."""
        return SeasonalEnsemble(self, self.trials(members))

    def decision_table(self, decisions: Sequence[SeasonalDecision]) -> pd.DataFrame:
        """Return a row for each site, pipe and option of each decision, indexed by the decision."""
        rows = []
        for position, decision in enumerate(decisions):
            system = self.under(decision.option).system
            for site, size in zip(system.sites, decision.design, strict=False):
                place = system.tree.names[site.node]
                part = site.part
                rows.append((position, site.technology, place, size, part.size.unit, part.asset))
            for (_, route), dn in zip(
                system.tree.feeds, system.pipe_dn(decision.design), strict=True
            ):
                rows.append((position, "pipes", route.label, dn, "DN", "pipes"))
            if decision.option:
                rows.append((position, "option", "", 1.0, "", decision.option))
        columns = ["position", "technology", "place", "size", "unit", "asset"]
        return pd.DataFrame(rows, columns=columns).set_index("position").rename_axis(None)


def _appraisal(*pairs: tuple[Trials, Trial]) -> Appraisal:
    """Return the appraisal of one member's trial against a second, which is the reference's."""
    added_EUR: dict[tuple[float, float], float] = defaultdict(float)  # by lifetime and upkeep
    running_saving_EUR = 0.0
    for sign, (trials, trial) in zip((1, -1), pairs, strict=True):
        system = trials.system
        running_EUR = trial.outcomes[0]["cost_EUR"] - trial.outcomes[0]["unmet_cost_EUR"]
        for _, amount_EUR, keys in purchases(system, trial.design, trials.members[0]):
            added_EUR[keys.lifetime_years, keys.upkeep_share] += sign * amount_EUR
            running_EUR -= system.yearly_share(keys) * amount_EUR
        running_saving_EUR -= sign * running_EUR
    outlays = [Outlay(round(amount_EUR, 2), *keys) for keys, amount_EUR in added_EUR.items()]
    return appraise(outlays, running_saving_EUR, system.study.economics.discount_rate)


@dataclass
class SeasonalBatch:
    """Some members of a case, each of which is optimised and evaluated by itself."""

    case: SeasonalCase
    members: list[pd.DataFrame]  # each a table of one row
    warnings: list[str] = field(default_factory=list)
    _trials: dict[tuple[int, str], Trials] = field(default_factory=dict)  # by member and option

    def _trials_of(self, member: int, option: str = "") -> Trials:
        if (member, option) not in self._trials:
            self._trials[member, option] = self.case.under(option).trials(self.members[member])
        return self._trials[member, option]

    def _designs_to_descend_from(
        self, trials: Trials, start: SeasonalDecision | None
    ) -> list[Array]:
        """Return the designs from which one member's descent chooses its start.

        `start` is among them if it is no option and its sizes are allowed. The case's
        `descent_starts` are added, unless `start` also keeps the limits on primary energy and CO2.
        """
        if start is None or start.option or not self.case.allows(start.design):
            return self.case.descent_starts
        trial = trials.evaluate(start.design)
        if trial is not None and trial.breach <= 0:
            return [start.design]
        return [start.design, *self.case.descent_starts]

    def optimise_each(self, starts: Sequence[SeasonalDecision] | None) -> list[SeasonalDecision]:
        """Return the cheapest design within the limits that a descent finds for each member."""
        decisions = []
        for member in range(len(self.members)):
            trials = self._trials_of(member)
            start = starts[member] if starts else None
            decisions.append(descend(trials, self._designs_to_descend_from(trials, start)))
        return decisions

    def _evaluate_member(self, member: int, decision: SeasonalDecision) -> dict[str, str | float]:
        trials = self._trials_of(member, decision.option)
        trial = trials.evaluate(decision.design)
        reference = self._trials_of(member).evaluate(self.case.reference.design)
        row: dict[str, str | float]
        if trial is None or reference is None:
            row = {"status": NOT_SOLVED, "saving_EUR": np.nan, ELIGIBLE: True}
            row |= dict.fromkeys((*_REPORTED_OUTCOMES, *Appraisal._fields), np.nan)
        else:
            row = {"status": "ok", "saving_EUR": reference.costs_EUR[0] - trial.costs_EUR[0]}
            row[ELIGIBLE] = (
                self.case.under(decision.option).allows(trial.design) and trial.breach <= 0
            )
            row |= {name: trial.outcomes[0][name] for name in _REPORTED_OUTCOMES}
            row |= _appraisal((trials, trial), (self._trials_of(member), reference))._asdict()
        row["settled"] = decision.is_settled
        return row

    def evaluate(self, decisions: Sequence[SeasonalDecision]) -> Outcomes:
        """Return each member's yearly saving and other outcomes under its decision."""
        rows = [
            self._evaluate_member(member, decision) for member, decision in enumerate(decisions)
        ]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@dataclass
class SeasonalEnsemble:
    """The training members of a case, whose trials the searches for all risk measures share."""

    case: SeasonalCase
    trials: Trials

    def optimise(self, risk: Risk, starts: Sequence[SeasonalDecision]) -> SeasonalDecision:
        """Return the design that a local descent finds best by this risk measure.

        Of `starts`, only the last is used, which is the strategy that was made most recently.
        """
        cheapest, *further_below_limits = self.case.descent_starts
        reference = self.trials.evaluate(self.case.reference.design)
        if reference is None:
            return SeasonalDecision(cheapest, is_settled=False)
        # Trying a design on all members is costly, so the front's cheapest design is left out: it
        # is no better than `nominal`. The others, which stay further below the limits, exist only
        # in a study with limits. If a design that was left out is better after all, the pipeline
        # adopts it.
        designs = [starts[-1].design, *further_below_limits]
        return descend(self.trials, designs, risk=risk, reference_costs_EUR=reference.costs_EUR)
