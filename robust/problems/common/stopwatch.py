"""Where the time went."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from robust.analysis.cross_application import Batch, Decision, Outcomes


def _add(sums: dict[str, float], more: dict[str, float]) -> None:
    for stage, seconds in more.items():
        sums[stage] = sums.get(stage, 0.0) + seconds


@dataclass
class Stopwatch:
    """By stage: the time on the clock, and the part of it in which the thread had a core."""

    seconds: dict[str, float] = field(default_factory=dict)
    cpu_seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start, cpu_start = time.perf_counter(), time.thread_time()
        yield
        _add(self.cpu_seconds, {stage: time.thread_time() - cpu_start})
        _add(self.seconds, {stage: time.perf_counter() - start})

    def add(self, other: "Stopwatch") -> None:
        _add(self.seconds, other.seconds)
        _add(self.cpu_seconds, other.cpu_seconds)


class TimedBatch:
    def __init__(self, batch: Batch, stopwatch: Stopwatch) -> None:
        self._batch, self._stopwatch = batch, stopwatch
        self.warnings = batch.warnings

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        with self._stopwatch("optimise"):
            return self._batch.optimise_each(starts)

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        with self._stopwatch("evaluate"):
            return self._batch.evaluate(decisions)
