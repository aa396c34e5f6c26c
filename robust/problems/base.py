"""What the pipeline asks of a problem.

A decision is whatever the problem takes a strategy to be; the pipeline only passes it around.
Cases and decisions travel to worker processes, and so must pickle.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import pandas as pd

from robust.analysis.cross_application import Batch, Decision
from samplers.members import UncertainInput
from samplers.series import Array
from scenarios.study import Study


class Inputs(Protocol):
    """A study with its files read and checked."""

    study: Study
    notes: list[str]


class Case(Protocol):
    name: str
    batch_size: int
    reference: Decision

    def load_kernels(self) -> None:
        """Compile or load what the operations need, so that it is not timed as their work."""

    def batch(self, members: pd.DataFrame) -> Batch: ...

    def optimise_ensemble(self, members: pd.DataFrame, starts: Sequence[Decision]) -> Decision:
        """The one decision with the best mean saving. The starts are the other strategies."""

    def trace(
        self, members: pd.DataFrame, decision: Decision
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        """The hours of the case, and by name the series in them, by [hour, member] of one batch."""

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Decision]) -> list[str]:
        """Warnings, where a closer look at one member does not bear out `evaluate`."""

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        """The decisions one below the other, indexed by their position."""

    def tables(self, members: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """What the problem's figures need of this case, by table."""


class Problem(Protocol):
    inputs: list[UncertainInput]
    correlation: Array | None  # of a Gaussian copula, in the order of `inputs`
    cases: Sequence[Case]
    tables: dict[str, pd.DataFrame]

    def annual_demand_MWh(self, members: pd.DataFrame) -> Array: ...
