"""The timings and warnings that a task sends back from its worker."""

from dataclasses import dataclass, field

from robust.problems.common.stopwatch import Stopwatch


@dataclass
class TaskLog:
    """The timings and warnings that a task reports besides its result."""

    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    warnings: list[str] = field(default_factory=list)
