"""What the pipeline asks of a problem.

A decision is whatever the problem takes a strategy to be; the pipeline only passes it around.
Cases and decisions travel to worker processes, and so must pickle.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import pandas as pd

from samplers.members import UncertainInput

Decision = Any


class Batch(Protocol):
    """A few members of one case, with the work that their operations share."""

    warnings: list[str]

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        """The best decision for each member, searched from its start or else from scratch."""

    def evaluate(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        """A row for each member under its decision: `status`, `saving_EUR`, and other outcomes."""


class Case(Protocol):
    name: str
    batch_size: int
    reference: Decision

    def batch(self, members: pd.DataFrame) -> Batch: ...

    def optimise_ensemble(self, members: pd.DataFrame, starts: Sequence[Decision]) -> Decision:
        """The one decision with the best mean saving. The starts come best first."""

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Decision]) -> list[str]:
        """Warnings, where a closer look at one member does not bear out `evaluate`."""

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        """The decisions one below the other, indexed by their position."""

    def tables(self, members: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """What the problem's figures need of this case, by table."""


class Problem(Protocol):
    inputs: list[UncertainInput]
    cases: Sequence[Case]
    tables: dict[str, pd.DataFrame]

    def annual_demand_MWh(self, members: pd.DataFrame) -> Any: ...

    def load_kernels(self) -> None:
        """Compile or load what the operations need, so that it is not timed as their work."""
