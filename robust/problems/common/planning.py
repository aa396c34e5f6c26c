"""Base classes and a cache for the planning problems and for a user's own problem.

A *planning problem* makes one plan in advance, as sizing, seasonal, layout and shifting do. It does
not need every part of the protocols in `robust.problems.base`, such as closed-loop control, so
these classes give defaults for those parts. A *member* is one draw of the uncertain inputs, and a
*case* is one setting that is studied.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NoReturn, TypeVar

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Decision
from robust.problems.base import StageResult, Strategies, TaskMap
from samplers.core.arrays import Array

T = TypeVar("T")
_CACHE_SIZE = 8  # the number of models that a process keeps, which bounds memory; a tuning choice
_cache: OrderedDict[Hashable, Any] = OrderedDict()  # the most recently used comes last


def cached_in_process(key: Hashable, build: Callable[[], T]) -> T:
    """Return what `build` makes, and keep it for later tasks in this process.

    A case is sent anew with every task, so it cannot keep a costly model itself. The key must
    include everything that the model depends on. Before using a cached `Program`, call its
    `restart` and set all its parameters, because a result must not depend on the worker's earlier
    tasks.
    """
    value: T = _cache.pop(key) if key in _cache else build()
    _cache[key] = value
    while len(_cache) > _CACHE_SIZE:
        _cache.popitem(last=False)
    return value


class PlanningCase:
    """Defaults for the parts of the `Case` protocol that a planning problem has no use for."""

    searches_locally = False

    def load_kernels(self) -> None:
        """Do nothing: the case has no kernels to load ahead of its work."""

    def policy(self, training: pd.DataFrame, start: Decision) -> NoReturn:
        """Fail: a plan has no closed-loop control, and its study's checks refuse `mpc`."""
        raise AssertionError("a planning study refuses `mpc`")

    def policy_start(self, training: pd.DataFrame, known: Sequence[Decision]) -> NoReturn:
        """Fail with the error of `policy`, as there is no closed-loop control to start."""
        self.policy(training, None)

    def trace(
        self, members: pd.DataFrame, decision: Decision
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        """Return no hours and no series, so that there are no hourly sensitivity indices."""
        return pd.DatetimeIndex([]), {}

    def size(self, members: pd.DataFrame) -> Array:
        """Return zeros, which rank the members in the order that they were drawn in."""
        return np.zeros(len(members))

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Decision]) -> list[str]:
        """Return no warnings: the case has no finer model to check its evaluations against."""
        return []

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Decision
    ) -> dict[str, pd.DataFrame]:
        """Return no tables for the figures."""
        return {}


class PlanningProblem:
    """A `StagedProblem` whose stages are empty until a subclass fills them."""

    def explore(self, task_map: TaskMap) -> StageResult:
        """Add nothing before the strategies are made."""
        return StageResult()

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        """Add nothing after the strategies are judged."""
        return StageResult()
