"""What the pipeline asks of a problem.

A decision is whatever the problem takes a strategy to be; the pipeline only passes it around.
Cases and decisions travel to worker processes, and so must pickle.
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
Strategies: TypeAlias = dict[str, dict[str, Decision]]  # by case, then by name
# From the members of one batch, to what closed-loop control ends up doing for each.
Policy: TypeAlias = Callable[[pd.DataFrame], list[Decision]]


class Inputs(Protocol):
    """A study with its files read and checked."""

    study: Study
    notes: list[str]
    uncertain: list[UncertainInput]  # once the study is free of mistakes
    correlation: Array | None


class Ensemble(Protocol):
    """The training members of one case, with the work that their searches share."""

    def optimise(self, risk: Risk, starts: Sequence[Decision]) -> Decision:
        """The best single decision for all. The starts are the strategies made so far."""


class Case(Protocol):
    name: str
    batch_size: int
    reference: Decision
    # If so, searches start from the optima of the percentiles, and from each other's.
    searches_locally: bool

    def load_kernels(self) -> None:
        """Compile or load what the operations need, so that it is not timed as their work."""

    def batch(self, members: pd.DataFrame) -> Batch: ...

    def ensemble(self, members: pd.DataFrame) -> Ensemble: ...

    def policy_start(self, training: pd.DataFrame, known: Sequence[Decision]) -> Decision:
        """What closed-loop control sets out with. It may know the strategies."""

    def policy(self, training: pd.DataFrame, start: Decision) -> Policy:
        """Closed-loop control, for `mpc`. Making it is no work."""

    def trace(
        self, members: pd.DataFrame, decision: Decision
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        """The hours of the case, and by name the series in them, by [hour, member] of one batch."""

    def size(self, members: pd.DataFrame) -> Array:
        """Ranks the members for `p0` to `p100`, where they all have the same `Problem.size`."""

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Decision]) -> list[str]:
        """Warnings, where a closer look at one member does not bear out `evaluate`."""

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        """The decisions one below the other, indexed by their position."""

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Decision
    ) -> dict[str, pd.DataFrame]:
        """What the problem's figures need of this case and its recommended decision, by table."""


class Problem(Protocol):
    inputs: list[UncertainInput]
    correlation: Array | None  # of a Gaussian copula, in the order of `inputs`
    cases: Sequence[Case]
    tables: dict[str, pd.DataFrame]

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """What ranks the members for `p0` to `p100`, under the name of its column."""


class TaskMap(Protocol):
    def __call__(
        self, label: str, task: Callable[..., T], work: Sequence[tuple[Any, dict[str, Any]]]
    ) -> list[T]:
        """Calls `task(case, log, **arguments)` on the workers."""


@dataclass
class StageResult:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    strategies: Strategies = field(default_factory=dict)  # which then meet all members


@runtime_checkable
class StagedProblem(Protocol):
    """A problem with work of its own, which is shared out and resumed like the pipeline's."""

    def explore(self, task_map: TaskMap) -> StageResult:
        """Before the strategies are made. It may replace the problem's cases by others."""

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        """Once they are judged."""


@runtime_checkable
class ExportingProblem(Protocol):
    """A problem whose results go on to other programs."""

    def export(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
        """Files for the results folder, by their paths under `exports/`.

        Each part of a path has letters, digits and `_`, and after its start also `.` and `-`.
        """
