"""What the planning problems, and a user's own, have in common."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NoReturn, TypeVar

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Decision
from robust.problems.base import StageResult, Strategies, TaskMap
from samplers.core.arrays import Array

T = TypeVar("T")
_MOST_KEPT = 8
_kept: OrderedDict[Hashable, Any] = OrderedDict()


def cached_in_process(key: Hashable, build: Callable[[], T]) -> T:
    """Built once in a process, as a case is sent anew with every task.

    The key must hold all that the thing depends on. A kept `Program` needs its `restart` and all
    its parameters set, since a result may not depend on what a worker did before.
    """
    _kept[key] = _kept.pop(key) if key in _kept else build()
    while len(_kept) > _MOST_KEPT:
        _kept.popitem(last=False)
    return _kept[key]  # type: ignore[no-any-return]


class PlanningCase:
    """The parts of `base.Case` that a plan has no use for."""

    searches_locally = False

    def load_kernels(self) -> None:
        """There are none."""

    def policy(self, training: pd.DataFrame, start: Decision) -> NoReturn:
        raise AssertionError("a planning study refuses `mpc`")

    def policy_start(self, training: pd.DataFrame, known: Sequence[Decision]) -> NoReturn:
        self.policy(training, None)

    def trace(
        self, members: pd.DataFrame, decision: Decision
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        return pd.DatetimeIndex([]), {}

    def size(self, members: pd.DataFrame) -> Array:
        return np.zeros(len(members))

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Decision]) -> list[str]:
        return []

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Decision
    ) -> dict[str, pd.DataFrame]:
        return {}


class PlanningProblem:
    """A `base.Staged` problem, so far without work of its own."""

    def explore(self, task_map: TaskMap) -> StageResult:
        return StageResult()

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        return StageResult()
