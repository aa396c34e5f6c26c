"""The work that sizing does besides the pipeline's. Each task gives plain data."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Decision
from robust.problems.sizing.case import Member, SizingCase, decision_of
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import Operated, gas_alone, holds, outcomes, planned
from robust.problems.sizing.search import limits
from robust.problems.sizing.simulation import verification
from samplers.core.series import to_stamps

if TYPE_CHECKING:
    from robust.problems.common.task_log import TaskLog


def _series(setting: MemberData, year: Operated, stage: str) -> pd.DataFrame:
    """Means over an hour or a step, whichever is longer; the level is that at its end."""
    columns = {"demand_MW": setting.demand_MW}
    columns |= {
        f"{name}_MW": row for name, row in zip(setting.plant.units, year.outputs_MW, strict=True)
    }
    columns |= {"storage_MW": year.discharge_MW, "unmet_MW": year.unmet_MW}
    columns |= {"spilled_MW": year.spilled_MW}
    joined = max(round(1 / setting.steps.length_h), 1)
    time = to_stamps(setting.edges_s[:-1:joined], setting.plant.study.timezone)
    means = {name: one.reshape(-1, joined).mean(axis=1) for name, one in columns.items()}
    for name, on, rules in zip(setting.plant.units, year.on, setting.rules, strict=True):
        if rules.bind:
            means[f"{name}_on"] = on.reshape(-1, joined).mean(axis=1)
    level_MWh = year.level_MWh[joined - 1 :: joined]
    return pd.DataFrame({"stage": stage, "time": time, **means, "storage_MWh": level_MWh})


def _both_series(trial: verification.Trial) -> pd.DataFrame:
    stages = (trial.sizing, trial.plan, "sizing"), (trial.operation, trial.run, "operation")
    return pd.concat([_series(*stage) for stage in stages], ignore_index=True)


def check_limits(case: SizingCase, log: "TaskLog") -> str | None:
    with log.stopwatch("optimise"):
        return limits.unreachable(case.setting(case.expected))


def sweep(case: SizingCase, log: "TaskLog", *, front: str) -> pd.DataFrame:
    with log.stopwatch("fronts"):
        table = limits.sweep(case.setting(case.expected), case.plant.study.fronts[front])
    table.insert(0, "front", front)
    return table


def correct(case: SizingCase, log: "TaskLog") -> dict[str, Any]:
    assert case.plant.study.operation is not None
    with log.stopwatch("verify"):
        most = case.plant.study.operation.corrections
        loop = verification.close_the_loop(case.expected_settings, most)
    log.warnings += loop.warnings
    correction = loop.trial.sizing.correction
    return {
        "correction": tuple(correction) if correction else None,
        "nominal": decision_of(loop.design, with_on=True),
        "indicators": loop.table,
        "dispatch": _both_series(loop.trial),
    }


def expected_year(
    case: SizingCase, log: "TaskLog", *, decision: Decision
) -> dict[str, pd.DataFrame]:
    """As planned, and in operation where the study asks for that."""
    sizing, operation = case.expected_settings(case.correction)
    with log.stopwatch("verify"):
        if np.array_equal(decision["sizes"], case.plant.reference):
            year = gas_alone(sizing)
        else:
            dispatch, _ = Member(sizing, None).dispatch(decision)
            year = planned(sizing, dispatch)
            if case.in_operation:
                trial = verification.try_out(dispatch, sizing, operation)
                return {"indicators": pd.DataFrame(trial.rows()), "dispatch": _both_series(trial)}
    row = {"stage": "sizing", "holds": holds(sizing, year)}
    row |= dict(zip(case.plant.size_names, year.sizes, strict=True)) | outcomes(sizing, year)
    return {"indicators": pd.DataFrame([row]), "dispatch": _series(sizing, year, "sizing")}
