"""`robust.backtest`, which tells what each strategy would have earned over past days.

The package of the study's problem plans and scores the days. This module loads the study, sums the
scores up and stores them.
"""

import datetime
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from robust.analysis.risk import HALF_A_CENT_EUR, Risk, is_loss, risk_of
from robust.problems import PROBLEMS
from robust.report.csv_files import write_csv
from robust.runs.conversion import Conversion
from robust.runs.loading import LoadedStudy, load
from robust.runs.runner import Runner, RunOptions
from robust.runs.storage.files import warnings_of_replacement, write_together
from robust.runs.storage.lock import locked
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError

_FILES = ("backtest_summary.csv", "backtest_days.csv", "backtest_band.csv")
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
    """

    summary: pd.DataFrame
    days: pd.DataFrame
    band: pd.DataFrame
    notes: list[str]
    currency: str = EUR

    @property
    def coverage(self) -> float:
        """The share of the hours whose measured load lay within the forecast's 90 % band."""
        is_within_band = self.band["measured_MW"].between(self.band["q05_MW"], self.band["q95_MW"])
        return float(is_within_band.mean())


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


@contextmanager
def _claim_folder(folder: Path) -> Iterator[list[str]]:
    with locked(folder):
        yield warnings_of_replacement(folder, _FILES)


def _store(results: Backtest, folder: Path) -> None:
    tables = (results.summary, results.days, results.band)
    with write_together(folder, _FILES) as drafts:
        for draft, table in zip(drafts, tables, strict=True):
            write_csv(table, draft)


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
    with runner.holding_folder(_claim_folder, fingerprint) as folder_warnings:
        for text in loaded.warnings + plan.warnings + folder_warnings:
            options.warn(text)
        with runner.workers_for(loaded.inputs.study):
            scores = plan.score(runner.executor.map)
        summary = _summarise(scores.days, risk_of(loaded.inputs.study.risk))
        conversion = Conversion.to(loaded.inputs.study.money)
        results = Backtest(
            summary=conversion.columns(summary),
            days=conversion.columns(scores.days),
            band=scores.band,
            notes=plan.notes,
            currency=conversion.new_code,
        )
        if options.out:
            _store(results, options.out)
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
