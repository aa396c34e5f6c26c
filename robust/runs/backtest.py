"""A back-test: what each strategy would have earned over a range of past days."""

import datetime
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from robust.analysis.risk import HALF_A_CENT_EUR, is_loss, risk_of, robust_risks
from robust.problems.common.stopwatch import Stopwatch
from robust.problems.flexibility.backtest import one_day
from robust.problems.flexibility.case import load_kernels
from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.inputs.series import uncovered
from robust.problems.flexibility.simulation.system import build_system
from robust.report.csv_files import write_csv
from robust.runs.execution.executor import Executor
from robust.runs.loading import LoadedStudy, load
from robust.runs.storage.checkpoints import Checkpoints, unused_work
from robust.runs.storage.files import write_together
from robust.runs.storage.fingerprint import fingerprint
from robust.runs.storage.lock import locked
from samplers.draws.members import draw_members, expected_member
from samplers.ensembles.meters import ShortHistoryError
from scenarios.core.errors import InputError, first_few
from scenarios.readers.stamps import day_bounds_s

_FILES = ("backtest_summary.csv", "backtest_days.csv", "backtest_band.csv")


@dataclass(frozen=True)
class Backtest:
    """`summary` by plant and strategy, `days` by day too, and the demand's hourly `band`."""

    summary: pd.DataFrame
    days: pd.DataFrame
    band: pd.DataFrame
    notes: list[str]

    @property
    def coverage(self) -> float:
        """The share of the hours in which the 90 % band held the measured load."""
        return float(
            self.band["measured_MW"].between(self.band["q05_MW"], self.band["q95_MW"]).mean()
        )


def _dates(first_day: datetime.date | str, last_day: datetime.date | str) -> list[datetime.date]:
    ends = []
    for key, day in (("first_day", first_day), ("last_day", last_day)):
        try:
            ends.append(datetime.date.fromisoformat(str(day)))
        except ValueError:
            raise InputError(f"{key}: must be a date such as 2025-05-01, not {day}.") from None
    if ends[1] < ends[0]:
        raise InputError(f"last_day: {ends[1]} is before first_day, {ends[0]}.")
    return list(pd.date_range(ends[0], ends[1]).date)


def _load(
    study: str | os.PathLike[str], overrides: Mapping[str, Any], dates: list[datetime.date]
) -> LoadedStudy:
    """With a day of the range that can be studied, since the others are only left out."""
    refusals: list[str] = []
    for date in dict.fromkeys(
        dates[round(share * (len(dates) - 1))] for share in (1, 0.5, 0, 0.75, 0.25)
    ):
        try:
            return load(study, {**overrides, "days": {"tried": date}, "sensitivity": None})
        except InputError as error:
            if others := [text for text in error.mistakes if "days.tried" not in text]:
                raise InputError(*others) from None
            refusals += [text.replace("days.tried", "in the range") for text in error.mistakes]
    raise InputError(*refusals)


def _checked(name: str, inputs: object) -> Inputs:
    if not isinstance(inputs, Inputs) or inputs.study.uncertainty.meters is None:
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
    return inputs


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


def _summary(days: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    savings = days["saving_EUR"].where(days["status"] == "ok")
    marked = days.assign(
        saving_EUR=savings,
        loss=is_loss(risk_of(inputs.study.risk), savings.to_numpy()),
        failed=savings.isna(),
    )
    table = marked.groupby(["plant", "strategy"], sort=False).agg(
        saving_EUR=("saving_EUR", "sum"),
        worst_day_EUR=("saving_EUR", "min"),
        days=("loss", "size"),
        days_with_loss=("loss", "sum"),
        failed=("failed", "sum"),
    )
    perfect = table.xs("perfect", level="strategy")["saving_EUR"]
    table.insert(
        1, "share_of_perfect", table["saving_EUR"] / perfect.where(perfect > HALF_A_CENT_EUR)
    )
    return table.reset_index()


def _scored(
    inputs: Inputs,
    trials: Mapping[datetime.date, list[one_day.Trial]],
    executor: Executor,
    notes: list[str],
) -> Backtest:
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
    scores = dict(zip(by_key, executor.map("Back-testing", one_day.score, work), strict=True))
    days = (
        pd.concat(scores, names=["day", "plant"])
        .reset_index(["day", "plant"])
        .reset_index(drop=True)
    )
    band = pd.concat([one_day.band(own[0], training) for own in trials.values()], ignore_index=True)
    return Backtest(_summary(days, inputs), days, band, notes)


def execute(
    study: str | os.PathLike[str],
    first_day: datetime.date | str,
    last_day: datetime.date | str,
    *,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    overrides: Mapping[str, Any] | None,
    progress: bool,
    warn: Callable[[str], None],
) -> Backtest:
    """As `backtest`, with warnings that go to `warn`."""
    dates = _dates(first_day, last_day)
    loaded = _load(study, overrides or {}, dates)
    inputs = _checked(loaded.name, loaded.inputs)
    resolved, notes = inputs.study, inputs.notes
    executor = Executor(jobs=jobs, stopwatch=Stopwatch(), progress=progress, scheduler=scheduler)
    trials, texts = _trials(inputs, dates)
    if error := resolved.uncertainty.weather:
        notes.append(
            f"The weather forecasts are generated: measured weather, with an assumed "
            f"error of {error.sd_K:g} K."
        )
    else:
        texts.append(
            "Without [uncertainty.weather] the planner knows the weather, which flatters it."
        )
    mark = fingerprint(loaded, "backtest", list(map(str, dates)))
    pieces = Checkpoints(out, mark) if out and mark else None
    with locked(out) if out else nullcontext():
        if out:
            texts += [f"{out / name} is replaced." for name in _FILES if (out / name).exists()]
            texts += unused_work(out, mark)
        for text in loaded.warnings + texts:
            warn(text)
        with executor.working_on(resolved, pieces):
            done = _scored(inputs, trials, executor, notes)
        if out and pieces:
            with write_together(out, _FILES) as drafts:
                for draft, table in zip(drafts, (done.summary, done.days, done.band), strict=True):
                    write_csv(table, draft)
            pieces.discard()
    for text in executor.warnings:
        warn(text)
    return done


def backtest(
    study: str | os.PathLike[str],
    *,
    first_day: datetime.date | str,
    last_day: datetime.date | str,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Backtest:
    """Plan each day of a range from earlier data alone, and score the plans on the measured load.

    The study needs `[uncertainty.meters]`; its own `days` are passed over. The other arguments are
    those of `run`.
    """
    return execute(
        study,
        first_day,
        last_day,
        out=None if out is None else Path(out),
        jobs=jobs,
        scheduler=scheduler,
        overrides=overrides,
        progress=progress,
        warn=lambda text: warnings.warn(text, UserWarning, stacklevel=4),
    )
