"""What a strategy passes from one day of a back-test to the next, and how its costs are booked.

Each strategy runs a network and a plant of its own. The supply that it has sent is the next day's
*run-in*, the time that is simulated first so that the pipes hold the right temperatures.

Heat that is left in the pipes or in a store at midnight has been paid for, and serves the next day.
So a day is booked with its own cost and that of its *run-out*, in which the supply is nominal and
the stores return to the study's level. Yesterday's run-out is taken off, since today has replaced
it. Over a run of days all run-outs but the last cancel. What remains is the cost of one continuous
operation, which ends with the pipes and the stores as every other strategy ends.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from robust.physics.simd.lanes import LANES
from robust.plant.state import PlantState
from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.schema import KNOT_S
from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.horizon import LONGEST_S
from robust.problems.flexibility.simulation.operation import Operation, Totals
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.core.series import Series, time_grid
from samplers.draws.members import expected_member


@dataclass(frozen=True, eq=False)
class Past(Record):
    """All that a strategy's earlier days leave to the next.

    Attributes:
        sent_s: The knots of the supply that was sent, which is linear between them. Each midnight
            appears twice, as a heating curve jumps from one day's forecast to the next.
        sent_degC: The supply at these knots.
        booked: The totals of yesterday's run-out, by the name of an outcome.
        state: The stores and units as the dispatch left them, or None for the study's own state.
        foreseen_state: The same, as the planner expects them.
    """

    sent_s: Array
    sent_degC: Array
    booked: dict[str, Array]
    state: PlantState | None = None
    foreseen_state: PlantState | None = None

    @classmethod
    def before(cls, day: Day) -> Self:
        """Return the past of a run's first day: the nominal supply, and the study's state."""
        first_s = day.start_s - LONGEST_S * day.study.numerics.horizon_factor
        sent_s = time_grid(first_s, day.start_s, step_s=KNOT_S, anchor_s=day.start_s)
        return cls(sent_s, day.system.nominal.at_degC(sent_s), booked={})

    def _leading_to(self, case: FlexibilityCase, state: PlantState | None) -> FlexibilityCase:
        edges_s = np.r_[self.sent_s, self.sent_s[-1] + KNOT_S]
        system = replace(case.day.system, run_in_degC=Series(edges_s, self.sent_degC[:, None]))
        return FlexibilityCase(case.name, replace(case.day, system=system, state=state))

    def as_it_was(self, case: FlexibilityCase) -> FlexibilityCase:
        """Return the case as it follows this past."""
        return self._leading_to(case, self.state)

    def as_foreseen(self, case: FlexibilityCase) -> FlexibilityCase:
        """Return the case as it follows what the planner knows of this past."""
        return self._leading_to(case, self.foreseen_state)


class OperatedDay(NamedTuple):
    """A measured day under one strategy's schedule."""

    operation: Operation
    booking: Totals  # of the day and its run-out, less those of yesterday's run-out
    level_MWh: Array  # by [store, step]
    past: Past  # for the next day


def _certain_operation(case: FlexibilityCase) -> Operation:
    """Return the operation of a case without uncertain inputs. All its lanes are alike."""
    return case.batch(expected_member([])).reported_operation


def _first_lane(state: PlantState) -> PlantState:
    return PlantState(*(getattr(state, field.name)[..., :1] for field in fields(state)))


def _foreseen_state(in_review: FlexibilityCase, past: Past, rises_K: Array) -> PlantState:
    """Return the state at the day's end, as the planner of the next day works it out.

    The real state will not do. The real dispatch looks a day ahead, so even a store's level at the
    time of planning tells of loads that are measured later.
    """
    _, end = _certain_operation(past.as_foreseen(in_review)).until_midnight(rises_K)
    return _first_lane(end.state)


def operate(
    measured: FlexibilityCase, past: Past, rise_K: Array, in_review: FlexibilityCase | None
) -> OperatedDay:
    """Send a schedule on the measured day, and book its costs.

    Args:
        measured: The day as it was measured.
        past: What the strategy's earlier days have left.
        rise_K: The schedule.
        in_review: The same day as the next day's planner knows it, or None if no planner needs to
            know how the plant ends it.
    """
    rises_K = np.tile(rise_K, (LANES, 1))
    operation = _certain_operation(past.as_it_was(measured))
    totals = operation.totals(rises_K)
    until_midnight, end = operation.until_midnight(rises_K)
    booking = {name: total - past.booked.get(name, 0) for name, total in totals.whole.items()}

    kept = slice(-len(past.sent_s), None)
    next_past = Past(
        sent_s=np.r_[past.sent_s, measured.day.knots_s][kept],
        sent_degC=np.r_[past.sent_degC, measured.nominal_degC + rise_K][kept],
        booked={name: total - until_midnight.whole[name] for name, total in totals.whole.items()},
        state=_first_lane(end.state),
        foreseen_state=_foreseen_state(in_review, past, rises_K) if in_review else None,
    )
    return OperatedDay(operation, Totals(booking, totals.day), end.level_MWh[..., 0], next_past)
