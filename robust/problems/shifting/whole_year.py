"""The check of a plan on all days of the year, for which a few typical days have stood.

A plan is fitted to the prices and the weather of its typical days, so what it saves on them can
mislead. Here each real day gets the shifts of the typical day that stands for it, its *stand-in*.
It is then simulated and dispatched as a typical day is, with the expected inputs. So the two
savings differ only by the choice of days. A *shift* lets a consumer start its heating earlier.
"""

import datetime
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.physics.simd.lanes import LANES
from robust.problems.common.task_log import TaskLog
from robust.problems.shifting.case import ShiftingCase, differs_much
from robust.problems.shifting.inputs.dates import held_dates, stand_ins
from robust.problems.shifting.inputs.day_building import build_day
from robust.problems.shifting.inputs.days import Day
from robust.problems.shifting.inputs.heating import no_heating, simulate_starts
from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LOAD
from robust.problems.shifting.model.plan import Plan, Shifts
from robust.problems.shifting.schema import TypicalDay

_SAVING_TOLERANCE = 0.1  # a smaller difference, as a share, gets no warning; an editorial choice
# The buildings are simulated for this many days at once, which bounds memory; a tuning choice.
_DAYS_AT_ONCE = 32
_DAYS_PER_RUN = LANES // 2  # each day takes two lanes of the simulator: without and with the plan


def _real_days(
    inputs: Inputs, stand_in: TypicalDay, dates: list[datetime.date], shifts: Shifts
) -> Iterator[list[Day]]:
    """Yield the dates as days, a few at a time. A consumer's shift 1 is that of the plan."""
    both_shifts = np.column_stack([0 * shifts, shifts])
    for first in range(0, len(dates), _DAYS_AT_ONCE):
        some_dates = dates[first : first + _DAYS_AT_ONCE]
        all_starts = [no_heating(len(shifts))] * len(some_dates)
        if stand_in.space_heating:
            all_starts = simulate_starts(inputs, some_dates, both_shifts)
        days = [
            build_day(inputs, str(date), stand_in.model_copy(update={"date": date}), starts)
            for date, starts in zip(some_dates, all_starts, strict=True)
        ]
        yield from (days[at : at + _DAYS_PER_RUN] for at in range(0, len(days), _DAYS_PER_RUN))


def _yearly_savings_EUR(case: ShiftingCase, plan: Plan, days: list[Day]) -> list[float]:
    """Return for each day what the plan would save in a year that has only such days."""
    whole = case.district
    districts = [replace(whole, days=[day], key=f"{whole.key}, one day") for day in days]
    members = [district.members(whole.expected)[0] for district in districts]
    demands_W = [
        district.circuit_demand_W(0, member, shifts)
        for district, member in zip(districts, members, strict=True)
        for shifts in (0 * district.max_shifts[0], district.max_shifts[0])
    ]
    outputs_MW = whole.simulate_lanes(demands_W, min(whole.step_s), max(whole.run_in_s))
    loads_MW = outputs_MW[:, LOAD].reshape(len(days), 2, -1)

    savings_EUR = []
    for district, member, (usual_MW, shifted_MW) in zip(districts, members, loads_MW, strict=True):
        usual = Dispatch.of(district).run(member, usual_MW, case.reference.added)
        planned = Dispatch.of(district, plan.plant).run(member, shifted_MW, plan.added)
        savings_EUR.append(usual.objective - planned.objective)
    return savings_EUR


def _savings_by_date(
    case: ShiftingCase, inputs: Inputs, plan: Plan, dates: list[datetime.date]
) -> pd.DataFrame:
    """Return each date's stand-in, and its part of the yearly saving after the annuities."""
    year_days = max(case.district.weights.sum(), len(dates))
    rows = []
    typical_days = inputs.typical_days.items()
    groups = zip(typical_days, stand_ins(inputs, dates), plan.shifts, strict=True)
    for (name, stand_in), its_dates, shifts in groups:
        all_year = stand_in.model_copy(update={"weight": year_days})
        for days in _real_days(inputs, all_year, its_dates, shifts):
            for day, saving_EUR in zip(days, _yearly_savings_EUR(case, plan, days), strict=True):
                rows.append((day.name, name, saving_EUR / len(dates)))
    return pd.DataFrame(sorted(rows), columns=["date", "day", "saving_EUR"])


def check_whole_year(
    case: ShiftingCase, log: TaskLog, *, inputs: Inputs, strategy: str, plan: Plan
) -> dict[str, pd.DataFrame]:
    """Return the tables `whole_year` and `whole_year_days`, and warn if the savings differ much.

    There are no tables if the series hold no other days than the typical ones. This is a task,
    which runs on a worker.
    """
    dates = held_dates(inputs)
    if set(dates) <= {day.date for day in inputs.typical_days.values()}:
        return {}
    with log.stopwatch("verify"):
        by_date = _savings_by_date(case, inputs, plan, dates)
        # The real days have the series' own prices, so those of other years are left out here too.
        days = [replace(day, prices=replace(day.prices, history=None)) for day in inputs.days]
        studied = replace(case, district=replace(case.district, days=days))
        outcomes = studied.batch(case.district.expected).evaluate([plan])
    studied_EUR = outcomes["saving_EUR"][0]
    saving_EUR = by_date["saving_EUR"].sum()

    if differs_much(outcomes, saving_EUR, _SAVING_TOLERANCE):
        amount = inputs.study.money.amount
        log.warnings.append(
            f"`{strategy}` saves {amount(studied_EUR, ',.0f')} a year by the typical days, but "
            f"{amount(saving_EUR, ',.0f')} by all {len(dates)} days that the series hold, both for "
            "the expected inputs. Trust the latter, and study more days, as by year.typical_days."
        )
    row = {
        "strategy": strategy,
        "days": len(dates),
        "saving_EUR": saving_EUR,
        "studied_saving_EUR": studied_EUR,
    }
    return {"whole_year": pd.DataFrame([row]), "whole_year_days": by_date}
