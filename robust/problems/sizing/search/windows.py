"""A better on and off for the year, from exact solves of a few days at a time."""

import time

import numpy as np

from robust.periods.steps import Steps
from robust.problems.sizing.model.dispatcher import Dispatch, Dispatcher
from robust.problems.sizing.model.program import program_of, shape_of, switched_on

_OPEN_STEPS, _MOST_NODES, _GAP = 24, 50, 1e-3
_LEAST_GAIN = 0.002  # of a window's share of the running cost


def _losses_EUR(relaxed: Dispatch, best: Dispatch) -> "np.ndarray":
    """What each step loses against the relaxation, at the relaxation's prices."""
    solution, model = relaxed.solution, relaxed.model
    variables = [model.unmet_MW, model.spilled_MW, model.store.level_MWh, model.store.discharge_MW]
    for unit in model.unit.values():
        variables += [unit.output_MW, *([unit.started_MW] if hasattr(unit, "started_MW") else [])]
    losses = [solution.reduced_cost(v) * (best.solution[v] - solution[v]) for v in variables]
    return np.asarray(np.sum(losses, axis=0))


def improved(
    dispatcher: Dispatcher, relaxed: Dispatch, best: Dispatch, deadline_s: float
) -> Dispatch:
    """The yearly limits enter by their prices. The store's level at each window's ends stays, and
    so do the units' states in a margin as long as the longest on-time."""
    setting, sizes, numbers = dispatcher.setting, best.sizes, dispatcher.numbers
    count, margin = len(setting.steps), max(rules.on_steps for rules in setting.rules)
    free = max(_OPEN_STEPS, 2 * margin)
    if best.on is None or count < free + 2 * margin:
        return best
    steps = Steps(setting.steps.length_h, free + 2 * margin, setting.steps.weights)
    program = program_of(
        shape_of(setting)._replace(steps=steps, limited=(), cyclic=False, switches=True)
    )
    model, shadow_EUR = program.model, np.tensordot(relaxed.limit_prices_EUR, numbers.uses, 1)
    priced = numbers._replace(
        prices_EUR_per_MWh=numbers.prices_EUR_per_MWh + shadow_EUR,
        unmet_EUR=numbers.unmet_EUR + float(relaxed.limit_prices_EUR @ numbers.unmet_uses),
        budgets=np.empty(0),
    )
    program.set(model.size, sizes)
    on, level_MWh = best.on.copy(), best.level_MWh
    losses_EUR = _losses_EUR(relaxed, best)
    is_open = (np.arange(len(steps)) >= margin) & (np.arange(len(steps)) < margin + free)
    has_starts = any(rules.start_EUR_per_MW for rules in setting.rules)
    for first in range(0, count, free):
        window = np.arange(first - margin, first + free + margin) % count
        least_EUR = _LEAST_GAIN * abs(relaxed.running_EUR) * free / count
        if time.monotonic() > deadline_s or not (
            has_starts or losses_EUR[window].sum() > least_EUR
        ):
            continue
        priced.at(window).load(program)
        program.set(model.start_MWh, level_MWh[window[0] - 1])
        program.set(model.target_MWh, level_MWh[window[-1]])
        program.set(model.below_EUR, 2 * priced.unmet_EUR * steps.weights[0])
        program.set(model.above_EUR, -2 * priced.unmet_EUR * steps.weights[0])
        start = []
        for at, unit in model.unit.items():
            if hasattr(unit, "is_on"):
                program.narrow(unit.is_on, on[at, window] & ~is_open, on[at, window] | is_open)
                program.set(unit.was_online_MW, sizes[at] * on[at, window[0] - 1])
                start.append((unit.is_on, on[at, window]))
        found = program.solve(gap=_GAP, start=start, mip_max_nodes=_MOST_NODES)
        if found.found:
            on[:, window] = switched_on(model, found, len(window))
            level_MWh[window] = found[model.store.level_MWh]
    return min(best, dispatcher.solve(sizes, on), key=lambda one: one.running_EUR)
