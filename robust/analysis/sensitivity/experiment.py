"""Runs and their indices, for any model: a study's cases and a user's function alike."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import Indices, pair_names, widest
from robust.analysis.sensitivity.methods import delta, given_data, morris, pawn, pce, shapley, sobol
from robust.analysis.sensitivity.screening import screened
from robust.analysis.sensitivity.space import Plan
from samplers.core.arrays import Array
from scenarios.study.sensitivity import GIVEN_DATA, NEED_INDEPENDENCE, Options

_DESIGNED = {"sobol": sobol, "morris": morris, "pce": pce, "shapley": shapley}
_GIVEN = {"delta": delta, "pawn": pawn}
_DEFAULT_GROWTH = 64


def from_runs(inputs: pd.DataFrame, outputs: Array, options: Options, seed: int) -> Indices:
    """`delta` or `pawn`, from an output for each row of the inputs."""

    def analyse(scaled: Array) -> Indices:
        sound = np.isfinite(scaled[:, 0])
        found: Indices = _GIVEN[options.method].analyse(inputs[sound], scaled[sound, 0], seed)
        return found

    return screened(analyse, outputs[:, None], lambda: inputs, list(inputs.columns), options)


def _design(plan: Plan, samples: int) -> Array:
    points: Array = _DESIGNED.get(plan.options.method, given_data).sample(plan, samples)
    return points


def plan_mistakes(plan: Plan, *, regroup: str | None) -> list[tuple[str, str]]:
    """Keys and causes. `regroup` says how this user can put the correlated inputs in one group."""
    options, mistakes = plan.options, []
    if options.method in NEED_INDEPENDENCE and (pair := plan.space.correlated_across_groups()):
        way_out = f"{regroup}, or use" if regroup else "Use"
        cause = (
            f'"{pair[0]}" and "{pair[1]}" are correlated, so `{options.method}` has no indices for '
            f'them. {way_out} method "shapley".'
        )
        mistakes.append(("method", cause))
    runs = options.samples * _design(plan, 1).shape[1]
    if options.max_runs is not None and options.max_runs < runs:
        cause = f"is less than the {runs:,} runs of the first round. Raise it, or lower samples."
        mistakes.append(("max_runs", cause))
    return mistakes


class Experiment:
    """Asks for runs, and doubles them while the intervals are too wide and the budget lasts.

    `pending` holds the points to run next, by [run, factor], and is None at the end. Only the first
    `steering` outputs decide whether to go on; by default all do.
    """

    def __init__(self, plan: Plan, *, steering: int | None = None) -> None:
        self._plan, self._steering = plan, steering
        self._points = _design(plan, plan.options.samples)
        self.pending: Array | None = self._points.reshape(-1, len(plan.space.factors))
        self._budget = plan.options.max_runs or _DEFAULT_GROWTH * len(self.pending)
        self._outputs: list[Array] = []
        self.indices: list[Indices] = []
        self.runs = 0

    def tell(self, outputs: Array) -> None:
        """The outputs of the pending points, by [run, output]."""
        self._outputs.append(outputs)
        self.runs += len(outputs)
        columns, options = np.vstack(self._outputs).T, self._plan.options
        self.indices = [self._analyse(column) for column in columns[: self._steering]]
        wide = [
            i for i in self.indices if options.width and widest(i.table, options) > options.width
        ]
        refused = any("refused" in one.doubts for one in self.indices)
        if wide and not refused and 2 * self.runs <= self._budget:
            self._points = _design(self._plan, 2 * len(self._points))
            self.pending = self._points.reshape(2 * self.runs, -1)[self.runs :]
            return
        for one in wide:
            one.doubts["budget"] = (
                f"after {self.runs:,} runs an interval is still {widest(one.table, options):.2g} "
                f"wide, not {options.width:g}. Raise max_runs to {2 * self.runs:,} or more."
            )
        self.indices += [self._analyse(column) for column in columns[len(self.indices) :]]
        self.pending = None

    def _analyse(self, outputs: Array) -> Indices:
        plan, groups = self._plan, self._plan.space.groups
        inputs = partial(plan.space.visible, self._points.reshape(self.runs, -1))
        if plan.options.method in GIVEN_DATA:
            return from_runs(inputs(), outputs, plan.options, plan.seed)
        analyse = partial(_DESIGNED[plan.options.method].analyse, plan)
        rows = groups + pair_names(groups) * plan.options.second_order
        return screened(analyse, outputs.reshape(len(self._points), -1), inputs, rows, plan.options)


def index_warnings(labels: Sequence[str], indices: Sequence[Indices]) -> dict[str, str]:
    """Each kind of doubt once, for the first output that raises it, with a count of the others."""
    texts = {}
    for kind in dict.fromkeys(kind for one in indices for kind in one.doubts):
        raised = [(n, i) for n, i in zip(labels, indices, strict=True) if kind in i.doubts]
        (label, first), others = raised[0], len(raised) - 1
        texts[kind] = f"{label}{f' (and {others} more)' * bool(others)}: {first.doubts[kind]}"
    return texts
