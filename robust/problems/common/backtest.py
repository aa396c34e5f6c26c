"""What a problem provides so that its strategies can be scored on past days.

A back-test plans each past day from the data that was known before it, and evaluates the plan on
what was then measured.
"""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from robust.analysis.risk import Risk, risk_of, robust_risks
from robust.problems.base import TaskMap
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.draws.members import UncertainInput, draw_members, expected_member
from samplers.ensembles.meters import OwnForecastError, ShortHistoryError
from scenarios.core.errors import InputError, first_few
from scenarios.plant.description import Plant
from scenarios.study.common import Study

T = TypeVar("T")
RECOMMENDED = "recommended"  # the strategy that the planner would have chosen on each day


@dataclass(frozen=True)
class BacktestScores:
    """The outcomes of a back-test before they are summed up."""

    # A row for each `day`, `plant` and `strategy`, with its `status` and `saving_EUR`. The
    # strategies include `recommended` and `perfect`.
    days: pd.DataFrame
    # The forecast band: a row for each hour, with the measured demand and the forecast's quantiles.
    band: pd.DataFrame
    # The heat in each store at the end of each hour, if the plants have stores. The columns are
    # `time`, `plant`, `strategy`, `store` and `level_MWh`.
    levels: pd.DataFrame | None = None


class BacktestPlan(Protocol):
    """The days of a back-test, checked and ready to be planned and scored."""

    notes: list[str]
    warnings: list[str]

    def score(self, task_map: TaskMap) -> BacktestScores:
        """Plan each day from earlier data alone, and evaluate the plans on what was measured."""


@dataclass(frozen=True)
class Planner:
    """The members (draws of the uncertain inputs) and the strategies with which days are planned.

    Attributes:
        training: The members that the planner decides for.
        expected: The member with every input at its expected value, for the strategy `nominal`.
        names: The strategies that the study asks for.
        risk: The measure by which a strategy is recommended.
        risks: The measure of each strategy for the whole ensemble, such as `robust-cvar`.
    """

    training: pd.DataFrame
    expected: pd.DataFrame
    names: list[str]
    risk: Risk
    risks: Mapping[str, Risk]

    @classmethod
    def of(cls, study: Study, uncertain: list[UncertainInput], correlation: Array | None) -> Self:
        """Return the planner that a study describes."""
        training = draw_members(
            uncertain,
            training=study.ensemble.members,
            test=0,
            design=study.ensemble.design,
            seed=study.seed,
            correlation=correlation,
        )
        names = study.strategy_names()
        risk = risk_of(study.risk)
        with_frontier = robust_risks(risk, names, frontier_points=0)
        risks = {name: measure for name, measure in with_frontier.items() if name in names}
        return cls(training, expected_member(uncertain), names, risk, risks)

    @property
    def planned_ahead(self) -> list[str]:
        """The study's strategies whose decision is fixed before the day."""
        return [name for name in self.names if name not in ("mpc", "perfect")]

    @property
    def scored(self) -> list[str]:
        """The strategies that are scored. `recommended` follows whichever is best on each day."""
        controlled = ["mpc"] if "mpc" in self.names else []
        return [*self.planned_ahead, RECOMMENDED, *controlled, "perfect"]


def plant_files_notes(plants: Iterable[Plant]) -> list[str]:
    """Return the note on how much of the plants' own files a planner knows, if they have any."""
    if not any(plant.needs_sun or any(plant.columns()) for plant in plants):
        return []
    return [
        "The planner knows the plant's price files up to the end of the planned day. It knows the "
        "plant's other files, and a solar field's irradiance, up to the time of planning. It "
        "assumes that their last 24 hours repeat."
    ]


class UntestableDayError(Exception):
    """A day cannot be back-tested. The message follows "days are left out, as"."""


def prepare_days(
    dates: Sequence[datetime.date], prepare: Callable[[datetime.date], T]
) -> tuple[dict[datetime.date, T], list[str]]:
    """Return what `prepare` makes of each day that can be tested, and warnings on the others.

    `prepare` may raise `UntestableDayError`, or an error of the load's forecast.
    """
    prepared = {}
    left_out: dict[str, list[str]] = {}  # the days, by the reason
    for date in dates:
        try:
            prepared[date] = prepare(date)
            continue
        except UntestableDayError as error:
            reason = str(error)
        except OwnForecastError:
            reason = "without a usable forecast in uncertainty.meters.forecast, or its errors."
        except ShortHistoryError:
            reason = "without enough measured before it."
        left_out.setdefault(reason, []).append(str(date))
    warnings = [
        f"{len(days)} days are left out ({first_few(days)}), as {reason}"
        for reason, days in left_out.items()
    ]
    if not prepared:
        raise InputError(*warnings)
    return prepared, warnings


def consecutive_runs(dates: Sequence[datetime.date]) -> list[list[datetime.date]]:
    """Split rising dates wherever a day is left out."""
    runs: list[list[datetime.date]] = []
    for date in dates:
        if runs and (date - runs[-1][-1]).days == 1:
            runs[-1].append(date)
        else:
            runs.append([date])
    return runs


def forecast_band(
    starts_s: Array, timezone: str, measured_MW: Array, foreseen_MW: Array
) -> pd.DataFrame:
    """Return hours' measured load beside the median and the 5-95 % band of [hour, member] loads."""
    # Weibull's positions: a further draw lies below the k-th of n with a chance of k / (n + 1).
    q05_MW, median_MW, q95_MW = np.quantile(
        foreseen_MW, [0.05, 0.5, 0.95], axis=1, method="weibull"
    )
    return pd.DataFrame(
        {
            "time": to_stamps(starts_s, timezone),
            "measured_MW": measured_MW,
            "q05_MW": q05_MW,
            "median_MW": median_MW,
            "q95_MW": q95_MW,
        }
    )
