"""The checks and the work of a flexibility back-test over a range of days."""

import datetime
from dataclasses import dataclass

import pandas as pd

from robust.analysis.risk import risk_of, robust_risks
from robust.problems.base import TaskMap
from robust.problems.common.backtest import BacktestScores
from robust.problems.flexibility.backtest import one_day
from robust.problems.flexibility.case import load_kernels
from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.inputs.series import uncovered
from robust.problems.flexibility.simulation.system import build_system
from samplers.draws.members import draw_members, expected_member
from samplers.ensembles.meters import ShortHistoryError
from scenarios.core.errors import InputError, first_few
from scenarios.readers.stamps import day_bounds_s


def _check_study(name: str, inputs: Inputs) -> None:
    if inputs.study.uncertainty.meters is None:
        raise InputError(
            f"{name}: a back-test needs a flexibility study with [uncertainty.meters]."
        )
    if inputs.study.solver != "compiled":
        raise InputError(f'{name}, solver: a back-test needs solver = "compiled".')
    if inputs.study.ensemble.table:
        raise InputError(
            f"{name}, ensemble.table: a back-test draws its own members. Leave it out."
        )
    later = {
        "run_in": inputs.run_in_W or inputs.run_in_degC,
        "series.hot_water": inputs.study.series.hot_water,
        "uncertainty.prices.history": inputs.price_history,
    }
    if keys := [key for key, given in later.items() if given]:
        raise InputError(
            *(f"{name}, {key}: would show the planner later data. Leave it out." for key in keys)
        )


def _trials(
    inputs: Inputs, dates: list[datetime.date]
) -> tuple[dict[datetime.date, list[one_day.Trial]], list[str]]:
    """By day, and why the others are left out."""
    assert inputs.ensembles is not None
    study, system = inputs.study, build_system(inputs)
    trials: dict[datetime.date, list[one_day.Trial]] = {}
    left_out: dict[str, list[str]] = {}
    for date in dates:
        span_s = day_bounds_s(date, study.timezone)
        causes = [f"not wholly in {cause}" for cause in uncovered(inputs, *span_s)]
        if not inputs.demand_W["demand"].covers(*span_s):
            causes.append(f"not wholly measured in {study.series.demand.file}.")
        try:
            trials |= (
                {} if causes else {date: one_day.trials_of(study, system, inputs.ensembles, date)}
            )
        except ShortHistoryError:
            causes.append("without enough measured before it.")
        if causes:
            left_out.setdefault(causes[0], []).append(str(date))
    texts = [
        f"{len(days)} days are left out ({first_few(days)}), as {why}"
        for why, days in left_out.items()
    ]
    if not trials:
        raise InputError(*texts)
    return trials, texts


@dataclass(frozen=True)
class FlexibilityBacktest:
    """The days that can be back-tested, each with a trial for each plant."""

    inputs: Inputs
    trials: dict[datetime.date, list[one_day.Trial]]
    notes: list[str]
    warnings: list[str]

    def score(self, task_map: TaskMap) -> BacktestScores:
        """Plan each day from earlier data alone, and evaluate the plans on what was measured."""
        inputs, trials = self.inputs, self.trials
        resolved = inputs.study
        load_kernels()
        ensemble, names, risk = resolved.ensemble, resolved.strategy_names(), risk_of(resolved.risk)
        training = draw_members(
            inputs.uncertain,
            training=ensemble.members,
            test=0,
            design=ensemble.design,
            seed=resolved.seed,
            correlation=inputs.correlation,
        )
        risks = {
            n: one for n, one in robust_risks(risk, names, frontier_points=0).items() if n in names
        }
        shared = {"training": training, "expected": expected_member(inputs.uncertain)}
        shared_keys = {**shared, "names": names, "risk": risk, "risks": risks}
        by_key = {(str(date), one.plant): one for date, own in trials.items() for one in own}
        work = [(one.planned, {"measured": one.measured, **shared_keys}) for one in by_key.values()]
        scores = dict(zip(by_key, task_map("Back-testing", one_day.score, work), strict=True))
        days = (
            pd.concat(scores, names=["day", "plant"])
            .reset_index(["day", "plant"])
            .reset_index(drop=True)
        )
        band = pd.concat(
            [one_day.band(own[0], training) for own in trials.values()], ignore_index=True
        )
        return BacktestScores(days, band)


def plan_backtest(name: str, inputs: Inputs, dates: list[datetime.date]) -> FlexibilityBacktest:
    """Check that a study can be back-tested, and prepare those of the days that its data cover."""
    _check_study(name, inputs)
    trials, warnings = _trials(inputs, dates)
    notes = list(inputs.notes)
    if error := inputs.study.uncertainty.weather:
        notes.append(
            f"The weather forecasts are generated: measured weather, with an assumed "
            f"error of {error.sd_K:g} K."
        )
    else:
        warnings.append(
            "Without [uncertainty.weather] the planner knows the weather, which flatters it."
        )
    return FlexibilityBacktest(inputs, trials, notes, warnings)
