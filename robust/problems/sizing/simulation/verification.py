"""A design in a year of operation, and the sizing model corrected until its limits hold there."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from robust.analysis.risk import Risk
from robust.problems.sizing.model.dispatcher import Dispatch, Dispatcher
from robust.problems.sizing.model.member_data import BIOMASS, Correction, MemberData
from robust.problems.sizing.model.outcomes import (
    UNMET_SHARE,
    Operated,
    holds,
    misses,
    outcomes,
    planned,
    use_of,
)
from robust.problems.sizing.model.plant import ENERGY
from robust.problems.sizing.search.design import Design, design
from robust.problems.sizing.search.limits import unreachable
from robust.problems.sizing.simulation.control import Controller, guide_from, run_year
from robust.problems.sizing.simulation.simulator import Simulator

_RESERVE = 0.005  # of a budget, for the errors of the control

# From a correction to the expected year, on the steps of the sizing and of the control.
Settings: TypeAlias = Callable[[Correction | None], tuple[MemberData, MemberData]]


class Trial(NamedTuple):
    sizing: MemberData
    plan: Operated
    operation: MemberData
    run: Operated
    store_loss_MWh: float

    @property
    def lacks_heat(self) -> bool:
        more_MW = self.run.unmet_MW.mean() - self.plan.unmet_MW.mean()
        return bool(more_MW > UNMET_SHARE * self.sizing.demand_MW.mean())

    @property
    def holds(self) -> bool:
        return holds(self.operation, self.run)

    def rows(self) -> list[dict[str, Any]]:
        """As table 5 of the paper."""
        sizes = dict(zip(self.sizing.plant.size_names, self.plan.sizes, strict=True))
        keeps_limits = holds(self.sizing, self.plan)
        return [
            {"stage": "sizing", "holds": keeps_limits} | sizes | outcomes(self.sizing, self.plan),
            {"stage": "operation", "holds": self.holds}
            | sizes
            | outcomes(self.operation, self.run),
        ]


def try_out(plan: Dispatch, sizing: MemberData, operation: MemberData) -> Trial:
    guide = guide_from(plan, sizing, operation.edges_s)
    simulator = Simulator(operation, plan.sizes, guide.level_MWh[0])
    run_year(Controller(operation, plan.sizes, guide), simulator, operation)
    year = simulator.year()
    return Trial(sizing, planned(sizing, plan), operation, year, simulator.store_loss_MWh)


def _corrected(trial: Trial, settings: Settings) -> Correction:
    """The physics first. What they leave unexplained becomes a margin on the limits."""
    run, old, plant = trial.run, trial.sizing.correction, trial.sizing.plant
    blank = Correction(np.ones(len(plant.units)), 0.0, np.zeros(3), 0.0)
    ideal_MW = (settings(blank)[1].intake * run.outputs_MW).sum(axis=1)
    assert plant.study.operation is not None
    yields = old.yields.copy() if old else blank.yields - plant.study.operation.casing_loss_share
    was_used = run.outputs_MW.sum(axis=1) > 1e-3 * trial.operation.demand_MW.sum()
    yields[was_used] = ideal_MW[was_used] / run.intake_MW.sum(axis=1)[was_used]
    _, loss_per_h, extra_use, backup_MW = old or blank
    if run.sizes[ENERGY]:
        hours = len(trial.operation.steps) * trial.operation.steps.length_h
        loss_per_h = max(trial.store_loss_MWh, 0) / hours / run.sizes[ENERGY]
    allowed, is_open = trial.sizing.allowed, np.isfinite(trial.sizing.allowed)
    if old:
        is_open &= misses(trial.operation, run) > 0
        beyond = use_of(trial.operation, run) - use_of(trial.sizing, trial.plan)
        extra_use = extra_use + is_open * beyond / trial.sizing.demand_MWh
        if trial.lacks_heat and plant.backup is not None:
            backup_MW = run.sizes[plant.backup] + run.unmet_MW.max()
    is_open[BIOMASS] = False  # the simulator cannot burn more than there is
    extra_use = extra_use + _RESERVE * np.where(is_open, allowed, 0) / trial.sizing.demand_MWh
    return Correction(yields, float(loss_per_h), extra_use, float(backup_MW))


class Loop(NamedTuple):
    design: Design
    trial: Trial
    table: pd.DataFrame
    warnings: list[str]


def close_the_loop(settings: Settings, most_corrections: int) -> Loop:
    """It corrects at least once, as the costs are off even where the limits hold."""
    (sizing, operation), sizes, rows, warnings = settings(None), None, [], []
    for round_ in range(most_corrections + 1):
        found = design([Dispatcher(sizing)], Risk(), sizes)
        trial, sizes = try_out(found.point.dispatches[0], sizing, operation), found.point.sizes
        rows += [{"round": round_} | row for row in trial.rows()]
        if round_ == most_corrections or (round_ and trial.holds):
            break
        sizing, operation = settings(_corrected(trial, settings))
        if cause := unreachable(sizing):
            warnings.append(f"The model is corrected no further, as with its losses {cause}")
            break
    return Loop(found, trial, pd.DataFrame(rows), warnings)
