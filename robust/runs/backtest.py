"""`robust.backtest`, which tells what each strategy would have earned over past days.

The package of the study's problem plans and scores the days. This module loads the study, sums the
scores up and stores them with their page.
"""

import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from robust.analysis.risk import HALF_A_CENT_EUR, Risk, is_loss, risk_of
from robust.problems import PROBLEMS
from robust.report.backtest.forecast import band_coverage, forecast_miss
from robust.report.backtest.stored import BacktestRecord, StoredBacktest
from robust.report.page_tables import input_files
from robust.runs.conversion import Conversion
from robust.runs.loading import LoadedStudy, load
from robust.runs.pages import backtest_page
from robust.runs.runner import Runner, RunOptions
from robust.runs.storage import backtest_folder
from robust.runs.storage.fingerprint import VERSIONS
from robust.runs.study_keys import recorded_keys
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError

# The positions in the range at which to look for a day that the study's files cover, in the order
# in which they are tried. 0 is the first day, and 1 is the last.
_TRIAL_POSITIONS = (1, 0.5, 0, 0.75, 0.25)


@dataclass(frozen=True)
class Backtest:
    """The results of a back-test.

    Attributes:
        summary: The total saving and the worst day of each plant and strategy.
        days: The outcomes of each day, plant and strategy.
        band: The measured demand of each hour, beside the quantiles of its forecast.
        notes: What was assumed or generated.
        currency: The code of the study's currency, which all amounts are in.
        levels: The heat in each store by hour, plant and strategy, or None without stores.
    """

    summary: pd.DataFrame
    days: pd.DataFrame
    band: pd.DataFrame
    notes: list[str]
    currency: str = EUR
    levels: pd.DataFrame | None = None

    @property
    def coverage(self) -> float:
        """The share of the hours whose measured load lay within the forecast's 90 % band."""
        return band_coverage(self.band)

    @property
    def forecast_miss(self) -> float:
        """The absolute error of the forecast's median, as a share of the measured load."""
        return forecast_miss(self.band)


def _parse_date(key: str, day: datetime.date | str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(day))
    except ValueError:
        raise InputError(f"{key}: must be a date such as 2025-05-01, not {day}.") from None


def dates_between(
    first_day: datetime.date | str, last_day: datetime.date | str
) -> list[datetime.date]:
    """Return every date from the first day to the last, both included."""
    first = _parse_date("first_day", first_day)
    last = _parse_date("last_day", last_day)
    if last < first:
        raise InputError(f"last_day: {last} is before first_day, {first}.")
    return list(pd.date_range(first, last).date)


def _load_for_range(
    study: str | os.PathLike[str], overrides: Mapping[str, Any], dates: list[datetime.date]
) -> LoadedStudy:
    """Load the study with one day of the range in place of its own days.

    A study is refused if its files do not cover its day, while a back-test only leaves such days
    out. So a few days are tried until the study loads.
    """
    trial_dates = [dates[round(position * (len(dates) - 1))] for position in _TRIAL_POSITIONS]
    refusals: list[str] = []
    for date in dict.fromkeys(trial_dates):
        try:
            return load(study, {**overrides, "days": {"tried": date}, "sensitivity": None})
        except InputError as error:
            other_mistakes = [text for text in error.mistakes if "days.tried" not in text]
            if other_mistakes:
                raise InputError(*other_mistakes) from None
            refusals += [text.replace("days.tried", "in the range") for text in error.mistakes]
    raise InputError(*refusals)


def _summarise(days: pd.DataFrame, risk: Risk) -> pd.DataFrame:
    """Return each plant's and strategy's totals over the days.

    `share_of_perfect` is the saving as a share of that of `perfect`, the strategy that knows each
    day in advance. It is NaN where `perfect` saves nothing.
    """
    savings_EUR = days["saving_EUR"].where(days["status"] == "ok")
    marked_days = days.assign(
        saving_EUR=savings_EUR,
        loss=is_loss(risk, savings_EUR.to_numpy()),
        failed=savings_EUR.isna(),
    )
    summary = marked_days.groupby(["plant", "strategy"], sort=False).agg(
        saving_EUR=("saving_EUR", "sum"),
        worst_day_EUR=("saving_EUR", "min"),
        days=("loss", "size"),
        days_with_loss=("loss", "sum"),
        failed=("failed", "sum"),
    )
    perfect_EUR = summary.xs("perfect", level="strategy")["saving_EUR"]
    share_of_perfect = summary["saving_EUR"] / perfect_EUR.where(perfect_EUR > HALF_A_CENT_EUR)
    summary.insert(1, "share_of_perfect", share_of_perfect)
    return summary.reset_index()


def _record(loaded: LoadedStudy, notes: list[str], warnings: list[str]) -> BacktestRecord:
    study = loaded.inputs.study
    files = input_files({"study": recorded_keys(study), "inputs": loaded.hashes})
    return BacktestRecord(
        name=loaded.name,
        problem=study.problem,
        timezone=study.timezone,
        currency=study.money.code,
        loss_tolerance=study.risk.loss_tolerance_EUR * study.money.per_EUR,
        notes=notes,
        warnings=warnings,
        versions=dict(VERSIONS),
        inputs=loaded.hashes,
        origins={file.name: file.origin for file in files},
    )


def _store(results: Backtest, record: BacktestRecord, folder: Path) -> None:
    stored = StoredBacktest(record, results.summary, results.days, results.band, results.levels)
    backtest_folder.write(folder, stored, backtest_page(stored))


def execute(
    study: str | os.PathLike[str],
    first_day: datetime.date | str,
    last_day: datetime.date | str,
    options: RunOptions,
) -> Backtest:
    """Run a back-test, for `robust.backtest` and for the command."""
    dates = dates_between(first_day, last_day)
    loaded = _load_for_range(study, options.overrides or {}, dates)
    if not loaded.package.has_backtest:
        problems = " or ".join(name for name, entry in PROBLEMS.items() if entry.has_backtest)
        raise InputError(f"{loaded.name}: a back-test needs a {problems} study.")
    runner = Runner(options)
    plan = loaded.package.plan_backtest(loaded.name, loaded.inputs, dates)
    fingerprint = loaded.fingerprint("backtest", [str(date) for date in dates])
    with runner.holding_folder(backtest_folder.claimed, fingerprint) as folder_warnings:
        for text in loaded.warnings + plan.warnings + folder_warnings:
            options.warn(text)
        with runner.workers_for(loaded.inputs.study):
            scores = plan.score(runner.executor.map)
        summary = _summarise(scores.days, risk_of(loaded.inputs.study.risk))
        conversion = Conversion.to(loaded.inputs.study.money)
        has_levels = scores.levels is not None and not scores.levels.empty
        results = Backtest(
            summary=conversion.columns(summary),
            days=conversion.columns(scores.days),
            band=scores.band,
            notes=plan.notes,
            currency=conversion.new_code,
            levels=scores.levels if has_levels else None,
        )
        if options.out:
            warnings = loaded.warnings + plan.warnings + runner.executor.warnings
            _store(results, _record(loaded, plan.notes, warnings), options.out)
    for text in runner.executor.warnings:
        options.warn(text)
    return results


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

    The study needs `[uncertainty.meters]`, and its own `days` are ignored. The other arguments
    are those of `robust.run`.
    """
    folder = None if out is None else Path(out)
    options = RunOptions(folder, jobs, scheduler, overrides, progress)
    return execute(study, first_day, last_day, options)
