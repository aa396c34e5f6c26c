"""A store that carries heat through the year, on days that each stand for a run of days.

Every day of a run charges and discharges alike, from the level that the day before has left. That
level drifts one way through the run, so the store keeps within its bounds on all its days if it
does on the first and the last. This is exact, losses included, and takes four rows for a run.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.units import open_parameter
from samplers.core.arrays import Array


def add_seasonal_storage(block: Any, steps: Steps, energy_MWh: Any) -> None:
    """Gives `discharge_MW`, negative while it charges. The year ends at the level it began with.

    The periods of `steps` are the runs, in order. `set_runs` must be called before a solve.
    """
    runs, per_day, within = range(len(steps.weights)), steps.per_period, pyo.NonNegativeReals
    # The level at the edges of the steps on the run's emptiest day, and how far above that its
    # fullest, first and last day begin.
    block.low_MWh = low = pyo.Var(runs, range(per_day + 1), within=within)
    block.span_MWh, block.first_MWh, block.last_MWh = (pyo.Var(runs, within=within) for _ in "123")
    span, first, last = block.span_MWh, block.first_MWh, block.last_MWh
    block.kept = kept = open_parameter(range(per_day + 1), value=1.0)  # over so many steps
    block.kept_to_last, block.gains_to_last = open_parameter(runs), open_parameter(runs)

    def discharge(_: Any, step: int) -> Any:
        run, edge = divmod(step, per_day)
        return (kept[1] * low[run, edge] - low[run, edge + 1]) / steps.length_h

    block.discharge_MW = pyo.Expression(steps.all, rule=discharge)
    block.rules = rules = pyo.ConstraintList()
    for run in runs:
        for edge in range(1, per_day + 1):
            rules.add(low[run, edge] + kept[edge] * span[run] - energy_MWh <= 0)
        start, gain = low[run, 0], low[run, per_day] - kept[per_day] * low[run, 0]
        drifted = block.kept_to_last[run] * (start + first[run]) + block.gains_to_last[run] * gain
        after = (run + 1) % len(runs)
        rules.add(start + last[run] - drifted == 0)
        rules.add(low[run, per_day] + kept[per_day] * last[run] - low[after, 0] - first[after] == 0)
        rules.add(first[run] - span[run] <= 0)
        rules.add(last[run] - span[run] <= 0)


def _kept(block: Any, kept: float) -> Array:
    return kept ** np.arange(len(block.kept), dtype=float)


def set_runs(program: Program, block: Any, repeats: Array, kept: float) -> None:
    """`repeats` are the days in each run, and `kept` is the share of the level over one step."""
    over_steps = _kept(block, kept)
    over_days = over_steps[-1] ** np.arange(repeats.max())
    before_last = repeats.astype(int) - 1
    program.set(block.kept, over_steps)
    program.set(block.kept_to_last, over_days[before_last])
    program.set(block.gains_to_last, np.r_[0, over_days.cumsum()][before_last])


def levels_MWh(solution: Solution, block: Any, repeats: Array, kept: float) -> Array:
    """At the end of every step of the year."""
    over_steps, days = _kept(block, kept), []
    lows, firsts = solution[block.low_MWh], solution[block.first_MWh]
    for low_MWh, above_MWh, count in zip(lows, firsts, repeats.astype(int), strict=True):
        for _ in range(count):
            days.append(low_MWh[1:] + above_MWh * over_steps[1:])
            above_MWh = days[-1][-1] - low_MWh[0]
    return np.concatenate(days)
