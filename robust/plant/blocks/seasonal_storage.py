"""A store that carries heat through the year, on days that each stand for a run of days.

A *run* is a stretch of consecutive days (see `periods.runs_of_days`), and the *level* is the heat
in the store. Every day of a run charges and discharges alike, from the level that the day before
has left. If a day keeps the share K of its starting level and adds the net gain G, the next day
starts at

    K * level + G,

and so the last of n days starts at

    K**(n - 1) * (the first day's level) + (1 + K + ... + K**(n - 2)) * G.

The starting level thus drifts one way through the run. So if the level is within its bounds on the
run's first and last day, it is within them on all days, and the days between need no variables. The
end of the last day is the start of the next run, which keeps the year's chronology. This is exact,
losses included, and takes four constraints for each run, plus one for each step of the run's day.

Levels are measured from a *low day*: an imagined day with the run's flows, whose level is at or
below that of every real day of the run. A day that starts some height above the low day stays above
it by that height, less the losses. The *span* is at least the greatest such height. The bounds are
then that the low day's level is never negative, and that this level plus what is left of the span
fits into the store.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.blocks.units import open_parameter
from samplers.core.arrays import Array


def add_seasonal_storage(block: Any, steps: Steps, energy_MWh: Any) -> None:
    """Make a Pyomo block a seasonal store of this size, which ends the year at its starting level.

    The periods of `steps` are the runs, in order. The block gains `discharge_MW` by step, which is
    negative while the store charges. `set_runs` must be called before a solve.
    """
    runs = range(len(steps.weights))
    per_day = steps.per_period
    edges = range(per_day + 1)  # the boundaries of a day's steps, from its start to its end

    block.low_MWh = low = pyo.Var(runs, edges, within=pyo.NonNegativeReals)
    # How far above the low day the run's fullest, first and last day begin.
    block.span_MWh = span = pyo.Var(runs, within=pyo.NonNegativeReals)
    block.first_MWh = first = pyo.Var(runs, within=pyo.NonNegativeReals)
    block.last_MWh = last = pyo.Var(runs, within=pyo.NonNegativeReals)
    block.kept = kept = open_parameter(edges, value=1.0)  # the share left after so many steps
    block.kept_to_last = open_parameter(runs)  # K**(n - 1), as in the module's docstring
    block.gains_to_last = open_parameter(runs)  # 1 + K + ... + K**(n - 2)

    def discharge(_: Any, step: int) -> Any:
        run, edge = divmod(step, per_day)
        return (kept[1] * low[run, edge] - low[run, edge + 1]) / steps.length_h

    block.discharge_MW = pyo.Expression(steps.all, rule=discharge)
    block.rules = rules = pyo.ConstraintList()
    for run in runs:
        # The fullest day fits into the store.
        for edge in edges[1:]:
            rules.add(low[run, edge] + kept[edge] * span[run] - energy_MWh <= 0)

        # The last day starts where the days before it have led.
        daily_gain = low[run, per_day] - kept[per_day] * low[run, 0]
        first_start = low[run, 0] + first[run]
        last_start = block.kept_to_last[run] * first_start + block.gains_to_last[run] * daily_gain
        rules.add(low[run, 0] + last[run] - last_start == 0)

        # The next run starts where the last day ends.
        next_run = (run + 1) % len(runs)
        last_end = low[run, per_day] + kept[per_day] * last[run]
        rules.add(last_end - low[next_run, 0] - first[next_run] == 0)

        rules.add(first[run] - span[run] <= 0)
        rules.add(last[run] - span[run] <= 0)


def _kept_by_edge(block: Any, kept: float) -> Array:
    """Return the share of a level that is left after 0, 1, ... steps, up to a whole day."""
    return kept ** np.arange(len(block.kept), dtype=float)


def set_runs(program: Program, block: Any, repeats: Array, kept: float) -> None:
    """Set the parameters of a seasonal store for these runs and these losses.

    Args:
        program: The program of the model that holds the store.
        block: The store's block.
        repeats: The number of days in each run.
        kept: The share of the level that is left after one step.
    """
    kept_by_edge = _kept_by_edge(block, kept)
    kept_by_day = kept_by_edge[-1] ** np.arange(repeats.max())
    gains_by_day = np.r_[0, kept_by_day.cumsum()]
    days_before_last = repeats.astype(int) - 1
    program.set(block.kept, kept_by_edge)
    program.set(block.kept_to_last, kept_by_day[days_before_last])
    program.set(block.gains_to_last, gains_by_day[days_before_last])


def levels_MWh(solution: Solution, block: Any, repeats: Array, kept: float) -> Array:
    """Return a seasonal store's level at the end of every step of the whole year.

    `repeats` and `kept` are those that `set_runs` was given.
    """
    kept_by_edge = _kept_by_edge(block, kept)
    runs = zip(solution[block.low_MWh], solution[block.first_MWh], repeats.astype(int), strict=True)
    days_MWh = []
    for low_MWh, height_MWh, day_count in runs:
        for _ in range(day_count):
            day_MWh = low_MWh[1:] + height_MWh * kept_by_edge[1:]
            days_MWh.append(day_MWh)
            height_MWh = day_MWh[-1] - low_MWh[0]
    return np.concatenate(days_MWh)
