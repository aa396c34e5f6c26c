"""Trials of designs: each is operated once on some members, and its results are kept.

A design is the size of every plant, store and pipe, and a member is one draw of the uncertain
inputs. Operating a design means solving a linear program (LP). A solve is quicker if it starts from
the simplex *basis* of a similar design, so this module also chooses that basis.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robust.lp.bases import PlainBasis, basis_from, plain_basis
from robust.problems.seasonal.model.accounts import LIMITED_OBJECTIVES, PRIMARY_ENERGY, Accounts
from robust.problems.seasonal.model.conditions import Conditions, Levies, impacts_of
from robust.problems.seasonal.model.limits import breaches, excess_EUR_per_MWh
from robust.problems.seasonal.model.operation import Operation, Operator
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.schema import Limits
from samplers.core.arrays import Array
from samplers.core.records import Record

# The basis of a member's last solve suits it better than a warm start's basis. So it is preferred
# even if its design is this much further away, which is a tuning choice. The distance between two
# designs is the sum of their differences, each as a share of its range.
_OWN_BASIS_ADVANTAGE = 0.3
# `breach_slopes` probes with a levy (a notional tax) that raises about this share of the yearly
# cost. It is a tuning choice.
_PROBING_LEVY_SHARE = 0.02


class Trial(NamedTuple):
    """The results of operating one design on each member."""

    design: Array
    outcomes: list[Accounts]  # by member
    running_EUR: Array  # the objective of the operating LP, by member
    slopes: Array  # of that objective, by [member, linking value]; see `linking_values`
    breaches: Array  # as shares of the limits, by [member, limited objective]
    penalties_EUR: Array  # the part of `running_EUR` that prices an excess over the limits

    @property
    def costs_EUR(self) -> Array:
        """The whole yearly cost of each member, annuities included."""
        return np.array([outcomes["cost_EUR"] for outcomes in self.outcomes])

    @property
    def breach(self) -> float:
        """The largest share by which a member exceeds a limit. It is negative if all are kept."""
        return float(self.breaches.max())


@dataclass(frozen=True, eq=False)
class WarmStart(Record):
    """A design with its optimal simplex basis, from which the solve of a similar design starts."""

    design: Array
    basis: PlainBasis | None


class _LastSolve(NamedTuple):
    design: Array
    basis: Any  # as `Program.basis` gives it


class Trials:
    """An evaluator of designs on some members, which operates each design only once.

    Every solve starts from a basis that is chosen here. So a result depends on the arguments and
    on the designs tried here before, and not on what else the process has solved. Iterating gives
    the successful trials so far, and `len` counts the failed ones too.

    Args:
        system: What may be built.
        members: The representative days of each member.
        warm_starts: Solved designs whose bases may be started from.
        limits: The limits that operation heeds and against which breaches are measured, if any.
    """

    def __init__(
        self,
        system: System,
        members: Sequence[Conditions],
        warm_starts: Sequence[WarmStart] = (),
        limits: Limits | None = None,
    ) -> None:
        self.system = system
        self.members = members
        self._warm_starts = warm_starts
        self._limits = limits
        self._operator = Operator(system, members[0].day_count)
        self._last_solves: dict[int, _LastSolve] = {}  # by member
        self._trials: dict[bytes, Trial | None] = {}  # by the bytes of the design

    def __len__(self) -> int:
        return len(self._trials)

    def __iter__(self) -> Iterator[Trial]:
        return (trial for trial in list(self._trials.values()) if trial is not None)

    def _nearest_basis(self, design: Array, member: int) -> Any:
        """Return the basis of the most similar solved design, or None if there is none.

        The candidates are the warm starts, and the last solve of this member or else of the member
        before it.
        """
        last = self._last_solves.get(member) or self._last_solves.get(member - 1)
        candidates = [start.design for start in self._warm_starts]
        if last is not None:
            candidates.append(last.design)
        if not candidates:
            return None

        ranges = self.system.largest.clip(1)
        distances = np.abs((np.array(candidates) - design) / ranges).sum(axis=1)
        if last is not None and distances[-1] <= distances.min() + _OWN_BASIS_ADVANTAGE:
            return last.basis
        return basis_from(self._warm_starts[int(distances.argmin())].basis)

    def _operate(self, design: Array, member: int, days: Conditions) -> Operation:
        program = self._operator.program
        program.restart(self._nearest_basis(design, member))
        operation = self._operator.operate(design, days, self._limits)
        self._last_solves[member] = _LastSolve(design, program.basis())
        return operation

    def warm_start(self, design: Array) -> WarmStart:
        """Solve the design for member 0, and return it with its basis."""
        self._operate(design, 0, self.members[0])
        return WarmStart(design, plain_basis(self._last_solves[0].basis))

    def has_tried(self, design: Array) -> bool:
        """Return whether exactly this design has been evaluated, with or without success."""
        return design.tobytes() in self._trials

    def _operate_on_all_members(self, design: Array) -> Trial | None:
        operations = []
        for member, days in enumerate(self.members):
            operations.append(self._operate(design, member, days))
            if not operations[-1].outcomes:
                return None
        solutions, outcomes, penalties_EUR = zip(*operations, strict=True)
        return Trial(
            design,
            list(outcomes),
            running_EUR=np.array([solution.objective for solution in solutions]),
            slopes=np.array([self._operator.slopes(solution) for solution in solutions]),
            breaches=np.array([breaches(self._limits, of_member) for of_member in outcomes]),
            penalties_EUR=np.array(penalties_EUR),
        )

    def evaluate(self, design: Array) -> Trial | None:
        """Return the trial of a design, or None if the solver fails on any member."""
        key = design.tobytes()
        if key not in self._trials:
            self._trials[key] = self._operate_on_all_members(design)
        return self._trials[key]

    def breach_slopes(self, trial: Trial) -> Array | None:
        """Estimate the derivatives of a trial's worst breach with respect to the linking values.

        If operation heeds the limits, the price of an excess outweighs all else in the cost's
        slopes, which thus give those of the breach. Without an excess, the result is None.

        If operation minds cost alone, its duals say nothing of primary energy or CO2. But a small
        levy on one of these raises the cost by about the levy times its amount. So the member is
        solved once more under such a levy, and the change in the cost's slopes, divided by the
        levy, is taken for the slopes of the amount. The result is None if that solve fails.
        """
        member, limited = divmod(int(trial.breaches.argmax()), len(LIMITED_OBJECTIVES))
        objective = LIMITED_OBJECTIVES[limited]
        days = self.members[member]
        if self.system.study.limits.bind_operation:
            breach_EUR = excess_EUR_per_MWh(days) * days.demand_MWh
            return trial.slopes[member] / breach_EUR if trial.penalties_EUR[member] > 0 else None

        outcomes = trial.outcomes[member]
        allowed_amount = getattr(self._limits, objective) * outcomes["demand_MWh"]
        levy = _PROBING_LEVY_SHARE * abs(outcomes["cost_EUR"]) / allowed_amount

        levies = Levies(levy, 0.0) if objective == PRIMARY_ENERGY else Levies(0.0, levy)
        impacts = impacts_of(self.system, days.profiles)
        # The accounts count unmet heat too, so it bears the levy.
        unmet_EUR_per_MWh = days.unmet_EUR_per_MWh + levy * impacts.unmet[limited].mean()
        levied = days.with_levies(levies)._replace(unmet_EUR_per_MWh=unmet_EUR_per_MWh)
        operation = self._operate(trial.design, member, levied)
        if not operation.outcomes:
            return None

        added_slopes = self._operator.slopes(operation.solution) - trial.slopes[member]
        # What a well takes whatever its output is not in the LP.
        plant_count = self.system.plant_count
        added_slopes[:plant_count] += levy * impacts.size[limited, :plant_count] @ days.hours
        return np.asarray(added_slopes / levy / allowed_amount)
