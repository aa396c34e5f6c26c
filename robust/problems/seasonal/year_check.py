"""The check of the final designs on every step of the expected year, and its tables.

The searches and the evaluations see the year only as representative days. A search drifts towards
the designs that those days flatter, such as a store that is just too small for a cold spell that
the days have averaged out. So each main design is operated twice on the same member (one draw of
the uncertain inputs): on the representative days, and on all steps of the year
(`model.whole_year`). Both operations are optimal and go through the same accounts, so what differs
between them is the error of the days. The check changes no design and no saving. It gives the
tables `full_year` and `operation`, and `result_warnings` warns of large errors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.seasonal.case import SeasonalCase
from robust.problems.seasonal.model import whole_year
from robust.problems.seasonal.model.accounts import (
    CO2,
    COST,
    OBJECTIVES,
    PRIMARY_ENERGY,
    Accounts,
    accounts,
)
from robust.problems.seasonal.model.limits import breaches
from robust.problems.seasonal.schema import Limits
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.core.series import to_stamps
from samplers.core.units import DAY_H, DAY_S

_ERROR_COLUMNS = {COST: "cost_error", PRIMARY_ENERGY: "primary_energy_error", CO2: "co2_error"}


@dataclass(frozen=True, eq=False)
class YearCheck(Record):
    """A design's outcomes on the representative days and on the whole year, with daily series."""

    on_days: Accounts
    on_year: Accounts
    level_MWh: dict[str, Array]  # the stored heat at the end of each day, by the store's label
    output_MW: dict[str, Array]  # daily means, by technology
    demand_MW: Array  # daily means of the demand on the network, by [day]

    def savings(self, reference: "YearCheck | None") -> dict[str, float]:
        """Return the saving against the reference on the whole year, and on the days."""
        if reference is None:
            return {}
        return {
            "saving_EUR": reference.on_year["cost_EUR"] - self.on_year["cost_EUR"],
            "days_saving_EUR": reference.on_days["cost_EUR"] - self.on_days["cost_EUR"],
        }

    def keeps(self, limits: Limits) -> bool:
        """Return whether the whole year keeps the limits on primary energy and CO2."""
        return bool(breaches(limits, self.on_year).max() <= 0)

    def comparison(self) -> dict[str, float]:
        """Return a row of the table `full_year`.

        It has the relative errors of the representative days, their main outcomes under names that
        begin with `days_`, and all outcomes of the whole year.
        """
        row = {}
        for objective, column in _ERROR_COLUMNS.items():
            exact = self.on_year[objective]
            row[column] = self.on_days[objective] / exact - 1 if exact else 0.0
        for name in (*OBJECTIVES, "unmet_MWh"):
            row[f"days_{name}"] = self.on_days[name]
        return row | self.on_year


def check_design(case: SeasonalCase, member: pd.DataFrame, design: Array) -> YearCheck | None:
    """Operate a design on a member's days and on its whole year. Return None if a solver fails."""
    system = case.system
    year = case.years.year_of(system, member)
    trial = case.trials(member).evaluate(design)
    dispatch = whole_year.operate(system, design, year)
    if trial is None or dispatch is None or dispatch.level_MWh is None:
        return None

    def by_day(values: Array) -> Array:
        """Turn series by [series, step] into [series, day, step of the day]."""
        return values.reshape(len(values), year.day_count, year.steps_per_day)

    total_demand_MW = np.atleast_2d(year.profiles.demand_MW.sum(axis=1))
    output_MW: dict[str, Array] = {}
    for site, daily_MW in zip(system.sources, by_day(dispatch.output_MW).mean(axis=2), strict=True):
        output_MW[site.technology] = output_MW.get(site.technology, 0) + daily_MW
    levels = zip(system.stores, by_day(dispatch.level_MWh)[:, :, -1], strict=True)
    return YearCheck(
        on_days=trial.outcomes[0],
        on_year=accounts(system, design, year, dispatch),
        level_MWh={system.label(site): level_MWh for site, level_MWh in levels},
        output_MW=output_MW,
        demand_MW=by_day(total_demand_MW).mean(axis=2)[0],
    )


def _daily_operation(case: SeasonalCase, check: YearCheck) -> pd.DataFrame:
    """Return a row for each day: the demand, each technology's output, each store's content."""
    system = case.system
    steps_per_day = DAY_H // system.study.year.step_h
    noons_s = case.years.ensemble.edges_s[:-1:steps_per_day] + DAY_S / 2
    days = to_stamps(noons_s, system.study.timezone).tz_localize(None).normalize()
    columns: dict[str, Any] = {"day": days, "demand_MW": check.demand_MW}
    columns |= {f"{technology}_MW": daily_MW for technology, daily_MW in check.output_MW.items()}
    columns |= {f"{label}_MWh": level_MWh for label, level_MWh in check.level_MWh.items()}
    return pd.DataFrame(columns)


def year_check_tables(
    case: SeasonalCase, checks: Mapping[str, YearCheck | None]
) -> dict[str, pd.DataFrame]:
    """Return a case's tables `full_year` and `operation`, from the check of each strategy.

    A failed check is None, and is left out. There are no tables if all checks have failed. What
    only an option has is 0 for the other strategies.
    """
    solved = {name: check for name, check in checks.items() if check is not None}
    if not solved:
        return {}
    limits = case.system.study.limits
    rows = [
        {"strategy": name, **check.comparison(), "keeps_limits": check.keeps(limits)}
        | check.savings(solved.get("reference"))
        for name, check in solved.items()
    ]
    operations = {name: _daily_operation(case, check) for name, check in solved.items()}
    return {
        "full_year": pd.DataFrame(rows).fillna(0),
        "operation": pd.concat(operations, names=["strategy"]).fillna(0).reset_index("strategy"),
    }
