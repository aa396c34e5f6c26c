"""The time that each stage of a run takes, which is recorded in the results' manifest."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from robust.analysis.cross_application import Batch, Decision, Outcomes


def _add_by_stage(totals_s: dict[str, float], durations_s: dict[str, float]) -> None:
    for stage, duration_s in durations_s.items():
        totals_s[stage] = totals_s.get(stage, 0.0) + duration_s


@dataclass
class Stopwatch:
    """The wall time and the CPU time of each stage. `with stopwatch("sample"):` times a block."""

    seconds: dict[str, float] = field(default_factory=dict)
    cpu_seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        """Add the time of a block to its stage."""
        start_s = time.perf_counter()
        cpu_start_s = time.thread_time()
        yield
        _add_by_stage(self.cpu_seconds, {stage: time.thread_time() - cpu_start_s})
        _add_by_stage(self.seconds, {stage: time.perf_counter() - start_s})

    def add(self, other: "Stopwatch") -> None:
        """Add the times of another stopwatch, such as a task's, stage by stage."""
        _add_by_stage(self.seconds, other.seconds)
        _add_by_stage(self.cpu_seconds, other.cpu_seconds)


class TimedBatch:
    """A wrapper that times the work on a batch of members (draws of the uncertain inputs)."""

    def __init__(self, batch: Batch, stopwatch: Stopwatch) -> None:
        self._batch = batch
        self._stopwatch = stopwatch
        self.warnings = batch.warnings

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        """Return each member's best decision, timed as the stage `optimise`."""
        with self._stopwatch("optimise"):
            return self._batch.optimise_each(starts)

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        """Return each member's outcomes under its decision, timed as the stage `evaluate`."""
        with self._stopwatch("evaluate"):
            return self._batch.evaluate(decisions)
