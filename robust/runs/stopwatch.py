"""Where the time went."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from robust.analysis.cross_application import Batch, Decision, Outcomes


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - start

    def add(self, other: "Stopwatch") -> None:
        for stage, seconds in other.seconds.items():
            self.seconds[stage] += seconds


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
