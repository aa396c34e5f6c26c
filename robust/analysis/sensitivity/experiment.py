"""The driver of a sensitivity method: it chooses the runs, and turns their outputs into indices.

Studies and `robust.sensitivity` both use it. A *factor* is one uncertain input, and a *design* is
the set of points at which the model is run. A *base sample* is a few runs of the design that are
compared with each other.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import REFUSED, Indices, pair_names, widest_interval
from robust.analysis.sensitivity.methods import delta, given_data, morris, pawn, pce, shapley, sobol
from robust.analysis.sensitivity.output_checks import analyse_with_checks
from robust.analysis.sensitivity.space import SensitivityPlan
from samplers.core.arrays import Array
from scenarios.study.sensitivity import GIVEN_DATA_METHODS, NEED_INDEPENDENCE, SensitivityOptions

_DESIGNED_METHODS = {"sobol": sobol, "morris": morris, "pce": pce, "shapley": shapley}
_GIVEN_DATA_METHODS = {"delta": delta.analyse, "pawn": pawn.analyse}
# Without `max_runs`, the runs are limited to this multiple of the first round: six doublings.
_DEFAULT_BUDGET_FACTOR = 64


def indices_from_runs(
    inputs: pd.DataFrame, outputs: Array, options: SensitivityOptions, seed: int
) -> Indices:
    """Return the indices of `delta` or `pawn`, from one output for each row of the inputs."""

    def analyse(scaled: Array) -> Indices:
        succeeded = np.isfinite(scaled[:, 0])
        return _GIVEN_DATA_METHODS[options.method](inputs[succeeded], scaled[succeeded, 0], seed)

    rows = list(inputs.columns)
    return analyse_with_checks(analyse, outputs[:, None], lambda: inputs, rows, options)


def _design(plan: SensitivityPlan, samples: int) -> Array:
    """Return the method's points of the unit cube, indexed by [base sample, run, factor]."""
    points: Array = _DESIGNED_METHODS.get(plan.options.method, given_data).sample(plan, samples)
    return points


def plan_mistakes(plan: SensitivityPlan, *, regroup: str | None) -> list[tuple[str, str]]:
    """Return each option that does not suit the plan's inputs, as its key and the cause.

    `regroup` is the advice, for an error message, on how to put correlated inputs in one group. It
    is None if the user has no way to do so.
    """
    options = plan.options
    mistakes = []
    pair = plan.space.correlated_across_groups()
    if pair and options.method in NEED_INDEPENDENCE:
        first, second = pair
        way_out = f"{regroup}, or use" if regroup else "Use"
        cause = (
            f'"{first}" and "{second}" are correlated, so `{options.method}` has no indices for '
            f'them. {way_out} method "shapley".'
        )
        mistakes.append(("method", cause))

    runs_per_sample = _design(plan, 1).shape[1]
    runs = options.samples * runs_per_sample
    if options.max_runs is not None and options.max_runs < runs:
        cause = f"is less than the {runs:,} runs of the first round. Raise it, or lower samples."
        mistakes.append(("max_runs", cause))
    return mistakes


class Experiment:
    """A sensitivity analysis that asks for runs in rounds, and is told their outputs.

    The caller runs its model at `pending_points` and calls `tell`, until `pending_points` is None.
    Each round doubles the runs, as long as an interval is wider than the option `width` and the
    limit on runs allows it. A longer design starts with the shorter one, so every earlier run is
    kept.

    Args:
        plan: The inputs, the method and the seed.
        steering: The number of outputs, counted from the first, whose intervals decide whether
            another round is needed. By default all outputs decide.

    Attributes:
        pending_points: The points of the unit cube to run next, indexed by [run, factor].
        indices: The indices of each output, once `pending_points` is None.
        runs: The number of runs so far.
    """

    def __init__(self, plan: SensitivityPlan, *, steering: int | None = None) -> None:
        self._plan = plan
        self._steering = steering
        self._points = _design(plan, plan.options.samples)
        self.pending_points: Array | None = self._points.reshape(-1, len(plan.space.factors))
        self._max_runs = plan.options.max_runs or _DEFAULT_BUDGET_FACTOR * len(self.pending_points)
        self._outputs_by_round: list[Array] = []
        self.indices: list[Indices] = []
        self.runs = 0

    def tell(self, outputs: Array) -> None:
        """Take the pending points' outputs, indexed by [run, output], and set the next points."""
        options = self._plan.options
        self._outputs_by_round.append(outputs)
        self.runs += len(outputs)
        by_output = np.vstack(self._outputs_by_round).T
        self.indices = [self._analyse(output) for output in by_output[: self._steering]]

        too_wide = [
            indices
            for indices in self.indices
            if options.width and widest_interval(indices.table, options) > options.width
        ]
        is_refused = any(REFUSED in indices.warnings for indices in self.indices)
        if too_wide and not is_refused and 2 * self.runs <= self._max_runs:
            self._points = _design(self._plan, 2 * len(self._points))
            self.pending_points = self._points.reshape(2 * self.runs, -1)[self.runs :]
            return

        for indices in too_wide:
            width = widest_interval(indices.table, options)
            indices.warnings["budget"] = (
                f"after {self.runs:,} runs an interval is still {width:.2g} wide, not "
                f"{options.width:g}. Raise max_runs to {2 * self.runs:,} or more."
            )
        self.indices += [self._analyse(output) for output in by_output[len(self.indices) :]]
        self.pending_points = None

    def _analyse(self, outputs: Array) -> Indices:
        """Return the indices of one output, from its value in every run so far."""
        plan = self._plan
        options = plan.options
        get_inputs = partial(plan.space.values_without_seeds, self._points.reshape(self.runs, -1))
        if options.method in GIVEN_DATA_METHODS:
            return indices_from_runs(get_inputs(), outputs, options, plan.seed)

        rows = list(plan.space.groups)
        if options.second_order:
            rows += pair_names(plan.space.groups)
        analyse = partial(_DESIGNED_METHODS[options.method].analyse, plan)
        by_sample = outputs.reshape(len(self._points), -1)
        return analyse_with_checks(analyse, by_sample, get_inputs, rows, options)


def index_warnings(labels: Sequence[str], indices: Sequence[Indices]) -> dict[str, str]:
    """Return one warning of each kind, for the outputs that have these labels and indices.

    If several outputs have the same kind of warning, the text is the first output's, with a count
    of the other outputs.
    """
    raised_by_kind: dict[str, list[tuple[str, str]]] = {}
    for label, output_indices in zip(labels, indices, strict=True):
        for kind, text in output_indices.warnings.items():
            raised_by_kind.setdefault(kind, []).append((label, text))

    warnings = {}
    for kind, raised in raised_by_kind.items():
        label, text = raised[0]
        others = f" (and {len(raised) - 1} more)" if len(raised) > 1 else ""
        warnings[kind] = f"{label}{others}: {text}"
    return warnings
