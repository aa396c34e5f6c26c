"""The protocols that a problem fulfils, so that the pipeline can run it.

A *member* is one draw of all that is uncertain, and a *case* is one setting that is studied, such
as a day with a plant. A *decision* is what a strategy does, in a type of the problem's choice; the
pipeline only passes it around. Cases travel to worker processes, so they must pickle. Decisions are
also stored in checkpoints, so they must be arrays or `Record`s.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import pandas as pd

from robust.analysis.cross_application import Batch, Decision
from robust.analysis.risk import Risk
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput
from scenarios.study.common import Study

T = TypeVar("T")
Strategies: TypeAlias = dict[str, dict[str, Decision]]  # keyed by case, then by strategy name
# A closed-loop controller. It takes a batch of members and returns its decision for each member.
Policy: TypeAlias = Callable[[pd.DataFrame], list[Decision]]


class Inputs(Protocol):
    """A study whose files have been read and checked."""

    study: Study
    notes: list[str]  # remarks shown with the results, such as assumptions
    uncertain: list[UncertainInput]  # complete only if the study is free of mistakes
    correlation: Array | None  # of a Gaussian copula, in the order of `uncertain`


class Ensemble(Protocol):
    """The training members of one case, with the work that their searches share."""

    def optimise(self, risk: Risk, starts: Sequence[Decision]) -> Decision:
        """Return the one decision that is best for all members by a risk measure.

        `starts` holds the strategies that were made so far, which a search may start from.
        """


class Case(Protocol):
    """One setting that is studied, in which decisions are optimised and evaluated."""

    name: str
    batch_size: int  # the number of members that one `batch` takes at most
    # True if the search may stop at a local optimum. The pipeline then gives it more starting
    # points: other members' optima and the other strategies.
    searches_locally: bool

    @property
    def reference(self) -> Decision:
        """The decision that savings are measured against."""

    def load_kernels(self) -> None:
        """Compile or load the case's kernels, so that compiling is not timed as a search."""

    def batch(self, members: pd.DataFrame) -> Batch:
        """Prepare a few members, to find each one's optimum and to evaluate decisions on them."""

    def ensemble(self, members: pd.DataFrame) -> Ensemble:
        """Prepare the training members, to find one decision for all of them."""

    def policy_start(self, training: pd.DataFrame, known: Sequence[Decision]) -> Decision:
        """Return the first plan of closed-loop control, which may build on `known` strategies."""

    def policy(self, training: pd.DataFrame, start: Decision) -> Policy:
        """Return the closed-loop control of `mpc`. It does no work until it is called."""

    def trace(
        self, members: pd.DataFrame, decision: Decision
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        """Return the case's hours, and named series indexed by [hour, member], for one batch."""

    def size(self, members: pd.DataFrame) -> Array:
        """Return a value for each member that ranks them if `Problem.size` is equal for all."""

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Decision]) -> list[str]:
        """Evaluate one member more exactly, and return a warning for each saving that differs."""

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        """Return the decisions as rows of one table, indexed by their position in the sequence."""

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Decision
    ) -> dict[str, pd.DataFrame]:
        """Return the tables that the figures draw for this case and its recommended decision."""


class Problem(Protocol):
    """A study that is ready to run: its uncertain inputs and its cases."""

    inputs: list[UncertainInput]
    correlation: Array | None  # of a Gaussian copula, in the order of `inputs`
    cases: Sequence[Case]
    tables: dict[str, pd.DataFrame]  # stored with the results as they are, such as the network

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return the figure that ranks the members for `p0` to `p100`, such as annual demand.

        The strategy `pN` is the optimum of the member at the Nth percentile of this figure. The
        series' name becomes its column in the table of members.
        """


class TaskMap(Protocol):
    """A way to run many tasks on the workers, with a progress bar and checkpoints."""

    def __call__(
        self, label: str, task: Callable[..., T], work: Sequence[tuple[Any, dict[str, Any]]]
    ) -> list[T]:
        """Return `task(case, log, **arguments)` for each pair of case and arguments in `work`."""


@dataclass
class StageResult:
    """The tables, warnings and strategies that a problem's own stage adds to the results."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    strategies: Strategies = field(default_factory=dict)  # extra strategies to evaluate


@runtime_checkable
class StagedProblem(Protocol):
    """A problem with stages of its own, which run on workers and have checkpoints."""

    def explore(self, task_map: TaskMap) -> StageResult:
        """Do the work that comes before the strategies. It may replace the problem's cases."""

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        """Do the work that comes after the strategies have been judged."""


@runtime_checkable
class SpanProblem(Protocol):
    """A problem that scales a span of days up to a year, and reports a yearly `running_EUR`."""

    span_s: float  # the length of the span


@runtime_checkable
class ExportingProblem(Protocol):
    """A problem that writes files for other programs, such as a GIS."""

    def export(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
        """Return the content of each file, by its path under `exports/` in the results folder.

        Each part of a path may contain letters, digits, `_`, `.` and `-`, but may not begin with
        `.` or `-`.
        """


def group_by_case(
    work: Sequence[tuple[Case, dict[str, Any]]], results: Sequence[T]
) -> dict[str, list[T]]:
    """Group the results of a `TaskMap` by the name of their task's case, in their order."""
    groups: dict[str, list[T]] = {}
    for (case, _), result in zip(work, results, strict=True):
        groups.setdefault(case.name, []).append(result)
    return groups
