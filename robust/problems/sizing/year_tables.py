"""The result tables `indicators` and `dispatch`, which describe a design's expected year.

Their column `stage` is "sizing" for the year as planned, and "operation" for the year as simulated.
A *round* is one pass of the loop that designs, simulates and corrects the sizing model. The
*expected year* has every uncertain input at its expected value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import OperatedYear, holds, outcomes
from robust.problems.sizing.simulation.verification import Trial
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.core.series import to_stamps


@dataclass(frozen=True, eq=False)
class YearTables(Record):
    """The rows of `indicators` and `dispatch` for one design.

    The caller adds the columns `case` and `strategy`.
    """

    indicators: pd.DataFrame  # by round and stage, as table 5 of Lamaison et al. (2019)
    dispatch: pd.DataFrame  # of the last round, by stage and time


def _indicator_row(
    member_data: MemberData, year: OperatedYear, stage: str, round_number: int
) -> dict[str, Any]:
    return {
        "round": round_number,
        "stage": stage,
        "holds": holds(member_data, year),
        **member_data.plant.size_columns(year.sizes),
        **outcomes(member_data, year),
    }


def dispatch_table(member_data: MemberData, year: OperatedYear, stage: str) -> pd.DataFrame:
    """Return a year's series, with a row for each hour or each step, whichever is longer.

    Powers and states are means over the row's time, and the store's level is that at its end.
    """
    plant = member_data.plant
    steps_per_row = max(round(1 / member_data.steps.length_h), 1)

    series: dict[str, Any] = {"demand_MW": member_data.demand_MW}
    for name, output_MW in plant.by_asset(year.outputs_MW).items():
        series[f"{name}_MW"] = output_MW
    series["storage_MW"] = year.discharge_MW
    series["unmet_MW"] = year.unmet_MW
    series["spilled_MW"] = year.spilled_MW
    for unit, on, rules in zip(plant.units, year.on, member_data.rules, strict=True):
        if rules.bind:
            series[f"{unit.name}_on"] = on

    time = to_stamps(member_data.edges_s[:-1:steps_per_row], plant.study.timezone)
    means: dict[str, Array] = {
        name: values.reshape(-1, steps_per_row).mean(axis=1) for name, values in series.items()
    }
    levels_MWh = plant.by_store(year.levels_MWh) | {"storage": year.level_MWh}
    row_ends = slice(steps_per_row - 1, None, steps_per_row)
    levels = {f"{name}_MWh": level_MWh[row_ends] for name, level_MWh in levels_MWh.items()}
    return pd.DataFrame({"stage": stage, "time": time, **means, **levels})


def tables_of_plan(member_data: MemberData, year: OperatedYear) -> YearTables:
    """Return the tables of a year that is planned and not simulated, as round 0."""
    row = _indicator_row(member_data, year, "sizing", round_number=0)
    return YearTables(pd.DataFrame([row]), dispatch_table(member_data, year, "sizing"))


def tables_of_trials(trials: Sequence[Trial]) -> YearTables:
    """Return the indicators of each trial as a round, and the dispatch of the last."""
    rows = []
    for round_number, trial in enumerate(trials):
        rows.append(_indicator_row(trial.sizing, trial.planned, "sizing", round_number))
        rows.append(_indicator_row(trial.operation, trial.simulated, "operation", round_number))

    last = trials[-1]
    planned = dispatch_table(last.sizing, last.planned, "sizing")
    simulated = dispatch_table(last.operation, last.simulated, "operation")
    return YearTables(pd.DataFrame(rows), pd.concat([planned, simulated], ignore_index=True))
