"""A run of past days, operated by plans that are made each day from earlier data alone.

Tomorrow is planned when its prices come out, `uncertainty.meters.lead_h` before it begins. That
plan starts at once, from the plant's present state, and so replaces the rest of today's. It is
followed on the measured load until the next one is made. A *member* is one draw of the uncertain
inputs.
"""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import percentile_members
from robust.plant.recourse.following import Followed, Setpoints
from robust.plant.state import PlantState
from robust.problems.common import tasks
from robust.problems.common.backtest import RECOMMENDED, Planner
from robust.problems.common.task_log import TaskLog
from robust.problems.dispatch.case import DispatchCase
from robust.problems.dispatch.inputs.ensembles import Ensembles
from robust.problems.dispatch.outlook import Forcing, Outlook
from robust.problems.dispatch.plan import Plan, setpoints_of
from robust.problems.dispatch.schema import one_day
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S
from scenarios.study.common import PERCENTILES


def planners_outlook(measured: Outlook, ensembles: Ensembles, date: datetime.date) -> Outlook:
    """Return what is known when a day is planned: nothing of the days after it."""
    study = measured.study
    days = one_day(date)
    start_s, end_s = days.span_s(study.timezone)
    assert ensembles.meters is not None
    now_s = start_s - ensembles.meters.lead_s
    if sun_W_per_m2 := ensembles.irradiance_W_per_m2:
        ensembles = replace(ensembles, irradiance_W_per_m2=sun_W_per_m2.before(now_s))
    plant = measured.plant.as_known(now_s, prices_s=end_s)
    return Outlook.build(study, ensembles, plant, days, backtest_seed=study.seed)


def _in_state(outlook: Outlook, start_s: float, state: PlantState | None) -> Outlook:
    """Return the outlook from a moment on. A state holds the highest power in the study's place."""
    if state is not None:
        tariffs = outlook.plant.tariffs.model_copy(update={"peak_so_far_MW": None})
        outlook = replace(outlook, plant=replace(outlook.plant, tariffs=tariffs))
    return outlook.beginning_at(start_s, state)


def _plan(case: DispatchCase, planner: Planner, strategy: str) -> Plan:
    """Return a strategy's plan. `recommended` and `mpc` take the best of the study's plans."""
    chooses = strategy in (RECOMMENDED, "mpc")
    names = planner.names if chooses else [strategy]
    percentiles = {}
    if PERCENTILES.keys() & names:
        load_MWh = pd.Series(case.size(planner.training), planner.training.index)
        ranks = {name: rank for name, rank in PERCENTILES.items() if name in names}
        percentiles = percentile_members(load_MWh, ranks)
    plans = tasks.make_strategies(
        case,
        TaskLog(),
        names=["nominal", *(name for name in names if name != "reference")],
        expected=planner.expected,
        training=planner.training,
        percentiles=percentiles,
        risks={name: risk for name, risk in planner.risks.items() if name in names},
    )
    if strategy == "mpc":
        return case.policy_start(planner.training, list(plans.values()))
    if strategy == RECOMMENDED:
        return case.ensemble(planner.training).best_of(list(plans.values()), planner.risk)
    plan: Plan = plans[strategy]
    return plan


@dataclass(frozen=True)
class DailyPlanning:
    """The planning of a run of days.

    Attributes:
        measured: The whole run as it was.
        ensembles: The series, with the uncertainty that a planner has of them.
        planner: The members and the strategies.
        values_EUR_per_MWh: For each day in its order, the value of the heat that it leaves.
    """

    measured: Outlook
    ensembles: Ensembles
    planner: Planner
    values_EUR_per_MWh: dict[datetime.date, Array]

    def _planning_steps(self) -> list[int]:
        """Return the step at which each day is planned, and then the number of steps."""
        study = self.measured.study
        assert study.uncertainty.meters is not None
        lead_s = study.uncertainty.meters.lead_h * HOUR_S
        starts_s = [one_day(date).span_s(study.timezone)[0] for date in self.values_EUR_per_MWh]
        steps = np.searchsorted(self.measured.edges_s, np.array(starts_s) - lead_s)
        return [*steps.tolist(), len(self.measured.edges_s) - 1]

    def operate(self, strategy: str) -> Followed:
        """Return what the plant does in the whole run under a strategy's daily plans."""
        measured = self.measured
        actual = measured.expected
        operation = measured.operation(actual)
        setpoints = Setpoints.idle(operation.terms)
        steps = self._planning_steps()
        for number, (date, values_EUR_per_MWh) in enumerate(self.values_EUR_per_MWh.items()):
            step, next_step = steps[number : number + 2]
            state = None
            if step:  # The plant follows its plans without foresight, so this holds nothing later.
                state = PlantState.after(
                    operation.terms, operation.follow(setpoints).dispatch, step
                )
            outlook = planners_outlook(measured, self.ensembles, date)
            outlook = _in_state(outlook, measured.edges_s[step], state)
            case = DispatchCase(str(date), outlook.with_values(values_EUR_per_MWh))
            plan = _plan(case, self.planner, strategy)
            if strategy == "mpc" and next_step > step:
                met = _as_met(actual, case.outlook, step)
                (plan,) = case.policy(self.planner.training, plan).control(met, next_step - step)
            setpoints = setpoints.replaced_from(step, setpoints_of([plan]))
        return operation.follow(setpoints)


def _as_met(actual: Forcing, outlook: Outlook, first_step: int) -> Forcing:
    """Return the measured series in an outlook's steps, with the plant as it is expected to be."""
    steps = slice(first_step, first_step + len(outlook.edges_s) - 1)
    return Forcing(*(values[steps] for values in actual))._replace(factors=outlook.expected.factors)
